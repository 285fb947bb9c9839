import type { OutageEntry } from '../recorder/entries.ts';
import { type RecordOf, type RunRecords, startOf } from '../run-records.ts';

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

export type Press = RecordOf<'press'>;
export type Heard = RecordOf<'heard'>;

interface Placed {
  readonly radio: string;
  readonly run: string;
  /** When it began: in UTC if that is known, and from the start of the run. */
  readonly time: string | null;
  readonly atMs: number;
}

export type Outage = Placed & Omit<OutageEntry, 'since'>;

/** A run and what happened in it, which is read again each time that it is asked for. */
export interface LoggedRun {
  readonly run: Run;
  presses(): Iterable<Press>;
  heard(): Iterable<Heard>;
  outages(): Iterable<Outage>;
  /** The records as JSON and CSV list them. */
  listed(kind: 'presses' | 'heard' | 'outages'): Iterable<Placed>;
}

/** By radio, and then by date. */
export type Trial = readonly LoggedRun[];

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

function loggedRun(records: RunRecords, onRead: (records: number) => void): LoggedRun {
  const { first, last, dated, epochs } = records;
  // The latest reading dates the whole run, as a clock is set some time after boot.
  const epoch = dated && dated.wall - dated.t;
  const timeAt = (ms: number): string | null => (epoch ? new Date(epoch + ms).toISOString() : null);

  function placed<Record extends RecordOf<'press' | 'heard' | 'outage'>>(record: Record) {
    const { n: _n, wall: _wall, t: _t, ...entry } = record;
    const atMs = startOf(record);
    return Object.assign(entry, { time: timeAt(atMs), atMs });
  }

  function outages(): Outage[] {
    const latest = new Map<number, RecordOf<'outage'>>();
    for (const record of records.of('outage', onRead)) latest.set(record.since, record);
    const { unbrokenFrom } = records;
    return [...latest.values()].map((record) => {
      const { since, ...outage } = placed(record);
      // One left open lasted at least until the last record, unless its end is among the missing.
      return outage.outcome === 'open' && record.n >= unbrokenFrom
        ? { ...outage, ms: last.t - since }
        : outage;
    });
  }

  return {
    run: {
      radio: first.radio,
      run: first.run,
      software: first.software,
      dialect: first.dialect,
      started: timeAt(0),
      clockStepped: epoch !== undefined && Math.max(epochs.most - epoch, epoch - epochs.least) > STEP_MS,
      fromMs: Math.min(first.t, records.earliestMs),
      toMs: last.t,
      stopped: last.type === 'stop',
      missing: last.n - first.n + 1 - records.count,
    },
    presses: () => records.of('press', onRead),
    heard: () => records.of('heard', onRead),
    outages,
    *listed(kind) {
      if (kind === 'outages') yield* outages();
      else for (const record of records.of(kind === 'heard' ? kind : 'press', onRead)) yield placed(record);
    },
  };
}

/** @param onRead is told how many records have just been read again */
export function trialOf(runs: readonly RunRecords[], onRead: (records: number) => void): Trial {
  const order = ({ run }: LoggedRun): string => `${run.radio}\0${run.started ?? '~'}`;
  return runs
    .map((each) => loggedRun(each, onRead))
    .sort((a, b) => Number(order(a) > order(b)) - Number(order(a) < order(b)));
}

export const byRadio = (trial: Trial): Map<string, Trial> => groupBy(trial, ({ run }) => run.radio);
