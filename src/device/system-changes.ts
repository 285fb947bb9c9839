import { uptime } from 'node:os';
import { messageOf } from '../common/errors.ts';
import type { Log } from '../common/log.ts';
import type { Network } from '../common/network.ts';
import { addon } from './addon.ts';

/** The uptime is told in hundredths of a second. */
const SHORTEST_SLEEP_MS = 500;

/** The uptime runs on through a suspend, and the monotonic clock does not. */
const sleptMs = (): number => 1000 * uptime() - performance.now();

/** Where the kernel will not tell, the keep-alives still find a change, only later. */
export const kernelChanges =
  (log: Log): Network['watch'] =>
  (changed) => {
    const watches: { close(): void }[] = [];
    let slept = sleptMs();
    const stepped = (): void => {
      const before = slept;
      slept = sleptMs();
      changed(slept - before > SHORTEST_SLEEP_MS ? 'resume' : 'clock');
    };
    try {
      const { SystemChanges } = addon();
      watches.push(new SystemChanges('clock', stepped));
      watches.push(new SystemChanges('routes', () => changed('route')));
    } catch (error) {
      log.warn({ cause: messageOf(error) }, 'A change of network is noticed only at the next keep-alive.');
    }
    return () => {
      for (const watch of watches) watch.close();
    };
  };
