import type { CallDetails, Party } from './call.ts';
import type { Warning } from './refusal.ts';

/** The messages of the control port, whatever the dialect: floor control, and calls on a pre-established session. */

export type DenyCause =
  'busy' | 'server-error' | 'alone' | 'too-soon' | 'listen-only' | 'no-resources' | 'queue-full' | 'other';

export type RevokeCause =
  'alone' | 'too-long' | 'no-permission' | 'pre-empted' | 'no-resources' | 'by-another-user' | 'other';

export type Indication =
  | 'normal'
  | 'broadcast'
  | 'system'
  | 'emergency'
  | 'imminent-peril'
  | 'queueing'
  | 'dual-floor'
  | 'temporary-group'
  | 'multi-talker';

interface Common {
  readonly ackWanted?: boolean;
  readonly indications?: readonly Indication[];
}

interface FloorRequest extends Common {
  readonly type: 'request';
  readonly priority?: number;
  /** Wall-clock milliseconds. */
  readonly pressedAt?: number;
}

export interface FloorGranted extends Common {
  readonly type: 'granted';
  /** How long we may talk. Absent is unknown or unlimited. */
  readonly seconds?: number;
  readonly priority?: number;
  /** The SSRC that our RTP must have. */
  readonly ssrc?: number;
  readonly participants?: number;
}

export interface FloorTaken extends Common {
  readonly type: 'taken';
  readonly talker?: Party;
  readonly ssrc?: number;
  readonly mayRequest?: boolean;
  readonly sequence?: number;
  readonly participants?: number;
}

export interface FloorDeny extends Common {
  readonly type: 'deny';
  readonly cause: DenyCause;
  readonly phrase?: string;
}

interface FloorRelease extends Common {
  readonly type: 'release';
  /** Of the burst's last RTP packet. */
  readonly lastSequence?: number;
}

export interface FloorIdle extends Common {
  readonly type: 'idle';
  readonly sequence?: number;
}

export interface FloorRevoke extends Common {
  readonly type: 'revoke';
  readonly cause: RevokeCause;
  readonly phrase?: string;
  /** Seconds before the next request. */
  readonly retryAfter?: number;
}

interface QueueQuery extends Common {
  readonly type: 'queue-query';
}

export interface QueuePosition extends Common {
  readonly type: 'queue-position';
  /** 1 is next. */
  readonly position: number | 'unknown' | 'not-queued';
  readonly priority: number;
}

export interface Connect extends Common {
  readonly type: 'connect';
  readonly call: CallDetails;
  readonly override?: boolean;
  /** Which m-lines carry the call, counted from 1. Floor 0 is a call without floor control. */
  readonly streams?: { readonly speech: number; readonly floor: number };
  readonly warning?: Warning;
}

export interface Disconnect extends Common {
  readonly type: 'disconnect';
  readonly identity?: string;
  readonly callType?: CallDetails['type'];
  readonly cause?: 'busy' | 'declined' | 'security' | 'other';
}

export type ConnectResult = 'accepted' | 'busy' | 'not-accepted';

export interface Ack extends Common {
  readonly type: 'ack';
  /** MCPTT does not tell the ack of a Disconnect from that of a Connect. */
  readonly of: Exclude<ControlMessage['type'], 'ack'>;
  readonly result?: ConnectResult;
  readonly fromServer?: boolean;
}

export type FloorMessage =
  | FloorRequest
  | FloorGranted
  | FloorTaken
  | FloorDeny
  | FloorRelease
  | FloorIdle
  | FloorRevoke
  | QueueQuery
  | QueuePosition;

export type ControlMessage = FloorMessage | Connect | Disconnect | Ack;

/** A message sent again every `ms` until it is answered, `sends` times in all. */
export interface Repeat {
  readonly ms: number;
  readonly sends: number;
}

/** Where the dialects' floor machines differ, as figures. */
export interface FloorRules {
  /** T101 and C101; T11 in PoC. */
  readonly request: Repeat;
  /** T100 and C100; T10 in PoC. */
  readonly release: Repeat;
  /** T104 and C104. */
  readonly query: Repeat;
  /** T103; T13 in PoC. */
  readonly endOfSpeechMs: number;
  /** T132. */
  readonly acceptGrantMs: number;
  /** For this long after a grant, Taken and Idle are older news that it has overtaken. */
  readonly overtakingMs: number;
  /** The lowest priority that takes the floor from a talker, where the dialect fixes one. */
  readonly preemptivePriority?: number;
  /** If set, a Taken that no Connect follows within this time starts a call by itself. */
  readonly connectOptionalMs?: number;
}

export interface FloorProtocol {
  readonly rules: FloorRules;
  encode(message: ControlMessage, ssrc: number): Buffer;
  /** Leaves out what it does not know. Throws `MalformedError` if the datagram is broken. */
  decode(datagram: Buffer): ControlMessage[];
}

/** Two-way lookup in a table of wire codes. */
export const codeFor = <T>(table: ReadonlyMap<number, T>, meaning: T): number | undefined =>
  [...table].find(([, each]) => each === meaning)?.[0];
