import { type Codecs, FRAME_SAMPLES, type SpeechFrame } from '../../src/media/ports.ts';
import { SAMPLES_PER_MS } from '../../src/media/sound-queue.ts';
import { compareSpeech } from '../../test/support/speech.ts';
import type { Row } from './row.ts';
import type { Speech } from './speech.ts';
import { voicePath } from './voice-path.ts';

const GRANTS_MS = [0, 60, 300, 650, 1000, 2000];
/** Cuts of the recording, in milliseconds, that begin and end inside a vowel: there is nothing to spare. */
const MESSAGES = [
  [680, 1487],
  [2920, 4407],
  [680, 9713],
] as const;
/** Shorter than any pitch period, so that a cut next to the edge does not pass for a loss. */
const PROBE = 2 * SAMPLES_PER_MS;

/** A codec that changes nothing, so that single samples can be followed. Frames carry a number. */
function losslessCodecs(): Codecs {
  const sounds: Int16Array[] = [];
  const view = ({ bits }: SpeechFrame) => new DataView(bits.buffer, bits.byteOffset);
  const close = (): void => {};
  return {
    encoder: () => ({
      encode(pcm) {
        const frame = { type: 0, bits: new Uint8Array(17) };
        view(frame).setUint32(0, sounds.push(pcm.slice()) - 1);
        return frame;
      },
      close,
    }),
    decoder: () => ({
      decode: (frame) =>
        (frame && sounds[view(frame).getUint32(0)]?.slice()) ?? new Int16Array(FRAME_SAMPLES),
      close,
    }),
  };
}

const bytes = (pcm: Int16Array): Buffer => Buffer.from(pcm.buffer, pcm.byteOffset, pcm.byteLength);

/** How far into what was said is the first sound that was heard, sample for sample? */
function lostAtStartMs(said: Int16Array, heard: Int16Array): number {
  let at = 0;
  while (at + PROBE <= said.length && !bytes(heard).includes(bytes(said.subarray(at, at + PROBE)))) at++;
  return at / SAMPLES_PER_MS;
}

export async function burstEnds(speech: Speech): Promise<Row[]> {
  const lost = { start: 0, end: 0, windows: 0 };
  for (const grantMs of GRANTS_MS) {
    for (const [from, to] of MESSAGES) {
      const said = speech.said.subarray(from * SAMPLES_PER_MS, to * SAMPLES_PER_MS);
      const exact = (await voicePath({ dtx: false }, losslessCodecs())).say(said, grantMs);
      lost.start = Math.max(lost.start, lostAtStartMs(said, exact));
      lost.end = Math.max(lost.end, lostAtStartMs(said.toReversed(), exact.toReversed()));
      const { firstFound, lastFound } = compareSpeech(
        said,
        (await voicePath({ dtx: false })).say(said, grantMs),
      );
      lost.windows += Number(!firstFound) + Number(!lastFound);
    }
  }
  const late = `grant up to ${Math.max(...GRANTS_MS) / 1000} s late`;
  const row = (measure: string, amount: number, unit: string): Row => ({
    measure: `${measure}, ${late}`,
    ours: `${amount} ${unit}`,
    peer: '',
    target: 'none',
    met: amount === 0,
  });
  return [
    row('Speech lost at the start of a burst', lost.start, 'ms'),
    row('Speech lost at the end of a burst', lost.end, 'ms'),
    row(
      'First and last sounds not found through AMR-WB',
      lost.windows,
      `of ${2 * GRANTS_MS.length * MESSAGES.length}`,
    ),
  ];
}
