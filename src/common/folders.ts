import { mkdirSync } from 'node:fs';
import { mkdir } from 'node:fs/promises';
import { dirname } from 'node:path';
import { codeOf } from './errors.ts';

// Node's own recursive mkdir never returns where an existing parent answers ENOENT, as /proc does.

const lacksParent = (path: string, error: unknown): boolean =>
  codeOf(error) === 'ENOENT' && dirname(path) !== path;

function unlessExisting(error: unknown): void {
  if (codeOf(error) !== 'EEXIST') throw error;
}

/** Makes a folder and its missing parents. Whatever is there already is left alone. */
export async function makeFolder(path: string, mode?: number): Promise<void> {
  try {
    await mkdir(path, mode);
  } catch (error) {
    if (!lacksParent(path, error)) return unlessExisting(error);
    await makeFolder(dirname(path), mode);
    await mkdir(path, mode).catch(unlessExisting);
  }
}

/** The same, for commands that carry no speech. */
export function makeFolderSync(path: string, mode?: number): void {
  try {
    mkdirSync(path, mode);
  } catch (error) {
    if (lacksParent(path, error)) makeFolderSync(dirname(path), mode);
    try {
      mkdirSync(path, mode);
    } catch (again) {
      unlessExisting(again);
    }
  }
}
