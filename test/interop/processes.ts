import { spawn } from 'node:child_process';
import { randomInt } from 'node:crypto';
import { existsSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { onTestFinished } from 'vitest';

export const LOOPBACK = '127.0.0.1';

/** Only a test that is going to fail waits this long. */
const TIMEOUT_MS = 30_000;

export const readIfThere = (file) => (existsSync(file) ? readFileSync(file, 'utf8') : '');

/** Gives the condition's first truthy value. A condition that throws ends the wait. */
export async function until(condition, awaited = condition) {
  const deadline = performance.now() + TIMEOUT_MS;
  for (;;) {
    const value = condition();
    if (value) return value;
    if (performance.now() > deadline) throw new Error(`Gave up waiting for ${awaited}`);
    await setTimeout(10);
  }
}

function sockets(protocol) {
  const rows = readIfThere(`/proc/net/${protocol}`).trim().split('\n').slice(1);
  return rows.map((row) => {
    const [, local, , state] = row.trim().split(/\s+/);
    return { port: Number.parseInt(local.split(':')[1], 16), state };
  });
}

/** Asks the kernel, since a connection made to find out would be a peer to the program. */
export const listensOnTcp = (port) =>
  sockets('tcp').some((socket) => socket.port === port && socket.state === '0A');

/**
 * The first of `count` ports in a row that are free in UDP and TCP. They lie below the range that the kernel
 * hands out, so no socket bound to port 0 takes one before the program has started.
 */
export function freePorts(count) {
  const taken = ['tcp', 'udp', 'tcp6', 'udp6'].flatMap(sockets).map(({ port }) => port);
  for (;;) {
    const first = 2 * randomInt(5000, 16_000);
    if (!taken.some((port) => port >= first && port < first + count)) return first;
  }
}

export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'talkburst-interop-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** Runs a program until it exits or the test ends. */
export function launch(command, args, cwd) {
  // Debian keeps daemons off an ordinary user's path.
  const env = { ...process.env, PATH: `${process.env.PATH}:/usr/sbin` };
  // Detached, it leads a process group, by which its workers end with it. setpriv ends it if we are killed.
  const child = spawn('setpriv', ['--pdeathsig', 'TERM', command, ...args], {
    cwd,
    env,
    detached: true,
    stdio: ['ignore', 'ignore', 'pipe'],
  });
  const program = { stderr: '', running: true, code: null };
  child.stderr.on('data', (chunk) => {
    program.stderr += chunk;
  });
  child.on('error', ({ message }) => {
    program.stderr += message;
  });
  child.on('close', (code) => Object.assign(program, { running: false, code }));
  onTestFinished(async () => {
    if (child.pid && child.exitCode === null && !child.signalCode) process.kill(-child.pid, 'SIGKILL');
    await until(() => !program.running);
  });
  return program;
}
