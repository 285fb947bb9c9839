import { isDeepStrictEqual } from 'node:util';
import type { Locator } from '../common/location.ts';
import type { Platform } from '../common/platform.ts';
import type { CallRequest, Item, Member } from '../dialect/call.ts';
import type { Dialect, Preferences, Received, Settings } from '../dialect/dialect.ts';
import { RefusedError } from '../dialect/refusal.ts';
import type { ListenPath } from '../media/listen-path.ts';
import type { TalkPath } from '../media/talk-path.ts';
import type { UserAgent } from '../sip/user-agent.ts';
import { Calls, type CallTimes } from './calls/calls.ts';
import { isCallOf, type Tuning, wantedGroups } from './calls/tuning.ts';
import type { Leg } from './carrier.ts';
import { Alerts } from './emergency/alerts.ts';
import { Emergency } from './emergency/emergency.ts';
import type { Distress } from './emergency/emergency-machine.ts';
import type { ClientEvent } from './events.ts';
import type { LegOptions } from './network/legs/leg.ts';
import type { Dropped, LinkOptions } from './network/link.ts';
import { sendAlert, sendItems } from './network/messages.ts';
import { Network } from './network/network.ts';
import { Press } from './press/press.ts';
import { type ClientStatus, callsStatus, floorStatus, serviceStatus } from './status.ts';
import { Supervisor } from './supervisor.ts';

export interface ClientOptions {
  readonly link: LinkOptions;
  readonly call: CallTimes & LegOptions;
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

/** A push-to-talk client: wires its features together. A method returns once the request is taken, or throws `RefusedError`. */
export class Client {
  settings: Settings;
  preferences: Preferences;
  /** A change holds from the next grant. */
  talkLimitSeconds: number;
  readonly #parts: ClientParts;
  readonly #options: ClientOptions;
  readonly #supervisor: Supervisor;
  readonly #network: Network;
  readonly #calls: Calls;
  readonly #press: Press;
  readonly #emergency: Emergency;
  readonly #alerts = new Alerts();
  readonly #onStopped: (() => void)[] = [];
  #tuning: Tuning = { scanned: [] };

