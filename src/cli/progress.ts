const BAR_WIDTH = 30;

/** Shows on standard error how far a long job has come: as a bar at a terminal, and else as a line at each fifth. */
export class Progress {
  #shown = '';

  /** @param share from 0 to 1 */
  show(what: string, share: number): void {
    const { stderr } = process;
    const step = stderr.isTTY ? 1 : 20;
    const percent = step * Math.floor((100 * Math.min(1, share)) / step);
    const bar = stderr.isTTY ? ` [${'#'.repeat((BAR_WIDTH * percent) / 100).padEnd(BAR_WIDTH)}]` : '';
    const line = `${what}:${bar} ${percent} %`;
    if (line !== this.#shown) stderr.write(stderr.isTTY ? `\r\x1b[K${line}` : `${line}\n`);
    this.#shown = line;
  }

  clear(): void {
    if (this.#shown && process.stderr.isTTY) process.stderr.write('\r\x1b[K');
    this.#shown = '';
  }
}
