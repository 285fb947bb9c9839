import { constants, fstatSync, openSync, write, writeSync } from 'node:fs';
import { setTimeout as delay } from 'node:timers/promises';
import { codeOf } from '../common/errors.ts';

/** What may wait for a reader: about a thousand lines. */
const MOST_BYTES = 256 * 1024;
const RETRY_MS = 50;
const LAST_WAIT_MS = 1000;

/**
 * A descriptor for the same place whose writes fail rather than wait, if one can be had. A write that waits
 * would hold a thread of Node's pool, and the process cannot exit before that thread is free.
 */
function nonBlocking(descriptor: 1 | 2): number | undefined {
  const kind = fstatSync(descriptor);
  if (kind.isFile()) return undefined;
  try {
    // Opened anew, so that the flag is not shared with the shell or with other programs.
    return openSync(
      `/proc/self/fd/${descriptor}`,
      constants.O_WRONLY | constants.O_NONBLOCK | constants.O_NOCTTY,
    );
  } catch {
    if (kind.isCharacterDevice()) return undefined;
    // Node sets the flag on a pipe or a socket as it makes the stream.
    process[descriptor === 1 ? 'stdout' : 'stderr'].on('error', () => {});
    return descriptor;
  }
}

/**
 * Lines to standard output or error, written off the calling thread. Node's own streams wait for a terminal
 * that Ctrl-S has stopped and for a slow disk, and queue without limit for a pipe.
 */
export class LineOutput {
  readonly #descriptor: number;
  readonly #noticeOf: (dropped: number) => string;
  #waiting = '';
  #waitingBytes = 0;
  #dropped = 0;
  #draining: Promise<void> | undefined;

  /** @param noticeOf the line that stands in the place of so many that were dropped */
  constructor(standard: 1 | 2, noticeOf: (dropped: number) => string) {
    const descriptor = nonBlocking(standard);
    this.#descriptor = descriptor ?? standard;
    this.#noticeOf = noticeOf;
    if (descriptor !== undefined || fstatSync(standard).isFile())
      process.once('exit', () => this.#writeLastLines());
  }

  print(line: string): void {
    const bytes = Buffer.byteLength(line) + 1;
    if (this.#dropped > 0 || this.#waitingBytes + bytes > MOST_BYTES) this.#dropped++;
    else {
      this.#waiting += `${line}\n`;
      this.#waitingBytes += bytes;
    }
    this.#draining ??= this.#drain();
  }

  /** Settles when every line has left, or the reader has been given a second. */
  async flushed(): Promise<void> {
    await Promise.race([this.#draining, delay(LAST_WAIT_MS, undefined, { ref: false })]);
  }

  #take(): Buffer {
    const notice = this.#dropped > 0 ? `${this.#noticeOf(this.#dropped)}\n` : '';
    const bytes = Buffer.from(this.#waiting + notice);
    this.#waiting = '';
    this.#waitingBytes = 0;
    this.#dropped = 0;
    return bytes;
  }

  async #drain(): Promise<void> {
    for (let bytes = this.#take(); bytes.length > 0; bytes = this.#take()) await this.#write(bytes);
    this.#draining = undefined;
  }

  async #write(bytes: Buffer): Promise<void> {
    let rest = bytes;
    while (rest.length > 0) {
      const result = await new Promise<Error | number>((resolve) =>
        write(this.#descriptor, rest, (error, written) => resolve(error ?? written)),
      );
      if (typeof result === 'number') rest = rest.subarray(result);
      // A reader that has gone away is no reason to stop.
      else if (codeOf(result) === 'EPIPE' || codeOf(result) === 'EIO') return;
      // The reader is behind, or the disk is full.
      else await delay(codeOf(result) === 'EAGAIN' ? RETRY_MS : 20 * RETRY_MS);
    }
  }

  /** After a crash, these say what led to it. */
  #writeLastLines(): void {
    try {
      if (this.#waiting !== '') writeSync(this.#descriptor, this.#take());
    } catch {
      // There is nowhere left to report it.
    }
  }
}
