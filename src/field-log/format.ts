import { createHash } from 'node:crypto';
import * as v from 'valibot';
import { type Entry, OUTCOMES } from './recorder/entries.ts';

export const FORMAT = 1;
/** Every line starts so, which finds the next record even where a line end was lost. */
export const MARK = '{"talkburst":';
const LONGEST_TEXT = 200;

/** Each line says whose it is, so that it needs no other. */
interface Stamp {
  readonly radio: string;
  /** Random, and new at each start. */
  readonly run: string;
  /** Counts the records of a run, from 0. */
  readonly n: number;
  /** Milliseconds since 1970, as the radio believed. */
  readonly wall: number;
  readonly software?: string;
  readonly dialect?: string;
}

export type FieldRecord = Stamp & Entry;

const amount = v.pipe(v.number(), v.minValue(0), v.maxValue(1e12));
const measure = v.optional(amount);
const name = v.optional(v.string());
const stamp = {
  radio: v.string(),
  run: v.string(),
  n: amount,
  t: amount,
  wall: v.pipe(v.number(), v.finite()),
};

const schema: v.GenericSchema<FieldRecord> = v.variant('type', [
  v.object({ ...stamp, type: v.picklist(['start', 'stop']), software: name, dialect: name }),
  v.object({
    ...stamp,
    type: v.literal('press'),
    target: name,
    outcome: v.picklist(OUTCOMES),
    cause: name,
    beganCall: v.boolean(),
    queued: v.boolean(),
    ms: amount,
    accessMs: measure,
    roundTripMs: measure,
  }),
  v.object({
    ...stamp,
    type: v.literal('heard'),
    target: name,
    talker: name,
    outcome: v.picklist(['played', 'silent']),
    ms: amount,
    frames: amount,
    concealed: amount,
    late: amount,
    bufferingMs: measure,
    packets: measure,
    lost: measure,
    jitterMs: measure,
  }),
  v.object({
    ...stamp,
    type: v.literal('outage'),
    since: amount,
    ms: amount,
    cause: v.string(),
    outcome: v.picklist(['open', 'restored', 'stopped']),
  }),
]);

/** Of the values and not of their spelling, so a log may pass through any JSON tool. */
function checkOf(fields: Record<string, unknown>): string {
  const sorted: Record<string, unknown> = {};
  for (const key of Object.keys(fields).sort()) if (key !== 'check') sorted[key] = fields[key];
  return createHash('sha256').update(JSON.stringify(sorted)).digest('hex').slice(0, 8);
}

/** One line, in ASCII, so that no code page can change it. */
export function encode(record: FieldRecord): string {
  const clipped = Object.entries(record).map(([key, value]) => [
    key,
    typeof value === 'string' ? value.slice(0, LONGEST_TEXT) : value,
  ]);
  const fields = { talkburst: FORMAT, ...Object.fromEntries(clipped) };
  const json = JSON.stringify({ ...fields, check: checkOf(fields) });
  return `${json.replace(/[^ -~]/g, (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`)}\n`;
}

export type Line =
  | { readonly kind: 'record'; readonly record: FieldRecord }
  | { readonly kind: 'later'; readonly format: number }
  | { readonly kind: 'damaged' };

export function decode(line: string): Line {
  try {
    const fields = JSON.parse(line);
    const { talkburst: format, check } = fields;
    if (typeof format !== 'number') return { kind: 'damaged' };
    // A line whose only fault is its version is one of ours with a bit flipped.
    if (format > FORMAT && check !== checkOf({ ...fields, talkburst: FORMAT }))
      return { kind: 'later', format };
    if (check === checkOf(fields)) return { kind: 'record', record: v.parse(schema, fields) };
  } catch {
    // Not JSON, or not a record.
  }
  return { kind: 'damaged' };
}
