import { type Clock, Countdown } from '../../common/clock.ts';
import type { Locator } from '../../common/location.ts';
import {
  type LocationOrder,
  type LocationReport,
  LocationTriggers,
} from '../../dialect/location-triggers.ts';
import { sendRequest } from '../../sip/dialogs/dialog.ts';
import type { Uri } from '../../sip/messages/uri.ts';
import type { Link } from './link.ts';

interface LocationOwner {
  /** Only while in service. */
  link(): Link | undefined;
  inEmergency(): boolean;
}

/** Tells the server where the radio is: when it asks, when its triggers fire, and at our own interval. */
export class LocationReports {
  /** Whoever configured the reports gets them (TS 24.379 13.3.4). */
  recipient: Uri | undefined;
  readonly #clock: Clock;
  readonly #locator: Locator | undefined;
  readonly #owner: LocationOwner;
  readonly #triggers: LocationTriggers;
  readonly #timer: Countdown;

  /** @param ownSeconds 0 leaves the interval to the server */
  constructor(clock: Clock, locator: Locator | undefined, ownSeconds: number, owner: LocationOwner) {
    this.#clock = clock;
    this.#locator = locator;
    this.#owner = owner;
    this.#triggers = new LocationTriggers(ownSeconds, clock.now());
    this.#timer = new Countdown(clock);
  }

  start(): void {
    const [fix, emergency, now] = [this.#locator?.fix(), this.#owner.inEmergency(), this.#clock.now()];
    const triggers = this.#triggers.due(fix, emergency, now);
    if (triggers) this.#send({ fix, emergency, triggers }, this.recipient);
    const wait = this.#locator && this.#triggers.wait(emergency, now);
    if (wait === undefined) this.stop();
    else this.#timer.start(wait, () => this.start());
  }

  /** A request is answered even with no fix. */
  obey(order: LocationOrder, from: Uri | undefined): void {
    const emergency = this.#owner.inEmergency();
    if (order.kind === 'request')
      return void this.#send({ fix: this.#locator?.fix(), emergency, id: order.id }, this.recipient ?? from);
    this.recipient = from;
    this.#triggers.configure(order, emergency, this.#clock.now());
    this.start();
  }

  stop(): void {
    this.#timer.stop();
  }

  #send(report: LocationReport, to: Uri | undefined): void {
    const link = this.#owner.link();
    const form = link?.dialect.message.location?.(report, to);
    if (!link || !form) return;
    this.#triggers.reported(report.fix, report.id === undefined, this.#clock.now());
    sendRequest(link.agent, 'MESSAGE', form, ({ status }) => {
      // The server that asked may have been replaced by one that has not.
      if (status === 404 && this.recipient === to) this.recipient = undefined;
    });
  }
}
