import type { Random } from '../../common/random.ts';

const FIRST_MS = 1000;
const LONGEST_MS = 15_000;

/** Doubles with each failure. The upper half is random, so that a fleet does not come back all at once. */
export const backOff = (failures: number, random: Random): number =>
  (Math.min(FIRST_MS * 2 ** failures, LONGEST_MS) * (1 + random())) / 2;
