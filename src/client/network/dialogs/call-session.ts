import type { CallDetails } from '../../../dialect/call.ts';
import type { Declining } from '../../../dialect/dialect.ts';
import type { Refusal, Warning } from '../../../dialect/refusal.ts';
import type { Bearer } from './bearer.ts';
import type { MediaSession } from './media-session.ts';

/** A call's media, ready for use. */
export interface CallMedia {
  readonly bearer: Bearer;
  readonly details?: CallDetails;
  readonly warnings?: readonly Warning[];
  readonly floor: 'none' | 'requested' | 'granted' | 'uncontrolled';
}

export type CallSessionEvent =
  | { type: 'RINGBACK' | 'SESSION_UNUSABLE' | 'ENDED' | 'LOST' | 'FLOOR_LOST' }
  | { type: 'CONNECTED'; media: CallMedia }
  | { type: 'LEARNED'; details: CallDetails }
  | { type: 'FAILED'; refusal: Refusal };

export type Tell = (event: CallSessionEvent) => void;

/** The SIP session of a call: the pre-established one, or a dialog of the call's own. */
export interface CallSession {
  readonly kind: 'pre-established' | 'on-demand';
  readonly session: MediaSession | undefined;
  /** Set by the leg that it carries. */
  tell: Tell;
  ring(): void;
  answer(): void;
  decline(why: Declining): void;
  /** Also abandons a call that is being set up. */
  leave(): void;
  /** Ends its dialog, without leaving the call, which may go on in the session that has replaced it. */
  giveWay(): void;
}
