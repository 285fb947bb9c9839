import { isIP } from 'node:net';
import { MalformedError, messageOf } from '../common/errors.ts';
import { sameEndpoint } from '../common/network.ts';
import type { Platform } from '../common/platform.ts';
import type { Access, Authenticator } from './access.ts';
import { type Credentials, DigestClient } from './digest.ts';
import { type Address, addresses, addressOf, tagOf } from './messages/address.ts';
import { type Field, optional } from './messages/headers.ts';
import type { SipRequest, SipResponse } from './messages/message.ts';
import { Uri } from './messages/uri.ts';
import { explanation } from './messages/warning.ts';
import { ScopedClock } from './scoped-clock.ts';
import { SdpHosts } from './sdp-hosts.ts';
import { TransactionLayer } from './transactions/layer.ts';
import { type Limits, SERVER_LIMITS } from './transactions/limits.ts';
import type { ServerTransaction } from './transactions/server.ts';
import { type Hop, hopOf, protocolOf } from './transport/hop.ts';
import type { Transport } from './transport/transport.ts';

export interface UserAgentOptions {
  /** Whom requests are from, unless one says otherwise. */
  readonly identity: Address;
  /** The user part of its Contact, if not that of its identity. */
  readonly contactUser?: string;
  /** Where it registers, if not in the domain of its identity. */
  readonly domain?: string;
  /** Takes every request outside a dialog, and any whose next hop is a host name. */
  readonly proxy?: Hop;
  readonly credentials?: Credentials;
  /** On an IMS network. It answers challenges in place of `credentials`. */
  readonly access?: Access;
  /** The User-Agent of requests and the Server of responses. */
  readonly product?: string;
  readonly methods: readonly string[];
  /** The option tags that a peer may require. */
  readonly extensions: readonly string[];
  /** Send in-dialog requests back the way the dialog came, as a server must for peers behind NAT. */
  readonly followFlows?: boolean;
  /** For a server that looks the Request-URI up as a name, whatever its scheme. */
  readonly anyScheme?: boolean;
  /** A server's, if absent. */
  readonly limits?: Limits;
}

/** What the agent needs of a dialog, to hand it its requests. */
interface AttachedDialog {
  readonly callId: string;
  readonly localTag: string | undefined;
  readonly remoteTag: string | undefined;
  readonly established: boolean;
  readonly usage?: { acknowledgement?(ack: SipRequest): void; abandon(): void };
  receive(transaction: ServerTransaction): void;
}

const KNOWN_METHODS = 'INVITE BYE OPTIONS REGISTER PRACK SUBSCRIBE NOTIFY PUBLISH INFO REFER MESSAGE UPDATE';

/** RFC 3261 11.2 */
const ACCEPTED: readonly Field[] = [
  ['Accept', 'application/sdp, multipart/mixed'],
  ['Accept-Encoding', 'identity'],
];

/** The core of RFC 3261 8: checks each request, then hands it to its dialog or to the application. */
export class UserAgent {
  readonly platform: Platform;
  /** For timers that must not outlive the agent. */
  readonly clock: ScopedClock;
  readonly transport: Transport;
  readonly options: UserAgentOptions;
  readonly transactions: TransactionLayer;
  readonly digest: Authenticator | undefined;
  /** A request outside any dialog. A `MalformedError` thrown from here is answered 400. */
  onRequest: (transaction: ServerTransaction) => void = (transaction) => transaction.respond(480);
  onConnectionLost: (remote: Hop, cause?: string) => void = () => {};
  /** Sees each failure response to a request of ours, challenges included, before its sender does. */
  onRefused: (response: SipResponse) => void = () => {};
  /** From the registrar (RFC 3608). */
  serviceRoute: readonly Address[] = [];
  /** From the registrar: the identity to use where the application names one that is barred (RFC 7315 4.1). */
  substitute: { readonly barred: Uri; readonly uri: Uri } | undefined;
  /** The registrar keeps our flow, and dialogs ask for it too (RFC 5626 4.3). */
  outbound = false;
  closed = false;
  readonly #hosts: SdpHosts;
  readonly #dialogs = new Map<string, AttachedDialog>();

