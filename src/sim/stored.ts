import * as v from 'valibot';
import type { Store } from './ports.ts';
import { SimError } from './sim.ts';

const VERSION = 1;

/** Undefined if nothing is stored, and `damaged` if it is not what `schema` describes. */
export async function load<Value>(
  store: Store,
  schema: v.GenericSchema<Value>,
): Promise<Value | 'damaged' | undefined> {
  const text = await store.read();
  if (text === undefined) return undefined;
  let json: unknown;
  try {
    json = JSON.parse(text);
  } catch {
    return 'damaged';
  }
  if (!v.is(v.object({ version: v.number() }), json)) return 'damaged';
  if (json.version > VERSION)
    throw new SimError(
      `${store.path} was written by a later release.`,
      'Run that release, or delete the file.',
    );
  const { success, output } = v.safeParse(schema, json);
  return success ? output : 'damaged';
}

export const save = (store: Store, value: object): Promise<void> =>
  store.write(`${JSON.stringify({ version: VERSION, ...value })}\n`);
