import { startOf } from '../run-records.ts';
import { limitOf, sampleOf } from './limits.ts';
import { dateOf, duration, html, Markup } from './markup.ts';
import { ticksTo } from './plots.ts';
import { shareOf } from './tally.ts';
import { byRadio, groupBy, type Heard, type Press, type Run, type Trial } from './trial.ts';

const WIDTH = 960;
const LEFT = 84;
const RIGHT = WIDTH - 40;
const ACCESS = { top: 10, bottom: 82, leastMs: 10, mostMs: 10_000 };
const CONCEALED = { top: 98, bottom: 128, most: 0.2 };
const HEIGHT = 152;
/** Runs that fill less of the calendar than this would be specks on it. */
const LEAST_FILLED = 0.1;
const TICK_STEPS_S = [1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 14_400, 21_600, 43_200, 86_400];

interface Axis {
  readonly caption: string;
  /** Where on the axis each run has its start. */
  readonly starts: ReadonlyMap<string, number>;
  readonly from: number;
  readonly to: number;
  label(at: number): string;
}

/** The calendar if every run has a date, or else each radio's runs end to end. */
function axisOf(runs: readonly Run[]): Axis {
  const starts = new Map<string, number>();
  let longest = 1000;
  for (const ofRadio of groupBy(runs, ({ radio }) => radio).values()) {
    let at = 0;
    for (const { run, fromMs, toMs } of ofRadio) {
      starts.set(run, at - fromMs);
      at += toMs - fromMs;
    }
    longest = Math.max(longest, at);
  }
  const dates = runs.map((run) => ({ ...run, date: Date.parse(run.started ?? '') }));
  const from = dates.reduce((least, { date, fromMs }) => Math.min(least, date + fromMs), Infinity);
  const to = dates.reduce((most, { date, toMs }) => Math.max(most, date + toMs), from + 1000);
  if (Number.isNaN(from) || longest < LEAST_FILLED * (to - from)) {
    const caption =
      "Running time, with each radio's runs end to end, as their dates are unknown or far apart.";
    return { caption, starts, from: 0, to: longest, label: (at) => (at ? duration(at) : '0') };
  }
  const [start, end] = to - from > 86_400_000 ? [5, 16] : [11, to - from > 600_000 ? 16 : 19];
  return {
    caption: `UTC, from ${dateOf(new Date(from).toISOString())}, by each radio's own clock.`,
    starts: new Map(dates.map(({ run, date }) => [run, date])),
    from,
    to,
    label: (at) => dateOf(new Date(at).toISOString()).slice(start, end),
  };
}

function ticksOf({ from, to }: Axis): number[] {
  const days = (): number => Math.ceil(ticksTo((to - from) / 86_400_000)[1] ?? 1);
  const step = 1000 * (TICK_STEPS_S.find((seconds) => 8000 * seconds >= to - from) ?? 86_400 * days());
  const first = Math.ceil(from / step) * step;
  return Array.from({ length: Math.floor((to - first) / step) + 1 }, (_, index) => first + index * step);
}

/** Marks that fall on one another are drawn once, which bounds the page however long the log. */
class Marks {
  readonly #drawn = new Set<string>();

  /** @param mark made of numbers and words of our own, so that nothing in it needs escaping */
  add(mark: string): void {
    this.#drawn.add(mark);
  }

