import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { type CodecName, HIGHEST_MODE } from '../../src/common/speech-format.ts';
import { nativeCodecs } from '../../src/device/codecs.ts';
import { decodeWav } from '../../src/device/wav.ts';
import { FRAME_SAMPLES, type SpeechFrame } from '../../src/media/ports.ts';
import { join, likeness, pcmOf, rms, tone } from './signals.ts';
import { tool } from './tools.ts';

const speech = decodeWav(tool('espeak-ng --stdout', Buffer.from('engine one on scene')), 'speech');

/** The bit rates that name the modes, in bits a frame. */
const BITS: Record<CodecName, number[]> = {
  AMR: [95, 103, 118, 134, 148, 159, 204, 244],
  'AMR-WB': [132, 177, 253, 285, 317, 365, 397, 461, 477],
};

function encode(codec: CodecName, pcm: Int16Array, modeAt: (frame: number) => number, dtx = false) {
  const encoder = nativeCodecs.encoder(codec, { dtx });
  return Array.from({ length: Math.floor(pcm.length / FRAME_SAMPLES) }, (_, i) =>
    encoder.encode(pcm.subarray(i * FRAME_SAMPLES, (i + 1) * FRAME_SAMPLES), modeAt(i)),
  );
}

function decode(codec: CodecName, frames: (SpeechFrame | undefined)[]) {
  const decoder = nativeCodecs.decoder(codec);
  return frames.map((frame) => decoder.decode(frame));
}

/** ffmpeg's own decoders share no code with the libraries we use. */
function decodeWithFfmpeg(codec: CodecName, frames: SpeechFrame[]) {
  const stored = frames.map(({ type, bits }) => Buffer.from([(type << 3) | 4, ...bits]));
  const file = Buffer.concat([Buffer.from(`#!${codec}\n`), ...stored]);
  return pcmOf(tool(`ffmpeg -c:a ${codec === 'AMR' ? 'amrnb' : 'amrwb'} -i - -f s16le -ar 16000 -`, file));
}

describe.each(['AMR', 'AMR-WB'] as const)('%s', (codec) => {
  const best = HIGHEST_MODE[codec];
  const sid = best + 1;

  test.each(BITS[codec].map((bits, mode) => ({ bits, mode })))(
    'mode $mode is $bits bits, which ffmpeg hears as we do',
    ({ bits, mode }) => {
      const frames = encode(codec, speech, () => mode);
      for (const frame of frames) {
        expect([frame.type, frame.bits.length]).toEqual([mode, Math.ceil(bits / 8)]);
        expect((frame.bits.at(-1) ?? 0) % 2 ** (-bits & 7), 'padding').toBe(0);
      }
      const theirs = decodeWithFfmpeg(codec, frames);
      const ours = join(decode(codec, frames));
      expect(ours).toHaveLength(frames.length * FRAME_SAMPLES);
      expect(likeness(speech, theirs, 200)).toBeGreaterThan(0.6);
      expect(likeness(theirs, ours, 64)).toBeGreaterThan(0.9);
      expect(rms(ours) / rms(speech)).toBeCloseTo(1, 0);
    },
  );

  test('the mode can change at every frame', () => {
    const frames = encode(codec, speech, (i) => i % sid);
    expect(frames.map(({ type }) => type)).toEqual(frames.map((_, i) => i % sid));
    expect(likeness(speech, decodeWithFfmpeg(codec, frames), 200)).toBeGreaterThan(0.6);
  });

  test('with DTX a pause becomes a SID every eighth frame, and speech comes back after it', () => {
    const spoken = join([speech, new Int16Array(16_000), speech]);
    const frames = encode(codec, spoken, () => best, true);
    const kinds = frames.map(({ type }) => (type === sid ? 's' : type === 15 ? '-' : 'V')).join('');
    expect(kinds).toMatch(/^V{30}.*(s-{7}){4}.*V{30}/);
    expect(frames.find(({ type }) => type === sid)?.bits).toHaveLength(5);
    expect(frames.find(({ type }) => type === 15)?.bits).toHaveLength(0);
    expect(likeness(spoken, join(decode(codec, frames)), 200)).toBeGreaterThan(0.6);
  });

  test.each([undefined, 14, 15, 12])('a frame lost as %s is concealed, and a long loss fades out', (type) => {
    const lost = type === undefined ? undefined : { type, bits: new Uint8Array(0) };
    const frames = encode(codec, tone(400, 400), () => best);
    const levels = decode(codec, [...frames, ...Array(15).fill(lost)]).map(rms);
    expect(levels[20]).toBeGreaterThan(1000);
    expect(levels.at(-1)).toBeLessThan(100);
  });

  test('any bits of the right length decode to one frame of sound', () => {
    const decoder = nativeCodecs.decoder(codec);
    const lengths = [...BITS[codec].map((bits) => Math.ceil(bits / 8)), 5];
    fc.assert(
      fc.property(fc.nat(15), fc.uint8Array({ minLength: 60, maxLength: 60 }), (type, bytes) => {
        expect(decoder.decode({ type, bits: bytes.subarray(0, lengths[type] ?? 0) })).toHaveLength(
          FRAME_SAMPLES,
        );
      }),
    );
  });

  test('the sound handed to the encoder is left as it was', () => {
    const pcm = tone(400, 100);
    encode(codec, pcm, () => best);
    expect(pcm).toEqual(tone(400, 100));
  });
});

test('AMR drops what lies above 4 kHz instead of folding it down', () => {
  const frames = encode('AMR', tone(6000, 400), () => 7);
  expect(rms(join(decode('AMR', frames).slice(5)))).toBeLessThan(20);
});
