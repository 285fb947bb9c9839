// A steady tone from mouth to ear under stress. Any hole in it can be heard, so every hole counts.
import { availableParallelism, cpus } from 'node:os';
import { SAMPLE_RATE } from '../../src/media/ports.ts';
import { median, type Row } from '../report.ts';
import { energy } from '../support/lag.ts';
import { Program, stopAll } from '../support/processes.ts';
import { type RadioProgram, startOnRig } from '../support/radios.ts';
import { playAndRecord } from '../support/rig.ts';

const SECONDS = 15;
const HERTZ = 400;
/** Two periods of the tone: 5 ms. */
const BLOCK = (2 * SAMPLE_RATE) / HERTZ;
/** The codec takes this long to settle on the tone, and to let it go. */
const EDGE_BLOCKS = 20;
const COLLECT_EVERY_MS = 500;
const COLLECTING = [
  '--expose-gc',
  '--import',
  `data:text/javascript,setInterval(gc,${COLLECT_EVERY_MS}).unref()`,
];

/** Counts the times that the tone falls by 6 dB. */
function gapsIn(ear: Float64Array): number {
  const levels = Array.from({ length: Math.floor(ear.length / BLOCK) }, (_, at) =>
    energy(ear.subarray(at * BLOCK, (at + 1) * BLOCK)),
  );
  const usual = median(levels);
  if (!(usual > 0)) throw new Error('The tone did not reach the ear.');
  const heard = levels.map((level) => level > usual / 4);
  const steady = heard.slice(heard.indexOf(true) + EDGE_BLOCKS, heard.lastIndexOf(true) - EDGE_BLOCKS);
  const cutShort = steady.length * BLOCK < (SECONDS - 0.5) * SAMPLE_RATE;
  return steady.filter((loud, at) => !loud && steady[at - 1] !== false).length + Number(cutShort);
}

/** Prints each new record of how late its timer has fired. */
const STALL_MONITOR = `let [last, worst] = [0, 0];
  setInterval(() => {
    const now = performance.now();
    if (last && now - last - 5 > worst) console.log('worst', (worst = now - last - 5));
    last = now;
  }, 5);`;

/** An idle program in real time on each core. What holds these up is the host, and no program could hide it. */
async function startStallMonitors(): Promise<Program[]> {
  const monitors = cpus().map(
    (_, core) => new Program(['taskset', '-c', `${core}`, process.execPath, '-e', STALL_MONITOR]),
  );
  await Promise.all(monitors.map(longestStall));
  return monitors;
}

const longestStall = async (monitor: Program): Promise<number> =>
  Number(await monitor.printed(/worst (\S+)\n$/));

const xrunsOf = async (radio: RadioProgram) =>
  (await radio.call<{ xruns: Record<'microphone' | 'speaker' | 'bridged', number> }>('statistics')).xruns;

async function stressed(measure: string, nodeOptions: string[], hogs: number): Promise<Row> {
  const { lab, talker, listener } = await startOnRig({ priority: 'service', nodeOptions });
  const monitors = await startStallMonitors();
  const busy = Array.from(
    { length: hogs },
    () => new Program(['timeout', '60', 'sh', '-c', 'while :; do :; done'], 'ordinary'),
  );
  await talker.press();
  const tone = Int16Array.from(
    { length: SECONDS * SAMPLE_RATE },
    (_, at) => 6000 * Math.sin((2 * Math.PI * HERTZ * at) / SAMPLE_RATE),
  );
  const { ear } = await playAndRecord(tone);
  const stall = Math.max(...(await Promise.all(monitors.map(longestStall))));
  await talker.release();
  const [{ microphone }, { speaker, bridged }] = [await xrunsOf(talker), await xrunsOf(listener)];
  await stopAll(...busy, ...monitors, talker, listener);
  await lab.stop();
  const gaps = gapsIn(ear);
  return {
    measure,
    ours: `${gaps} gaps in ${SECONDS} s, ${speaker} underruns, ${microphone} overruns, ${bridged} pauses bridged`,
    peer: `the host's own longest stall: ${stall.toFixed(0)} ms`,
    target: 'none',
    met: gaps + speaker + microphone === 0,
  };
}

export const gaps = async (): Promise<Row[]> => [
  await stressed('Gaps with every core busy', [], 2 * availableParallelism()),
  await stressed(`Gaps with a full garbage collection every ${COLLECT_EVERY_MS} ms`, COLLECTING, 0),
];
