import { isDeepStrictEqual } from 'node:util';
import type { Actor } from 'xstate';
import type { CallRequest, ClientStatus, Distress, Tuning } from '../../client/index.ts';
import { actorOf, post } from '../../common/actor.ts';
import { NOT_KNOWN, type RadioConfig } from '../../config/radio-config.ts';
import type { McpttProfile } from '../../dialect/mcptt/profile.ts';
import { type Refusal, RefusedError, refusal } from '../../dialect/refusal.ts';
import { HttpsClient } from '../../operator/http/https-client.ts';
import { Operator } from '../../operator/operator.ts';
import type { Login } from '../../operator/settings.ts';
import type { OperatorPort, OperatorStatus } from '../../radio/operator.ts';
import { Radio, type RadioEvent, type RadioParts } from '../../radio/radio.ts';
import { isKeyed } from '../../radio/status.ts';
import type { Credentials } from '../credentials.ts';
import { mcpttProfileOf } from '../dialects/mcptt.ts';
import { type LinkFeatures, optionsOf } from '../radio-options.ts';
import type { State } from '../state.ts';
import {
  type Account,
  accountOf,
  lackOf,
  type OperatedConfig,
  operatedDialect,
  withAccount,
  withPassword,
} from './account.ts';
import { Addresses } from './addresses.ts';
import { type OperatorFiles, openStored, operatorFiles, readOperatorInputs } from './files.ts';
import { Provisioning } from './provisioning.ts';
import { signInRequests } from './requests.ts';
import { operatorStatusOf, qualified } from './status.ts';
import { type UserEvent, userMachine } from './user-machine.ts';
import { DocumentWatches } from './watches.ts';

export interface OperatedParts extends Omit<RadioParts, 'dialect' | 'operator'> {
  /** The default is the files in `state_dir`. */
  readonly files?: OperatorFiles;
  /** The last user has left the server, so whatever else is kept of them can go. */
  readonly userLeft?: () => void;
}

type AllParts = OperatedParts & { readonly features: LinkFeatures };

/** How a server may refuse a token that has expired. */
const TOKEN_REFUSALS = ['service-authorisation', 'unknown-to-server', 'not-authorised'];

const refuse = (why: Refusal | undefined): void => {
  if (why) throw new RefusedError(why.reason, why.message);
};

/** Joins a radio to an operator's web side: runs the user machine, and hands each side what the other has learned. */
class OperatedRadio implements OperatorPort {
  readonly radio: Radio;
  readonly #config: OperatedConfig;
  readonly #clientId: string;
  readonly #credentials: Credentials;
  readonly #parts: AllParts;
  readonly #stored: ReturnType<typeof openStored>;
  readonly #operator: Operator;
  readonly #addresses = new Addresses();
  readonly #provisioning: Provisioning;
  readonly #watches: DocumentWatches;
  readonly #actor: Actor<typeof userMachine>;
  /** What the present client was made with. */
  #client: { readonly account: Account; readonly profile: McpttProfile };
  /** What has been passed on of the web side. */
  #known: { user?: string; token?: string; problem?: string };
  #signingOff: Promise<unknown> = Promise.resolve();
  #reviewDue = false;
  #inEmergency = false;
  /** As last told, since a failure does not name its call. */
  #call: ClientStatus['call'] = null;

