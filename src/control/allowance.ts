import type { Clock } from '../common/clock.ts';

const SAVED_SECONDS = 2;

/** A token bucket: so many a second, with two seconds' worth in hand. */
export function allowance(perSecond: number, clock: Clock): () => boolean {
  const most = SAVED_SECONDS * perSecond;
  let [left, since] = [most, clock.now()];
  return () => {
    const now = clock.now();
    left = Math.min(most, left + ((now - since) * perSecond) / 1000);
    since = now;
    if (left < 1) return false;
    left--;
    return true;
  };
}
