import type { Random } from '../common/random.ts';
import type { OperatorError } from './error.ts';

const FIRST_MS = 1000;
const LONGEST_MS = 60_000;
/** For a fault that a person has to mend. */
const LONGEST_LASTING_MS = 600_000;

/** Doubles with each failure. The upper half is random, so that a fleet does not come back all at once. */
export function retryDelay(failures: number, error: OperatorError | undefined, random: Random): number {
  const longest = error?.passing === false ? LONGEST_LASTING_MS : LONGEST_MS;
  return (error?.retryMs ?? 0) + (Math.min(FIRST_MS * 2 ** failures, longest) * (1 + random())) / 2;
}
