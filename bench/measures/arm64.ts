// The instructions that Debian's arm64 codec libraries execute for a frame, counted under QEMU.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { nativeCodecs } from '../../src/device/codecs.ts';
import { FRAME_MS, FRAME_SAMPLES, type SpeechFrame } from '../../src/media/ports.ts';
import { sysroot } from '../../test/guest/debian.ts';
import type { Row } from '../report.ts';
import { scratch } from '../support/processes.ts';
import { testSpeech } from '../support/rig.ts';

const TRIPLET = 'aarch64-linux-gnu';
const FRAMES = 10;
const HIGHEST_MODE = 8;
/** For the estimate: a small in-order core at 1.2 GHz, taken to run one instruction a cycle. */
const INSTRUCTIONS_A_MS = 1.2e6;

/** QEMU lists each block of code once, and then its address every time that it runs. */
async function instructions(
  tree: string,
  program: string,
  steps: number,
  speech: Int16Array,
): Promise<number> {
  const qemu = spawn('qemu-aarch64', [
    '-L',
    tree,
    '-d',
    'in_asm,exec,nochain',
    program,
    `${FRAMES}`,
    `${steps}`,
  ]);
  const closed = once(qemu, 'close');
  qemu.stdin.end(new Uint8Array(speech.slice().buffer));
  const lengths = new Map<string, number>();
  let [listed, total] = [0, 0];
  createInterface(qemu.stderr).on('line', (line) => {
    if (line.startsWith('0x')) listed++;
    if (!line.startsWith('Trace')) return;
    const address = line.split('/')[1] ?? '';
    if (listed > 0) lengths.set(address, listed);
    listed = 0;
    total += lengths.get(address) ?? Number.NaN;
  });
  const [status] = await closed;
  if (status !== 0 || !(total > 0)) throw new Error('qemu-aarch64 did not count the instructions.');
  return total;
}

/** Processor time for a frame on this machine, to set the counts against. */
function microsecondsHere(speech: Int16Array): { encode: number; decode: number } {
  const count = Math.floor(speech.length / FRAME_SAMPLES);
  const timed = (work: (frame: number) => void): number => {
    const before = process.cpuUsage();
    for (let frame = 0; frame < count; frame++) work(frame);
    const { user, system } = process.cpuUsage(before);
    return (user + system) / count;
  };
  const [encoder, decoder] = [nativeCodecs.encoder('AMR-WB', { dtx: false }), nativeCodecs.decoder('AMR-WB')];
  const frames: SpeechFrame[] = [];
  return {
    encode: timed((at) =>
      frames.push(
        encoder.encode(speech.subarray(at * FRAME_SAMPLES, (at + 1) * FRAME_SAMPLES), HIGHEST_MODE),
      ),
    ),
    decode: timed((at) => decoder.decode(frames[at])),
  };
}

export async function arm64(): Promise<Row[]> {
  const tree = sysroot();
  const program = join(scratch(), 'codec-cost');
  execFileSync(`${TRIPLET}-gcc`, [
    ...[
      '-O2',
      join(import.meta.dirname, 'codec-cost.c'),
      '-o',
      program,
      '-idirafter',
      join(tree, 'usr/include'),
    ],
    ...['libvo-amrwbenc.so', 'libopencore-amrwb.so'].map((name) => join(tree, 'usr/lib', TRIPLET, name)),
  ]);
  const speech = testSpeech();
  const here = microsecondsHere(speech);
  const spoken = speech.subarray(25 * FRAME_SAMPLES, (25 + FRAMES) * FRAME_SAMPLES);
  const count = (steps: number) => instructions(tree, program, steps, spoken);
  const [read, encoded, decoded] = [await count(0), await count(1), await count(2)];
  const row = (step: 'encode' | 'decode', total: number): Row => ({
    measure: `arm64 instructions to ${step} a frame of AMR-WB 23.85`,
    ours: `${(total / FRAMES / 1e6).toFixed(2)} million; an estimated ${((100 * total) / FRAMES / INSTRUCTIONS_A_MS / FRAME_MS).toFixed(1)} % of a 1.2 GHz core`,
    peer: `this machine: ${here[step].toFixed(0)} µs`,
  });
  return [row('encode', encoded - read), row('decode', decoded - encoded)];
}
