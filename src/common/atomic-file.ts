import { closeSync, fsyncSync, openSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';

// These wait for the disk, so they are for commands that carry no speech.

/** Of a file, or of a folder's list of names. */
export function flush(path: string): void {
  const file = openSync(path, 'r');
  try {
    fsyncSync(file);
  } finally {
    closeSync(file);
  }
}

/** Whole or not at all, even if the battery is pulled. Only its owner may read it. */
export function replaceFile(path: string, text: string): void {
  // Whatever was left there would keep its own mode, or not be a file at all.
  rmSync(`${path}.new`, { recursive: true, force: true });
  writeFileSync(`${path}.new`, text, { mode: 0o600, flag: 'wx' });
  flush(`${path}.new`);
  renameSync(`${path}.new`, path);
  flush(dirname(path));
}
