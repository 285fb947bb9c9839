// What a radio costs to start, to keep in service and to keep in memory.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { median, type Row, sum, times } from '../report.ts';
import { baresipVersion, startBaresip } from '../support/baresip.ts';
import { inRealTime, type Priority, Program, scratch, stopAll } from '../support/processes.ts';
import { QUIET, RadioProgram, radioToml, startLab, timeToService } from '../support/radios.ts';
import { SPEECH_FILE } from '../support/rig.ts';

const STARTS = 9;
/** V8 tidies its heap in the first half minute after work. */
const SETTLE_MS = 40_000;
const IDLE_MS = 60_000;
const CALLS = 5;
const BURST_MS = 6500;
const BURSTS_A_CALL = 100;

/** Node with one UDP socket and nothing else. */
function bareNode(priority?: Priority): Program {
  const file = join(scratch(), 'bare.cjs');
  writeFileSync(
    file,
    "require('dgram').createSocket('udp4').bind(0, '127.0.0.1', () => console.log('ready'));",
  );
  return new Program([process.execPath, file], priority);
}

export async function start(): Promise<Row[]> {
  const { lab, proxy } = await startLab();
  const folder = scratch();
  const radio = () =>
    timeToService(new RadioProgram(radioToml('alice', proxy, { audio: QUIET }), { folder }));
  const samples = { ours: [] as number[], bare: [] as number[] };
  await radio();
  await inRealTime(async () => {
    for (let run = 0; run < STARTS; run++) {
      samples.bare.push(await timeToService(bareNode(), /ready/));
      samples.ours.push(await radio());
    }
  });
  await lab.stop();
  const [ours, bare] = [median(samples.ours), median(samples.bare)];
  return [
    {
      measure: `Start to in service, median of ${STARTS}`,
      ours: `${ours.toFixed(0)} ms, ${times(ours, bare)}`,
      peer: `bare Node: ${bare.toFixed(0)} ms`,
      target: 'at most 4 x',
      met: ours <= 4 * bare,
      samples,
    },
  ];
}

async function startPair(audio: object) {
  const { lab, proxy } = await startLab('ordinary');
  const start = (name: string) =>
    new RadioProgram(radioToml(name, proxy, { audio }), { priority: 'service' }).connect();
  return { lab, pair: [await start('alice'), await start('bob')] as const };
}

type Pair = readonly [RadioProgram, RadioProgram];

async function exchange([alice, bob]: Pair, bursts: number, burstMs: number): Promise<void> {
  for (let burst = 0; burst < bursts; burst++) {
    const [talker, listener] = burst % 2 === 0 ? [alice, bob] : [bob, alice];
    await talker.press();
    await sleep(burstMs);
    await talker.release();
    await listener.reaches(({ floor }) => floor === 'idle');
  }
  await alice.leave();
  await bob.reaches(({ call }) => call === null);
}

const largest = (pair: Pair): number => Math.max(...pair.map((radio) => radio.residentMiB));

const FILES = { capture: `file:${SPEECH_FILE}`, playback: 'none', tones: true };

/** Memory after calls, then wake-ups once the same radios have come to rest. */
export async function idle(): Promise<Row[]> {
  const bare = bareNode('ordinary');
  const baresip = await startBaresip(5074, 'rig_quiet', 'rig_quiet');
  const [onRig, onFiles] = [await startPair(QUIET), await startPair(FILES)];
  for (let call = 0; call < CALLS; call++)
    await Promise.all([onRig, onFiles].map(({ pair }) => exchange(pair, 2, BURST_MS)));
  await sleep(1000);
  const memory = (devices: string, pair: Pair): Row => ({
    measure: `Resident memory after ${CALLS} calls, ${devices}`,
    ours: `${largest(pair).toFixed(1)} MiB, ${times(largest(pair), bare.residentMiB)}`,
    peer: `bare Node: ${bare.residentMiB.toFixed(1)} MiB`,
    target: 'at most 1.4 x',
    met: largest(pair) <= 1.4 * bare.residentMiB,
  });
  const rows = [memory('sound from a file', onFiles.pair), memory("with PulseAudio's libraries", onRig.pair)];

  await sleep(SETTLE_MS);
  const rate = async (program: Program): Promise<number> => {
    const before = program.wakeUps;
    await sleep(IDLE_MS);
    return (1000 * (program.wakeUps - before)) / IDLE_MS;
  };
  const [ours, theirs] = await Promise.all([rate(onRig.pair[0]), rate(baresip)]);
  await stopAll(bare, baresip, ...onRig.pair, ...onFiles.pair);
  await stopAll(onRig.lab, onFiles.lab);
  return [
    ...rows,
    {
      measure: 'Wake-ups, idle and in service',
      ours: `${ours.toFixed(2)} a second`,
      peer: `baresip ${baresipVersion()}, not registered: ${theirs.toFixed(2)}`,
      target: 'under 1 a second',
      met: ours < 1,
    },
  ];
}

/** Two radios take turns, so each talks or listens in every burst. */
export async function soak(): Promise<Row[]> {
  const { lab, pair } = await startPair(FILES);
  const resident: number[] = [];
  for (let bursts = 0; bursts < 10_000; bursts += BURSTS_A_CALL) {
    await exchange(pair, BURSTS_A_CALL, 10);
    resident.push(largest(pair));
  }
  await stopAll(...pair);
  await lab.stop();
  // The heap breathes by 4 MiB between collections, so each figure is the mean over a thousand bursts.
  const meanFrom = (bursts: number): number => {
    const readings = resident.slice(bursts / BURSTS_A_CALL, (bursts + 1000) / BURSTS_A_CALL);
    return sum(readings) / readings.length;
  };
  const [early, late] = [meanFrom(1000), meanFrom(9000)];
  return [
    {
      measure: 'Resident memory, bursts 9,000 to 10,000',
      ours: `${late.toFixed(1)} MiB, ${times(late, early)}`,
      peer: `ours from 1,000 to 2,000: ${early.toFixed(1)} MiB`,
      target: 'flat: within 3 %',
      met: late <= 1.03 * early,
      samples: { resident },
    },
  ];
}
