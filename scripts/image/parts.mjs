import { basename, join } from 'node:path';
import { SetupError } from '../setup/system.mjs';
import { copy, matching } from './tools.mjs';

/**
 * Carries out one table of `[copy]`: each value is a pattern in the unpacked kernel and `parts`, and its key
 * is a file, or a folder if it ends in a slash.
 * @param {import('./board.mjs').Board} board @param {'boot' | 'root' | 'beside'} table
 * @param {string} parts @param {string} folder
 */
export function copyParts(board, table, parts, folder) {
  for (const [to, pattern] of Object.entries(board.copy[table])) {
    const found = matching(pattern, parts);
    const isFolder = to.endsWith('/');
    if (found.length === 0 || (found.length > 1 && !isFolder)) {
      throw new SetupError(
        `${board.file}: copy.${table} "${to}" matches ${found.length} files in ${parts}. ` +
          (found.length ? 'End it in a slash to take them all.' : 'Check the pattern, and "parts".'),
      );
    }
    for (const file of found) copy(join(parts, file), join(folder, to, isFolder ? basename(file) : ''));
  }
}
