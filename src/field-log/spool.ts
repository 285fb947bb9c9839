import { closeSync, mkdtempSync, openSync, readSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { codeOf, UserError } from '../common/errors.ts';

/** A radio's own log fits, so a report that is made on the radio writes nothing. */
const IN_MEMORY_BYTES = 8 << 20;

/** Where a text was put. */
export type Extent = Buffer | { readonly at: number; readonly length: number };

/** Holds texts until they are read again: in memory at first, and then in a temporary file that has no name. */
export class Spool {
  #room: number;
  #file: number | undefined;
  #end = 0;

  constructor(inMemoryBytes = IN_MEMORY_BYTES) {
    this.#room = inMemoryBytes;
  }

  put(text: string): Extent {
    const bytes = Buffer.from(text);
    this.#room -= bytes.length;
    if (this.#room >= 0) return bytes;
    try {
      this.#file ??= openNameless();
      writeFileSync(this.#file, bytes);
    } catch (error) {
      throw new UserError(
        `This many records need a temporary file, which cannot be written in ${tmpdir()} (${codeOf(error)}).`,
        'Set TMPDIR to a folder with as much room as the logs take.',
      );
    }
    this.#end += bytes.length;
    return { at: this.#end - bytes.length, length: bytes.length };
  }

  get(extent: Extent): string {
    if (Buffer.isBuffer(extent)) return extent.toString();
    const bytes = Buffer.allocUnsafe(extent.length);
    return bytes.toString('utf8', 0, readSync(this.#file ?? -1, bytes, 0, bytes.length, extent.at));
  }

  close(): void {
    if (this.#file !== undefined) closeSync(this.#file);
    this.#file = undefined;
  }
}

function openNameless(): number {
  const folder = mkdtempSync(join(tmpdir(), 'talkburst-'));
  try {
    return openSync(join(folder, 'records'), 'wx+', 0o600);
  } finally {
    rmSync(folder, { recursive: true });
  }
}
