import type { GpioEdge } from './native.d.ts';

export type DetentsPerCycle = 1 | 2 | 4;

/**
 * Counts the detents of a two-line encoder. Every edge moves it a quarter of a cycle, forward if A leads.
 * Bounce is a move and its undoing, and a step counts only on reaching the next detent, so needs no timer.
 */
export class Quadrature {
  readonly #levels: { a: boolean; b: boolean };
  readonly #edgesPerDetent: number;
  #sinceDetent = 0;

  constructor(levels: { a: boolean; b: boolean }, detentsPerCycle: DetentsPerCycle) {
    this.#levels = { ...levels };
    this.#edgesPerDetent = 4 / detentsPerCycle;
    // Unless every edge has a detent, the lines agree at one. This knob is just off "both high".
    if (levels.a !== levels.b && detentsPerCycle !== 4) this.#sinceDetent = levels.b ? 1 : -1;
  }

  /** The detents that these edges pass, less those passed backward. */
  count(edges: readonly GpioEdge[]): number {
    let steps = 0;
    for (const { line, high } of edges) {
      // A pulse too short for the kernel to sample comes as the same edge again.
      if (this.#levels[line] === high) continue;
      this.#levels[line] = high;
      const agree = this.#levels.a === this.#levels.b;
      this.#sinceDetent += agree === (line === 'b') ? 1 : -1;
      if (Math.abs(this.#sinceDetent) < this.#edgesPerDetent) continue;
      steps += Math.sign(this.#sinceDetent);
      this.#sinceDetent = 0;
    }
    return steps;
  }
}
