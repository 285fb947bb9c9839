import type { FieldRecord } from '../format.ts';
import type { HeardEntry, OutageEntry, PressEntry } from '../recorder/entries.ts';

/** A clock outside these years was never set. */
const PLAUSIBLE = { from: Date.UTC(2020, 0), to: Date.UTC(2200, 0) };
const STEP_MS = 2000;

/** From one start of a radio to its stop, or as much of that as is in the log. */
export interface Run {
  readonly radio: string;
  readonly run: string;
  readonly software?: string;
  readonly dialect?: string;
  /** When it started, in UTC. Null if its clock was never set. */
  readonly started: string | null;
  readonly clockStepped: boolean;
  /** The times of its first and last record, from the start. */
  readonly fromMs: number;
  readonly toMs: number;
  /** False after a power cut or a crash, and while the radio runs. */
  readonly stopped: boolean;
  /** Records missing between the first and the last. */
  readonly missing: number;
}

export interface Placed {
  readonly radio: string;
  readonly run: string;
  /** When it began: in UTC if that is known, and from the start of the run. */
  readonly time: string | null;
  readonly atMs: number;
}

export type Press = Placed & PressEntry;
export type Heard = Placed & HeardEntry;
type Outage = Placed & Omit<OutageEntry, 'since'>;

export interface Trial {
  readonly runs: readonly Run[];
  readonly presses: readonly Press[];
  readonly heard: readonly Heard[];
  readonly outages: readonly Outage[];
}

export function groupBy<T>(items: readonly T[], keyOf: (item: T) => string): Map<string, T[]> {
  const groups = new Map<string, T[]>();
  for (const item of items) {
    const key = keyOf(item);
    const group = groups.get(key);
    if (group) group.push(item);
    else groups.set(key, [item]);
  }
  return groups;
}

function trialOfRun(unsorted: readonly FieldRecord[]): Trial[] {
  const records = unsorted.toSorted((a, b) => a.n - b.n);
  const [first] = records;
  const last = records.at(-1);
  if (!first || !last) return [];
  // The latest reading dates the whole run, as a clock is set some time after boot.
  const dated = records.findLast(({ wall }) => wall >= PLAUSIBLE.from && wall < PLAUSIBLE.to);
  const epoch = dated && dated.wall - dated.t;
  const timeAt = (ms: number): string | null => (epoch ? new Date(epoch + ms).toISOString() : null);
  const presses: Press[] = [];
  const heard: Heard[] = [];
  const outages = new Map<number, Outage>();
  let fromMs = first.t;
  for (const { n: _n, wall: _wall, t, ...entry } of records) {
    if (entry.type !== 'press' && entry.type !== 'heard' && entry.type !== 'outage') continue;
    const atMs = Math.max(0, entry.type === 'outage' ? entry.since : t - entry.ms);
    const place = { time: timeAt(atMs), atMs };
    fromMs = Math.min(fromMs, atMs);
    if (entry.type === 'press') presses.push({ ...entry, ...place });
    else if (entry.type === 'heard') heard.push({ ...entry, ...place });
    else {
      const { since, ...outage } = entry;
      outages.set(since, { ...outage, ...place });
    }
  }
  // One left open lasted at least until the last record, unless its end is among the missing.
  const lengthened = [...outages.values()].map((outage) => {
    const noted = records.findLastIndex((each) => each.type === 'outage' && each.since === outage.atMs);
    const unbroken = last.n - (records[noted]?.n ?? 0) === records.length - 1 - noted;
    return outage.outcome === 'open' && unbroken ? { ...outage, ms: last.t - outage.atMs } : outage;
  });
  const run: Run = {
    radio: first.radio,
    run: first.run,
    software: first.software,
    dialect: first.dialect,
    started: timeAt(0),
    clockStepped: epoch !== undefined && records.some(({ wall, t }) => Math.abs(wall - t - epoch) > STEP_MS),
    fromMs,
    toMs: last.t,
    stopped: last.type === 'stop',
    missing: last.n - first.n + 1 - records.length,
  };
  return [{ runs: [run], presses, heard, outages: lengthened }];
}

/** Sorts records into runs, by radio and then by date, and places each in time. */
export function trialOf(records: readonly FieldRecord[]): Trial {
  const order = ({ runs: [run] }: Trial): string => `${run?.radio}\0${run?.started ?? '~'}`;
  const parts = [...groupBy(records, ({ radio, run }) => `${run} ${radio}`).values()]
    .flatMap(trialOfRun)
    .sort((a, b) => Number(order(a) > order(b)) - Number(order(a) < order(b)));
  return {
    runs: parts.flatMap(({ runs }) => runs),
    presses: parts.flatMap(({ presses }) => presses),
    heard: parts.flatMap(({ heard }) => heard),
    outages: parts.flatMap(({ outages }) => outages),
  };
}

export const onlyRadio = (trial: Trial, name: string): Trial => {
  const its = ({ radio }: { radio: string }): boolean => radio === name;
  return {
    runs: trial.runs.filter(its),
    presses: trial.presses.filter(its),
    heard: trial.heard.filter(its),
    outages: trial.outages.filter(its),
  };
};
