import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, cpSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { onTestFinished } from 'vitest';
import { bin, root, scratch } from '../support/processes.ts';
import { radioToml } from '../support/station.ts';

export const ADDON = 'build/Release/talkburst.node';
const QUIET = {
  state_dir: 'state',
  audio: { capture: 'none', playback: 'none' },
  control: { listen: '127.0.0.1:0' },
};

/** A copy of the built package that any user may run, with a radio's file in it. */
export function installed(proxy, ...more) {
  const home = scratch();
  chmodSync(home, 0o755);
  for (const path of [relative(root, bin), 'dist/talkburst.cjs', 'dist/chunks', 'package.json', ...more])
    cpSync(join(root, path), join(home, path), { recursive: true });
  writeFileSync(join(home, 'radio.toml'), radioToml('alice', proxy, QUIET));
  return {
    home,
    command: [process.execPath, join(home, relative(root, bin))],
    file: join(home, 'radio.toml'),
  };
}

export function run([program, ...args], options = {}) {
  const child = spawn(program, args, options);
  const exited = once(child, 'close').then(([code]) => code);
  const made = { child, exited, output: '' };
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (data) => (made.output += data));
  onTestFinished(() => child.kill('SIGKILL'));
  return made;
}
