import { Countdown } from '../../common/clock.ts';
import type { CallDetails, CallPriority, DispatchRole, Party } from '../../dialect/call.ts';
import type { Ack, FloorMessage } from '../../dialect/floor.ts';
import type { Description } from '../../dialect/sdp/description.ts';
import type { SpeechPacket } from '../../media/speech-stream.ts';
import type { Uri } from '../../sip/messages/uri.ts';
import type { LabContext } from '../context.ts';
import type { ServerDialect } from '../dialects/server-dialect.ts';
import type { MediaPort } from '../media-port.ts';
import { Rejection } from '../rejection.ts';
import type { Subscriber } from '../subscriber.ts';
import type { Speaker } from './arbiter.ts';

/** About ten seconds of single frames. */
const MOST_KEPT = 500;

export interface ParticipantOptions {
  readonly subscriber: Subscriber;
  readonly dialect: ServerDialect;
  readonly anonymous?: boolean;
  readonly role?: DispatchRole;
}

/** What a participant needs of its conference (RFC 4353 calls this the focus). */
interface Focus {
  readonly context: LabContext;
  readonly uri: Uri;
  readonly details: CallDetails;
  readonly priority: CallPriority;
  readonly broadcast?: boolean;
  readonly originator: Subscriber | undefined;
  readonly raisedBy: ReadonlyMap<Subscriber, CallPriority>;
  readonly floor: {
    joined(speaker: Speaker, requestsFloor: boolean): void;
    receive(speaker: Speaker, message: FloorMessage | Ack): void;
  };
  joined(participant: Speaker): void;
  left(participant: Speaker): void;
  speech(talker: Speaker, packet: SpeechPacket): void;
}

/** The session that carries a participant's part of a call. The participating function provides it. */
interface Leg<Carried> {
  readonly media: MediaPort;
  readonly preEstablished: boolean;
  /** It was the user's pre-established session, and is that no longer. */
  readonly displaced: boolean;
  readonly qoe: Description['qoe'];
  participant: Carried | undefined;
  hasTag(tag: string): boolean;
  announcePriority(call: CallDetails, priority: CallPriority): void;
  end(): void;
}

/** One user's part in one call. */
export class Participant<Call extends Focus> implements Speaker {
  readonly conference: Call;
  readonly subscriber: Subscriber;
  readonly dialect: ServerDialect;
  readonly role: DispatchRole | undefined;
  readonly deadline: Countdown;
  anonymous: boolean;
  /** `expected` is answering automatically, and `waiting` is the caller before anyone has answered. */
  state: 'waiting' | 'ringing' | 'expected' | 'connected' | 'gone' = 'waiting';
  session: Leg<Participant<Call>> | undefined;
  /** Told once: with nothing when the user is in the call, or with why they never will be. */
  onOutcome: ((rejection?: Rejection) => void) | undefined;
  /** For a caller who is `waiting`: someone is in the call, whether or not they were invited. */
  onAnswered: (() => void) | undefined;
  /** Withdraws an invitation that the session cannot by itself. */
  withdraw: (() => void) | undefined;
  readonly #usersCalls: Set<Participant<Call>>;
  #kept: (() => void)[] = [];
  #floorKept = false;

  /** @param usersCalls lists this participant for as long as it is in the call */
  constructor(
    conference: Call,
    { subscriber, dialect, anonymous = false, role }: ParticipantOptions,
    usersCalls: Set<Participant<Call>>,
  ) {
    this.conference = conference;
    this.subscriber = subscriber;
    this.dialect = dialect;
    this.anonymous = anonymous;
    this.role = role;
    this.deadline = new Countdown(conference.context.platform.clock);
    this.#usersCalls = usersCalls.add(this);
  }

  get party(): Party | undefined {
    return this.anonymous ? undefined : this.subscriber.party;
  }

  /** The pre-established session that carried the call has gone from under it. */
  get displaced(): boolean {
    return this.session?.displaced ?? false;
  }

  get queueing(): boolean {
    return Boolean(this.session?.media.agreement.floor?.queueing);
  }

