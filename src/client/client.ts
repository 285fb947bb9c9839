import { isDeepStrictEqual } from 'node:util';
import type { Locator } from '../common/location.ts';
import type { Platform } from '../common/platform.ts';
import { type CallRequest, type Item, isGroupCall, type Member } from '../dialect/call.ts';
import type { CallPlan, Dialect, Preferences, Received, Settings } from '../dialect/dialect.ts';
import { RefusedError, refusal } from '../dialect/refusal.ts';
import type { ListenPath } from '../media/listen-path.ts';
import type { TalkPath } from '../media/talk-path.ts';
import type { Attachment } from './attachment.ts';
import type { Call, CallOptions } from './calls/call.ts';
import type { Calls } from './calls/calls.ts';
import { type Tuning, tunedTo } from './calls/scanner.ts';
import { Continuity } from './continuity.ts';
import { Alerts } from './emergency/alerts.ts';
import { Emergency } from './emergency/emergency.ts';
import type { Distress } from './emergency/emergency-machine.ts';
import { type ClientEvent, softwareFault } from './events.ts';
import type { Dropped, LinkOptions } from './network/link.ts';
import { LocationReports } from './network/location.ts';
import { sendAlert, sendItems } from './network/messages.ts';
import { Press } from './press/press.ts';
import { Service } from './service.ts';
import { type ClientStatus, callsStatus, floorStatus } from './status.ts';

export interface ClientOptions {
  readonly link: LinkOptions;
  readonly call: CallOptions;
  readonly preEstablished: boolean;
  readonly talkLimitSeconds: number;
  readonly settings: Settings;
  readonly preferences: Preferences;
  /** Between location reports. 0 leaves that to the server. */
  readonly locationSeconds: number;
  /** As it stood when the radio last ran. */
  readonly distress?: Distress & { readonly cancelling: boolean };
}

export interface ClientParts {
  readonly platform: Platform;
  readonly dialect: Dialect;
  readonly talkPath: TalkPath;
  readonly listenPath: ListenPath;
  readonly locator?: Locator;
  /** Told after the machines have come to rest, so it may call the client, and cannot harm it by throwing. */
  readonly observe: (events: readonly ClientEvent[]) => void;
}

/** A push-to-talk client. A method returns once the request is taken, or throws `RefusedError`. */
export class Client {
  settings: Settings;
  preferences: Preferences;
  readonly #parts: ClientParts;
  readonly #options: ClientOptions;
  readonly #service: Service;
  readonly #events: ClientEvent[] = [];
  readonly #press: Press;
  readonly #emergency: Emergency;
  readonly #continuity: Continuity;
  readonly #location: LocationReports;
  readonly #alerts = new Alerts();
  #tuning: Tuning = { scanned: [] };
  /** A group other than the home one, which we stay affiliated to for as long as we call it. */
  #visiting: string | undefined;
  #rejoin: CallRequest | undefined;
  #due = false;
  #onStopped: (() => void)[] = [];

