import * as v from 'valibot';

/**
 * Schemas for what people write. Each message follows the name of its key, and says how to fix it.
 * `metadata` holds, in JSON Schema's words, what the published schemas cannot read from a function.
 */

/** How many characters must be added, removed or changed to turn one into the other. */
export function distance(a: string, b: string): number {
  let row = Array.from({ length: b.length + 1 }, (_, index) => index);
  for (const [i, char] of [...a].entries()) {
    const next = [i + 1];
    for (const [j, other] of [...b].entries()) {
      next.push(Math.min((row[j] ?? 0) + Number(char !== other), (row[j + 1] ?? 0) + 1, (next[j] ?? 0) + 1));
    }
    row = next;
  }
  return row.at(-1) ?? 0;
}

/** The one of `names` that was probably meant, if any is near. */
export function nearest(wrong: string, names: readonly string[]): string | undefined {
  const typed = wrong.slice(0, 64).toLowerCase();
  const score = (name: string): number => {
    const known = name.toLowerCase();
    return Math.min(
      distance(typed, known),
      known.startsWith(typed) || typed.startsWith(known) ? 2 : Number.POSITIVE_INFINITY,
    );
  };
  const scores = names.map(score);
  const best = Math.min(...scores);
  return best <= Math.max(2, typed.length / 3) ? names[scores.indexOf(best)] : undefined;
}

/** A sentence that names the nearest of `names`, or lists them all if none is near. */
export function suggest(wrong: string, names: readonly string[]): string {
  if (names.length === 0) return 'Remove it.';
  const meant = nearest(wrong, names);
  return meant !== undefined
    ? `Did you mean "${meant}"?`
    : `Use one of: ${names.slice(0, 32).join(', ')}${names.length > 32 ? ' and so on' : ''}.`;
}

/**
 * A table that takes no key but these.
 * @param hints what to say of keys that belong somewhere else
 */
export const table = <const Entries extends v.ObjectEntries>(
  entries: Entries,
  hints?: ReadonlyMap<unknown, string>,
) =>
  v.pipe(
    v.custom<v.InferInput<v.ObjectSchema<Entries, undefined>>>(
      (input) =>
        typeof input === 'object' && input !== null && !Array.isArray(input) && !(input instanceof Date),
      'must be one table of keys and values.',
    ),
    v.strictObject(entries, ({ expected, input }) =>
      expected === 'never'
        ? (hints?.get(input) ?? `is not known. ${suggest(String(input), Object.keys(entries))}`)
        : 'is missing. Add it.',
    ),
  );

export const text = (longest = 255) =>
  v.pipe(
    v.string('must be text. Put it in quotes.'),
    v.nonEmpty('is empty. Give it a value, or leave it out.'),
    v.maxBytes(longest, `is too long. Keep it within ${longest} bytes.`),
  );

export const flag = v.boolean('must be true or false, without quotes.');

export function integer(least: number, most: number) {
  const message = `must be a whole number from ${least} to ${most}, without quotes.`;
  return v.pipe(v.number(message), v.integer(message), v.minValue(least, message), v.maxValue(most, message));
}

/** One of `options`, in any letter case. */
export const choice = <const Option extends string>(options: readonly Option[]) =>
  v.pipe(
    v.string(`must be one of: ${options.join(', ')}.`),
    v.metadata({ enum: options }),
    v.rawTransform(({ dataset: { value }, addIssue, NEVER }) => {
      const found = options.find((option) => option.toLowerCase() === value.trim().toLowerCase());
      if (!found)
        addIssue({ message: `cannot be ${JSON.stringify(value.slice(0, 40))}. ${suggest(value, options)}` });
      return found ?? NEVER;
    }),
  );

export const list = <const Item extends v.GenericSchema>(item: Item, most: number, example = '[ ... ]') =>
  v.pipe(
    v.custom<v.InferInput<Item>[]>(Array.isArray, `must be a list. Write it as ${example}.`),
    v.metadata({ type: 'array' }),
    v.maxLength(most, `has too many entries. Keep it to ${most}.`),
    v.array(item),
  );

/** Text that `read` turns into a value, or refuses by returning undefined. */
export const parsed = <Value>(read: (text: string) => Value | undefined, message: string) =>
  v.pipe(
    text(1024),
    v.rawTransform(({ dataset, addIssue, NEVER }) => {
      const value = read(dataset.value.trim());
      if (value === undefined) addIssue({ message });
      return value ?? NEVER;
    }),
  );

export interface KeyError {
  readonly path: readonly (string | number)[];
  readonly message: string;
}

export const keyErrorsOf = (issues: readonly v.BaseIssue<unknown>[]): KeyError[] =>
  issues
    .map(({ path = [], message }) => ({ path: path.map(({ key }) => key as string | number), message }))
    // A misspelt key also leaves one missing, and is the thing to fix.
    .sort((a, b) => Number(a.message.startsWith('is missing')) - Number(b.message.startsWith('is missing')));

/** As `channel[1].name`. */
export const keyOf = (path: KeyError['path']): string =>
  path.map((key, index) => (typeof key === 'number' ? `[${key}]` : `${index ? '.' : ''}${key}`)).join('');