  get highestPriority(): number {
    return this.#urgentPriority ?? this.session?.media.agreement.floor?.priority ?? 1;
  }

  /** Above anything that SDP can agree on. */
  get #urgentPriority(): number | undefined {
    const raised = this.subscriber.alert ? 'emergency' : this.conference.raisedBy.get(this.subscriber);
    return raised && (raised === 'emergency' ? 255 : 254);
  }

  get preemptivePriority(): number {
    return this.dialect.floor.rules.preemptivePriority ?? this.conference.context.options.preemptivePriority;
  }

  get listenOnly(): boolean {
    const { broadcast, originator } = this.conference;
    return (
      this.subscriber.policy.listenOnly ||
      (Boolean(broadcast) && this.subscriber !== originator && !this.#urgentPriority)
    );
  }

  get penaltySeconds(): number {
    return this.dialect.penaltySeconds;
  }

  /** The call, as this user is told of it. */
  get call(): CallDetails {
    const details = { ...this.conference.details, dispatch: this.role };
    return { ...details, identity: String(this.dialect.identity(this.conference.uri, details)) };
  }

  carriedBy(session: Leg<Participant<Call>>): void {
    this.session = session;
    session.participant = this;
  }

  send(message: FloorMessage): void {
    this.#floorKept ||= this.state === 'expected';
    this.#whenConnected(() => {
      const { priority, broadcast } = this.conference;
      const kind = broadcast && priority === 'normal' ? 'broadcast' : priority;
      const indications = this.queueing ? ([kind, 'queueing'] as const) : ([kind] as const);
      this.session?.media.send({ ...message, indications });
    });
  }

  relay(packet: SpeechPacket): void {
    this.#whenConnected(() => this.session?.media.speech.relay(packet));
  }

  spoke(packet: SpeechPacket): void {
    if (this.state === 'connected') this.conference.speech(this, packet);
  }

  signalled(message: FloorMessage | Ack): void {
    const urgent = message.type === 'request' && this.#urgentPriority;
    if (this.state === 'connected')
      this.conference.floor.receive(this, urgent ? { ...message, priority: urgent } : message);
  }

  /** The user is in the call, and gets the speech that was kept for them. */
  connect(requestsFloor = false): void {
    if (this.state === 'connected' || this.state === 'gone') return;
    const kept = this.#kept.splice(0);
    this.state = 'connected';
    this.deadline.stop();
    this.withdraw = undefined;
    // The floor comes before its speech, unless what was kept tells of it.
    if (!this.#floorKept) this.conference.floor.joined(this, requestsFloor);
    for (const send of kept) send();
    this.conference.joined(this);
    this.#tell();
  }

  /** The lab ends the user's part. */
  release(rejection?: Rejection): void {
    const { session, withdraw, state } = this;
    if (state === 'gone') return;
    const { identity, type } = this.call;
    this.gone(rejection);
    if (withdraw) withdraw();
    else if (!session?.preEstablished) session?.end();
    else
      session.media.announce({
        type: 'disconnect',
        identity,
        callType: type,
        cause: rejection?.cause === 'busy' || rejection?.cause === 'declined' ? rejection.cause : undefined,
      });
  }

  /** The user's part has ended, and they know it. */
  gone(rejection = new Rejection('unavailable')): void {
    if (this.state === 'gone') return;
    this.state = 'gone';
    this.deadline.stop();
    this.#usersCalls.delete(this);
    if (this.session?.participant === this) {
      this.session.participant = undefined;
      this.session.media.stopAnnouncing();
    }
    this.#tell(rejection);
    this.conference.left(this);
  }

  #tell(rejection?: Rejection): void {
    const { onOutcome } = this;
    this.onOutcome = undefined;
    onOutcome?.(rejection);
  }

  #whenConnected(send: () => void): void {
    if (this.state === 'connected') send();
    else if (this.state === 'expected' && this.#kept.length < MOST_KEPT) this.#kept.push(send);
  }
}