  constructor(platform: Platform, transport: Transport, options: UserAgentOptions) {
    this.platform = platform;
    this.clock = new ScopedClock(platform.clock);
    this.transport = transport;
    // Sessions see to reliable provisional responses themselves.
    this.options = {
      ...options,
      methods: [...options.methods, 'PRACK'],
      extensions: [...options.extensions, '100rel'],
    };
    this.#hosts = new SdpHosts(platform, this.clock, () => isIP(transport.local.address));
    this.digest =
      options.access ?? (options.credentials && new DigestClient(options.credentials, platform.random));
    this.transactions = new TransactionLayer(
      platform,
      transport,
      { headers: optional('Server', options.product) },
      {
        request: (transaction) => this.#guard(() => this.#request(transaction), transaction),
        acknowledgement: (ack) => this.#dialogOf(ack)?.usage?.acknowledgement?.(ack),
      },
      options.limits,
    );
    transport.user = {
      receive: (message, source) => {
        if (options.access?.admits(message, source) === false) return void transport.malformed++;
        const deliver = (): void => this.#guard(() => this.transactions.receive(message, source));
        // A server hears anybody, and must not look up whatever they name.
        if (options.proxy) this.#guard(() => this.#hosts.resolve(message, deliver));
        else deliver();
      },
      connectionLost: (remote, cause) => {
        // First, since it can say why.
        this.onConnectionLost(remote, cause);
        this.transactions.connectionLost(remote);
      },
    };
  }

  get allow(): Field {
    return ['Allow', this.options.methods.join(', ')];
  }

  get supported(): Field {
    return ['Supported', this.options.extensions.join(', ')];
  }

  get dialogCount(): number {
    return this.#dialogs.size;
  }

  /** A URI that reaches this agent. */
  contact(
    user = this.options.contactUser ?? this.options.identity.uri.user,
    protocol = this.options.proxy?.protocol,
  ): Uri {
    const bare = Uri.at(this.transport.local, user);
    const uri = protocol && protocol !== 'udp' ? bare.withParam('transport', protocol) : bare;
    return this.outbound ? uri.withParam('ob') : uri;
  }

  /** The Route of a request outside a dialog. */
  get preloadedRoute(): readonly Address[] {
    const { proxy } = this.options;
    if (!proxy || this.serviceRoute.length === 0) return [];
    const first = Uri.at(this.route('', proxy) ?? proxy)
      .withParam('transport', proxy.protocol)
      .withParam('lr');
    return [addressOf(first), ...this.serviceRoute];
  }

  /** `uri`, unless it is an identity of ours that the network does not let us use. */
  usable(uri: Uri): Uri {
    return this.substitute?.barred.identity === uri.identity ? this.substitute.uri : uri;
  }

  /** The way that a request for `hop` really takes, if it may be sent. */
  route(method: string, hop: Hop): Hop | undefined {
    return this.options.access ? this.options.access.route(method, hop) : hop;
  }

  /** The hop for a Route or a remote target. */
  locate(uri: Uri): Hop | undefined {
    const { proxy } = this.options;
    const hop = hopOf(uri);
    if (proxy?.protocol === 'tls') return proxy;
    if (!hop || !proxy) return hop ?? proxy;
    // Our socket has one address family. The proxy may have both.
    if (isIP(hop.address) !== isIP(proxy.address)) return proxy;
    const isProxy = sameEndpoint({ ...hop, port: uri.port ?? proxy.port }, proxy);
    // A proxy that was configured for TCP stays on it, whatever its Record-Route says.
    return isProxy
      ? { ...proxy, protocol: proxy.protocol === 'tcp' ? 'tcp' : (protocolOf(uri) ?? 'udp') }
      : hop;
  }

  attach(dialog: AttachedDialog): void {
    this.#dialogs.set(`${dialog.callId} ${dialog.localTag}`, dialog);
  }