  constructor(parts: ClientParts, options: ClientOptions) {
    const { platform, dialect, talkPath, listenPath } = parts;
    this.#parts = parts;
    this.#options = options;
    this.settings = options.settings;
    this.preferences = options.preferences;
    const report = (event: ClientEvent): void => this.#report(event);
    const changed = (): void => this.#changed();
    const died = (error: unknown): void => report(softwareFault(error));
    const calls = (): Calls | undefined => this.#calls;
    const plan = (request: CallRequest): CallPlan => this.#plan(request);
    const attachment = (): Attachment | undefined =>
      this.#service.state === 'ready' ? this.#service.attachment : undefined;
    this.#press = new Press(platform.clock, {
      talkPath,
      talkLimitSeconds: options.talkLimitSeconds,
      calls,
      continuity: () => this.#continuity,
      home: () => this.#tuning.home?.request,
      plan,
      report,
      changed,
      died,
    });
    this.#service = new Service({
      link: {
        platform,
        dialect,
        options: options.link,
        preferences: () => this.#emergency.sharpen(this.preferences),
        settings: () => ({ ...this.settings, scanning: this.#tuning.scanned.length > 0 }),
        priority: () => this.#emergency.priority,
        heard: (message) => this.#heard(message),
        report,
      },
      options: options.call,
      wantsSession: options.preEstablished,
      listenPath,
      tuning: () => this.#tuning,
      groups: () => this.#groups(),
      rescuePress: (call) => {
        // Words that are going out already stop with their call.
        if (!this.#press.sending) this.#continuity.rescuePress(call);
      },
      press: (event) => this.#press.send(event),
      changed,
    });
    this.#continuity = new Continuity(platform.clock, {
      calls,
      inService: () => attachment() !== undefined,
      plan,
      resumePress: (request) => this.#press.requestFloor(request),
      failPress: () => {
        this.#report({ type: 'call.failed', refusal: refusal('out-of-service') });
        this.#press.send({ type: 'LOST' });
      },
    });
    this.#emergency = new Emergency(platform.clock, dialect.emergency, {
      locator: parts.locator,
      reportsTo: () => this.#location.recipient,
      attachment,
      startCall: (request) => this.startCall(request),
      report,
      changed,
      died,
    });
    this.#location = new LocationReports(platform.clock, parts.locator, options.locationSeconds, {
      link: () => attachment()?.link,
      inEmergency: () => this.#emergency.priority !== undefined,
    });
    if (options.distress) {
      const { cancelling, ...distress } = options.distress;
      this.#emergency.send({ type: 'START', distress });
      if (cancelling) this.#emergency.send({ type: 'CANCEL' });
    }
  }

  get status(): ClientStatus {
    const { state, problem, attachment } = this.#service;
    const self = { uri: this.#parts.dialect.userId, name: this.#options.link.identity.name };
    return {
      user: self,
      service: state === 'ready' || state === 'connecting' ? state : 'offline',
      problem: problem ?? null,
      preEstablished: attachment?.preEstablished.snapshot.matches('established') ?? false,
      affiliations: attachment?.presence.affiliations ?? [],
      ...callsStatus(attachment?.calls),
      emergency: this.#emergency.priority !== undefined,
      distress: this.#emergency.status,
      alerts: this.#alerts.standing,
      ...floorStatus(attachment?.calls.current, self),
    };
  }

  /** The state of each machine, for a technician. */
  get machines(): object {
    const { attachment, value } = this.#service;
    const calls = attachment?.calls.all ?? [];
    return {
      service: value,
      dialogs: attachment?.link.agent.dialogCount ?? 0,
      session: attachment?.preEstablished.snapshot.value ?? null,
      press: this.#press.value,
      emergency: this.#emergency.actor.getSnapshot().value,
      calls: calls.map(({ machine, floor }) => ({
        call: machine.getSnapshot().value,
        floor: floor.getSnapshot().value,
      })),
    };
  }

  get statistics(): { dropped: Dropped; speech: object | null } {
    const bearer = this.#calls?.current?.bearer;
    return { dropped: this.#service.dropped, speech: bearer?.speech.statistics() ?? null };
  }

  start(): void {
    this.#service.start();
    this.#location.start();
  }

  /** Leaves the call, withdraws and unregisters, waiting at most a second for each. */
  stop(): Promise<void> {
    this.#emergency.actor.stop();
    this.#location.stop();
    this.#continuity.stop();
    this.#service.stop();
    this.#changed();
    return new Promise((resolve) => this.#onStopped.push(resolve));
  }

  /** Affiliates to these groups, and leaves any other group's call. */
  tune(tuning: Tuning): void {
    const wasScanning = this.#tuning.scanned.length > 0;
    // Words meant for one group must not go on to another.
    if (tuning.home?.name !== this.#tuning.home?.name) {
      if (this.#continuity.holdsPress || this.#calls?.current?.details.group) this.cutOff();
      this.#continuity.forgetCall();
    }
    this.#tuning = tuning;
    this.#calls?.retune();
    if (wasScanning !== tuning.scanned.length > 0) this.#service.send({ type: 'SETTINGS_CHANGED' });
    this.#service.send({ type: 'GROUPS_CHANGED' });
  }

  /** Raises the running call, or else calls `target` or the home group. It is taken in or out of service. */
  startEmergency(kind: Distress['kind'], target?: string): void {
    this.#emergency.start(kind, target, this.#calls?.current, this.#tuning.home?.request);
    if (this.#service.state === 'waiting') this.#service.send({ type: 'WAY_CHANGED' });
    this.#service.attachment?.preEstablished.send({ type: 'PREFERENCES_CHANGED' });
  }

  cancelEmergency(): void {
    this.#emergency.send({ type: 'CANCEL' });
    this.#service.attachment?.preEstablished.send({ type: 'PREFERENCES_CHANGED' });
  }

  /** Forgets the others' alerts, on this radio alone. */
  dismissAlerts(): void {
    this.#alerts.dismiss();
    this.#changed();
  }

  changeSettings(settings: Settings): void {
    if (isDeepStrictEqual(settings, this.settings)) return;
    this.settings = settings;
    this.#service.send({ type: 'SETTINGS_CHANGED' });
    this.#changed();
  }

  /** The pre-established session is modified once it carries no call, and an on-demand call at once. */
  changePreferences(preferences: Preferences): void {
    const { calls, preEstablished, presence } = this.#service.attachment ?? {};
    const { service } = this.#parts.dialect;
    const retagged = !isDeepStrictEqual(
      service.registration(preferences),
      service.registration(this.preferences),
    );
    const onlyQoe = isDeepStrictEqual(
      { ...preferences, qoe: undefined },
      { ...this.preferences, qoe: undefined },
    );
    const leg = calls?.current?.leg;
    this.preferences = preferences;
    // The SIP core routes by the registered feature tags (RFC 3841).
    if (retagged) presence?.register();
    preEstablished?.send({ type: 'PREFERENCES_CHANGED' });
    // The QoE that a call has really got is reported during it (Control Plane 6.1.3.2.2).
    if (leg?.kind === 'on-demand' || onlyQoe) leg?.session?.reconcile();
  }

  /** With no call, this answers one that rings, or else starts one to the home group. */
  press(): void {
    // The network may be back, and this press is refused all the same. The next need not be.
    const offline = this.#service.state === 'waiting';
    if (offline) queueMicrotask(() => this.#service.send({ type: 'WAY_CHANGED' }));
    const { calls } =
      this.#service.state === 'connecting' ? (this.#service.attachment ?? {}) : this.#attachment();
    if (!calls?.current && !calls?.ringing && !this.#tuning.home) {
      throw new RefusedError(
        'wrong-state',
        'There is no channel to talk on. Add a [[channel]], or start a call.',
      );
    }
    this.#press.send({ type: 'DOWN' });
  }

  release(): void {
    this.#press.send({ type: 'UP' });
  }

  /** Ends the transmission at once, with nothing kept or drained. */
  cutOff(): void {
    this.#press.send({ type: 'CUT' });
  }

  askQueuePosition(): void {
    this.#call().tellFloor({ type: 'ASK_POSITION' });
  }

  leaveQueue(): void {
    this.#call().tellFloor({ type: 'LEAVE_QUEUE' });
  }

  /** Returns a sentence for each thing that had to be left out. */
  startCall(request: CallRequest): readonly string[] {
    const { calls } = this.#attachment();
    const plan = this.#plan(request);
    const plain = isGroupCall(request.type) && !request.dispatch && !request.broadcast;
    const running = plain ? calls.find(request) : undefined;
    if (running?.details.type === request.type) {
      calls.choose(running);
      return [];
    }
    this.#visit(request.type === 'prearranged' ? request.targets[0] : undefined);
    calls.start(plan, false);
    return plan.omitted;
  }

  answer(): void {
    this.#attachment().calls.answer();
  }

  decline(): void {
    const call = this.#attachment().calls.ringing;
    if (!call) throw new RefusedError('wrong-state', 'No call is ringing, so there is nothing to decline.');
    call.send({ type: 'DECLINE' });
  }

  /** Does nothing when there is no call. */
  leave(): void {
    const calls = this.#calls;
    this.#continuity.forgetCall();
    (calls?.current ?? calls?.ringing)?.send({ type: 'LEAVE' });
  }

  rejoin(anonymous?: boolean): void {
    const { calls } = this.#attachment();
    if (calls.current) throw new RefusedError('wrong-state', 'The radio is in a call. Leave it first.');
    if (!this.#rejoin)
      throw new RefusedError('wrong-state', 'There is no earlier call to re-join. Start one.');
    this.startCall({ ...this.#rejoin, anonymous: anonymous ?? this.#rejoin.anonymous });
  }

  addUsers(targets: readonly string[]): void {
    this.#call().addUsers(targets);
  }

  listMembers(): Promise<readonly Member[]> {
    return this.#call().listMembers();
  }

  sendAlert(target: string): void {
    sendAlert(this.#attachment().link, target);
  }

  /** To one user, or with no target to everyone in the call. */
  sendItems(items: readonly Item[], target?: string): void {
    if (target === undefined) this.#call().sendItems(items);
    else sendItems(this.#attachment().link, target, items);
  }

  /** Absent between one link and the next. */
  get #calls(): Calls | undefined {
    return this.#service.attachment?.calls;
  }

  #attachment(): Attachment {
    const { attachment, state, problem } = this.#service;
    if (attachment && state !== 'closing') return attachment;
    throw new RefusedError('out-of-service', problem && `The radio is not in service. ${problem.message}`);
  }

  #call(): Call {
    const call = this.#attachment().calls.current;
    if (call?.state !== 'active')
      throw new RefusedError('wrong-state', 'The radio is not in a call. Start one first.');
    return call;
  }

  #visit(group: string | undefined): void {
    const visiting =
      group !== undefined && tunedTo(this.#tuning, { group: { uri: group } }) ? undefined : group;
    if (visiting === this.#visiting) return;
    this.#visiting = visiting;
    this.#service.send({ type: 'GROUPS_CHANGED' });
  }

  #groups(): string[] {
    const { home, scanned } = this.#tuning;
    const tuned = [...(home ? [home] : []), ...scanned].flatMap(({ request }) => request.targets);
    return [...new Set([...tuned, ...(this.#visiting ? [this.#visiting] : [])])];
  }

  #plan(request: CallRequest): CallPlan {
    return this.#parts.dialect.call.plan(this.#emergency.mark(request), this.preferences);
  }

  #heard(message: Received): void {
    if (message.kind === 'emergency-receipt') this.#emergency.send({ type: 'RECEIPT' });
    else if (message.kind === 'location') this.#location.obey(message.order, message.from);
    else if (message.kind === 'emergency-alert') {
      const { alert, active } = message;
      this.#alerts.hear(alert, active);
      this.#report({ type: 'emergency.alert', active, ...alert });
    }
  }

  #report(event: ClientEvent): void {
    if (event.type === 'call.failed' && event.refusal.reason === 'override-not-allowed')
      this.#emergency.mayForceAnswer = false;
    this.#events.push(event);
    this.#changed();
  }

  #changed(): void {
    if (this.#due) return;
    this.#due = true;
    queueMicrotask(() => {
      this.#due = false;
      const call = this.#calls?.current;
      if (call?.state === 'active') this.#rejoin = call.rejoinRequest ?? this.#rejoin;
      if (!this.#calls?.all.some(({ state }) => state !== 'ended')) this.#visit(undefined);
      try {
        this.#service.coordinate();
        this.#emergency.review();
        this.#continuity.review();
      } catch (error) {
        // Not reported by the usual way, which would come straight back here.
        this.#parts.platform.log.error({ err: error }, 'the machines could not be coordinated');
        this.#events.push(softwareFault(error));
      }
      try {
        this.#parts.observe(this.#events.splice(0));
      } catch (error) {
        this.#parts.platform.log.error({ err: error }, 'an observer of the client failed');
      }
      if (this.#service.state === 'stopped') for (const resolve of this.#onStopped.splice(0)) resolve();
    });
  }
}
