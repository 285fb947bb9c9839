const BAR_WIDTH = 30;
const TERMINAL_MS = 100;
const LINE_MS = 15_000;

/** @param {number} ms */
function duration(ms) {
  const seconds = Math.round(ms / 1000);
  if (seconds < 100) return `${seconds} s`;
  return seconds < 6000 ? `${Math.round(seconds / 60)} min` : `${(seconds / 3600).toFixed(1)} h`;
}

/** A bar on a terminal, and a plain line now and then anywhere else. It is written to standard error. */
export class Progress {
  #total;
  #silent;
  #startedAt = performance.now();
  #shownAt = this.#startedAt;

  /** @param {number} total @param {boolean} silent */
  constructor(total, silent) {
    this.#total = total;
    this.#silent = silent;
  }

  /** @param {number} done @param {number} failed */
  show(done, failed) {
    const { stderr } = process;
    const now = performance.now();
    if (this.#silent || now - this.#shownAt < (stderr.isTTY ? TERMINAL_MS : LINE_MS)) return;
    this.#shownAt = now;
    const left = duration(((now - this.#startedAt) * (this.#total - done)) / done);
    const text = `${done} of ${this.#total} runs, ${failed} failed, about ${left} left`;
    if (!stderr.isTTY) return void stderr.write(`${text}\n`);
    const bar = '#'.repeat(Math.floor((BAR_WIDTH * done) / this.#total)).padEnd(BAR_WIDTH, '-');
    // A line that wraps could not be drawn over.
    stderr.write(`\r${`[${bar}] ${text}`.slice(0, (stderr.columns || 80) - 1)}\x1b[K`);
  }

  /** Prints above the bar. @param {string} text */
  print(text) {
    this.close();
    console.log(text);
  }

  close() {
    if (process.stderr.isTTY && !this.#silent) process.stderr.write('\r\x1b[K');
  }
}