  detach(dialog: AttachedDialog): void {
    this.#dialogs.delete(`${dialog.callId} ${dialog.localTag}`);
  }

  /** Stops at once, and says nothing to any peer. */
  close(): void {
    this.closed = true;
    for (const dialog of [...this.#dialogs.values()]) dialog.usage?.abandon();
    this.#dialogs.clear();
    this.#hosts.close();
    this.clock.close();
    this.transactions.close();
    this.transport.close();
    this.options.access?.close();
  }

  #dialogOf(request: SipRequest): AttachedDialog | undefined {
    const dialog = this.#dialogs.get(`${request.callId} ${tagOf(request.to)}`);
    return dialog && (!dialog.established || dialog.remoteTag === tagOf(request.from)) ? dialog : undefined;
  }

  /** RFC 3261 8.2 and 12.2.2, in their order. */
  #request(transaction: ServerTransaction): void {
    const { request } = transaction;
    const { methods, extensions } = this.options;
    const unsupported = request.headers
      .list('Require')
      .filter((tag) => !extensions.includes(tag.toLowerCase()));
    const encoding = request.headers.get('Content-Encoding')?.toLowerCase() ?? 'identity';
    if (!methods.includes(request.method)) {
      transaction.respond(KNOWN_METHODS.split(' ').includes(request.method) ? 405 : 501, {
        headers: [this.allow],
      });
    } else if (!request.uri.isSip && request.uri.scheme !== 'tel' && !this.options.anyScheme)
      transaction.respond(416);
    else if (unsupported.length > 0)
      transaction.respond(420, { headers: [['Unsupported', unsupported.join(', ')]] });
    else if (encoding !== 'identity' && request.method !== 'BYE')
      transaction.respond(415, { headers: [['Accept-Encoding', 'identity']] });
    else {
      checkSyntax(request);
      const dialog = this.#dialogOf(request);
      if (
        !dialog &&
        (tagOf(request.to) || ['BYE', 'UPDATE', 'INFO', 'NOTIFY', 'PRACK'].includes(request.method))
      ) {
        transaction.respond(481);
      } else if (request.method === 'OPTIONS') {
        transaction.respond(200, { headers: [this.allow, this.supported, ...ACCEPTED] });
      } else if (dialog) dialog.receive(transaction);
      else if (
        request.method !== 'MESSAGE' &&
        this.dialogCount >= (this.options.limits ?? SERVER_LIMITS).dialogs
      )
        transaction.respond(503, { headers: [['Retry-After', '5']] });
      else this.onRequest(transaction);
    }
  }

  /** One bad message, or one bug that it finds, must not take the radio off the air. */
  #guard(work: () => void, transaction?: ServerTransaction): void {
    try {
      work();
    } catch (error) {
      if (error instanceof MalformedError) {
        this.transport.malformed++;
        transaction?.respond(400, { headers: [explanation(this.transport.local.address, error.message)] });
      } else {
        this.platform.log.error(
          { err: error, fault: messageOf(error) },
          'a SIP message could not be handled',
        );
        transaction?.respond(500);
      }
    }
  }
}

/** Reads what dialogs will need, so that a fault surfaces before any state has changed. */
function checkSyntax(request: SipRequest): void {
  const { headers, method } = request;
  // A fault in what is not needed is ignored (RFC 3261 8.2.2). A BYE that was refused would leave a dead call up.
  if (method === 'BYE' || method === 'OPTIONS') return;
  void request.parts;
  addresses(headers, 'Record-Route');
  for (const name of ['Supported', 'Allow']) headers.list(name);
  for (const name of ['Session-Expires', 'Event', 'Subscription-State']) headers.qualified(name);
  if (method === 'REGISTER' || method === 'MESSAGE') return;
  const needsContact = (method === 'INVITE' || method === 'SUBSCRIBE') && !tagOf(request.to);
  if (!request.contact && needsContact) throw new MalformedError('missing Contact');
}
