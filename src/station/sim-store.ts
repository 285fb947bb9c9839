import { chown, readFile, stat } from 'node:fs/promises';
import { dirname } from 'node:path';
import { codeOf } from '../common/errors.ts';
import { fileProblem } from '../device/system-error.ts';
import type { Store } from '../sim/ports.ts';
import { SimError } from '../sim/sim.ts';
import { DiskFile } from './stored-file.ts';

const LARGEST_BYTES = 16_384;

/** A file in the state folder that is read and written without waiting on this thread. */
export function simStore(path: string): Store {
  const file = new DiskFile(path);
  const problem = (verb: string, error: unknown): SimError =>
    new SimError(
      `${path} cannot be ${verb} (${fileProblem(error)}), and the SIM is not used without it.`,
      'Give state_dir to this user, on a disk with room.',
    );

  async function read(): Promise<string | undefined> {
    try {
      const found = await stat(path);
      // Reading a named pipe would wait for ever.
      return found.isFile() && found.size <= LARGEST_BYTES ? await readFile(path, 'utf8') : '';
    } catch (error) {
      if (codeOf(error) === 'ENOENT') return undefined;
      throw problem('read', error);
    }
  }

  async function write(text: string): Promise<void> {
    try {
      await file.write(text, () => false);
    } catch (error) {
      // On a full disk the file is overwritten in place.
      const full = codeOf(error) === 'ENOSPC' || codeOf(error) === 'EDQUOT';
      if (!full || (await read())?.trim() !== text.trim()) throw problem('written', error);
    }
    // A doctor run by root must not leave the radio a file that it cannot read.
    if (process.getuid?.() === 0)
      await stat(dirname(path))
        .then(({ uid, gid }) => chown(path, uid, gid))
        .catch(() => {});
  }

  return { path, read, write };
}
