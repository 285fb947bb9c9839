import type { Logs } from '../reader.ts';
import { ascending, judge, LIMITS, percentile, UNMEASURED } from './limits.ts';
import { groupBy, onlyRadio, type Trial, trialOf } from './trial.ts';

const REPORT_FORMAT = 1;

const total = <T>(items: readonly T[], of: (item: T) => number | undefined): number =>
  items.reduce((sum, item) => sum + (of(item) ?? 0), 0);

/** `part` as a share of itself and `rest`. */
export const shareOf = (part: number, rest: number): number | null =>
  part + rest > 0 ? part / (part + rest) : null;

export type Summary = ReturnType<typeof summarise>;

function summarise({ runs, presses, heard, outages }: Trial) {
  const outcomes = groupBy(presses, ({ outcome, cause }) => (cause ? `${outcome}: ${cause}` : outcome));
  const median = (values: (number | undefined)[]): number | null => percentile(ascending(values), 50);
  const sum = (key: 'lost' | 'packets' | 'concealed' | 'frames'): number => total(heard, (each) => each[key]);
  return {
    runs: runs.length,
    loggedMs: total(runs, ({ fromMs, toMs }) => toMs - fromMs),
    limits: LIMITS.map((limit) => judge(presses, limit)),
    presses: presses.length,
    outcomes: [...outcomes]
      .map(([outcome, { length }]) => ({ outcome, count: length }))
      .sort((a, b) => b.count - a.count),
    played: heard.filter(({ outcome }) => outcome === 'played').length,
    silent: heard.filter(({ outcome }) => outcome === 'silent').length,
    loss: shareOf(sum('lost'), sum('packets')),
    concealment: shareOf(sum('concealed'), sum('frames')),
    medianJitterMs: median(heard.map(({ jitterMs }) => jitterMs)),
    medianBufferingMs: median(heard.map(({ bufferingMs }) => bufferingMs)),
    outages: outages.length,
    outageMs: total(outages, ({ ms }) => ms),
  };
}

/** What a reader must know before trusting the figures. */
function warningsOf({ sources, skipped }: Logs, { runs }: Trial): string[] {
  const counted = (count: number, what: string): string[] => (count > 0 ? [`${what}: ${count}.`] : []);
  return [
    ...sources
      .filter(({ damaged }) => damaged > 0)
      .map(
        ({ path, damaged, firstDamaged }) =>
          `Damaged lines left out of ${path}: ${damaged}, the first at line ${firstDamaged}.`,
      ),
    ...skipped.map((path) => `${path} is not a field log, and was left out.`),
    ...counted(
      total(runs, ({ missing }) => missing),
      'Records missing within runs, through damage or a disk that could not be written',
    ),
    ...counted(
      total(sources, ({ repeated }) => repeated),
      'Records given more than once, and counted once',
    ),
    ...counted(
      runs.filter(({ started }) => !started).length,
      'Runs with no date, as the clock was never set',
    ),
    ...counted(
      runs.filter(({ clockStepped }) => clockStepped).length,
      'Runs in which the clock stepped, dated by its last setting',
    ),
  ];
}

export type Report = ReturnType<typeof reportOf>;

/** Everything that is said in any format. The JSON output is this. */
export function reportOf(logs: Logs) {
  const trial = trialOf(logs.records);
  const names = [...new Set(trial.runs.map(({ radio }) => radio))];
  return {
    format: REPORT_FORMAT,
    warnings: warningsOf(logs, trial),
    all: summarise(trial),
    radios: names.map((radio) => ({ radio, ...summarise(onlyRadio(trial, radio)) })),
    unmeasured: UNMEASURED,
    ...trial,
    sources: logs.sources,
  };
}
