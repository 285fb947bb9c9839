import type { Clock, Timer } from '../common/clock.ts';

/** A clock whose timers can all be stopped at once, whoever holds them. */
export class ScopedClock implements Clock {
  readonly #clock: Clock;
  readonly #running = new Set<Timer>();
  #closed = false;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  now(): number {
    return this.#clock.now();
  }

  wall(): number {
    return this.#clock.wall();
  }

  after(ms: number, action: () => void): Timer {
    if (this.#closed) return { cancel: () => {} };
    const timer = this.#clock.after(ms, () => {
      this.#running.delete(timer);
      action();
    });
    this.#running.add(timer);
    return {
      cancel: () => {
        this.#running.delete(timer);
        timer.cancel();
      },
    };
  }

  close(): void {
    this.#closed = true;
    for (const timer of this.#running) timer.cancel();
    this.#running.clear();
  }
}
