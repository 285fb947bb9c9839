import { access, constants, open, rename, rm, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { codeOf, messageOf } from '../common/errors.ts';
import { makeFolder } from '../common/folders.ts';
import type { Log } from '../common/log.ts';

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
  #intact = false;
  #warned = false;

  constructor(folder: string, mostBytes: number, log: Log) {
    this.#folder = folder;
    this.#fileBytes = mostBytes / 2;
    this.#log = log;
  }

  append(line: string): void {
    if (this.#waiting.length < MOST_WAITING) this.#waiting.push(line);
    else this.#warnOnce('the disk does not keep up');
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
        this.#intact = false;
        this.#warnOnce(messageOf(error));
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
    if (!this.#intact) await this.#prepare();
    let size = (await stat(path).catch(() => undefined))?.size ?? 0;
    if (size > 0 && size + text.length >= this.#fileBytes) {
      await rename(path, join(this.#folder, OLDER_FILE));
      size = 0;
    }
    // The line end parts this from whatever a power cut or a full disk has torn.
    await synced(path, 'a', size > 0 && !this.#intact ? `\n${text}` : text);
    if (size === 0) await synced(this.#folder, 'r');
    this.#intact = true;
  }

  /** Whatever has a log's name and cannot be appended to would stop the log for good. */
  async #prepare(): Promise<void> {
    await makeFolder(this.#folder, 0o700);
    for (const path of [NEWER_FILE, OLDER_FILE].map((name) => join(this.#folder, name))) {
      const cause = await whyUnwritable(path);
      if (cause && (await setAside(path)))
        this.#log.warn(
          { path, cause },
          'A field log is damaged. It is set aside as .damaged, and made anew.',
        );
    }
  }

  #warnOnce(cause: string): void {
    if (this.#warned) return;
    this.#warned = true;
    this.#log.warn(
      { folder: this.#folder, cause },
      'The field log cannot be written, and loses records. Make room in state_dir, or make it writable.',
    );
  }
}

async function whyUnwritable(path: string): Promise<string | undefined> {
  try {
    const found = await stat(path);
    if (found.isDirectory() || found.isFIFO() || found.isSocket()) return 'it is not a file';
    await access(path, constants.W_OK);
    return undefined;
  } catch (error) {
    return codeOf(error) === 'ENOENT' ? undefined : messageOf(error);
  }
}

/** Renames whatever is at `path` to `path.damaged`, in place of an earlier one. False if it has to stay. */
async function setAside(path: string): Promise<boolean> {
  try {
    await rm(`${path}.damaged`, { recursive: true, force: true });
    await rename(path, `${path}.damaged`);
    return true;
  } catch {
    return false;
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
