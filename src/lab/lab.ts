import type { Fix } from '../common/location.ts';
import type { Endpoint } from '../common/network.ts';
import type { Platform } from '../common/platform.ts';
import { firstAddress } from '../dialect/headers.ts';
import { namesDialog } from '../sip/dialogs/replaces.ts';
import { addressOf } from '../sip/messages/address.ts';
import { Uri } from '../sip/messages/uri.ts';
import type { ServerTransaction } from '../sip/transactions/server.ts';
import { Transport } from '../sip/transport/transport.ts';
import { UserAgent } from '../sip/user-agent.ts';
import { type CallParticipant, type Conference, namesCall } from './controlling/conference.ts';
import { enterLate } from './controlling/late-entry.ts';
import { AkaAuthenticator } from './core/aka-authenticator.ts';
import { Authenticator } from './core/authenticator.ts';
import { watchRegistration } from './core/reg-event.ts';
import { register } from './core/registrar.ts';
import { recognise } from './dialects/recognise.ts';
import type { ServerDialect } from './dialects/server-dialect.ts';
import { Directory } from './directory.ts';
import { Operator } from './operator/operator.ts';
import type { LabOptions } from './options.ts';
import { mcpttMessage, requestLocation } from './participating/alerts.ts';
import { invited } from './participating/invite.ts';
import { messageCall, messageUser } from './participating/messages.ts';
import { referred } from './participating/refer.ts';
import { handleOrReject } from './participating/reject.ts';
import {
  publishAffiliation,
  publishSettings,
  reviewService,
  watchAffiliation,
} from './participating/settings.ts';
import { invite } from './participating/terminating.ts';
import type { ParticipatingContext, UserSession } from './participating/user-session.ts';
import { Rejection } from './rejection.ts';
import type { Subscriber } from './subscriber.ts';

const METHODS = 'INVITE ACK CANCEL BYE UPDATE REFER REGISTER PUBLISH SUBSCRIBE MESSAGE OPTIONS'.split(' ');
const EXTENSIONS =
  'timer pref norefersub multiple-refer recipient-list-invite tdialog resource-priority'.split(' ');

/** A test server: registrar, participating and controlling function in one, for every dialect at once. */
export class Lab {
  /** Where it takes TLS, if it does. */
  tlsEndpoint: Endpoint | undefined;
  /** The web side, if it is configured. It serves nothing until it is told to listen. */
  readonly operator: Operator | undefined;
  readonly #context: ParticipatingContext;
  readonly #authenticator: Authenticator;
  readonly #aka: AkaAuthenticator;
  readonly #calls = new Map<Subscriber, Set<CallParticipant>>();

