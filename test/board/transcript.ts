import type { ChildProcess } from 'node:child_process';
import { EventEmitter, once } from 'node:events';
import { appendFileSync } from 'node:fs';
import type { Readable } from 'node:stream';

/** Generous, since an emulated boot on a busy machine takes minutes. It only ends a wait that has failed. */
const TIMEOUT_MS = 400_000;

/** What a process has printed, read from front to back. */
export class Transcript {
  text = '';
  #read = 0;
  #ended = false;
  readonly #events = new EventEmitter();

  constructor(streams: Readable[], source: EventEmitter | ChildProcess, logFile?: string) {
    for (const stream of streams) {
      stream.on('data', (data) => {
        this.text += data;
        if (logFile) appendFileSync(logFile, data);
        this.#events.emit('change');
      });
    }
    source.on('close', () => {
      this.#ended = true;
      this.#events.emit('change');
    });
  }

  /** From here on, `next` sees only what is yet to come. */
  skip() {
    this.#read = this.text.length;
  }

  /** Waits for a match beyond the last one, and reads on to its end. */
  async next(pattern: RegExp) {
    const match = await this.ahead(pattern);
    this.#read += match.index + match[0].length;
    return match;
  }

  /** The same without reading on, for things that come in no fixed order. */
  async ahead(pattern: RegExp) {
    const signal = AbortSignal.timeout(TIMEOUT_MS);
    for (;;) {
      const match = pattern.exec(this.text.slice(this.#read));
      if (match) return match;
      if (this.#ended || signal.aborted) {
        throw new Error(`${pattern} did not come. The last output was:\n${this.text.slice(-6000)}`);
      }
      await once(this.#events, 'change', { signal }).catch(() => {});
    }
  }
}