  constructor(
    config: OperatedConfig,
    state: Pick<State, 'clientId'> & Partial<State>,
    credentials: Credentials,
    parts: AllParts,
  ) {
    const { platform } = parts;
    const changed = (): void => this.#reviewSoon();
    this.#config = withPassword(config);
    this.#clientId = state.clientId;
    this.#credentials = credentials;
    this.#parts = parts;
    const inputs = readOperatorInputs(config.operator);
    this.#stored = openStored(parts.files ?? operatorFiles(config.state_dir), platform, (message) =>
      this.radio.storageFailed(message),
    );
    this.#operator = new Operator({
      ...inputs,
      platform,
      http: new HttpsClient(platform, credentials.tls),
      settings: config.operator,
      stored: this.#stored,
      ue: config.operator.ue_id ?? state.clientId,
      localGroups: config.channel.map(({ group }) => group),
      changed,
      updated: (document, group) => this.radio.report({ type: 'operator.updated', document, group }),
    });
    const { signIn, sync } = this.#operator;
    this.#known = { user: signIn.user, token: signIn.accessToken };
    this.#watches = new DocumentWatches(platform, sync, changed);
    this.#provisioning = new Provisioning(config, sync, this.#addresses);
    this.#client = this.#describeClient();
    const { dialect, options } = this.#clientParts(state);
    this.radio = new Radio(
      { ...parts, dialect, operator: this },
      { ...options, ...this.#provisioning.rules.plan },
    );
    this.radio.listen((event) => this.#hear(event));
    const died = (err: unknown): void => platform.log.error({ err }, 'a state machine failed');
    this.#actor = actorOf(userMachine, this.#ports(), platform.clock, { changed: () => {}, died }).start();
  }

  get status(): OperatorStatus {
    return operatorStatusOf(this.#operator, this.#provisioning.rules.plan);
  }

  get machines(): object {
    const { signIn, sync } = this.#operator;
    const watches = this.#watches.value;
    return { user: this.#actor.getSnapshot().value, signIn: signIn.value, documents: sync.value, watches };
  }

  start(): void {
    this.#provisioning.apply(this.radio);
    this.#operator.start();
    this.#send({ type: 'START' });
    this.#review();
  }

  async stop(): Promise<void> {
    this.#send({ type: 'STOP' });
    this.#watches.send({ type: 'STOP' });
    await Promise.all([this.#operator.stop(), this.#signingOff]);
    await this.#stored.close();
  }

  shape(tuning: Tuning, emergency: Distress['kind'] | undefined): Tuning {
    this.#reviewSoon();
    return this.#provisioning.shape(tuning, emergency);
  }

  qualify(status: ClientStatus): ClientStatus {
    return qualified(status, this.#operator, this.#provisioning, this.#held);
  }

  permitPress(): void {
    refuse(this.#refusePress());
  }

  permitCall(request: CallRequest): void {
    const { rules } = this.#provisioning;
    refuse(
      this.#outOfService ??
        rules.protection ??
        (this.radio.client.status.emergency ? undefined : rules.refuseCall(request)),
    );
  }

  async logIn(login?: Login): Promise<{ user: string }> {
    this.#keepEmergency(this.radio.client.status.service === 'ready');
    return signInRequests(this.#operator).logIn(login);
  }

  begin(): Promise<{ url: string }> {
    return signInRequests(this.#operator).begin();
  }

  async finish(url: string): Promise<{ user: string }> {
    this.#keepEmergency(this.radio.client.status.service === 'ready');
    return signInRequests(this.#operator).finish(url);
  }

  async logOut(): Promise<void> {
    this.#keepEmergency(true);
    const forgotten = this.#operator.logOut();
    this.#review();
    await Promise.all([forgotten, this.#signingOff]);
  }

  refresh(): void {
    this.#operator.retry();
    this.#operator.sync.checkAll();
  }

  /** The machine is made last, and the other parts may tell of changes before that. */
  get #running(): boolean {
    return this.#actor?.getSnapshot().matches('running') ?? false;
  }

  get #account(): Account {
    const { signIn, sync } = this.#operator;
    const configured = this.#config.operator.username === undefined || signIn.isConfiguredUser;
    return accountOf(
      this.#config,
      { id: signIn.user, configured },
      sync.documents.initial?.value,
      this.#addresses,
    );
  }

  /** Why the client cannot run, or must not unless its user is in an emergency. */
  get #obstacles(): { readonly lack?: Refusal; readonly barrier?: Refusal } {
    const { sim } = this.#config;
    const barrier = this.#operator.signIn.signedOut ? refusal('sign-in') : this.#provisioning.rules.barrier;
    return { lack: lackOf(this.#account, sim !== undefined && sim.source !== 'file'), barrier };
  }

  /** Absent while the client runs. Without a `why`, it is about to. */
  get #held(): { readonly why?: Refusal } | undefined {
    if (this.#actor?.getSnapshot().matches({ running: 'inService' })) return undefined;
    const { lack, barrier } = this.#obstacles;
    return { why: barrier ?? lack };
  }

  get #outOfService(): Refusal | undefined {
    if (!this.#held) return undefined;
    const { problem } = this.qualify(this.radio.client.status);
    return refusal('out-of-service', problem ? `The radio is not in service. ${problem.message}` : undefined);
  }

  #refusePress(): Refusal | undefined {
    return this.#outOfService ?? this.#provisioning.refusePress(this.radio.client.status);
  }

  #keepEmergency(applies: boolean): void {
    if (applies && this.radio.client.status.emergency)
      throw new RefusedError('wrong-state', 'The user is in an emergency. Cancel it first.');
  }

  #ports() {
    const { signIn, sync } = this.#operator;
    const distress = () => this.radio.client.status.distress;
    const hasNoGroup = (): boolean => distress()?.request.targets[0] === NOT_KNOWN;
    return {
      awaiting: () => !distress() && (signIn.user ? sync.awaiting : !signIn.needsPerson && !signIn.problem),
      mayServe: () => {
        const { lack, barrier } = this.#obstacles;
        return !lack && !hasNoGroup() && (!barrier || distress() !== null);
      },
      outdated: () =>
        hasNoGroup()
          ? distress()?.cancelling === true ||
            this.#provisioning.hasTargetFor(distress()?.kind ?? 'emergency')
          : !isDeepStrictEqual(this.#account, this.#client.account) &&
            this.#provisioning.isIdle(this.radio.client.status),
      startClient: () => this.radio.client.start(),
      replaceClient: () => this.#replaceClient(false),
      forgetUser: () => this.#replaceClient(true),
    };
  }

  #describeClient() {
    const account = this.#account;
    const credentials = { ...this.#credentials, accessToken: () => this.#tokenFor(account) };
    return {
      account,
      profile: mcpttProfileOf(withAccount(this.#config, account), this.#clientId, credentials),
    };
  }

  /** The last user's client, while it signs off, must not show the next one's token. */
  #tokenFor({ mcptt_id }: Account): string | undefined {
    const { user, accessToken } = this.#operator.signIn;
    return this.#addresses.of(user)?.uri === mcptt_id ? accessToken : undefined;
  }

  #clientParts(state: Partial<State>) {
    const { account, profile } = this.#client;
    const dialect = operatedDialect(this.#config, profile, () => this.#provisioning.rules.plan);
    const options = optionsOf(
      withAccount(this.#config, account),
      state,
      this.#credentials,
      this.#parts.features,
    );
    return { dialect, options: { ...options, emergencyChannel: undefined } };
  }

  #replaceClient(forget: boolean): void {
    const { client } = this.radio;
    const { distress } = client.status;
    // Whoever holds the radio is still in distress. One that had no group to go to is raised anew.
    const anew = distress?.request.targets[0] === NOT_KNOWN || forget;
    this.#watches.send({ type: 'STOP' });
    this.#client = this.#describeClient();
    const { dialect, options } = this.#clientParts({});
    const own = forget ? {} : { settings: client.settings, preferences: client.preferences };
    const kept =
      distress && !anew
        ? {
            kind: distress.kind,
            request: distress.request,
            alerts: distress.alerts,
            cancelling: distress.cancelling,
          }
        : undefined;
    const left = this.radio.replaceClient(dialect, { ...options, ...own, distress: kept }, forget);
    if (forget) this.#addresses.clear();
    this.#provisioning.apply(this.radio, forget ? 'new-user' : 'new-client');
    if (distress && anew && !distress.cancelling) this.radio.raiseEmergency(distress.kind);
    const signingOff = Promise.all([this.#signingOff, left]).then(() => {
      if (forget) this.#parts.userLeft?.();
      if (this.#signingOff === signingOff) this.#send({ type: 'SIGNED_OFF' });
      this.#reviewSoon();
    });
    this.#signingOff = signingOff;
  }

  #hear(event: RadioEvent): void {
    const { signIn } = this.#operator;
    if (event.type === 'service.failed' && TOKEN_REFUSALS.includes(event.refusal.reason))
      void signIn.replace(this.#known.token);
    if (event.type === 'press.refused') this.#operator.retry();
    if (event.type === 'call.failed' && event.refusal.reason === 'wrong-group-type' && this.#call)
      this.#provisioning.correctType(this.#call);
    if (event.type !== 'status') return;
    this.#call = event.call;
    if (event.emergency && !this.#inEmergency) this.#operator.retry();
    this.#inEmergency = event.emergency;
    this.#reviewSoon();
  }

  #reviewSoon(): void {
    if (this.#reviewDue) return;
    this.#reviewDue = true;
    queueMicrotask(() => {
      this.#reviewDue = false;
      try {
        this.#review();
      } catch (error) {
        this.#parts.platform.log.error({ err: error }, "the operator's documents could not be applied");
      }
    });
  }

  #review(): void {
    if (!this.#running) return;
    const { radio } = this;
    this.#followSignIn();
    this.#provisioning.apply(radio);
    // The microphone fails closed, also when a group is protected in the middle of a press.
    const why = isKeyed(radio.client.status) ? this.#refusePress() : undefined;
    if (why?.reason === 'protection-required') {
      radio.client.cutOff();
      radio.report({ type: 'press.refused', refusal: why });
    }
    for (
      let before: unknown;
      !isDeepStrictEqual(before, this.#actor.getSnapshot().value);
      this.#send({ type: 'REVIEW' })
    )
      before = this.#actor.getSnapshot().value;
    this.#followDocuments();
    radio.report();
  }

  #followSignIn(): void {
    const { signIn, sync } = this.#operator;
    const { user, accessToken: token } = signIn;
    const { problem } = this.status;
    const was = this.#known;
    this.#known = { user, token, problem: problem?.message };
    void sync.followUser();
    if (was.user && user !== was.user) {
      this.#send({ type: 'USER_LEFT' });
      this.radio.report({ type: 'operator.signed-out' });
    } else if (token !== was.token) {
      this.radio.client.reauthorise();
      this.#watches.send({ type: 'TOKEN_RENEWED' });
    }
    if (user && user !== was.user) this.radio.report({ type: 'operator.signed-in', user });
    if (problem && problem.message !== was.problem)
      this.radio.report({ type: 'operator.failed', ...problem });
  }

  #followDocuments(): void {
    const { sync } = this.#operator;
    const { agent } = this.radio.client;
    const { profile, account } = this.#client;
    const configuration = this.#config.operator.subscription_uri ?? account.service_uri;
    const groups = this.#addresses.of(sync.documents.initial?.value.gmsPsi)?.uri ?? configuration;
    this.#watches.follow(agent && { agent, profile }, { configuration, groups });
  }

  #send(event: UserEvent): void {
    post(this.#actor, event);
  }
}

/** A radio that takes its user, channels and rights from the operator in its configuration. */
export const operatedRadio = (
  config: RadioConfig & Pick<OperatedConfig, 'operator'>,
  state: Pick<State, 'clientId'> & Partial<State>,
  credentials: Credentials,
  parts: AllParts,
): Radio => new OperatedRadio(config, state, credentials, parts).radio;
