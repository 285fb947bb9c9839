import type { Clock } from './clock.ts';

const SAVED_SECONDS = 2;

/** Takes `cost` tokens, if there are so many. */
export type TokenBucket = (cost?: number) => boolean;

/** A token bucket: so many a second, with two seconds' worth in hand. */
export function tokenBucket(perSecond: number, clock: Clock): TokenBucket {
  const most = SAVED_SECONDS * perSecond;
  let [left, since] = [most, clock.now()];
  return (cost = 1) => {
    const now = clock.now();
    left = Math.min(most, left + ((now - since) * perSecond) / 1000);
    since = now;
    if (left < cost) return false;
    left -= cost;
    return true;
  };
}
