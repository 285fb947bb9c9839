import type { Clock } from '../../src/common/clock.ts';

const nextTurn = () => new Promise((resolve) => setImmediate(resolve));

export class SimulatedClock implements Clock {
  #now = 0;
  /** The latest first, since most timers are short and so go in near the end. */
  #due: { at: number; action: () => void }[] = [];
  wallOffset = Date.UTC(2024, 0, 1);

  now = () => this.#now;
  wall = () => this.#now + this.wallOffset;

  get pending() {
    return this.#due.length;
  }

  after(ms: number, action: () => void) {
    const entry = { at: this.#now + Math.max(0, ms), action };
    const due = this.#due;
    let index = due.length;
    for (let before = due[index - 1]; before && before.at <= entry.at; before = due[index - 1])
      due[index--] = before;
    due[index] = entry;
    return {
      cancel: () => {
        const index = this.#due.lastIndexOf(entry);
        if (index >= 0) this.#due.splice(index, 1);
      },
    };
  }

  #fireNext(until: number) {
    const next = this.#due.at(-1);
    if (!next || next.at > until) return false;
    this.#due.pop();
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
