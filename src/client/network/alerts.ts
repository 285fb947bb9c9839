import { Countdown } from '../../common/clock.ts';
import type { Locator } from '../../common/location.ts';
import type { CallPriority } from '../../dialect/call.ts';
import type { EmergencyForms } from '../../dialect/dialect.ts';
import { isTemporary, refusal } from '../../dialect/refusal.ts';
import { type Destination, sendRequest } from '../../sip/dialogs/dialog.ts';
import type { Content } from '../../sip/messages/message.ts';
import type { Uri } from '../../sip/messages/uri.ts';
import type { Done } from '../carrier.ts';
import type { Link } from './link.ts';

interface AlertsOwner {
  readonly locator: Locator | undefined;
  link(): Link | undefined;
  /** An affiliation is on its way, perhaps to the very group that is to be alerted. */
  affiliating(): boolean;
  /** Where location reports go. */
  reportsTo(): Uri | undefined;
}

const FIX_POLL_MS = 1000;
/** An alert waits at most a second for an affiliation. */
const WAIT_MS = 50;
const AFFILIATION_WAITS = 20;

/** Sends the user's emergency alerts and their cancellations (TS 24.379 12.1.1). */
export class EmergencyAlerts {
  readonly #forms: NonNullable<EmergencyForms['signalling']>;
  readonly #owner: AlertsOwner;
  #fixPoll: Countdown | undefined;

  constructor(forms: NonNullable<EmergencyForms['signalling']>, owner: AlertsOwner) {
    this.#forms = forms;
    this.#owner = owner;
  }

  send(group: string, done: Done, waits = AFFILIATION_WAITS): void {
    const { locator } = this.#owner;
    const link = this.#owner.link();
    if (link && waits > 0 && this.#owner.affiliating())
      return void link.agent.clock.after(WAIT_MS, () => link.priority() && this.send(group, done, waits - 1));
    const fix = locator?.fix();
    this.#message(this.#forms.alert(group, fix), done);
    this.#fixPoll?.stop();
    // It lasts as long as the connection, since the alert is sent again on the next.
    this.#fixPoll = link && new Countdown(link.agent.clock);
    if (link && locator && !fix) this.#awaitFix(link);
  }

  cancel(group: string, what: { alert?: boolean; call?: CallPriority }, done: Done): void {
    this.#message(this.#forms.cancel(group, what), done);
  }

  #message(content: (Destination & Content) | undefined, done: Done): void {
    const link = this.#owner.link();
    if (!link || !content) return void done(refusal('unreachable'));
    sendRequest(link.agent, 'MESSAGE', content, (response) =>
      done(response.ok ? undefined : link.dialect.explain(response)),
    );
  }

  /** There may be no periodic reports to carry the position that the alert went without. */
  #awaitFix(link: Link): void {
    this.#fixPoll?.start(FIX_POLL_MS, () => {
      if (!link.priority()) return;
      const fix = this.#owner.locator?.fix();
      if (!fix) return this.#awaitFix(link);
      const report = link.dialect.message.location?.({ fix, emergency: true }, this.#owner.reportsTo());
      this.#message(report, (why) => why && isTemporary(why) && this.#awaitFix(link));
    });
  }
}
