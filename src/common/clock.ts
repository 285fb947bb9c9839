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
          : setTimeout(action, Math.max(0, left));
    };
    wait(ms);
    return { cancel: () => clearTimeout(handle) };
  },
};

/** As `toISOString`, which pages in a megabyte of time zone data for nothing. */
export function isoTime(wall: number): string {
  const date = new Date(wall);
  const pad = (value: number, digits = 2): string => String(value).padStart(digits, '0');
  const day = `${pad(date.getUTCFullYear(), 4)}-${pad(date.getUTCMonth() + 1)}-${pad(date.getUTCDate())}`;
  const time = [date.getUTCHours(), date.getUTCMinutes(), date.getUTCSeconds()].map((part) => pad(part));
  return `${day}T${time.join(':')}.${pad(date.getUTCMilliseconds(), 3)}Z`;
}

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

/** Lets timers and sockets have their turn, between the slices of a long job. */
export const nextTurn = (clock: Clock): Promise<void> => new Promise((resolve) => clock.after(0, resolve));

/** Settles when `work` has, or after `ms` if that is sooner. */
export function within(clock: Clock, ms: number, work: Promise<unknown>): Promise<void> {
  return new Promise((resolve) => {
    const timeout = clock.after(ms, resolve);
    const done = (): void => {
      timeout.cancel();
      resolve();
    };
    work.then(done, done);
  });
}