  private constructor(platform: Platform, options: LabOptions, transport: Transport) {
    const agent = new UserAgent(platform, transport, {
      identity: addressOf(Uri.at(transport.local, 'lab')),
      proxy: options.core,
      methods: METHODS,
      extensions: EXTENSIONS,
      followFlows: true,
      anyScheme: true,
    });
    this.#authenticator = new Authenticator(platform, options);
    this.operator = options.operator && new Operator(platform, { ...options, operator: options.operator });
    this.#aka = new AkaAuthenticator(platform, options.realm);
    this.#context = {
      tokens: this.operator?.tokens,
      platform,
      options,
      agent,
      directory: new Directory(platform, options, (subscriber) => this.#endCallsOf(subscriber)),
      conferences: new Map(),
      sessions: new Map(),
      callsOf: (subscriber) => this.#callsOf(subscriber),
      invite: (...invitation) => invite(this.#context, ...invitation),
      ports: new Set(),
      inDialog: (session, transaction) => this.#inDialog(session, transaction),
    };
    agent.onRequest = (transaction) => {
      const dialect = recognise(transaction.request);
      handleOrReject(this.#context, dialect, transaction, () => this.#request(dialect, transaction));
    };
  }

  static async start(platform: Platform, options: LabOptions): Promise<Lab> {
    const transport = await Transport.open(platform, options.listen, options.address);
    const lab = new Lab(platform, options, transport);
    try {
      lab.tlsEndpoint = options.tls && (await transport.listen(options.tls.listen, options.tls));
    } catch (error) {
      lab.close();
      throw error;
    }
    return lab;
  }

  get endpoint(): Endpoint {
    return this.#context.agent.transport.local;
  }

  get callCount(): number {
    return this.#context.conferences.size;
  }

  /** What the lab holds about a user. */
  subscriber(uri: string): Subscriber | undefined {
    return this.#context.directory.find(uri);
  }

  /** The user's pre-established session. */
  sessionOf(uri: string): UserSession | undefined {
    const subscriber = this.subscriber(uri);
    return subscriber && this.#context.sessions.get(subscriber);
  }

  /** The user's part in each call that they are in or are invited to. */
  callsOf(uri: string): CallParticipant[] {
    const subscriber = this.subscriber(uri);
    return subscriber ? [...this.#callsOf(subscriber)] : [];
  }

  /** Where the user last said they were. */
  locationOf(uri: string): Fix | undefined {
    return this.#context.directory.find(uri)?.location;
  }

  /** Asks every MCPTT radio where it is. */
  requestLocations(): void {
    for (const subscriber of this.#context.directory.everyone) requestLocation(this.#context, subscriber);
  }

  /** Takes new users, groups and limits, and tells those who watch the documents. Addresses stay as they are. */
  reconfigure({ users, groups, anyUser, anyGroup, limits, operator }: LabOptions): void {
    const context = this.#context;
    context.options = { ...context.options, users, groups, anyUser, anyGroup, limits, operator };
    context.directory.reconfigure(context.options);
    this.operator?.reconfigure(context.options);
    for (const subscriber of context.directory.everyone) {
      for (const watcher of subscriber.documentWatchers) watcher.review();
      reviewService(context, subscriber);
    }
  }

  /** Ends every call and session, tells the radios once, and stops. */
  close(): void {
    const { agent, conferences, directory, ports } = this.#context;
    for (const conference of conferences.values()) conference.end();
    for (const subscriber of directory.everyone) subscriber.forget();
    agent.close();
    this.operator?.close();
    for (const port of ports) port.close();
  }

  #callsOf(subscriber: Subscriber): Set<CallParticipant> {
    const calls = this.#calls.get(subscriber) ?? new Set();
    this.#calls.set(subscriber, calls);
    return calls;
  }

  #endCallsOf(subscriber: Subscriber): void {
    this.#context.sessions.get(subscriber)?.end();
    for (const participant of this.#callsOf(subscriber)) participant.release();
  }

  /** The sender, or undefined if the request has been challenged or refused. */
  #identify(transaction: ServerTransaction): Subscriber | undefined {
    const { directory, options } = this.#context;
    const { request, hop } = transaction;
    const registers = request.method === 'REGISTER';
    if (options.core && (registers || hop.address !== options.core.address))
      return void transaction.respond(403);
    const asserted = options.core && firstAddress(request.headers, 'P-Asserted-Identity');
    const { identity } = (registers ? request.to : (asserted ?? request.from)).uri;
    const subscriber = (registers && directory.byTemporaryIdentity(identity)) || directory.admit(identity);
    if (!subscriber) throw new Rejection('unknown-user');
    const { password, aka } = subscriber.policy;
    if (!options.core && aka && !this.#aka.admits(transaction, subscriber, aka)) return undefined;
    if (!options.core && !aka && password !== undefined && !this.#authenticator.admits(transaction, password))
      return undefined;
    // Where only the registration is missing, it is the SIP core that refuses, with no warning of the dialect's.
    if (!options.core && !registers && !subscriber.binding)
      throw new Rejection(subscriber.settings.state ? 'not-registered' : 'unknown-user');
    subscriber.nickName = request.from.name ?? subscriber.nickName;
    return subscriber;
  }

  #request(dialect: ServerDialect, transaction: ServerTransaction): void {
    const context = this.#context;
    const subscriber = this.#identify(transaction);
    if (!subscriber) return;
    const { request } = transaction;
    const { method, headers, uri } = request;
    const event = headers.qualified('Event')?.value;
    if (method === 'REGISTER') {
      const wasBound = subscriber.binding !== undefined;
      register(subscriber, transaction, this.endpoint);
      if (!wasBound && subscriber.settings.state) enterLate(context, subscriber, () => true);
      context.platform.log.info(
        { user: subscriber.policy.uri },
        subscriber.binding ? 'registered' : 'unregistered',
      );
    } else if (method === 'SUBSCRIBE' && event === 'reg') {
      watchRegistration(context.agent, subscriber, transaction);
    } else if (method === 'PUBLISH' && event === 'poc-settings') {
      publishSettings(context, subscriber, dialect, transaction);
    } else if (method === 'SUBSCRIBE' && event === 'xcap-diff' && this.operator) {
      this.operator.watch(context.agent, subscriber, transaction);
    } else if (dialect.affiliates && !subscriber.settings.state) throw new Rejection('unknown-user');
    else if (method === 'INVITE') invited(context, subscriber, dialect, transaction);
    else if (method === 'REFER') referred(this.#targetOf(subscriber, transaction), transaction);
    else if (method === 'MESSAGE' && dialect.affiliates) mcpttMessage(context, subscriber, transaction);
    else if (method === 'MESSAGE' && namesCall(uri))
      messageCall(context, subscriber, this.#callOf(uri), transaction);
    else if (method === 'MESSAGE') messageUser(context, subscriber, transaction);
    else if (method === 'PUBLISH' && event === 'presence')
      publishAffiliation(context, subscriber, transaction);
    else if (method === 'SUBSCRIBE' && event === 'presence')
      watchAffiliation(context, subscriber, transaction);
    else if (method === 'SUBSCRIBE' && event === 'conference') {
      const conference = this.#callOf(uri);
      if (!conference.admitted.has(subscriber)) throw new Rejection('not-a-member');
      conference.watch(transaction);
    } else transaction.respond(489);
  }

  #inDialog(session: UserSession, transaction: ServerTransaction): void {
    const { method } = transaction.request;
    const conference = session.participant?.conference;
    if (method === 'REFER') referred(session, transaction);
    else if (method === 'MESSAGE' && conference)
      messageCall(this.#context, session.subscriber, conference, transaction);
    else transaction.respond(405);
  }

  #callOf(uri: Uri): Conference {
    const conference = this.#context.conferences.get(uri.user ?? '');
    if (!conference) throw new Rejection('no-call');
    return conference;
  }

  /** The pre-established session that a REFER from outside its dialog is about (RFC 4538). */
  #targetOf(subscriber: Subscriber, { request }: ServerTransaction): UserSession {
    const session = this.#context.sessions.get(subscriber);
    const dialog = session?.sip?.dialog;
    const named = dialog && namesDialog(request.headers.get('Target-Dialog') ?? '', dialog);
    if (!session || !named || dialog.contact.user !== request.uri.user) throw new Rejection('no-session');
    return session;
  }
}
