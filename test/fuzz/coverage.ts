/** Counts the branches of a bundle that scripts/fuzz/instrument.mjs has been over. */
export class Coverage {
  readonly #counts = new Uint32Array(1 << 16);
  #touched: number[] = [];
  /** For each branch, a bit for each power of four of times that one input has taken it. */
  readonly #seen = new Map<number, number>();

  constructor() {
    globalThis.reach = (branch: number) => this.#counts[branch]++ === 0 && this.#touched.push(branch);
  }

  get branches() {
    return this.#seen.size;
  }

  /** Whether anything new has run since the last call. */
  grew() {
    let grew = false;
    for (const branch of this.#touched.splice(0)) {
      const known = this.#seen.get(branch) ?? 0;
      const bit = 1 << ((32 - Math.clz32(this.#counts[branch])) >> 1);
      this.#counts[branch] = 0;
      if (known & bit) continue;
      this.#seen.set(branch, known | bit);
      grew = true;
    }
    return grew;
  }
}
