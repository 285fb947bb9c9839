/** Values of one measure, kept as a count of each. Logs have few distinct ones, however long they are. */
export class Samples {
  size = 0;
  readonly #counts = new Map<number, number>();

  add(value: number | undefined): void {
    if (value === undefined) return;
    this.size++;
    this.#counts.set(value, (this.#counts.get(value) ?? 0) + 1);
  }

  /** The largest that is finite. */
  get largest(): number | undefined {
    return this.#values().findLast(Number.isFinite);
  }

  count(test: (value: number) => boolean): number {
    let found = 0;
    for (const [value, count] of this.#counts) if (test(value)) found += count;
    return found;
  }

  /** The values that would be at these places, from 0 and ascending, if all were sorted. */
  at(places: readonly number[]): number[] {
    const found: number[] = [];
    let passed = 0;
    for (const value of this.#values()) {
      passed += this.#counts.get(value) ?? 0;
      while ((places[found.length] ?? passed) < passed) found.push(value);
    }
    return found;
  }

  /** By nearest rank, so it is always a value that occurred. */
  percentile(percent: number): number | null {
    return this.at([Math.ceil((percent * this.size) / 100) - 1])[0] ?? null;
  }

  #values(): Float64Array {
    return Float64Array.from(this.#counts.keys()).sort();
  }
}
