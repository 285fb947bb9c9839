import { closeSync, fsyncSync, openSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';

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

/** Renames whatever is at `path` to `path.damaged`, in place of an earlier one. False if it has to stay. */
export function setAside(path: string): boolean {
  try {
    rmSync(`${path}.damaged`, { recursive: true, force: true });
    renameSync(path, `${path}.damaged`);
    return true;
  } catch {
    return false;
  }
}
