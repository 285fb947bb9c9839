// Plays into the mouth of scripts/audio-rig.sh, and records mouth and ear on one clock.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { readWav } from '../../src/device/wav.ts';
import { SAMPLE_RATE } from '../../src/media/ports.ts';
import { Program, scratch } from './processes.ts';

/** 10.8 s of human speech, from Debian's codec2-examples. */
export const SPEECH_FILE = '/usr/share/codec2/raw/speech_orig_16k.wav';

const RAW = ['--raw', '--format=s16le', `--rate=${SAMPLE_RATE}`];
/** Longer than any delay that is looked for. */
const TAIL_MS = 1100;

export const testSpeech = (): Int16Array => readWav(SPEECH_FILE);

export interface Recording {
  readonly mouth: Float64Array;
  readonly ear: Float64Array;
}

export async function playAndRecord(sound: Int16Array): Promise<Recording> {
  const folder = scratch();
  const [said, both] = [join(folder, 'said.raw'), join(folder, 'both.raw')];
  writeFileSync(said, sound);
  const recorder = new Program([
    'parec',
    ...RAW,
    '--channels=2',
    '-d',
    'rig.monitor',
    '--latency-msec=5',
    both,
  ]);
  await sleep(200);
  await new Program(['pacat', ...RAW, '--channels=1', '-d', 'mouth', '--latency-msec=500', said]).exited;
  await sleep(TAIL_MS);
  await recorder.stop();
  const stereo = readFileSync(both);
  const channel = (side: number): Float64Array =>
    Float64Array.from({ length: stereo.length >> 2 }, (_, at) => stereo.readInt16LE(4 * at + 2 * side));
  return { mouth: channel(0), ear: channel(1) };
}
