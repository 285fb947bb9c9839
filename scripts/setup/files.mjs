import { unlinkSync } from 'node:fs';

/** Removes a file or a link. In some releases of Node 24, `rmSync` leaves a link that leads nowhere.
 * @param {string} path */
export function unlinkIfThere(path) {
  try {
    unlinkSync(path);
  } catch (error) {
    if (!(error instanceof Error && 'code' in error && error.code === 'ENOENT')) throw error;
  }
}
