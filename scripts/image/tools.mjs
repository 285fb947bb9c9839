import { spawnSync } from 'node:child_process';
import { copyFileSync, existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { unlinkIfThere } from '../setup/files.mjs';
import { root, SetupError } from '../setup/system.mjs';

export const cache = join(root, '.cache/image');

/** Runs a tool out of view, and shows its words only if it fails.
 * @param {string[]} command
 * @param {{ cwd?: string, env?: NodeJS.ProcessEnv, fix?: string }} [options] */
export function tool([program = '', ...args], { cwd, env, fix = '' } = {}) {
  // Debian leaves the file system tools off an ordinary user's PATH.
  const PATH = [process.env.PATH, '/usr/sbin', '/sbin'].join(delimiter);
  const { status, stdout, stderr, error } = spawnSync(program, args, {
    cwd,
    env: { ...process.env, PATH, LC_ALL: 'C', ...env },
    encoding: 'utf8',
    maxBuffer: 1 << 26,
  });
  if (error) throw new SetupError(`${program} did not run (${error.message}). Run: npm run setup -- --image`);
  if (status === 0) return stdout;
  const lastWords = (stderr.trim() || stdout.trim()).split('\n').slice(-25).join('\n');
  throw new SetupError(`${lastWords}\n${program} failed; its reason is above. ${fix}`.trim());
}

/** @template T @param {string} title @param {() => T} work */
export function step(title, work) {
  const started = performance.now();
  process.stderr.write(`image: ${title} ... `);
  try {
    return work();
  } finally {
    process.stderr.write(`${Math.round((performance.now() - started) / 1000)} s\n`);
  }
}

/** @param {string} folder */
export function emptied(folder) {
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder, { recursive: true });
  return folder;
}

/** A folder that `make` fills, kept for as long as `key` stays the same.
 * @param {string} name @param {string} key @param {(folder: string) => void} make */
export function cached(name, key, make) {
  const folder = join(cache, name);
  const stamp = `${folder}.key`;
  if (existsSync(folder) && existsSync(stamp) && readFileSync(stamp, 'utf8') === key) return folder;
  rmSync(stamp, { force: true });
  make(emptied(folder));
  writeFileSync(stamp, key);
  return folder;
}

/** @param {string} path @param {string | Uint8Array} contents */
export function write(path, contents) {
  mkdirSync(dirname(path), { recursive: true });
  unlinkIfThere(path);
  writeFileSync(path, contents);
}

/** Copies a file, or what a link leads to. From Node 22 on, `cpSync` takes such a link for a folder.
 * @param {string} from @param {string} to */
export function copy(from, to) {
  mkdirSync(dirname(to), { recursive: true });
  unlinkIfThere(to);
  copyFileSync(from, to);
}

/** The paths that a bash pattern matches, from `folder`. @param {string} pattern @param {string} folder */
export const matching = (pattern, folder) =>
  tool(['bash', '-O', 'extglob', '-c', 'compgen -G "$1" || true', '-', `./${pattern}`], { cwd: folder })
    .split('\n')
    .filter(Boolean);

/** Lays a folder's contents over another's. A link there is replaced, never written through.
 * @param {string} from @param {string} to */
export function layOver(from, to) {
  tool(['cp', '-RP', '--preserve=mode,timestamps', '--remove-destination', `${from}/.`, to]);
}
