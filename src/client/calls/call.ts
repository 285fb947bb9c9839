import type { Actor } from 'xstate';
import { randomToken } from '../../common/random.ts';
import {
  type CallDetails,
  type CallPriority,
  type CallRequest,
  type Item,
  isGroupCall,
  isRaised,
  type Member,
} from '../../dialect/call.ts';
import type { CallPlan } from '../../dialect/dialect.ts';
import { type Refusal, RefusedError, refusal } from '../../dialect/refusal.ts';
import { actorOf, post, type Supervisor } from '../actor.ts';
import type { ClientEvent } from '../events.ts';
import type { Leg } from '../leg.ts';
import type { Bearer } from '../network/dialogs/bearer.ts';
import { OnDemandLeg } from '../network/dialogs/on-demand-session.ts';
import { RosterWatch } from '../network/dialogs/roster.ts';
import type { FloorEvent } from '../network/floor/floor-machine.ts';
import { CallMedia } from '../network/floor/floor-participant.ts';
import type { Link } from '../network/link.ts';
import { sendItems } from '../network/messages.ts';
import type { PreEstablished } from '../network/pre-established/session.ts';
import type { PressEvent } from '../press/press-machine.ts';
import { type CallEvent, type CallInput, type CallPorts, callMachine } from './call-machine.ts';
import type { Scanner } from './scanner.ts';

export interface CallOptions {
  readonly ringSeconds: number;
  readonly setupSeconds: number;
  /** Follow who is in each call, without being asked. */
  readonly watchMembers: boolean;
  readonly staysQueued: boolean;
  /** Our priority takes the floor from a talker. In MCPTT only the operator knows. */
  readonly preemptive: boolean;
  /** How long after a scanned burst a press still answers it. */
  readonly hangSeconds: number;
}

/** What a call needs of the rest of the client. */
export interface CallHost extends Supervisor {
  readonly link: Link;
  readonly options: CallOptions;
  readonly scanner: Scanner;
  readonly preEstablished: PreEstablished;
  inService(): boolean;
  clear(): boolean;
  reauthorise(): void;
  press(event: PressEvent): void;
  /** The call is about to go, and its press is better served by a new one. */
  rescuePress(call: Call): void;
}

export type CallOrigin =
  { readonly plan: CallPlan } | { readonly leg: Leg; readonly answer: CallInput['answer'] };

const VERIFY_MS = 45_000;
const CALL_GONE: readonly Refusal['reason'][] = ['not-found', 'call-over', 'session-lost'];

/** One call: its machine, wired to a leg and to its media. */
export class Call {
  readonly machine: Actor<typeof callMachine>;
  readonly direction: 'outgoing' | 'incoming';
  leg: Leg | undefined;
  /** It runs beside the radio's own call, and is heard when it outranks that or finds it quiet. */
  scanned = false;
  /** What we have had the server make of it, or are asking it to. */
  askedPriority: CallPriority | undefined;
  /** The user knows nothing of it until it has started, and so is not told if it fails. */
  unannounced = false;
  outcome: Extract<ClientEvent, { type: 'call.ended' | 'call.failed' }> | undefined;
  readonly #host: CallHost;
  readonly #plan: CallPlan | undefined;
  readonly #media: CallMedia;
  #roster: RosterWatch | undefined;
  #verifiedAt = Number.NEGATIVE_INFINITY;

  constructor(host: CallHost, details: CallDetails, origin: CallOrigin) {
    const { link, options } = host;
    const { clock } = link.platform;
    this.#host = host;
    this.#plan = 'plan' in origin ? origin.plan : undefined;
    this.direction = this.#plan ? 'outgoing' : 'incoming';
    this.askedPriority = this.#plan?.request.priority;
    if ('leg' in origin) this.#use(origin.leg);
    const supervisor: Supervisor = {
      changed: () => host.changed(),
      died: (error) => {
        host.press({ type: 'LOST' });
        host.died(error);
      },
    };
    const call = {
      details,
      answer: 'answer' in origin ? origin.answer : undefined,
      ringMs: 1000 * options.ringSeconds,
      setupMs: 1000 * options.setupSeconds,
      ports: this.#callPorts(),
    };
    this.#media = new CallMedia(this, host, supervisor);
    this.machine = actorOf(callMachine, call, clock, supervisor);
  }

