import type { Actor } from 'xstate';
import { post } from '../../../common/actor.ts';
import { randomToken } from '../../../common/random.ts';
import {
  type CallDetails,
  type CallPriority,
  type CallRequest,
  type Item,
  isRaised,
  type Member,
} from '../../../dialect/call.ts';
import type { CallPlan, Declining } from '../../../dialect/dialect.ts';
import { type Refusal, RefusedError, refusal } from '../../../dialect/refusal.ts';
import type { Done, Leg, LegEvent, LegOwner, LegStatus } from '../../carrier.ts';
import type { CallMedia, CallSession, CallSessionEvent } from '../dialogs/call-session.ts';
import { OnDemandSession } from '../dialogs/on-demand-session.ts';
import { RosterWatch } from '../dialogs/roster.ts';
import type { Link } from '../link.ts';
import { sendItems } from '../messages.ts';
import type { Leases } from '../service/leases.ts';
import { type FloorHost, type FloorOptions, FloorParticipant } from './floor-participant.ts';
import { type LegMachineEvent, type LegPorts, legMachine } from './leg-machine.ts';
import { Liveness } from './liveness.ts';

export interface LegOptions extends FloorOptions {
  /** Follow who is in each call, without being asked. */
  readonly watchMembers: boolean;
}

export interface LegHost extends FloorHost {
  readonly callOptions: LegOptions;
  /** Absent between one connection and the next. */
  leases(): Leases | undefined;
  /** See `LegPorts`. */
  clear(): boolean;
  failed(why: Refusal): void;
  closed(leg: NetworkLeg): void;
}

/** A call's way over the network: its SIP session, its floor and its list of members. */
export class NetworkLeg implements Leg {
  readonly floor: FloorParticipant;
  readonly liveness: Liveness;
  readonly replaces: Leg | undefined;
  carriedBy: CallSession | undefined;
  readonly #host: LegHost;
  readonly #plan: CallPlan | undefined;
  readonly #actor: Actor<typeof legMachine>;
  /** Priority changes under way. A modification is dropped with its session, so they are failed here. */
  readonly #pending = new Set<Done>();
  #owner: LegOwner | undefined;
  #media: CallMedia | undefined;
  #roster: RosterWatch | undefined;

