import type { Srtp } from '../srtp/cipher.ts';
import type { Clock } from './clock.ts';
import type { Log } from './log.ts';
import type { Network } from './network.ts';
import type { Random } from './random.ts';

/** Everything the protocol code takes from the world around it. */
export interface Platform {
  readonly clock: Clock;
  readonly network: Network;
  readonly random: Random;
  readonly log: Log;
  /** Without it, media are plain or refused. */
  readonly srtp?: Srtp;
}