  get markup(): Markup {
    return new Markup([...this.#drawn].join(''));
  }
}

function strip(radio: string, trial: Trial, axis: Axis): Markup {
  const runs = trial.map(({ run }) => run);
  const across = (at: number): number => LEFT + ((RIGHT - LEFT) * (at - axis.from)) / (axis.to - axis.from);
  const x = ({ run, atMs }: { run: string; atMs: number }): number =>
    Math.round(across((axis.starts.get(run) ?? 0) + atMs));
  const xOf = (record: Press | Heard): number => x({ run: record.run, atMs: startOf(record) });
  const { top, bottom, leastMs, mostMs } = ACCESS;
  const y = (ms: number): number => {
    const height = Math.log(Math.max(leastMs, Math.min(ms, mostMs)) / leastMs) / Math.log(mostMs / leastMs);
    return Math.round(bottom - (bottom - top) * height);
  };
  const band = (kind: string, run: string, atMs: number, ms: number): Markup => {
    const left = x({ run, atMs });
    const width = Math.max(2, x({ run, atMs: atMs + ms }) - left);
    return html`<rect class="${kind}" x="${left}" y="${top - 6}" width="${width}" height="${CONCEALED.bottom - top + 6}"/>`;
  };
  const pressMark = (press: Press): string => {
    const { limitMs } = limitOf(press);
    const ms = sampleOf(press, limitMs);
    if (ms === undefined) return '';
    if (!Number.isFinite(ms)) return `<path class="cross" d="M${xOf(press) - 4} ${top - 4}l8 8m0-8l-8 8"/>`;
    const kind = ms < limitMs ? 'mark' : 'bad';
    return press.beganCall
      ? `<path class="${kind}" d="M${xOf(press)} ${y(ms) - 5}l5 5-5 5-5-5z"/>`
      : `<circle class="${kind}" cx="${xOf(press)}" cy="${y(ms)}" r="2.5"/>`;
  };
  const heardMark = (burst: Heard): string => {
    const share = shareOf(burst.concealed, burst.frames) ?? 1;
    const height =
      2 + Math.round((CONCEALED.bottom - CONCEALED.top - 2) * Math.min(1, share / CONCEALED.most));
    return `<path class="${burst.outcome === 'silent' ? 'cross' : 'bar'}" d="M${xOf(burst)} ${CONCEALED.bottom}v${-height}"/>`;
  };
  const [pressMarks, heardMarks, outageMarks] = [new Marks(), new Marks(), new Marks()];
  for (const { presses, heard, outages } of trial) {
    for (const press of presses()) pressMarks.add(pressMark(press));
    for (const burst of heard()) heardMarks.add(heardMark(burst));
    for (const { run, atMs, ms } of outages()) outageMarks.add(band('outage', run, atMs, ms).text);
  }
  const rule = (at: number, label: string): Markup =>
    html`<path class="grid" d="M${LEFT} ${at}H${RIGHT}"/><text x="${LEFT - 8}" y="${at + 4}" text-anchor="end">${label}</text>`;
  return html`<figure><figcaption>${radio}</figcaption><div class="scroll">
<svg class="wide" viewBox="0 0 ${WIDTH} ${HEIGHT}" role="img" aria-label="Presses, concealment and outages of ${radio} over time">
${runs.map(({ run, fromMs, toMs }) => band('run', run, fromMs, toMs - fromMs))}
${outageMarks.markup}
${[10, 100, 1000, 10_000].map((ms) => rule(y(ms), duration(ms)))}
${rule(CONCEALED.bottom, '')}<text x="${LEFT - 8}" y="${CONCEALED.bottom - 8}" text-anchor="end">concealed</text>
${runs.map(({ run, fromMs }) => html`<path class="start" d="M${x({ run, atMs: fromMs })} ${top - 6}V${CONCEALED.bottom}"/>`)}
${ticksOf(axis).map((at) => html`<text x="${across(at)}" y="${HEIGHT - 7}" text-anchor="middle">${axis.label(at)}</text>`)}
${heardMarks.markup}${pressMarks.markup}</svg></div></figure>`;
}

/** One strip for each radio, on a common axis. */
export function* timelines(trial: Trial): Generator<Markup> {
  const axis = axisOf(trial.map(({ run }) => run));
  yield html`<p>${axis.caption}</p>
<p class="key"><span><b class="mark">●</b> access time in a call</span> <span><b class="mark">◆</b> with call set-up</span>
<span><b class="bad">●</b> over its limit</span> <span><b class="bad">✕</b> failed press</span>
<span><b class="bar">▌</b>burst heard, full height at ${100 * CONCEALED.most} % concealed</span>
<span><b class="bad">▌</b>no speech came</span> <span><b class="outage">█</b> outage</span> <span><b>┊</b> start</span></p>
`;
  for (const [radio, runs] of byRadio(trial)) yield strip(radio, runs, axis);
}
