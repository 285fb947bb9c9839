import { systemClock } from '../common/clock.ts';
import type { Log } from '../common/log.ts';
import type { Platform } from '../common/platform.ts';
import { systemRandom } from '../common/random.ts';
import { markedNetwork } from '../common/system-network.ts';
import { dscpMarker } from '../device/dscp.ts';
import { nativeSrtp } from '../device/srtp.ts';
import { kernelChanges } from '../device/system-changes.ts';

/** The clock, sockets and cipher of this machine. */
export const systemPlatform = (log: Log): Platform => ({
  clock: systemClock,
  network: { ...markedNetwork(dscpMarker(log)), watch: kernelChanges(log) },
  random: systemRandom,
  srtp: nativeSrtp,
  log,
});
