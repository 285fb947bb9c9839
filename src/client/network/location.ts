import { type Clock, Countdown } from '../../common/clock.ts';
import type { Locator } from '../../common/location.ts';
import { sendRequest } from '../../sip/dialogs/dialog.ts';
import type { Link } from './link.ts';

interface LocationOwner {
  /** Only while in service. */
  link(): Link | undefined;
  inEmergency(): boolean;
}

const SHORTEST_SECONDS = 5;

/** Tells the server where the radio is: when it asks, and at the shorter of its interval and our own. */
export class LocationReports {
  readonly #locator: Locator | undefined;
  readonly #ownSeconds: number;
  readonly #owner: LocationOwner;
  readonly #timer: Countdown;

  /** @param ownSeconds 0 leaves the interval to the server */
  constructor(clock: Clock, locator: Locator | undefined, ownSeconds: number, owner: LocationOwner) {
    this.#locator = locator;
    this.#ownSeconds = ownSeconds;
    this.#owner = owner;
    this.#timer = new Countdown(clock);
  }

  start(serverSeconds?: number): void {
    const seconds = Math.min(...[serverSeconds, this.#ownSeconds].flatMap((each) => each || []));
    this.#timer.stop();
    if (!this.#locator || !Number.isFinite(seconds)) return;
    this.#timer.start(1000 * Math.max(seconds, SHORTEST_SECONDS), () => {
      if (this.#locator?.fix()) this.report();
      this.start(serverSeconds);
    });
  }

  /** @param id of the request that this answers. That is answered even with no fix. */
  report(id?: string): void {
    const link = this.#owner.link();
    const form = link?.dialect.message.location?.({
      fix: this.#locator?.fix(),
      emergency: this.#owner.inEmergency(),
      id,
    });
    if (link && form) sendRequest(link.agent, 'MESSAGE', form, () => {});
  }

  stop(): void {
    this.#timer.stop();
  }
}
