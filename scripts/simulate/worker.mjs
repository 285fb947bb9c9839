import { fork } from 'node:child_process';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { root, SetupError } from '../setup/system.mjs';

/** A run takes under a second, so one that takes this long is in a loop. */
const TIMEOUT_MS = 120_000;
/** Nearly all that a run allocates dies with it, so a large young generation saves most of the collector's work. */
const NODE_FLAGS = ['--max-semi-space-size=64', '--min-semi-space-size=64', '--enable-source-maps'];

/**
 * @typedef {{ seed: number, server: string, replay: boolean }} Job
 * @typedef {{ failure?: string, trace?: string, judged: Record<string, number>, cpuMs: number }} Result
 */

/** Node 20 does not run TypeScript. The file is this process's own, so editing the source does not disturb a long run. */
export async function buildWorker() {
  const { build } = await import('esbuild');
  const path = join(root, `.cache/simulate-${process.pid}.mjs`);
  await build({
    absWorkingDir: root,
    entryPoints: ['test/simulation/worker.ts'],
    outfile: path,
    bundle: true,
    platform: 'node',
    format: 'esm',
    target: 'node20',
    packages: 'external',
    sourcemap: 'inline',
    sourcesContent: false,
  }).catch(() => {
    throw new SetupError('The simulation does not build. Fix the error above.');
  });
  return { path, remove: () => rmSync(path, { force: true }) };
}

/** A process that runs seeds. A seed that crashes or hangs it has failed, and the next gets a new process. */
export class Worker {
  #path;
  /** @type {import('node:child_process').ChildProcess | undefined} */
  #child;

  /** @param {string} path */
  constructor(path) {
    this.#path = path;
  }

  /** @param {Job} job @returns {Promise<Result>} */
  run(job) {
    this.#child ??= fork(this.#path, { execArgv: NODE_FLAGS });
    const child = this.#child;
    return new Promise((resolve) => {
      const timeout = setTimeout(() => child.kill('SIGKILL'), TIMEOUT_MS);
      /** @param {Result} result */
      const finish = (result) => {
        clearTimeout(timeout);
        child.removeAllListeners();
        resolve(result);
      };
      child.once('message', (result) => finish(/** @type {Result} */ (result)));
      child.once('exit', (code, signal) => {
        this.#child = undefined;
        const failure = child.killed
          ? `It did not finish in ${TIMEOUT_MS / 1000} s.`
          : `Its process ended with ${signal ?? `status ${code}`}.`;
        finish({ failure, judged: {}, cpuMs: 0 });
      });
      // A process that has ended is reported by its exit.
      child.send(job, () => {});
    });
  }

  close() {
    if (this.#child?.connected) this.#child.disconnect();
  }
}
