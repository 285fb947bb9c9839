import { type Clock, Countdown } from '../../common/clock.ts';

// RFC 3261 17.1.1.1 and table 4, in milliseconds.
export const T1 = 500;
export const T2 = 4000;
export const T4 = 5000;
/** Timers B, D, F, H and J, and L and M of RFC 6026. */
export const TRANSACTION_TIMEOUT = 64 * T1;

/** Timers A, E and G: repeats at T1, then at doubling intervals. */
export class Retransmission {
  readonly #countdown: Countdown;
  #interval = T1;

  constructor(clock: Clock) {
    this.#countdown = new Countdown(clock);
  }

  start(send: () => void, ceiling = Number.POSITIVE_INFINITY): void {
    const repeat = (): void => {
      this.#interval = Math.min(2 * this.#interval, ceiling);
      this.#countdown.start(this.#interval, repeat);
      send();
    };
    this.#interval = T1;
    this.#countdown.start(T1, repeat);
  }

  /** After the repeat that is already due, goes on at T2. */
  slowDown(): void {
    this.#interval = T2;
  }

  stop(): void {
    this.#countdown.stop();
  }
}
