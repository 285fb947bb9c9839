import { isConfirmed } from '../../../dialect/headers.ts';
import type { Refusal } from '../../../dialect/refusal.ts';
import type { Dialog } from '../../../sip/dialogs/dialog.ts';
import { type ReferRequest, Referrer } from '../../../sip/dialogs/referrer.ts';
import type { ServerTransaction } from '../../../sip/transactions/server.ts';
import type { Link } from '../link.ts';

interface ReferralListener {
  /** The server will try. @param reports whether it will say how that went */
  accepted?(reports: boolean): void;
  ringing?(): void;
  succeeded?(confirmed: boolean): void;
  /** The server will say no more, and has not said how it went. */
  unresolved?(): void;
  /** @param by whether the REFER itself was refused, or what it asked for */
  failed(refusal: Refusal, by: 'session' | 'callee'): void;
}

/** The REFERs of one session, with their outcomes put in the dialect's terms. */
export class Referrals {
  readonly #link: Link;
  readonly #referrer: Referrer;

  constructor(link: Link, dialog: Dialog) {
    this.#link = link;
    this.#referrer = new Referrer(dialog);
  }

  send(referral: ReferRequest, listener: ReferralListener): void {
    const { dialect } = this.#link;
    this.#referrer.refer(referral, {
      answered: (response, subscribed) =>
        response.ok ? listener.accepted?.(subscribed) : listener.failed(dialect.explain(response), 'session'),
      unresolved: () => listener.unresolved?.(),
      progress: (outcome) => {
        if (outcome.status >= 300) listener.failed(dialect.explain(outcome), 'callee');
        else if (outcome.status >= 200) listener.succeeded?.(isConfirmed(outcome.headers));
        else if (outcome.status > 100) listener.ringing?.();
      },
    });
  }

  notified(transaction: ServerTransaction): void {
    this.#referrer.notified(transaction);
  }

  close(): void {
    this.#referrer.close();
  }
}
