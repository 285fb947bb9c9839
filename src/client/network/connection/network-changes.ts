import { Countdown } from '../../../common/clock.ts';
import type { Change } from '../../../common/network.ts';
import type { Platform } from '../../../common/platform.ts';

/** A link brings its addresses and routes in a burst. Half of the wait is random, since a fleet may share the cause. */
const SETTLING_MS = 200;

/** Tells once of each burst of changes, and of a resume at once. Returns how to stop. */
export function watchNetwork(
  { network, clock, random }: Platform,
  changed: (change: Change) => void,
): () => void {
  const settling = { route: new Countdown(clock), clock: new Countdown(clock) };
  const stop = network.watch((change) => {
    if (change === 'resume') changed(change);
    else if (!settling[change].running)
      settling[change].start((SETTLING_MS * (1 + random())) / 2, () => changed(change));
  });
  return () => {
    stop();
    settling.route.stop();
    settling.clock.stop();
  };
}