  constructor(parts: ClientParts, options: ClientOptions) {
    const { platform, dialect, talkPath, listenPath, locator } = parts;
    const supervisor = new Supervisor(platform, {
      observe: (events) => this.#observe(events),
      recover: () => this.#network.service.restart(),
    });
    const shared = { supervisor, tuning: () => this.#tuning, priority: () => this.#emergency.priority };
    this.#parts = parts;
    this.#options = options;
    this.#supervisor = supervisor;
    this.settings = options.settings;
    this.preferences = options.preferences;
    this.talkLimitSeconds = options.talkLimitSeconds;
    const carrier = new Network({
      ...shared,
      platform,
      dialect,
      locator,
      options: options.link,
      callOptions: options.call,
      locationSeconds: options.locationSeconds,
      wantsSession: options.preEstablished,
      calls: () => this.#calls,
      preferences: () => this.#emergency.withFloorPriority(this.preferences),
      settings: () => ({ ...this.settings, scanning: this.#tuning.scanned.length > 0 }),
      groups: () => wantedGroups(this.#tuning, this.#emergency.groups),
      heard: (message) => this.#heard(message),
      callFailed: ({ reason }) =>
        reason === 'override-not-allowed' && this.#emergency.send({ type: 'OVERRIDE_REFUSED' }),
      available: () => {
        // In this order, so that an emergency call takes the place of a lost one.
        this.#emergency.send({ type: 'CARRIER_AVAILABLE' });
        supervisor.defer(() => this.#calls.carrierAvailable());
      },
    });
    const calls = new Calls(
      {
        ...shared,
        carrier,
        listenPath,
        settings: () => this.settings,
        dispatcher: () => this.preferences.dispatcher,
        mark: (request) => this.#emergency.mark(request),
        press: (outcome) => this.#press.send(outcome.type === 'FLOOR_LOST' ? { type: 'LOST' } : outcome),
        callChanged: (call) => this.#emergency.callChanged(call),
      },
      options.call,
    );
    this.#network = carrier;
    this.#calls = calls;
    this.#press = new Press({
      ...shared,
      clock: platform.clock,
      talkPath,
      calls,
      emergencyChannel: () => this.#emergency.channel,
      talkLimitSeconds: () => this.talkLimitSeconds,
    });
    this.#emergency = new Emergency({
      ...shared,
      rules: dialect.emergency,
      carrier,
      calls,
      cutOff: () => this.cutOff(),
      changed: () => {
        if (!this.#emergency.status) calls.revert();
        carrier.groupsChanged();
        carrier.preferencesChanged();
      },
    });
    if (options.distress) {
      const { cancelling, ...distress } = options.distress;
      this.#emergency.send({ type: 'START', distress });
      if (cancelling) this.#emergency.send({ type: 'CANCEL' });
    }
  }

  get status(): ClientStatus {
    const self = { uri: this.#parts.dialect.userId, name: this.#options.link.identity.name };
    return {
      user: self,
      ...serviceStatus(this.#network.service, this.#tuning, this.settings.barring),
      ...callsStatus(this.#calls),
      emergency: this.#emergency.priority !== undefined,
      distress: this.#emergency.status,
      alerts: this.#alerts.standing,
      ...floorStatus(this.#calls.current, self),
    };
  }

  /** The state of each machine, for a technician. */
  get machines(): object {
    const { leases, value } = this.#network.service;
    return {
      service: value,
      registration: leases?.registration.value ?? null,
      authorisation: leases?.authorisation.value ?? null,
      affiliation: leases?.affiliation.value ?? null,
      dialogs: leases?.link.agent.dialogCount ?? 0,
      session: leases?.session.snapshot.value ?? null,
      press: this.#press.value,
      emergency: this.#emergency.value,
      calls: this.#calls.all.map(({ value, leg }) => ({ call: value, floor: leg?.floor.value ?? 'none' })),
    };
  }

  get statistics(): { dropped: Dropped; speech: object | null } {
    return { dropped: this.#network.service.dropped, speech: this.#calls.current?.leg?.statistics ?? null };
  }

  /** For other subscriptions than the client's own. Absent unless the radio is in service. */
  get agent(): UserAgent | undefined {
    return this.#network.available ? this.#network.link.agent : undefined;
  }

  start(): void {
    this.#network.start();
  }

  /** Leaves the calls, withdraws and unregisters, waiting at most a second for each. */
  stop(): Promise<void> {
    this.#emergency.stop();
    this.#calls.leaveAll();
    this.#network.stop();
    this.#supervisor.changed();
    return new Promise((resolve) => this.#onStopped.push(resolve));
  }

  /** Affiliates to these groups, and leaves any other group's call unless the tuning is only `updated`. */
  tune(tuning: Tuning, change: 'reselected' | 'scanned' | 'updated'): void {
    const reselected = change === 'reselected';
    const was = this.#tuning;
    // Words meant for one group must not go on to another.
    const details = this.#calls.current?.details;
    const stays = details && this.#emergency.priority && isCallOf(tuning.emergency, details);
    if (reselected && details?.group && !stays) this.cutOff();
    this.#tuning = tuning;
    if (change !== 'updated') this.#calls.retune(reselected);
    if (was.scanned.length > 0 !== tuning.scanned.length > 0) this.#network.settingsChanged();
    this.#network.groupsChanged();
  }

  /** It is taken in or out of service. */
  startEmergency(kind: Distress['kind'], target?: string): void {
    this.#emergency.start(kind, target);
    this.#network.service.hurry();
  }

  cancelEmergency(): void {
    this.#emergency.send({ type: 'CANCEL' });
  }

  /** Forgets the others' alerts, on this radio alone. */
  dismissAlerts(): void {
    this.#alerts.dismiss();
    this.#supervisor.changed();
  }

  changeSettings(settings: Settings): void {
    if (isDeepStrictEqual(settings, this.settings)) return;
    this.settings = settings;
    this.#network.settingsChanged();
    if (!settings.barring) this.#calls.enterMissed();
    this.#supervisor.changed();
  }

  /** Shows the server a renewed access token. Calls go on meanwhile. */
  reauthorise(): void {
    this.#network.service.reauthorise();
  }

  changePreferences(preferences: Preferences): void {
    const was = this.preferences;
    this.preferences = preferences;
    this.#network.preferencesChanged(was);
  }

  /** With no call, this answers one that rings, or else starts one to the home group. */
  press(): void {
    // The network may be back, and this press is refused all the same. The next need not be.
    this.#supervisor.defer(() => this.#network.service.hurry());
    this.#network.requireService();
    if (!this.#calls.current && !this.#calls.ringing && !this.#tuning.home)
      throw new RefusedError(
        'wrong-state',
        'There is no channel to talk on. Add a [[channel]], or start a call.',
      );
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
    this.#leg().floor.send({ type: 'ASK_POSITION' });
  }

  leaveQueue(): void {
    this.#leg().floor.send({ type: 'LEAVE_QUEUE' });
  }

  /** Returns a sentence for each thing that had to be left out. */
  startCall(request: CallRequest): readonly string[] {
    this.#network.requireService();
    return this.#calls.start(request).leg?.omitted ?? [];
  }

  answer(): void {
    this.#network.requireService();
    this.#calls.answer();
  }

  decline(): void {
    this.#network.requireService();
    this.#calls.decline();
  }

  /** Does nothing when there is no call. */
  leave(): void {
    (this.#calls.current ?? this.#calls.ringing)?.send({ type: 'LEAVE' });
  }

  rejoin(anonymous?: boolean): void {
    this.#network.requireService();
    this.#calls.rejoin(anonymous);
  }

  addUsers(targets: readonly string[]): void {
    this.#leg().addUsers(targets);
  }

  listMembers(): Promise<readonly Member[]> {
    return this.#leg().listMembers();
  }

  sendAlert(target: string): void {
    sendAlert(this.#network.link, target);
  }

  /** To one user, or with no target to everyone in the call. */
  sendItems(items: readonly Item[], target?: string): void {
    if (target === undefined) this.#leg().sendItems(items);
    else sendItems(this.#network.link, target, items);
  }

  #leg(): Leg {
    this.#network.requireService();
    const { state, leg } = this.#calls.current ?? {};
    if (state !== 'active' || !leg)
      throw new RefusedError('wrong-state', 'The radio is not in a call. Start one first.');
    return leg;
  }

  #heard(message: Received): void {
    if (message.kind === 'emergency-receipt') this.#emergency.send({ type: 'RECEIPT' });
    if (message.kind !== 'emergency-alert') return;
    const { alert, active } = message;
    this.#alerts.hear(alert, active);
    this.#supervisor.report({ type: 'emergency.alert', active, ...alert });
  }

  #observe(events: readonly ClientEvent[]): void {
    const stopped = this.#network.service.state === 'stopped';
    if (stopped && this.#onStopped.length > 0) this.#calls.stop();
    if (stopped) for (const resolve of this.#onStopped.splice(0)) queueMicrotask(resolve);
    this.#parts.observe(events);
  }
}