  get floor(): CallMedia['floor'] {
    return this.#media.floor;
  }

  get details(): CallDetails {
    return this.machine.getSnapshot().context.details;
  }

  get state(): 'calling' | 'ringing' | 'active' | 'leaving' | 'ended' {
    const snapshot = this.machine.getSnapshot();
    if (snapshot.status !== 'active') return 'ended';
    return (['ringing', 'active', 'leaving'] as const).find((state) => snapshot.matches(state)) ?? 'calling';
  }

  get live(): boolean {
    return this.state === 'calling' || this.state === 'active';
  }

  get keyed(): boolean {
    return this.floor.getSnapshot().context.wanted;
  }

  get quiet(): boolean {
    return this.state === 'active' && !this.keyed && !this.#media.hearing;
  }

  /** The group, or the other user of a private call. */
  get target(): string | undefined {
    const { type, group, caller } = this.details;
    return type === 'private' ? (this.#plan?.request.targets[0] ?? caller?.uri) : group?.uri;
  }

  get members(): readonly Member[] | undefined {
    return this.#roster?.members;
  }

  get bearer(): Bearer | undefined {
    return this.#media.bearer;
  }

  get request(): CallRequest | undefined {
    return this.#plan?.request;
  }

  /** How to enter this call again. */
  get rejoinRequest(): CallRequest | undefined {
    const { identity, group, type = group ? 'prearranged' : 'adhoc' } = this.details;
    if (identity === undefined) return undefined;
    const targets = isGroupCall(type) && group ? [group.uri] : [];
    return { type, targets, rejoin: identity, anonymous: this.#plan?.request.anonymous };
  }

  send(event: CallEvent): void {
    const { priority: was = 'normal', group } = this.details;
    post(this.machine, event);
    if (event.type !== 'LEARNED') return;
    this.#autoWatch();
    const { priority = was } = event.details;
    if (priority !== was) this.#host.link.report({ type: 'call.priority', priority, group });
  }

  tellFloor(event: FloorEvent): void {
    this.#media.tellFloor(event);
  }

  /** Another call will serve the press, so the end of this one does not end that. */
  yieldPress(): void {
    this.#media.servesPress = false;
    this.unannounced = this.state === 'calling';
  }

  /** Stops both machines, and says nothing to the server. */
  dispose(): void {
    this.#closeMedia();
    this.machine.stop();
    this.floor.stop();
  }

  /** Asks the server, now and then in a long silence, whether the call is still there. A chat group's always is. */
  verify(): void {
    const { type, identity = this.request?.rejoin } = this.details;
    const { link } = this.#host;
    const now = link.platform.clock.now();
    if (!this.#media.forsaken || this.keyed || type === 'chat' || now - this.#verifiedAt < VERIFY_MS) return;
    // A server that has never named our call will not say that it has ended.
    if (identity === undefined) return void (this.request && this.send({ type: 'LEAVE' }));
    this.#verifiedAt = now;
    const watch = new RosterWatch(link, identity, this.details, () => {});
    watch.first
      .catch(({ refusal: { reason } }: RefusedError) => {
        if (CALL_GONE.includes(reason) && this.#media.forsaken && !this.keyed) this.send({ type: 'LEAVE' });
      })
      .finally(() => watch.close());
  }

  async listMembers(): Promise<readonly Member[]> {
    this.#roster ??= this.#watch();
    const roster = this.#roster;
    try {
      await roster.first;
    } catch (error) {
      if (this.#roster === roster) this.#roster = undefined;
      throw error;
    }
    return roster.members ?? [];
  }

  reprioritise(priority: CallPriority, done: (refusal?: Refusal) => void): void {
    const was = this.askedPriority;
    // At once, so that neither the scanner nor a cancellation overlooks the call meanwhile.
    if (isRaised(priority)) this.askedPriority = priority;
    // A modification is dropped with its session, which must not leave an emergency waiting.
    const ended = this.machine.subscribe({ complete: () => done(refusal('session-lost')) });
    this.leg?.session?.reprioritise({ ...this.details, priority: was }, priority, (why) => {
      ended.unsubscribe();
      if (this.state === 'ended') return;
      // The user's emergency is over, even if the group's is not.
      this.askedPriority = why && isRaised(priority) ? was : priority;
      if (!why) this.send({ type: 'LEARNED', details: { priority } });
      done(why);
    });
  }

  addUsers(targets: readonly string[]): void {
    const { dialect, platform, report } = this.#host.link;
    if (!dialect.call.addUsers) {
      throw new RefusedError(
        'unsupported',
        'MCPTT cannot add a user to a call. Have them select the channel.',
      );
    }
    const done = (): void => report({ type: 'call.invited', targets });
    this.leg?.session?.referrals.send(
      dialect.call.addUsers(targets, this.#identity(), randomToken(platform.random)),
      {
        accepted: (reports) => reports || done(),
        succeeded: done,
        unresolved: () => report({ type: 'call.invited', targets, refusal: refusal('no-answer') }),
        failed: (why) => report({ type: 'call.invited', targets, refusal: why }),
      },
    );
  }

  sendItems(items: readonly Item[]): void {
    const dialog = this.leg?.kind === 'on-demand' ? this.leg.session?.sip.dialog : undefined;
    sendItems(this.#host.link, this.#identity(), items, dialog);
  }

  #identity(): string {
    const { identity } = this.details;
    if (identity === undefined)
      throw new RefusedError('wrong-state', 'The server has not named the call yet. Try again.');
    return identity;
  }

  #watch(): RosterWatch {
    return new RosterWatch(this.#host.link, this.#identity(), this.details, () => this.#host.changed());
  }

  #autoWatch(): void {
    if (this.#host.options.watchMembers && this.bearer && this.details.identity)
      this.#roster ??= this.#watch();
  }

  #use<L extends Leg>(leg: L): L {
    this.leg = leg;
    leg.tell = (event) => this.leg === leg && this.send(this.#refined(event));
    return leg;
  }

  #refined(event: CallEvent): CallEvent {
    const { refine } = this.#host.link.dialect.call;
    if (event.type !== 'FAILED' || !refine || !this.#plan) return event;
    return { ...event, refusal: refine(event.refusal, this.#plan.request) };
  }

  #callPorts(): CallPorts {
    const host = this.#host;
    const plan = this.#plan;
    const pressed = (): boolean => this.keyed;
    return {
      inService: () => host.inService(),
      clear: () => host.clear(),
      reauthorise: () => host.reauthorise(),
      sessionFree: () => !plan?.onDemandOnly && host.preEstablished.free,
      refer: () => plan && this.#use(host.preEstablished).refer(plan, pressed()),
      invite: () =>
        plan && void this.#use(new OnDemandLeg(host.link, { type: plan.request.type })).dial(plan, pressed),
      ring: () => this.leg?.ring(),
      answer: () => this.leg?.answer(),
      decline: (why) => this.leg?.decline(why),
      leave: () => this.leg?.leave(),
      openMedia: (connection) => {
        this.#media.open(connection);
        queueMicrotask(() => this.#autoWatch());
      },
      closeMedia: () => this.#closeMedia(),
      report: (event) => {
        if (event.type === 'call.ended' || event.type === 'call.failed') this.outcome = event;
        if (event.type === 'call.started') this.unannounced = false;
        if (!this.unannounced) host.link.report(event);
      },
    };
  }

  #closeMedia(): void {
    this.#media.close();
    this.#roster?.close();
    this.#roster = undefined;
  }
}
