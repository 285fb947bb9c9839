import { join } from 'node:path';
import type { Daemon, Host } from '../../test/network/sandbox.ts';
import { root } from '../support/processes.ts';

const WORKER = join(root, '.cache/bench/crowd-worker.mjs');
const WORKERS = 2;

export interface News {
  readonly name: string;
  /** `in` and `out` are of service, with a pre-established session. */
  readonly what: 'in' | 'out' | 'joined' | 'played' | 'fault';
  /** As `now()`. */
  readonly at: number;
  readonly frames?: number;
}

/** Listeners on one group, spread over a few processes. */
export class Crowd {
  readonly workers: readonly Daemon[];

  private constructor(workers: readonly Daemon[]) {
    this.workers = workers;
  }

  static async gather(host: Host, proxy: string, group: string, size: number): Promise<Crowd> {
    const names = Array.from({ length: size }, (_, at) => `unit${at}`);
    const start = async (_: unknown, worker: number): Promise<Daemon> => {
      const share = names.filter((_, at) => at % WORKERS === worker);
      const daemon = await host.start([process.execPath, WORKER, proxy, group, ...share]);
      await daemon.printed(/assembled/);
      return daemon;
    };
    return new Crowd(await Promise.all(Array.from({ length: WORKERS }, start)));
  }

  switchOn(): void {
    for (const worker of this.workers) worker.tell('start');
  }

  news(what: News['what'], since = 0): News[] {
    return this.workers
      .flatMap(({ output }) => output.match(new RegExp(`^{"name":"\\w+","what":"${what}".*}$`, 'gm')) ?? [])
      .map((line): News => JSON.parse(line))
      .filter(({ at }) => at >= since);
  }

  /** For each radio to which it has happened, how long after `since` it first did. */
  delays(what: News['what'], since: number): number[] {
    const newestFirst = this.news(what, since).reverse();
    return [...new Map(newestFirst.map(({ name, at }) => [name, at - since])).values()];
  }
}
