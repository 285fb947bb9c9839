import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { root, run, SetupError, say } from './system.mjs';

/** @typedef {{ version?: string, optional?: boolean, os?: string[], cpu?: string[], libc?: string[] }} Locked */

/** @param {string} path from the root */
const readJson = (path) => JSON.parse(readFileSync(join(root, path), 'utf8'));

/** @param {string} folder */
function versionIn(folder) {
  try {
    return readJson(join(folder, 'package.json')).version;
  } catch {
    return undefined;
  }
}

/** Optional packages are mostly other machines' binaries. Ours counts: esbuild is nothing without it.
 * @param {Locked} locked */
const isNeeded = ({ optional, os, cpu, libc }) =>
  !optional || (os?.includes(process.platform) && cpu?.includes(process.arch) && !libc);

/** Runs `npm ci` unless node_modules already holds what the lock file names. */
export function installModules() {
  if (!existsSync(join(root, 'package-lock.json'))) {
    throw new SetupError('package-lock.json is missing. Restore it with: git checkout package-lock.json');
  }
  /** @type {[string, Locked][]} */
  const locked = Object.entries(readJson('package-lock.json').packages);
  const current = locked.every(
    ([folder, entry]) =>
      folder === '' || !isNeeded(entry) || folder.endsWith('-musl') || versionIn(folder) === entry.version,
  );
  if (current) return;

  say('installing the npm packages');
  const command = ['npm', 'ci', '--include=dev', '--include=optional', '--no-audit', '--no-fund'];
  if (!run(command)) {
    throw new SetupError(
      `"${command.join(' ')}" failed; its reason is above. Mend that and run setup again.`,
    );
  }
}
