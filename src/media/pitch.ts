import { SAMPLES_PER_MS } from './sound-queue.ts';

/** Pitch from 400 Hz down to 67 Hz. */
const SHORTEST_PERIOD = 2.5 * SAMPLES_PER_MS;
export const LONGEST_PERIOD = 15 * SAMPLES_PER_MS;
/** How much sound is compared, and so how long a join may fade. */
export const FADE = 10 * SAMPLES_PER_MS;
/** The first search looks at every third lag and sample, for a ninth of the work. */
const COARSE = 3;

/** 1 only if both shape and level match. */
function likeness(pcm: Int16Array, lag: number, step: number): number {
  let product = 0;
  let energy = 1;
  for (let at = 0; at < FADE; at += step) {
    const a = pcm[at] ?? 0;
    const b = pcm[at + lag] ?? 0;
    product += a * b;
    energy += a * a + b * b;
  }
  return (2 * product) / energy;
}

function bestLag(pcm: Int16Array, from: number, to: number, step: number): number {
  let best = from;
  let bestLikeness = -1;
  for (let lag = from; lag <= to; lag += step) {
    const found = likeness(pcm, lag, step);
    if (found <= bestLikeness) continue;
    best = lag;
    bestLikeness = found;
  }
  return best;
}

/** The lag at which the sound most nearly repeats, if it does so well enough to hide a join. */
export function pitchPeriod(pcm: Int16Array, leastLikeness: number): number | undefined {
  const longest = Math.min(LONGEST_PERIOD, pcm.length - FADE);
  if (longest < SHORTEST_PERIOD) return undefined;
  const near = bestLag(pcm, SHORTEST_PERIOD, longest, COARSE);
  const lag = bestLag(pcm, near - COARSE + 1, Math.min(longest, near + COARSE - 1), 1);
  return likeness(pcm, lag, 1) > leastLikeness ? lag : undefined;
}
