import { isDeepStrictEqual } from 'node:util';
import type { Actor } from 'xstate';
import { messageOf } from '../common/errors.ts';
import type { Platform } from '../common/platform.ts';
import { type CallRequest, type Item, isGroupCall, type Member } from '../dialect/call.ts';
import type { Dialect, Settings, Wishes } from '../dialect/dialect.ts';
import { RefusedError } from '../dialect/refusal.ts';
import type { ListenPath } from '../media/listen-path.ts';
import type { TalkPath } from '../media/talk-path.ts';
import { sameIdentity } from '../sip/messages/uri.ts';
import type { Attachment } from './attachment.ts';
import type { Call, CallOptions } from './call.ts';
import type { ClientEvent } from './events.ts';
import { pressMachine } from './machines/press.ts';
import { actorOf, post } from './machines/run.ts';
import { Service } from './service.ts';
import type { Dropped, LinkOptions } from './signalling/link.ts';
import { sendAlert, sendItems } from './signalling/messages.ts';
import { type ClientStatus, callStatus, floorStatus } from './status.ts';

export interface ClientOptions {
  readonly link: LinkOptions;
  readonly call: CallOptions;
  readonly preEstablished: boolean;
  readonly talkLimitSeconds: number;
  readonly settings: Settings;
  readonly wishes: Wishes;
}

export interface ClientParts {
  readonly platform: Platform;
  readonly dialect: Dialect;
  readonly talkPath: TalkPath;
  readonly listenPath: ListenPath;
  /** Told after the machines have come to rest, so it may call the client, and cannot harm it by throwing. */
  readonly observe: (events: readonly ClientEvent[]) => void;
}

/** The group that a press calls when there is no call. */
export interface Home {
  readonly request: CallRequest;
  readonly name: string;
}

/** A push-to-talk client. A method returns once the request is taken, or throws `RefusedError`. */
export class Client {
  settings: Settings;
  wishes: Wishes;
  readonly #parts: ClientParts;
  readonly #options: ClientOptions;
  readonly #service: Service;
  readonly #events: ClientEvent[] = [];
  #press: Actor<typeof pressMachine>;
  #home: Home | undefined;
  /** A group other than the home one, which we stay affiliated to for as long as we call it. */
  #visiting: string | undefined;
  #rejoin: CallRequest | undefined;
  #due = false;
  #onStopped: (() => void)[] = [];

