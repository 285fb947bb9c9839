import { mkdirSync, writeFileSync } from 'node:fs';
import { cpus, loadavg, release } from 'node:os';
import { join } from 'node:path';
import { Argument, Command, InvalidArgumentError } from 'commander';
import { messageOf } from '../src/common/errors.ts';
import { access } from './measures/access.ts';
import { arm64 } from './measures/arm64.ts';
import { idle, soak, start } from './measures/footprint.ts';
import { gaps } from './measures/gaps.ts';
import { press } from './measures/press.ts';
import { disk } from './measures/slow-disk.ts';
import { voice } from './measures/voice.ts';
import { operator } from './measures/warm-start.ts';
import { endurance } from './network/endurance.ts';
import { fleet } from './network/fleet.ts';
import { recovery } from './network/recovery.ts';
import { type Row, table } from './report.ts';
import { runSimulated } from './simulated/index.ts';
import { mayRunRealTime } from './support/processes.ts';

async function simulated(): Promise<Row[]> {
  const { rows, generatedRows, plots, notes } = await runSimulated();
  mkdirSync(options.plots, { recursive: true });
  for (const { name, svg } of plots) writeFileSync(join(options.plots, name), svg);
  for (const note of notes) console.error(`bench: ${note}`);
  return [...rows, ...generatedRows];
}

/** On the rig of test/network. They are long, and run only when named. */
const ON_NETWORK = {
  recovery,
  fleet: () => fleet(options.radios),
  endurance: () => endurance(options.minutes),
};
const MEASURES = {
  voice,
  gaps,
  disk,
  press,
  start,
  operator,
  idle,
  soak,
  access,
  arm64,
  simulated,
  ...ON_NETWORK,
};
type Name = keyof typeof MEASURES;

const NAMES = Object.keys(MEASURES) as Name[];
/** The measures of one stage run together. Each that times anything has a stage to itself. */
const STAGES: Name[][] = [
  ['voice'],
  ['gaps'],
  ['disk'],
  ['press'],
  ['start'],
  ['operator'],
  ['simulated'],
  ['idle', 'soak', 'access', 'arm64'],
  ['recovery'],
  ['fleet'],
  ['endurance'],
];

function wholeNumber(text: string, least: number): number {
  if (/^\d+$/.test(text) && Number(text) >= least) return Number(text);
  throw new InvalidArgumentError(`Give a whole number from ${least}.`);
}

const command = new Command('npm run bench --')
  .description('Measures Talkburst beside its peers. Exits 1 if a target is missed.')
  .addArgument(new Argument('[measure...]', 'which to run; by default all but the last three').choices(NAMES))
  .option('--json <file>', 'also write the rows and their readings there')
  .option('--plots <folder>', 'where the plots go', '.cache/plots')
  .option(
    '--radios <sizes>',
    'the sizes of the fleet',
    (text) => text.split(',').map((size) => wholeNumber(size, 3)),
    [20, 50, 100, 200],
  )
  .option('--minutes <count>', 'the length of endurance', (text) => wholeNumber(text, 1), 30)
  .parse();
const options = command.opts<{ json?: string; plots: string; radios: number[]; minutes: number }>();
const chosen = (name: Name): boolean =>
  command.args.length === 0 ? !(name in ON_NETWORK) : command.args.includes(name);

const results = new Map<Name, Row[]>();
const loads = [loadavg()[0] ?? 0];
setInterval(() => loads.push(loadavg()[0] ?? 0), 30_000);

function report(): { host: string; rows: Row[] } {
  const host = [
    `${cpus().length} cores of ${cpus()[0]?.model} (${process.arch})`,
    `Linux ${release()}`,
    `Node ${process.versions.node}`,
    `load ${Math.min(...loads).toFixed(1)} to ${Math.max(...loads).toFixed(1)}`,
    mayRunRealTime && NAMES.some((name) => chosen(name) && name !== 'fleet' && name !== 'endurance')
      ? 'real-time priority'
      : 'no real-time priority, so the figures hold only on an idle host',
  ].join(', ');
  return { host, rows: NAMES.flatMap((name) => results.get(name) ?? []) };
}

async function measure(name: Name): Promise<void> {
  try {
    results.set(name, await MEASURES[name]());
  } catch (error) {
    console.error(error);
    results.set(name, [{ measure: name, ours: `failed: ${messageOf(error).split('\n')[0]}`, met: false }]);
  }
  loads.push(loadavg()[0] ?? 0);
  // After each, so that a run cut short leaves what it has.
  if (options.json) writeFileSync(options.json, `${JSON.stringify(report(), null, 2)}\n`);
}

for (const stage of STAGES.map((names) => names.filter(chosen)).filter((names) => names.length > 0)) {
  console.error(`bench: ${stage.join(', ')}`);
  await Promise.all(stage.map(measure));
}

const { host, rows } = report();
const status = rows.some(({ met }) => met === false) ? 1 : 0;
process.stdout.write(`${host}\n\n${table(rows)}\n`, () => process.exit(status));
