import type { Alert } from '../../dialect/call.ts';
import { sameIdentity } from '../../sip/messages/uri.ts';

const MOST_ALERTS = 100;

/** Others' emergency alerts that stand: the latest of each user. */
export class Alerts {
  #standing: readonly Alert[] = [];

  get standing(): readonly Alert[] {
    return this.#standing;
  }

  hear(alert: Alert, active: boolean): void {
    const others = this.#standing.filter(({ from }) => !sameIdentity(from.uri, alert.from.uri));
    this.#standing = (active ? [...others, alert] : others).slice(-MOST_ALERTS);
  }

  dismiss(): void {
    this.#standing = [];
  }
}
