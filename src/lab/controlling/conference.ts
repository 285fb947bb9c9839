import { Countdown, type Timer } from '../../common/clock.ts';
import { randomToken } from '../../common/random.ts';
import type { CodecName } from '../../common/speech-format.ts';
import { conferenceInfo } from '../../dialect/bodies/conference-info.ts';
import {
  ANONYMOUS,
  type CallDetails,
  type CallPriority,
  type CallType,
  type DispatchRole,
  type Member,
} from '../../dialect/call.ts';
import type { SpeechPacket } from '../../media/speech-stream.ts';
import { Notifier } from '../../sip/dialogs/notifier.ts';
import type { Uri } from '../../sip/messages/uri.ts';
import type { ServerTransaction } from '../../sip/transactions/server.ts';
import type { LabContext } from '../context.ts';
import type { CallSetup } from '../dialects/server-dialect.ts';
import type { GroupPolicy } from '../options.ts';
import type { Subscriber } from '../subscriber.ts';
import { Arbiter } from './arbiter.ts';
import { Participant, type ParticipantOptions } from './participant.ts';

export interface CallParameters {
  readonly type: CallType;
  readonly codec: CodecName;
  readonly group?: GroupPolicy;
  readonly dispatch: boolean;
  readonly broadcast?: boolean;
  readonly resourcePriority?: string;
}

export type CallParticipant = Participant<Conference>;

export interface Invitee {
  readonly subscriber: Subscriber;
  readonly role?: DispatchRole;
}

export interface ControllingContext extends LabContext {
  /** By the user part of the session identity. */
  readonly conferences: Map<string, Conference>;
  /** The user's parts in running calls. */
  callsOf(subscriber: Subscriber): Set<CallParticipant>;
  /** Hands an invitation to the invited user's participating function, which may throw a `Rejection`. */
  invite(caller: CallParticipant, invitee: Invitee, setup: CallSetup, ringing: () => void): CallParticipant;
}

const PREFIX = 'call-';
/** How long a group call waits for a member whose radio has started again, as after a change of address. */
const HOLD_MS = 3000;

/** Whether a URI is one of the lab's session identities, of a call that is running or one that is over. */
export const namesCall = (uri: Uri): boolean => uri.user?.startsWith(PREFIX) ?? false;

/** One call at the controlling function: who is in it, its floor, and the relay of its speech. */
export class Conference implements CallParameters {
  readonly context: ControllingContext;
  readonly id: string;
  readonly uri: Uri;
  readonly type: CallType;
  readonly codec: CodecName;
  readonly group?: GroupPolicy;
  readonly dispatch: boolean;
  readonly resourcePriority?: string;
  readonly broadcast?: boolean;
  /** Those who have made it an emergency, or one of imminent peril. */
  readonly raisedBy = new Map<Subscriber, CallPriority>();
  readonly floor: Arbiter<CallParticipant>;
  participants: readonly CallParticipant[] = [];
  /** Everyone who was ever asked in, and so may re-join. */
  readonly admitted = new Set<Subscriber>();
  readonly #watchers = new Set<Notifier>();
  readonly #timers = new Set<Timer>();
  readonly #hold: Countdown;
  #version = 0;
  #over = false;

  constructor(context: ControllingContext, parameters: CallParameters) {
    const { platform, agent, options } = context;
    this.context = context;
    this.id = PREFIX + randomToken(platform.random);
    this.uri = agent.contact(this.id, 'udp');
    this.type = parameters.type;
    this.codec = parameters.codec;
    this.group = parameters.group;
    this.dispatch = parameters.dispatch;
    this.broadcast = parameters.broadcast;
    this.resourcePriority = parameters.resourcePriority;
    this.#hold = new Countdown(platform.clock);
    this.floor = new Arbiter<CallParticipant>(platform.clock, options.limits, {
      speakers: () => this.participants.filter(({ state }) => state === 'connected' || state === 'expected'),
      hears: (listener, talker) => this.hears(listener, talker),
      // Nobody invites a chat group's members back.
      inactive: () => this.type !== 'chat' && this.end(),
    });
    context.conferences.set(this.id, this);
  }

  get details(): CallDetails {
    const { type, group, broadcast, priority } = this;
    return { type, group: group && { uri: group.uri, name: group.name }, broadcast, priority };
  }

