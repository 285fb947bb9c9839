import { basename, dirname, join } from 'node:path';
import { SetupError } from '../setup/system.mjs';
import { matching, tool } from './tools.mjs';

/** Carries out each `[[device_tree]]`, on Debian's trees and the board's own alike.
 * @param {import('./board.mjs').Board} board @param {string} boot the boot partition's files */
export function editDeviceTrees(board, boot) {
  for (const { files, set } of board.device_tree) {
    const trees = matching(files, boot);
    if (trees.length === 0) {
      throw new SetupError(`${board.file}: device_tree "${files}" matches no file of the boot partition.`);
    }
    for (const tree of trees) {
      for (const [path, value] of Object.entries(set)) {
        const node = dirname(path);
        // A deeper node that is missing is a mistyped device, and a new one of that name would do nothing.
        const create = dirname(node) === '/' ? ['-p'] : [];
        const type = typeof value === 'number' ? 'i' : 's';
        tool(['fdtput', ...create, '-t', type, '--', join(boot, tree), node, basename(path), `${value}`], {
          fix: `Check that ${basename(tree)} has the node ${node}, which ${board.file} names.`,
        });
      }
    }
  }
}
