import { type Refusal, refusal } from '../../../dialect/refusal.ts';

/** Asks for exactly these groups. Gives those that the server then holds, or its refusal of the whole list. */
type Ask = (groups: readonly string[]) => Promise<readonly string[] | Refusal>;

export interface Outcome {
  readonly held: readonly string[];
  readonly refused: ReadonlyMap<string, Refusal>;
}

const MOST_REQUESTS = 24;

const isFull = (why: Refusal | undefined): boolean => why?.reason === 'too-many-affiliations';

/**
 * Affiliates to as many of `wanted` as the server allows, the first before the later. A server refuses a
 * whole list for one group too many or one that it does not know, so the longest start of the list that
 * it takes is found by bisection.
 * @param vital how many at the start of `wanted` are worth giving up another group for
 */
export async function affiliate(
  wanted: readonly string[],
  vital: number,
  last: Outcome,
  ask: Ask,
): Promise<Outcome> {
  const isSuspect = (group: string): boolean => last.refused.has(group) && !isFull(last.refused.get(group));
  // With those last, and the last count tried first, a repeat never drops a group that is being heard.
  let groups = [...wanted.filter((group) => !isSuspect(group)), ...wanted.filter(isSuspect)];
  const refused = new Map<string, Refusal>();
  let held: readonly string[] | undefined;
  let [good, bad, count, cause] = [0, Number.POSITIVE_INFINITY, groups.length, refusal('refused')];
  for (let requests = 1; ; requests++) {
    const answer = await ask(groups.slice(0, count));
    if ('reason' in answer) [bad, cause] = [count, answer];
    else [good, held] = [count, answer];
    if (bad - good === 1 || requests >= MOST_REQUESTS) {
      const out = groups.slice(good, isFull(cause) || requests >= MOST_REQUESTS ? undefined : bad);
      for (const group of out) refused.set(group, cause);
      groups = groups.filter((group) => !out.includes(group));
      bad = Number.POSITIVE_INFINITY;
    }
    if (good >= groups.length) break;
    const guess = [last.held.length, last.held.length + 1].find((each) => each > good && each < bad);
    count = bad > groups.length ? groups.length : (guess ?? Math.floor((good + bad) / 2));
  }
  // A refused list leaves the last one standing, whose groups are wanted no longer.
  if (!held && last.held.length > 0) await ask([]);
  held ??= [];

  // A server may instead leave out what does not fit, and choose badly (TS 24.379 9.2.2.2.3).
  const isHeld = (group: string): boolean => held?.includes(group) ?? false;
  const missing = wanted
    .slice(0, vital)
    .filter((group) => groups.includes(group) && !isHeld(group) && !isSuspect(group));
  const spare = groups
    .filter((group) => isHeld(group) && wanted.indexOf(group) >= vital)
    .slice(-missing.length);
  if (missing.length > 0 && spare.length > 0) {
    const answer = await ask([...missing, ...held.filter((group) => !spare.includes(group))]);
    const helped = !('reason' in answer) && missing.some((group) => answer.includes(group));
    const final = helped ? answer : await ask(groups);
    if (helped) for (const group of spare) refused.set(group, refusal('too-many-affiliations'));
    if (!('reason' in final)) held = final;
  }
  for (const group of wanted) {
    if (isHeld(group)) refused.delete(group);
    else if (!refused.has(group)) refused.set(group, refusal('not-a-member'));
  }
  return { held, refused };
}
