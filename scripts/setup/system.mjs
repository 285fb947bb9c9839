import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import {
  accessSync,
  constants,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { alone } from './lock.mjs';

export const root = fileURLToPath(new URL('../..', import.meta.url));

/** As opposed to a package that npm has installed, which never has either. */
export const isCheckout = () => ['package-lock.json', '.git'].some((name) => existsSync(join(root, name)));

/** A failure whose message says what to do. It is shown without a stack trace. */
export class SetupError extends Error {}

/** Progress goes to stderr, so the output of what runs after setup stays clean. @param {string} text */
export const say = (text) => console.error(`setup: ${text}`);

/** Runs a script's work, and turns what a person can fix into a message and exit code 1. @param {() => void} work */
export function main(work) {
  try {
    if (process.platform !== 'linux')
      throw new SetupError('Talkburst needs Linux. Use a Linux machine or VM.');
    if (Number.parseInt(process.versions.node, 10) < 20) {
      throw new SetupError(`This is Node ${process.versions.node}. Install Node 20 or later.`);
    }
    work();
  } catch (error) {
    const denied = error instanceof Error && 'code' in error && ['EACCES', 'EROFS'].includes(`${error.code}`);
    if (denied) say(`${error.message}. Run setup as a user who may write to this folder.`);
    else if (error instanceof SetupError) say(error.message);
    else throw error;
    process.exitCode = 1;
  }
}

/** @param {string} command @returns {string | undefined} its place on the PATH */
export function which(command) {
  return (process.env.PATH ?? '')
    .split(delimiter)
    .map((folder) => join(folder, command))
    .find((path) => {
      try {
        accessSync(path, constants.X_OK);
        return true;
      } catch {
        return false;
      }
    });
}

/** Runs a command in view of the user. @param {string[]} command @returns {boolean} whether it succeeded */
export const run = ([program = '', ...args]) =>
  spawnSync(program, args, { cwd: root, stdio: ['inherit', 2, 2] }).status === 0;

/** Runs a command out of view. @param {string[]} command @param {NodeJS.ProcessEnv} [env] */
export function capture([program = '', ...args], env) {
  const { status, stdout, stderr, error } = spawnSync(program, args, {
    cwd: root,
    env: { ...process.env, LC_ALL: 'C', ...env },
    encoding: 'utf8',
    maxBuffer: 1 << 26,
  });
  return { ok: status === 0, stdout: stdout ?? '', stderr: error?.message ?? stderr };
}

/** @param {string} path from the root @returns {string[]} */
function filesAt(path) {
  const found = statSync(join(root, path), { throwIfNoEntry: false });
  if (!found) return [];
  return found.isDirectory()
    ? readdirSync(join(root, path)).flatMap((name) => filesAt(join(path, name)))
    : [path];
}

/** A digest of contents, since checkouts and copies make times meaningless. @param {string[]} paths */
export function fingerprint(paths) {
  const hash = createHash('sha256');
  for (const file of paths.flatMap(filesAt).sort())
    hash.update(`${file}\0`).update(readFileSync(join(root, file)));
  return hash.digest('hex');
}

/**
 * Runs `build` unless the `outputs` are just what it last made from these `inputs`.
 * @param {{ name: string, inputs: string[], outputs: string[] }} target
 * @param {() => void} build
 */
export function whenStale({ name, inputs, outputs }, build) {
  const stamp = join(root, '.cache/setup', name);
  /** @param {string} source */
  const state = (source) => `${process.arch} ${source} ${fingerprint(outputs)}`;
  const fresh = () => existsSync(stamp) && readFileSync(stamp, 'utf8') === state(fingerprint(inputs));
  if (fresh()) return;
  mkdirSync(dirname(stamp), { recursive: true });
  alone(`${stamp}.lock`, () => {
    if (fresh()) return;
    const source = fingerprint(inputs);
    rmSync(stamp, { force: true });
    build();
    writeFileSync(stamp, state(source));
  });
}
