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

  npm('ci');
}

/** For a package that came unbuilt. It has no lock file, so it gets the newest that package.json allows. */
export const installBuildTools = () => npm('install', '--no-package-lock');

/** @param {string} verb @param {string[]} more */
function npm(verb, ...more) {
  say('installing the npm packages');
  // No scripts, or `prepare` would start this again. Under `npm install -g`, the environment says global.
  const options = [
    '--include=dev',
    '--include=optional',
    '--ignore-scripts',
    '--global=false',
    '--dry-run=false',
  ];
  const command = ['npm', verb, ...options, ...more, '--no-audit', '--no-fund'];
  if (!run(command)) {
    throw new SetupError(`"${command.join(' ')}" failed; its reason is above. Fix that and run setup again.`);
  }
}
