// All that calls, the press and emergencies know of what carries them.
import type {
  CallDetails,
  CallPriority,
  CallRequest,
  Invitation,
  Item,
  Member,
  Party,
} from '../dialect/call.ts';
import type { Declining } from '../dialect/dialect.ts';
import type { Refusal, Warning } from '../dialect/refusal.ts';
import type { SpeechPacket, SpeechStream } from '../media/speech-stream.ts';

/** Told how a request went. */
export type Done = (refusal?: Refusal) => void;

export interface Carrier {
  /** It can carry a call now. */
  readonly available: boolean;
  /** It is available, or so nearly that an emergency should not wait. */
  readonly worthTrying: boolean;
  /** A leg that `start` will dial. Throws `RefusedError` for a call that this carrier cannot make. */
  originate(request: CallRequest): Leg;
  /** Absent where the protocol has no emergency alerts. */
  readonly alerts?: {
    send(group: string, done: Done): void;
    /** Outside a call: ends the user's alert, or the group's raised priority. */
    cancel(group: string, what: { alert?: boolean; call?: CallPriority }, done: Done): void;
  };
}

/** The groups whose calls a carrier is to bring. */
export interface WantedGroups {
  /** Those that the user talks on. */
  readonly vital: readonly string[];
  /** The scanned ones, the most important first. */
  readonly others: readonly string[];
}

/** Where a carrier offers others' calls. */
export interface CallReceiver {
  /** Why the radio cannot take this call, if it cannot. */
  admit(invitation: Invitation, replaces?: Leg): Declining | undefined;
  incoming(invitation: Invitation, leg: Leg): void;
  /** The carrier itself had no room for it. */
  missed(invitation: Invitation): void;
}

export interface Grant {
  readonly stream: SpeechStream;
  readonly ssrc?: number;
  readonly seconds?: number;
}

/** What becomes of a press. `FLOOR_LOST` is a refusal or a revocation. */
export type FloorOutcome = { type: 'GRANTED'; grant: Grant } | { type: 'QUEUED' } | { type: 'FLOOR_LOST' };

export type LegEvent =
  | FloorOutcome
  | { type: 'RINGBACK' }
  | { type: 'CONNECTED'; details?: CallDetails; warnings?: readonly Warning[] }
  | { type: 'LEARNED'; details: CallDetails }
  | { type: 'FAILED'; refusal: Refusal }
  /** The other side has ended it. */
  | { type: 'ENDED' }
  /** The leg is gone, but the call may be going on without us. */
  | { type: 'LOST' }
  /** The leg is still up, but its call has turned out to be over. */
  | { type: 'OVER' };

/** The call that a leg carries. */
export interface LegOwner {
  readonly details: CallDetails;
  send(event: LegEvent): void;
  burstStarted(): void;
  /** Returns whether it is played. */
  speech(packet: SpeechPacket): boolean;
  burstEnded(): void;
}

export type FloorCommand =
  | { type: 'PRESS' | 'ASK_POSITION' | 'LEAVE_QUEUE' }
  | { type: 'RELEASE'; lastSequence?: number }
  /** Some of the burst has been played. */
  | { type: 'speech' };

export interface FloorStatus {
  readonly floor: 'idle' | 'requesting' | 'queued' | 'talking' | 'listening';
  /** Null also for one who is hidden. */
  readonly talker: Party | null;
  /** 1 is next. */
  readonly queuePosition: number | null;
}

export interface Floor {
  readonly status: FloorStatus;
  /** Another's burst is under way. */
  readonly hearing: boolean;
  /** The state of its machine, for a technician. */
  readonly value: unknown;
  send(command: FloorCommand): void;
}

export interface LegStatus {
  readonly carrier?: 'pre-established' | 'on-demand';
  readonly codec?: string;
  /** Its speech is protected as far as the server. */
  readonly encrypted?: boolean;
  readonly members?: readonly Member[];
}

/** One call's way over one carrier. A call that loses its leg may go on in another. */
export interface Leg {
  /** What we asked for, less what the carrier left out. Absent in another's call. */
  readonly request?: CallRequest;
  /** A sentence for each thing that was left out. */
  readonly omitted: readonly string[];
  /** The leg that this one takes the place of, and ends, once it is answered (RFC 3891). */
  readonly replaces?: Leg;
  readonly floor: Floor;
  readonly status: LegStatus;
  readonly statistics: object | null;
  /** @param pressed the set-up may ask for the floor too */
  start(owner: LegOwner, pressed: boolean): void;
  ring(): void;
  answer(): void;
  decline(why: Declining): void;
  /** After `CONNECTED`: starts floor control and speech. */
  openMedia(): void;
  /** Also abandons a call that is being set up. `ENDED` follows. */
  leave(): void;
  /** Leaves without telling its call, which goes on in another leg. */
  abandon(): void;
  /** Frees it, and says nothing more to anyone. */
  close(): void;
  reprioritise(was: CallPriority | undefined, priority: CallPriority, done: Done): void;
  listMembers(): Promise<readonly Member[]>;
  addUsers(targets: readonly string[]): void;
  sendItems(items: readonly Item[]): void;
}
