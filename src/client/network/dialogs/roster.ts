import { type Roster, updateRoster } from '../../../dialect/bodies/conference-info.ts';
import type { CallDetails, Member } from '../../../dialect/call.ts';
import { type Refusal, RefusedError, refusal } from '../../../dialect/refusal.ts';
import { Subscription } from '../../../sip/dialogs/subscription.ts';
import type { Link } from '../link.ts';

interface RosterListener {
  changed(): void;
  refused(why: Refusal): void;
}

/** Follows who is in one call (RFC 4575). */
export class RosterWatch {
  /** Settles with the first list, or with why there will be none. */
  readonly first: Promise<void>;
  readonly #subscription: Subscription;
  #roster: Roster | undefined;
  #settle: (why?: Refusal) => void = () => {};

  constructor(link: Link, identity: string, call: CallDetails, listener: RosterListener) {
    this.first = new Promise((resolve, reject) => {
      this.#settle = (why) => (why ? reject(new RefusedError(why.reason, why.message)) : resolve());
    });
    this.first.catch(() => {}); // nobody need be waiting
    this.#subscription = new Subscription(link.agent, link.dialect.call.watchMembers(identity, call), {
      notified: ({ parts }) => {
        const roster = updateRoster(this.#roster, parts);
        if (roster === 'gap') this.#subscription.renew();
        else if (roster) {
          this.#roster = roster;
          this.#settle();
          listener.changed();
        }
      },
      ended: (response) => {
        const why = response && link.dialect.explain(response);
        if (why) listener.refused(why);
        this.#settle(why ?? refusal('call-over'));
      },
    });
    this.#subscription.renew();
  }

  get members(): readonly Member[] | undefined {
    return this.#roster?.members;
  }

  close(): void {
    this.#settle(refusal('call-over'));
    this.#subscription.release();
  }
}
