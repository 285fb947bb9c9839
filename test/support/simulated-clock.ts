import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Clock } from '../../src/common/clock.ts';

export class SimulatedClock implements Clock {
  #now = 0;
  #due: { at: number; action: () => void }[] = [];
  wallOffset = Date.UTC(2024, 0, 1);

  now = () => this.#now;
  wall = () => this.#now + this.wallOffset;

  get pending() {
    return this.#due.length;
  }

  after(ms: number, action: () => void) {
    const entry = { at: this.#now + Math.max(0, ms), action };
    this.#due.splice(this.#due.findLastIndex(({ at }) => at <= entry.at) + 1, 0, entry);
    return {
      cancel: () => {
        const index = this.#due.indexOf(entry);
        if (index >= 0) this.#due.splice(index, 1);
      },
    };
  }

  #fireNext(until: number) {
    const next = this.#due[0];
    if (!next || next.at > until) return false;
    this.#due.shift();
    this.#now = next.at;
    next.action();
    return true;
  }

  /** Fires the timers of the next `ms`, for code that uses no promises. */
  advance(ms: number) {
    const until = this.#now + ms;
    while (this.#fireNext(until));
    this.#now = until;
  }

  /** Like `advance`, and lets promises settle after every timer. */
  async run(ms = 0) {
    const until = this.#now + ms;
    do await nextTurn();
    while (this.#fireNext(until));
    this.#now = until;
  }

  /** Runs until `condition` holds, and fails if it does not within `ms` of simulated time. */
  async until(condition: () => unknown, ms = 60_000) {
    const until = this.#now + ms;
    await nextTurn();
    while (!condition()) {
      if (!this.#fireNext(until)) throw new Error(`Still false after ${ms} simulated ms: ${condition}`);
      await nextTurn();
    }
  }
}
