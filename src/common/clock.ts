export interface Timer {
  cancel(): void;
}

/** Time is handed in, so the same code runs on the system's clock or a simulated one. */
export interface Clock {
  /** Monotonic milliseconds. Every interval is measured on this. */
  now(): number;
  /** Milliseconds since 1970. It may step; use it only to label things. */
  wall(): number;
  after(ms: number, action: () => void): Timer;
}

// setTimeout fires at once past this, and MCPTT grants 2^32-1 seconds.
const LONGEST_TIMEOUT = 2 ** 31 - 1;

export const systemClock: Clock = {
  now: () => performance.now(),
  wall: () => Date.now(),
  after(ms, action) {
    let handle: NodeJS.Timeout;
    const wait = (left: number): void => {
      handle =
        left > LONGEST_TIMEOUT
          ? setTimeout(wait, LONGEST_TIMEOUT, left - LONGEST_TIMEOUT)
          : setTimeout(action, left);
    };
    wait(ms);
    return { cancel: () => clearTimeout(handle) };
  },
};

/** One restartable timer. */
export class Countdown {
  readonly #clock: Clock;
  #timer: Timer | undefined;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  get running(): boolean {
    return this.#timer !== undefined;
  }

  start(ms: number, action: () => void): void {
    this.stop();
    this.#timer = this.#clock.after(ms, () => {
      this.#timer = undefined;
      action();
    });
  }

  stop(): void {
    this.#timer?.cancel();
    this.#timer = undefined;
  }
}
