import type { SipResponse } from '../messages/message.ts';
import type { Dialog } from './dialog.ts';

/** The longest Retry-After that says only that another offer was under way (RFC 3261 14.2). */
const LONGEST_SECONDS = 10;
const MOST_RETRIES = 2;

/** When to repeat a re-INVITE or UPDATE that came at a bad moment. */
export class OfferRetry {
  readonly #dialog: Dialog;
  #retries = 0;

  constructor(dialog: Dialog) {
    this.#dialog = dialog;
  }

  /** Takes each final response, and gives the ms to wait, or undefined if it stands. */
  after({ status, headers }: SipResponse): number | undefined {
    if (status === 491) {
      // The end that chose the Call-ID waits longer (RFC 3261 14.1).
      const dice = this.#dialog.agent.platform.random();
      return this.#dialog.ownsCallId ? 2100 + 1900 * dice : 2000 * dice;
    }
    const seconds = status === 500 ? headers.seconds('Retry-After') : undefined;
    if (seconds !== undefined && seconds <= LONGEST_SECONDS && ++this.#retries <= MOST_RETRIES)
      return 1000 * seconds;
    this.#retries = 0;
    return undefined;
  }
}
