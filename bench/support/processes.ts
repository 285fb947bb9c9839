import { type ChildProcess, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { cpuMs, residentMiB, wakeUps } from './usage.ts';

export const root = resolve(import.meta.dirname, '../..');

const TIMEOUT_MS = 30_000;
const KEPT_OUTPUT = 1 << 16;

export const mayRunRealTime = spawnSync('chrt', ['--rr', '5', 'true']).status === 0;

/** `real-time` keeps other work on the host out of a figure. `service` is what the radio's systemd unit has. */
export type Priority = 'real-time' | 'service' | 'ordinary';

// Below the radio's device threads, which a program of equal priority would hold up.
const PREFIXES: Record<Priority, string[]> = {
  'real-time': mayRunRealTime ? ['chrt', '--rr', '5'] : [],
  service: mayRunRealTime ? ['nice', '-n', '-10'] : [],
  ordinary: [],
};

// Such as NODE_EXTRA_CA_CERTS, which would pad the baseline's start and memory.
const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith('NODE_')));

const workspace = mkdtempSync(join(tmpdir(), 'talkburst-bench-'));
const running = new Set<ChildProcess>();
process.on('exit', () => {
  for (const child of running) child.kill('SIGKILL');
  rmSync(workspace, { recursive: true, force: true });
});
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));

export const scratch = (): string => mkdtempSync(join(workspace, 'run-'));

/** Milliseconds on the kernel's monotonic clock, which all processes share. */
export const now = (): number => Number(process.hrtime.bigint()) / 1e6;

export function inTime<T>(promise: Promise<T>, what: () => string): Promise<T> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(new Error(`Gave up waiting for ${what()}`)), TIMEOUT_MS);
    promise.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}

/** Runs `work` with this process's own event loop in real time, for when it takes the timestamps. What it starts may be too. */
export async function inRealTime<T>(work: () => Promise<T>, { children = false } = {}): Promise<T> {
  const set = (...policy: string[]) => spawnSync('chrt', [...policy, String(process.pid)]);
  set(...(children ? [] : ['--reset-on-fork']), '--rr', '--pid', '4');
  try {
    return await work();
  } finally {
    set('--other', '--pid', '0');
  }
}

/** A child process, and what the kernel has counted of it. */
export class Program {
  readonly child: ChildProcess;
  readonly exited: Promise<unknown>;
  readonly startedAt = now();
  #output = '';
  readonly #watchers = new Set<() => void>();

  constructor(command: readonly string[], priority: Priority = 'real-time') {
    const [program = '', ...args] = [...PREFIXES[priority], ...command];
    this.child = spawn(program, args, { env, stdio: ['pipe', 'pipe', 'pipe', 'pipe'] });
    running.add(this.child);
    this.exited = once(this.child, 'exit').finally(() => running.delete(this.child));
    for (const stream of [this.child.stdout, this.child.stderr]) {
      stream?.on('data', (data) => {
        this.#output = (this.#output + data).slice(-KEPT_OUTPUT);
        for (const watcher of this.#watchers) watcher();
      });
    }
  }

  /** Waits for the output to match, and gives the first group. */
  printed(pattern: RegExp): Promise<string> {
    const found = new Promise<string>((resolve) => {
      const check = (): void => {
        const match = pattern.exec(this.#output);
        if (!match) return;
        this.#watchers.delete(check);
        resolve(match[1] ?? '');
      };
      this.#watchers.add(check);
      check();
    });
    return inTime(found, () => `${pattern} in:\n${this.#output.slice(-2000)}`);
  }

  get residentMiB(): number {
    return residentMiB(this.#pid);
  }

  get wakeUps(): number {
    return wakeUps(this.#pid);
  }

  get cpuMs(): number {
    return cpuMs(this.#pid);
  }

  /** The share of one core, in per cent, that it takes over the next `ms`. */
  async cpuOver(ms: number): Promise<number> {
    const [used, since] = [this.cpuMs, now()];
    await sleep(ms);
    return (100 * (this.cpuMs - used)) / (now() - since);
  }

  async stop(): Promise<void> {
    this.child.kill('SIGTERM');
    const timeout = setTimeout(() => this.child.kill('SIGKILL'), 4000);
    await this.exited;
    clearTimeout(timeout);
  }

  get #pid(): number {
    return this.child.pid ?? Number.NaN;
  }
}

export const stopAll = (...programs: Program[]): Promise<unknown> =>
  Promise.all(programs.map((program) => program.stop()));
