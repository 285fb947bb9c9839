import { messageOf } from '../common/errors.ts';
import type { Alert, CallDetails, CallPriority, Item, Party } from '../dialect/call.ts';
import type { DenyCause, RevokeCause } from '../dialect/floor.ts';
import type { Refusal, Warning } from '../dialect/refusal.ts';

export type Denial = DenyCause | 'no-answer';
type Revocation = RevokeCause | 'talk-limit';
export type CallEnd = 'left' | 'ended' | 'declined' | 'missed' | 'lost';

/** What happens, as opposed to how things stand. Every user interface consumes the same events. */
export type ClientEvent =
  | { type: 'service.failed'; refusal: Refusal; retryInMs: number }
  | { type: 'affiliation.refused'; group: string; refusal: Refusal }
  | { type: 'session.failed'; refusal: Refusal }
  | { type: 'session.modified'; by: 'radio' | 'server' }
  | { type: 'session.unmodified'; refusal: Refusal }
  | { type: 'call.incoming'; call: CallDetails }
  | { type: 'call.ringback' }
  | { type: 'call.started'; call: CallDetails; warnings: readonly Warning[] }
  | { type: 'call.failed'; refusal: Refusal }
  | { type: 'call.ended'; cause: CallEnd }
  | { type: 'call.invited'; targets: readonly string[]; refusal?: Refusal }
  | { type: 'floor.granted'; accessMs: number; limitSeconds: number }
  | { type: 'floor.denied'; cause: Denial; message: string; phrase?: string }
  | { type: 'floor.queued'; position: number | null }
  | { type: 'floor.offered' }
  | { type: 'floor.revoked'; cause: Revocation; message: string; phrase?: string; retryAfter?: number }
  | { type: 'speech.discarded'; message: string }
  | { type: 'message.sent'; target: string; refusal?: Refusal }
  | { type: 'message.received'; from?: Party; items: readonly Item[] }
  | { type: 'call.priority'; priority: CallPriority; group?: Party }
  | ({ type: 'emergency.alert'; active: boolean } & Alert)
  | { type: 'emergency.refused'; refusal: Refusal }
  | { type: 'alert.received'; from?: Party }
  | {
      type: 'fault';
      part: 'microphone' | 'speaker' | 'button' | 'output' | 'storage' | 'software';
      message: string;
    };

export type Report = (event: ClientEvent) => void;

const DENIALS: Readonly<Record<Denial, string>> = {
  busy: 'Someone else is talking. Press again when they have finished.',
  'server-error': 'The server had an error. Press again.',
  alone: 'Nobody else is in the call. Try again when someone has joined.',
  'too-soon': 'You must wait before talking again. Press again in a few seconds.',
  'listen-only': 'You may only listen in this call.',
  'no-resources': 'The network has no capacity just now. Press again.',
  'queue-full': 'The queue is full. Press again later.',
  other: 'The server refused the floor. Press again.',
  'no-answer': 'The server did not answer. Check the coverage, and press again.',
};

const REVOCATIONS: Readonly<Record<Revocation, string>> = {
  alone: 'Everyone else has left the call.',
  'too-long': 'You talked for too long. Let go, and press again.',
  'no-permission': 'The floor is no longer yours. Let go, and press again.',
  'pre-empted': 'Someone with higher priority took the floor. Let go, and listen.',
  'no-resources': 'The network ran out of capacity. Let go, and press again.',
  'by-another-user': 'Another user took the floor from you. Let go, and listen.',
  other: 'The server took the floor back. Let go, and press again.',
  'talk-limit': 'The talk limit was reached. Let go, and press again.',
};

export const denied = (cause: Denial, phrase?: string): ClientEvent => ({
  type: 'floor.denied',
  cause,
  message: DENIALS[cause],
  phrase,
});

export const revoked = (
  cause: Revocation,
  more: { phrase?: string; retryAfter?: number } = {},
): ClientEvent => ({
  type: 'floor.revoked',
  cause,
  message: REVOCATIONS[cause],
  phrase: more.phrase,
  retryAfter: more.retryAfter,
});

export const softwareFault = (error: unknown): ClientEvent => ({
  type: 'fault',
  part: 'software',
  message: messageOf(error),
});
