// What a slow SD card does to speech. strace delays each fsync, and times each RTP packet as it leaves.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { encodeWav } from '../../src/device/wav.ts';
import { SAMPLE_RATE } from '../../src/media/ports.ts';
import type { Row } from '../report.ts';
import { scratch, stopAll } from '../support/processes.ts';
import { RadioProgram, radioToml, startLab } from '../support/radios.ts';

const FSYNC_MS = 250;
const VOLUME_STEPS = 5;
const STEP_MS = 1200;
/** Two packets missed in a row. */
const MOST_GAP_MS = 60;
/** Version 2 with no padding, and a dynamic payload type, with or without the marker. */
const RTP_SENT = /^\d+ +([\d.]+) sendm?msg\(.*iov_base="\\x80\\x[6e]/gm;

export async function disk(): Promise<Row[]> {
  const folder = scratch();
  const tone = Int16Array.from({ length: 20 * SAMPLE_RATE }, (_, at) => 6000 * Math.sin(at / 6));
  writeFileSync(join(folder, 'tone.wav'), encodeWav(tone));
  const trace = join(folder, 'trace');
  const under = [
    ...['strace', '-D', '-f', '--seccomp-bpf', '-ttt', '-xx', '-o', trace],
    ...['-e', 'trace=fsync,sendmsg,sendmmsg', '-e', `inject=fsync:delay_enter=${1000 * FSYNC_MS}`],
  ];
  const { lab, proxy } = await startLab();
  const radio = (name: string, capture: string) =>
    radioToml(name, proxy, { audio: { capture, playback: 'none', dtx: false } });
  const listener = await new RadioProgram(radio('bob', 'none')).connect();
  const talker = await new RadioProgram(radio('alice', 'file:tone.wav'), { folder, under }).connect();
  await talker.press();
  await sleep(STEP_MS);
  const from = Date.now();
  for (let step = 1; step <= VOLUME_STEPS; step++) {
    await talker.call('settings.set', { volume: 100 - 10 * step });
    await sleep(STEP_MS);
  }
  const to = Date.now();
  await talker.release();
  await stopAll(talker, listener);
  await lab.stop();

  const calls = readFileSync(trace, 'utf8');
  if (!calls.includes('(DELAYED)')) throw new Error('strace delayed no fsync.');
  const sent = [...calls.matchAll(RTP_SENT)].map(([, seconds]) => 1000 * Number(seconds));
  const times = [from, ...sent.filter((at) => at > from && at < to), to];
  const gap = Math.max(...times.map((at, index) => at - (times[index - 1] ?? at)));
  return [
    {
      measure: `Longest gap in sent RTP over ${VOLUME_STEPS} volume steps, when fsync takes ${FSYNC_MS} ms`,
      ours: `${gap.toFixed(0)} ms, in ${times.length - 2} packets`,
      target: `at most ${MOST_GAP_MS} ms`,
      met: gap <= MOST_GAP_MS,
    },
  ];
}
