import { constants, type FSWatcher, realpathSync, watch } from 'node:fs';
import { open } from 'node:fs/promises';
import { basename, dirname } from 'node:path';
import { messageOf } from '../common/errors.ts';
import type { Log } from '../common/log.ts';
import { LARGEST_FILE, readBytes } from '../config/text-file.ts';

type Parse<Value> = (read: (path: string) => Buffer) => Value;

async function readInBackground(path: string): Promise<Buffer> {
  // Opening a named pipe would wait for ever.
  const file = await open(path, constants.O_RDONLY | constants.O_NONBLOCK);
  try {
    const found = await file.stat();
    if (!found.isFile() || found.size > LARGEST_FILE)
      throw new Error(`${path} is not a file of at most 1 MiB.`);
    const bytes = await file.readFile();
    const { size, mtimeMs } = await file.stat();
    if (size !== bytes.length || mtimeMs !== found.mtimeMs)
      throw new Error(`${path} is still being written.`);
    return bytes;
  } finally {
    await file.close();
  }
}

/**
 * A value from files that another program renews, such as a token or a certificate. They are read at start-up, and
 * again in the background when they change. While they are being replaced, the last good value serves.
 */
export class Renewable<Value> {
  readonly #what: string;
  readonly #parse: Parse<Value>;
  readonly #log: Log;
  readonly #watchers: FSWatcher[] = [];
  #contents = new Map<string, Buffer>();
  #value: Value;
  #failure: string | undefined;
  #reading: 'no' | 'yes' | 'again' = 'no';

  /** Throws what `parse` throws. It must read the same files every time. */
  constructor(what: string, parse: Parse<Value>, log: Log) {
    this.#what = what;
    this.#parse = parse;
    this.#log = log;
    this.#value = parse((path) => {
      const bytes = readBytes(path);
      this.#contents.set(path, bytes);
      return bytes;
    });
    for (const path of this.#contents.keys()) this.#watch(path);
  }

  get(): Value {
    if (this.#failure !== undefined)
      this.#log.warn({ cause: this.#failure }, `The ${this.#what} cannot be read, so the last one is used.`);
    // For a change that the kernel does not report, as on a network file system. The next attempt then has it.
    if (this.#contents.size > 0) void this.#refresh();
    return this.#value;
  }

  close(): void {
    for (const watcher of this.#watchers.splice(0)) watcher.close();
  }

  /** Watches the folder, since a renewal often renames a new file, or a link, into place. */
  #watch(path: string): void {
    try {
      for (const each of new Set([path, realpathSync(path)])) {
        const watcher = watch(dirname(each), { persistent: false }, (event, name) => {
          if (event === 'rename' || name === basename(each)) void this.#refresh();
        });
        this.#watchers.push(watcher.on('error', () => watcher.close()));
      }
    } catch (error) {
      this.#log.debug(
        { path, cause: messageOf(error) },
        'A file cannot be watched, so it is read again at each use.',
      );
    }
  }

  async #refresh(): Promise<void> {
    if (this.#reading !== 'no') {
      this.#reading = 'again';
      return;
    }
    for (let again = true; again; again = this.#finishReading()) {
      this.#reading = 'yes';
      this.#failure = await this.#read().then(() => undefined, messageOf);
    }
  }

  /** Whether the files changed again meanwhile. */
  #finishReading(): boolean {
    const again = this.#reading === 'again';
    this.#reading = 'no';
    return again;
  }

  async #read(): Promise<void> {
    const contents = new Map<string, Buffer>();
    for (const path of this.#contents.keys()) contents.set(path, await readInBackground(path));
    if ([...contents].every(([path, bytes]) => this.#contents.get(path)?.equals(bytes))) return;
    this.#value = this.#parse((path) => contents.get(path) ?? Buffer.alloc(0));
    this.#contents = contents;
    this.#log.info({}, `The ${this.#what} has been renewed.`);
  }
}