  constructor(host: LegHost, origin: { plan: CallPlan } | { session: CallSession; replaces?: Leg }) {
    this.#host = host;
    this.#plan = 'plan' in origin ? origin.plan : undefined;
    this.replaces = 'plan' in origin ? undefined : origin.replaces;
    this.liveness = new Liveness(this, host.platform.clock);
    this.floor = new FloorParticipant(host, {
      call: () => this.#owner,
      slow: () => this.liveness.slow(),
      unanswered: () => this.#unanswered(),
      // TS 24.380 6.2.4.6.4
      released: () => this.request?.broadcast && this.callIsOver(),
    });
    const input = { outgoing: 'plan' in origin, ports: this.#ports() };
    this.#actor = host.supervisor.spawn(legMachine, input, () => this.#tell({ type: 'LOST' }));
    if ('session' in origin) this.#use(origin.session);
  }

  get request(): CallRequest | undefined {
    return this.#plan?.request;
  }

  get details(): CallDetails | undefined {
    return this.#owner?.details;
  }

  get omitted(): readonly string[] {
    return this.#plan?.omitted ?? [];
  }

  get status(): LegStatus {
    const { bearer } = this.floor;
    const codec = bearer?.agreement.speech?.formats[0]?.codec;
    return {
      carrier: this.carriedBy?.kind,
      codec,
      encrypted: bearer?.encrypted,
      members: this.#roster?.members,
    };
  }

  get statistics(): object | null {
    return this.floor.bearer?.speech.statistics() ?? null;
  }

  start(owner: LegOwner, pressed: boolean): void {
    this.#owner = owner;
    if (pressed) this.floor.send({ type: 'PRESS' });
    this.#actor.start();
  }

  send(event: LegMachineEvent): void {
    post(this.#actor, event);
  }

  ring(): void {
    this.carriedBy?.ring();
  }

  answer(): void {
    this.carriedBy?.answer();
  }

  decline(why: Declining): void {
    this.carriedBy?.decline(why);
  }

  openMedia(): void {
    if (this.#media) this.floor.open(this.#media);
    this.#watchMembers();
  }

  leave(): void {
    const owner = this.#owner;
    this.#closeMedia();
    this.#owner = owner;
    this.send({ type: 'LEAVE' });
    this.carriedBy?.leave();
  }

  abandon(): void {
    this.#owner = undefined;
    this.leave();
  }

  close(): void {
    this.#closeMedia();
    this.carriedBy = undefined;
    this.#host.supervisor.defer(() => {
      this.#actor.stop();
      for (const done of this.#pending) done(refusal('session-lost'));
      this.#pending.clear();
    });
    this.#host.closed(this);
  }

  callIsOver(): void {
    this.#tell({ type: 'OVER' });
  }

  fetchMembers(identity: string): void {
    const watch = this.#watch(identity);
    watch.first.catch(() => {}).finally(() => watch.close());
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

  reprioritise(was: CallPriority | undefined, priority: CallPriority, done: Done): void {
    const session = this.carriedBy?.session;
    const { details } = this;
    if (!session || !details) return void done(refusal('session-lost'));
    this.#pending.add(done);
    session.reprioritise({ ...details, priority: was }, priority, (why) => {
      if (why) this.liveness.refused(why);
      if (this.#pending.delete(done)) done(why);
    });
  }

  addUsers(targets: readonly string[]): void {
    const { dialect, platform, report } = this.#link;
    if (!dialect.call.addUsers)
      throw new RefusedError(
        'unsupported',
        'MCPTT cannot add a user to a call. Have them select the channel.',
      );
    const done: Done = (why) => report({ type: 'call.invited', targets, ...(why && { refusal: why }) });
    const referral = dialect.call.addUsers(targets, this.#identity(), randomToken(platform.random));
    this.carriedBy?.session?.referrals.send(referral, {
      accepted: (reports) => reports || done(),
      succeeded: () => done(),
      unresolved: () => done(refusal('no-answer')),
      failed: done,
    });
  }

  sendItems(items: readonly Item[]): void {
    const dialog = this.carriedBy?.kind === 'on-demand' ? this.carriedBy.session?.sip.dialog : undefined;
    sendItems(this.#link, this.#identity(), items, dialog);
  }

  get #link(): Link {
    const link = this.#host.leases()?.link;
    if (!link) throw new RefusedError('out-of-service');
    return link;
  }

  #ports(): LegPorts {
    const host = this.#host;
    const plan = this.#plan;
    const pressed = (): boolean => this.floor.wanted;
    return {
      clear: () => host.clear(),
      authorised: () => host.leases()?.authorised ?? false,
      sessionFree: () => !plan?.onDemandOnly && (host.leases()?.session.free ?? false),
      refer: () => {
        const session = host.leases()?.session;
        if (plan && session) this.#use(session).refer(plan, pressed());
      },
      invite: () =>
        plan &&
        void this.#use(new OnDemandSession(this.#link, { type: plan.request.type })).dial(plan, pressed),
      forgetSession: () => {
        this.carriedBy = undefined;
      },
      checkService: () => host.leases()?.check('soon'),
      repairService: () => host.leases()?.repair(),
      urgent: () => pressed() || isRaised(plan?.request.priority),
      tell: (event) => this.#tell(event),
    };
  }

  #use<Session extends CallSession>(session: Session): Session {
    this.carriedBy = session;
    session.tell = (event) => this.carriedBy === session && this.#fromSession(event);
    return session;
  }

  #fromSession(event: CallSessionEvent): void {
    if (event.type === 'CONNECTED') this.#media = event.media;
    if (event.type !== 'FAILED') return void this.send(event);
    const { refine } = this.#host.dialect.call;
    const why = refine && this.request ? refine(event.refusal, this.request) : event.refusal;
    // First, so that a retry waits for the repair.
    this.#host.failed(why);
    this.send({ type: 'FAILED', refusal: why });
  }

  #tell(event: LegEvent): void {
    this.#owner?.send(event);
    if (event.type === 'LEARNED') this.#watchMembers();
  }

  #unanswered(): void {
    this.#host.leases()?.check('now');
    this.liveness.unanswered();
  }

  #identity(): string {
    const identity = this.details?.identity;
    if (identity === undefined)
      throw new RefusedError('wrong-state', 'The server has not named the call yet. Try again.');
    return identity;
  }

  #watch(identity = this.#identity()): RosterWatch {
    return new RosterWatch(this.#link, identity, this.details ?? {}, {
      changed: () => this.#host.supervisor.changed(),
      refused: (why) => this.liveness.refused(why),
    });
  }

  #watchMembers(): void {
    if (!this.#host.callOptions.watchMembers) return;
    this.#host.supervisor.defer(() => {
      if (this.floor.bearer && this.details?.identity) this.#roster ??= this.#watch();
    });
  }

  /** The call hears nothing of this, since its press may go on in another leg. */
  #closeMedia(): void {
    this.#owner = undefined;
    this.floor.close();
    this.#roster?.close();
    this.#roster = undefined;
  }
}
