import { readFileSync, renameSync, rmSync, statSync } from 'node:fs';
import { type FileHandle, open, rename, rm } from 'node:fs/promises';
import { dirname } from 'node:path';
import { codeOf } from '../common/errors.ts';
import { makeFolder } from '../common/folders.ts';
import { readText } from '../config/text-file.ts';

/** One small file that outlasts a restart. Only what is asynchronous may be called once the radio is running. */
export interface StoredFile {
  /** For messages. */
  readonly path: string;
  /** Undefined if there is none. Throws if something is there that cannot be read. */
  read(): string | undefined;
  /** Moves a damaged file out of the way. False if it has to stay. */
  setAside(): boolean;
  /** Erases what was set aside. It never rejects. */
  eraseSetAside?(): Promise<void>;
  /**
   * Replaces the text, and settles when that would survive a power cut. Calls never overlap.
   * @param superseded whether a newer text is waiting, so that this one need not be made to last
   */
  write(text: string, superseded: () => boolean): Promise<void>;
}

/** A file of this size has its block already, so overwriting it needs no free space. */
const BLOCK_BYTES = 1024;

interface DiskFileOptions {
  /** For a file that may be larger than one that a person writes. */
  readonly mostBytes?: number;
  /** On a full disk it is overwritten even past one block, where a power cut may tear it, since its old text must go. */
  readonly ratherTornThanOld?: boolean;
}

async function using(file: FileHandle, work: (file: FileHandle) => Promise<void>): Promise<void> {
  try {
    await work(file);
  } finally {
    await file.close();
  }
}

function readPlainFile(path: string, mostBytes?: number): string {
  // Reading a named pipe would wait for ever.
  const found = statSync(path);
  if (!found.isFile()) throw new Error('it is not a file');
  return mostBytes && found.size <= mostBytes ? readFileSync(path, 'utf8') : readText(path);
}

/** Is written as a draft beside it and then renamed, so it is always whole. Only its owner may read it. */
export class DiskFile implements StoredFile {
  readonly path: string;
  readonly #draft: string;
  readonly #isWhole: (text: string) => boolean;
  readonly #mostBytes: number | undefined;
  readonly #ratherTornThanOld: boolean;
  #overwrittenWith: string | undefined;

  /**
   * @param isWhole tells a draft that was written to its end, and so is newer than the file, from a torn one
   */
  constructor(path: string, isWhole: (text: string) => boolean = () => false, options: DiskFileOptions = {}) {
    this.#mostBytes = options.mostBytes;
    this.#ratherTornThanOld = options.ratherTornThanOld ?? false;
    this.path = path;
    this.#draft = `${path}.new`;
    this.#isWhole = isWhole;
  }

  read(): string | undefined {
    try {
      return this.#adoptDraft() ?? readPlainFile(this.path, this.#mostBytes);
    } catch (error) {
      if (codeOf(error) === 'ENOENT' || codeOf(error) === 'ENOTDIR') return undefined;
      throw error;
    }
  }

  setAside(): boolean {
    try {
      rmSync(`${this.path}.damaged`, { recursive: true, force: true });
      renameSync(this.path, `${this.path}.damaged`);
      return true;
    } catch {
      return false;
    }
  }

  eraseSetAside(): Promise<void> {
    return rm(`${this.path}.damaged`, { recursive: true, force: true }).catch(() => {});
  }

  async write(text: string, superseded: () => boolean): Promise<void> {
    try {
      await using(await this.#createDraft(), async (file) => {
        await file.writeFile(text);
        await file.sync();
      });
      await rename(this.#draft, this.path);
    } catch (error) {
      if (codeOf(error) === 'ENOSPC' || codeOf(error) === 'EDQUOT') {
        // A draft would be taken for the latest at the next start, even after the file has been overwritten.
        await rm(this.#draft, { force: true })
          .then(() => this.#overwrite(text))
          .catch(() => {});
      }
      throw error;
    }
    this.#overwrittenWith = undefined;
    if (!superseded()) await using(await open(dirname(this.path), 'r'), (folder) => folder.sync());
  }

  /** A radio that died while it waited for a slow disk has left its latest state here. */
  #adoptDraft(): string | undefined {
    let text: string | undefined;
    try {
      const found = readPlainFile(this.#draft, this.#mostBytes);
      if (!this.#isWhole(found)) return undefined;
      text = found;
      renameSync(this.#draft, this.path);
    } catch {
      // As a rule there is no draft. One that cannot be renamed is still the latest.
    }
    return text;
  }

  async #createDraft(): Promise<FileHandle> {
    const create = (): Promise<FileHandle> => open(this.#draft, 'wx', 0o600);
    try {
      return await create();
    } catch {
      await makeFolder(dirname(this.path), 0o700);
      // Whatever was left there would keep its own mode, or not be a file at all.
      await rm(this.#draft, { recursive: true, force: true });
      return create();
    }
  }

  /** The last resort on a full disk: one write in place, padded with spaces to the old length. */
  async #overwrite(text: string): Promise<void> {
    if (text === this.#overwrittenWith) return;
    await using(await open(this.path, 'r+'), async (file) => {
      const { size, blocks } = await file.stat();
      const room = this.#ratherTornThanOld ? Math.max(size, 512 * blocks) : BLOCK_BYTES;
      const bytes = Buffer.alloc(Math.max(size, Buffer.byteLength(text)), ' ');
      if (size === 0 || bytes.length > room) return;
      bytes.write(text);
      await file.write(bytes, 0, bytes.length, 0);
      await file.sync();
      this.#overwrittenWith = text;
    });
  }
}
