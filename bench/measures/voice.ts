// Mouth-to-ear and CPU, in calls that take turns with baresip's on the same rig.
import { setTimeout as sleep } from 'node:timers/promises';
import { FRAME_MS } from '../../src/media/ports.ts';
import { median, percentile, type Row, times } from '../report.ts';
import { baresipVersion, startBaresipCall } from '../support/baresip.ts';
import { delaysIn } from '../support/lag.ts';
import { type Program, stopAll } from '../support/processes.ts';
import { startOnRig } from '../support/radios.ts';
import { playAndRecord, testSpeech } from '../support/rig.ts';

const CALLS = 5;
const CPU_WINDOW_MS = 10_000;

async function observe({ talker, listener }: { talker: Program; listener: Program }) {
  const [recording, talking, listening] = await Promise.all([
    playAndRecord(testSpeech()),
    talker.cpuOver(CPU_WINDOW_MS),
    listener.cpuOver(CPU_WINDOW_MS),
  ]);
  return { recording, talking, listening };
}

function summarise(calls: Awaited<ReturnType<typeof observe>>[]) {
  const windows = calls.map(({ recording }) => delaysIn(recording));
  const found = windows.map((delays) => delays.filter((delay) => delay !== undefined));
  const [all, hits] = [windows.flat().length, found.flat().length];
  const delays = found.flat();
  return {
    delays,
    p95: percentile(delays, 0.95),
    bestP95: Math.min(...found.map((call) => percentile(call, 0.95))),
    foundShare: hits / all,
    text: `${percentile(delays, 0.95).toFixed(0)} ms (median ${median(delays).toFixed(0)}), ${hits}/${all} windows`,
    talking: median(calls.map(({ talking }) => talking)),
    listening: median(calls.map(({ listening }) => listening)),
  };
}

export async function voice(): Promise<Row[]> {
  const radios = await startOnRig();
  const [ourCalls, theirCalls] = [[], []] as [
    Parameters<typeof summarise>[0],
    Parameters<typeof summarise>[0],
  ];
  for (let call = 0; call < CALLS; call++) {
    await radios.talker.press();
    ourCalls.push(await observe(radios));
    await radios.talker.release();
    await radios.talker.leave();
    await radios.listener.reaches((status) => status.call === null);

    const peers = await startBaresipCall();
    await sleep(500);
    theirCalls.push(await observe(peers));
    await stopAll(peers.talker, peers.listener);
  }
  await stopAll(radios.talker, radios.listener);
  await radios.lab.stop();

  const [ours, theirs] = [summarise(ourCalls), summarise(theirCalls)];
  const peer = `baresip ${baresipVersion()}`;
  const cpu = (role: 'talking' | 'listening'): Row => ({
    measure: `CPU while ${role}`,
    ours: `${ours[role].toFixed(1)} % (${(10 * FRAME_MS * ours[role]).toFixed(0)} µs a frame), ${times(ours[role], theirs[role])}`,
    peer: `${peer}: ${theirs[role].toFixed(1)} %`,
    target: 'at most 1.5 x',
    met: ours[role] <= 1.5 * theirs[role],
  });
  return [
    {
      measure: 'Mouth-to-ear, p95',
      // A stall adds delay that baresip keeps, so it is judged by its best call and we by all of ours.
      ours: `${ours.text}, ${times(ours.p95, theirs.bestP95)}`,
      peer: `${peer}: ${theirs.text}; best call ${theirs.bestP95.toFixed(0)} ms`,
      target: 'at most 0.6 x its best call, 98 % found',
      met: ours.p95 <= 0.6 * theirs.bestP95 && ours.foundShare >= 0.98,
      samples: { ours: ours.delays, baresip: theirs.delays },
    },
    cpu('talking'),
    cpu('listening'),
  ];
}
