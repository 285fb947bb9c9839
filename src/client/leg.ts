import type { Declining } from '../dialect/dialect.ts';
import type { LegEvent } from './calls/call-machine.ts';
import type { MediaSession } from './network/dialogs/media-session.ts';

export type Tell = (event: LegEvent) => void;

/** What carries a call: the pre-established session, or a dialog of the call's own. */
export interface Leg {
  readonly kind: 'pre-established' | 'on-demand';
  readonly session: MediaSession | undefined;
  /** The leg that this one takes the place of, and ends, once it is answered (RFC 3891). */
  readonly replaces?: Leg;
  /** Set by the call that it carries. */
  tell: Tell;
  ring(): void;
  answer(): void;
  decline(why: Declining): void;
  /** Also abandons a call that is being set up. */
  leave(): void;
  /** Ends its dialog, without leaving the call, which may go on in the leg that has replaced it. */
  giveWay(): void;
}
