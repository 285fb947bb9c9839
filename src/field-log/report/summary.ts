import type { Logs } from '../reader.ts';
import { UNMEASURED } from './limits.ts';
import { Samples } from './samples.ts';
import { shareOf, Tally } from './tally.ts';
import { byRadio, type Outage, type Run, trialOf } from './trial.ts';

/** The most that a table of the page lists. */
export const MOST_ROWS = 50;
const REPORT_FORMAT = 1;

const total = <T>(items: readonly T[], of: (item: T) => number | undefined): number =>
  items.reduce((sum, item) => sum + (of(item) ?? 0), 0);

/** What a reader must know before trusting the figures. */
function warningsOf({ sources, skipped }: Logs, runs: readonly Run[]): string[] {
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

const inPercent = (part = 0, rest = 0): number | undefined => {
  const share = shareOf(part, rest);
  return share === null ? undefined : 100 * share;
};

/** Goes through the records once, for all that is said of them together. Each format reads them again for the rest. */
export function reportOf(logs: Logs, onRead: (records: number) => void = () => {}) {
  const trial = trialOf(logs.runs, onRead);
  const all = new Tally();
  const [lossPercent, concealedPercent] = [new Samples(), new Samples()];
  let longestOutages: Outage[] = [];
  const radios = [...byRadio(trial)].map(([radio, runs]) => {
    const own = new Tally();
    const both = [own, all];
    for (const { run, presses, heard, outages } of runs) {
      for (const tally of both) tally.run(run);
      for (const press of presses()) for (const tally of both) tally.press(press);
      for (const burst of heard()) {
        for (const tally of both) tally.heard(burst);
        lossPercent.add(inPercent(burst.lost, burst.packets));
        concealedPercent.add(inPercent(burst.concealed, burst.frames));
      }
      const lost = [...outages()];
      for (const outage of lost) for (const tally of both) tally.outage(outage);
      longestOutages = [...longestOutages, ...lost].sort((a, b) => b.ms - a.ms).slice(0, MOST_ROWS);
    }
    return { radio, ...own.summary() };
  });
  const { access, jitterMs, bufferingMs } = all;
  return {
    format: REPORT_FORMAT,
    warnings: warningsOf(
      logs,
      trial.map(({ run }) => run),
    ),
    all: all.summary(),
    radios,
    unmeasured: UNMEASURED,
    trial,
    sources: logs.sources,
    distributions: { access, lossPercent, concealedPercent, jitterMs, bufferingMs },
    longestOutages,
  };
}