  get priority(): CallPriority {
    const raised = [...this.raisedBy.values()];
    return raised.includes('emergency') ? 'emergency' : (raised[0] ?? 'normal');
  }

  /** The one who started it. */
  get originator(): Subscriber | undefined {
    return this.admitted.values().next().value;
  }

  get connected(): CallParticipant[] {
    return this.participants.filter(({ state }) => state === 'connected');
  }

  get room(): number {
    return (this.group ?? this.context.options.anyGroup).maxParticipants - this.participants.length;
  }

  participantOf(subscriber: Subscriber): CallParticipant | undefined {
    return this.participants.find((each) => each.subscriber === subscriber);
  }

  add(options: ParticipantOptions): CallParticipant {
    const participant: CallParticipant = new Participant<Conference>(
      this,
      options,
      this.context.callsOf(options.subscriber),
    );
    this.participants = [...this.participants, participant];
    this.admitted.add(options.subscriber);
    return participant;
  }

  joined(participant: CallParticipant): void {
    this.#log(participant, 'joined');
    this.#rosterChanged();
    for (const each of this.participants) if (each.state === 'waiting') each.onAnswered?.();
  }

  left(participant: CallParticipant): void {
    this.participants = this.participants.filter((each) => each !== participant);
    if (this.#over) return;
    this.#log(participant, 'left');
    if (this.type === 'prearranged' && participant.displaced) this.holdOpen();
    this.#review();
    if (this.#over) return;
    this.floor.left(participant);
    this.#rosterChanged();
  }

  /** For a moment it may have too few members, since one is about to come back. */
  holdOpen(): void {
    this.#hold.start(HOLD_MS, () => this.#review());
  }

  speech(talker: CallParticipant, packet: SpeechPacket): void {
    const relay = (): void => {
      for (const listener of this.participants) {
        if (listener !== talker && this.hears(listener, talker)) listener.relay(packet);
      }
    };
    if (talker.session?.media.agreement.floorControlled) this.floor.speech(talker, packet.sequence, relay);
    else if (this.type === 'private') relay();
  }

  hears(listener: CallParticipant, talker: CallParticipant): boolean {
    return !this.dispatch || listener.role === 'dispatcher' || talker.role === 'dispatcher';
  }

  watch(subscribe: ServerTransaction): void {
    const notifier = new Notifier(
      this.context.agent,
      subscribe,
      {
        describe: () => [
          conferenceInfo(String(this.uri), { version: this.#version, members: this.#members }),
        ],
        unwatched: (ended) => this.#watchers.delete(ended),
      },
      this.uri,
    );
    this.#watchers.add(notifier);
    notifier.subscribed(subscribe);
  }

  /** Does something after a while, unless the call has ended by then. */
  later(ms: number, action: () => void): void {
    const timer = this.context.platform.clock.after(ms, () => {
      this.#timers.delete(timer);
      action();
    });
    this.#timers.add(timer);
  }

  end(): void {
    if (this.#over) return;
    this.#over = true;
    this.context.conferences.delete(this.id);
    this.floor.close();
    this.#hold.stop();
    for (const timer of this.#timers) timer.cancel();
    for (const participant of this.participants) participant.release();
    for (const watcher of this.#watchers) watcher.terminate('noresource');
  }

  get #members(): Member[] {
    return this.participants.map(({ party, state }, index) => ({
      ...(party ?? { uri: ANONYMOUS.replace('@', `${index}@`) }),
      status: state === 'connected' ? 'connected' : 'alerting',
    }));
  }

  /** Ends a call that has too few left in it, or not the one who leads it. */
  #review(): void {
    const present = this.participants.filter(({ state }) => state !== 'ringing');
    const leads = ({ role, subscriber }: CallParticipant): boolean =>
      this.dispatch ? role === 'dispatcher' : subscriber === this.originator;
    const leaderless = (this.dispatch || this.broadcast) && !this.participants.some(leads);
    const tooFew = present.length === 0 || (this.type !== 'chat' && this.participants.length < 2);
    if (leaderless || (tooFew && !this.#hold.running)) this.end();
  }

  #rosterChanged(): void {
    this.#version++;
    for (const watcher of this.#watchers) watcher.changed();
  }

  #log({ subscriber }: CallParticipant, what: string): void {
    this.context.platform.log.info(
      { user: subscriber.policy.uri, call: this.id, group: this.group?.uri },
      what,
    );
  }
}
