// Stands in for the codecs, which would take most of the time. Each talker's voice is one steady level of its own.
import { FRAME_SAMPLES } from '../../src/media/ports.ts';

const FRAME_BYTES = { AMR: [12, 13, 15, 17, 19, 20, 26, 31], 'AMR-WB': [17, 23, 32, 36, 40, 46, 50, 58, 60] };
const SAMPLES_PER_MS = 16;
const levelOf = (voice) => 100 * voice;

/** Loud enough to be kept for a grant. */
export const SPEECH = new Int16Array(600 * SAMPLES_PER_MS).fill(3000);

/** @param voice from 1 */
export const codecsWith = (voice) => ({
  encoder: (codec) => ({
    encode(_, type) {
      const bits = new Uint8Array(FRAME_BYTES[codec][type]);
      bits[0] = voice;
      return { type, bits };
    },
    close() {},
  }),
  decoder: () => ({
    decode: (frame) => new Int16Array(FRAME_SAMPLES).fill(levelOf(frame?.bits[0] ?? 0)),
    close() {},
  }),
});

/** How much of a voice has come out of a loudspeaker since it was cleared. */
export function heardMs(speaker, voice) {
  let samples = 0;
  for (const sample of speaker.heard) if (sample === levelOf(voice)) samples++;
  return samples / SAMPLES_PER_MS;
}