  constructor(parts: ClientParts, options: ClientOptions) {
    const { platform, dialect, listenPath } = parts;
    this.#parts = parts;
    this.#options = options;
    this.settings = options.settings;
    this.wishes = options.wishes;
    this.#press = this.#newPress();
    this.#service = new Service({
      link: {
        platform,
        dialect,
        options: options.link,
        wishes: () => this.wishes,
        settings: () => this.settings,
        report: (event) => this.#report(event),
      },
      options: options.call,
      wantsSession: options.preEstablished,
      listenPath,
      groups: () => [...(this.#home?.request.targets ?? []), ...(this.#visiting ? [this.#visiting] : [])],
      press: (event) => post(this.#press, event),
      changed: () => this.#changed(),
    });
  }

  get status(): ClientStatus {
    const { state, problem, attachment } = this.#service;
    const { current, ringing, all = [] } = attachment?.calls ?? {};
    const self = { uri: this.#parts.dialect.userId, name: this.#options.link.identity.name };
    return {
      service: state === 'ready' || state === 'connecting' ? state : 'offline',
      problem: problem ?? null,
      preEstablished: attachment?.preEstablished.snapshot.matches('established') ?? false,
      affiliations: attachment?.presence.affiliations ?? [],
      call: callStatus(current ?? ringing ?? all.findLast((call) => call.state === 'leaving')),
      waiting: callStatus(current && ringing),
      ...floorStatus(current, self),
    };
  }

  get statistics(): { dropped: Dropped; speech: object | null } {
    const bearer = this.#service.attachment?.calls.current?.bearer;
    return { dropped: this.#service.dropped, speech: bearer?.speech.statistics() ?? null };
  }

  start(): void {
    this.#service.send({ type: 'START' });
  }

  /** Leaves the call, withdraws and unregisters, waiting at most a second for each. */
  stop(): Promise<void> {
    this.#service.send({ type: 'STOP' });
    this.#changed();
    return new Promise((resolve) => this.#onStopped.push(resolve));
  }

  /** Affiliates to the group, and leaves any other group's call. */
  setHome(home: Home | undefined): void {
    const call = this.#service.attachment?.calls.current;
    const group = call?.details.group?.uri;
    this.#home = home;
    if (group !== undefined && !sameIdentity(group, home?.request.targets[0])) call?.send({ type: 'LEAVE' });
    this.#service.send({ type: 'GROUPS_CHANGED' });
  }

  changeSettings(settings: Settings): void {
    if (isDeepStrictEqual(settings, this.settings)) return;
    this.settings = settings;
    this.#service.send({ type: 'SETTINGS_CHANGED' });
    this.#changed();
  }

  /** The pre-established session is modified once it carries no call, and an on-demand call at once. */
  changeWishes(wishes: Wishes): void {
    const { calls, preEstablished, presence } = this.#service.attachment ?? {};
    const { service } = this.#parts.dialect;
    const retagged = !isDeepStrictEqual(service.registration(wishes), service.registration(this.wishes));
    const onlyQoe = isDeepStrictEqual({ ...wishes, qoe: undefined }, { ...this.wishes, qoe: undefined });
    const leg = calls?.current?.leg;
    this.wishes = wishes;
    // The SIP core routes by the registered feature tags (RFC 3841).
    if (retagged) presence?.register();
    preEstablished?.send({ type: 'WISHES_CHANGED' });
    // The QoE that a call has really got is reported during it (Control Plane 6.1.3.2.2).
    if (leg?.kind === 'on-demand' || onlyQoe) leg?.session?.reconcile();
  }

  /** With no call, this answers one that rings, or else starts one to the home group. */
  press(): void {
    const { calls } = this.#attachment();
    if (!calls.current && !calls.ringing && !this.#home) {
      throw new RefusedError(
        'wrong-state',
        'There is no channel to talk on. Add a [[channel]], or start a call.',
      );
    }
    post(this.#press, { type: 'DOWN' });
  }

  release(): void {
    post(this.#press, { type: 'UP' });
  }

  /** Ends the transmission at once, with nothing kept or drained. */
  cutOff(): void {
    post(this.#press, { type: 'CUT' });
  }

  askQueuePosition(): void {
    this.#call().tellFloor({ type: 'ASK_POSITION' });
  }

  leaveQueue(): void {
    this.#call().tellFloor({ type: 'LEAVE_QUEUE' });
  }

  /** Returns a sentence for each thing that had to be left out. */
  startCall(request: CallRequest, groupName?: string): readonly string[] {
    const { calls, link } = this.#attachment();
    const { current } = calls;
    const plan = link.dialect.call.plan(request, this.wishes);
    const group = isGroupCall(request.type) ? request.targets[0] : undefined;
    const inItAlready = sameIdentity(current?.details.group?.uri, group) && !request.dispatch;
    if (inItAlready && current?.details.type === request.type) return [];
    this.#visit(request.type === 'prearranged' ? group : undefined);
    calls.start(plan, false, groupName);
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
    const calls = this.#service.attachment?.calls;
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
    const visiting = sameIdentity(group, this.#home?.request.targets[0]) ? undefined : group;
    if (visiting === this.#visiting) return;
    this.#visiting = visiting;
    this.#service.send({ type: 'GROUPS_CHANGED' });
  }

  #requestFloor(): void {
    const { calls, link } = this.#attachment();
    const call = calls.current ?? (calls.ringing && calls.answer());
    if (call) call.tellFloor({ type: 'PRESS' });
    else if (this.#home)
      calls.start(link.dialect.call.plan(this.#home.request, this.wishes), true, this.#home.name);
  }

  #newPress(): Actor<typeof pressMachine> {
    const { platform, talkPath } = this.#parts;
    const release = (lastSequence?: number): void =>
      this.#service.attachment?.calls.current?.tellFloor({ type: 'RELEASE', lastSequence });
    const input = {
      clock: platform.clock,
      talk: talkPath,
      floor: { request: () => this.#requestFloor(), release },
      talkLimitSeconds: this.#options.talkLimitSeconds,
      report: (event: ClientEvent) => this.#report(event),
    };
    const died = (error: unknown): void => {
      talkPath.abort();
      this.#press = this.#newPress();
      release();
      this.#report({ type: 'fault', part: 'software', message: messageOf(error) });
    };
    return actorOf(pressMachine, input, platform.clock, { changed: () => this.#changed(), died }).start();
  }

  #report(event: ClientEvent): void {
    this.#events.push(event);
    this.#changed();
  }

  #changed(): void {
    if (this.#due) return;
    this.#due = true;
    queueMicrotask(() => {
      this.#due = false;
      const call = this.#service.attachment?.calls.current;
      if (call?.state === 'active') this.#rejoin = call.rejoinRequest ?? this.#rejoin;
      if (!this.#service.attachment?.calls.all.some(({ state }) => state !== 'ended')) this.#visit(undefined);
      this.#service.coordinate();
      try {
        this.#parts.observe(this.#events.splice(0));
      } catch (error) {
        this.#parts.platform.log.error({ err: error }, 'an observer of the client failed');
      }
      if (this.#service.state === 'stopped') for (const resolve of this.#onStopped.splice(0)) resolve();
    });
  }
}
