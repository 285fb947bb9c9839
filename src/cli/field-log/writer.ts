import { mkdir, open, rename, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { messageOf } from '../../common/errors.ts';
import type { Log } from '../../common/log.ts';

export const NEWER_FILE = 'field-log.jsonl';
export const OLDER_FILE = 'field-log.1.jsonl';
/** Bounds the memory that a stalled disk can take. */
const MOST_WAITING = 1000;

/** Appends ASCII lines to two files in turn, off the main thread. Trouble costs only the lines. */
export class LogWriter {
  readonly #folder: string;
  readonly #fileBytes: number;
  readonly #log: Log;
  readonly #waiting: string[] = [];
  #draining: Promise<void> | undefined;
  /** The file is known to end in a whole line, and its name to be on the disk. */
  #sound = false;
  #complained = false;

  constructor(folder: string, mostBytes: number, log: Log) {
    this.#folder = folder;
    this.#fileBytes = mostBytes / 2;
    this.#log = log;
  }

  append(line: string): void {
    if (this.#waiting.length < MOST_WAITING) this.#waiting.push(line);
    else this.#complain('the disk does not keep up');
    this.#draining ??= this.#drain();
  }

  /** Settles when every line so far is on the disk, or lost. */
  async flushed(): Promise<void> {
    await this.#draining;
  }

  async #drain(): Promise<void> {
    while (this.#waiting.length > 0) {
      try {
        await this.#write(this.#batch());
      } catch (error) {
        this.#sound = false;
        this.#complain(messageOf(error));
      }
    }
    this.#draining = undefined;
  }

  /** Small beside a file, so that turning over wastes little of one. */
  #batch(): string {
    let text = '';
    while (this.#waiting.length > 0 && text.length < this.#fileBytes / 8) text += this.#waiting.shift();
    return text;
  }

  async #write(text: string): Promise<void> {
    const path = join(this.#folder, NEWER_FILE);
    if (!this.#sound) await mkdir(this.#folder, { recursive: true, mode: 0o700 });
    let size = (await stat(path).catch(() => undefined))?.size ?? 0;
    if (size > 0 && size + text.length >= this.#fileBytes) {
      await rename(path, join(this.#folder, OLDER_FILE));
      size = 0;
    }
    // The line end parts this from whatever a power cut or a full disk has torn.
    await synced(path, 'a', size > 0 && !this.#sound ? `\n${text}` : text);
    if (size === 0) await synced(this.#folder, 'r');
    this.#sound = true;
  }

  #complain(cause: string): void {
    if (this.#complained) return;
    this.#complained = true;
    this.#log.warn(
      { folder: this.#folder, cause },
      'The field log cannot be written, and loses records. Make room in state_dir, or make it writable.',
    );
  }
}

async function synced(path: string, flags: 'a' | 'r', text?: string): Promise<void> {
  const file = await open(path, flags, 0o600);
  try {
    if (text) await file.appendFile(text);
    await file.sync();
  } finally {
    await file.close();
  }
}
