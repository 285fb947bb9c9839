import { type Microphone, SAMPLE_RATE, type Speaker } from '../../src/media/ports.ts';

/** Melodies use these pitches, so they can be read back through any gap, delay or change of rate. */
export const NOTES = [400, 700, 1000, 1300, 1600, 1900, 2200, 2500];

export const join = (parts: Int16Array[]) => {
  const whole = new Int16Array(parts.reduce((sum, part) => sum + part.length, 0));
  parts.reduce((at, part) => {
    whole.set(part, at);
    return at + part.length;
  }, 0);
  return whole;
};

export const tone = (hz: number, ms: number, rate = SAMPLE_RATE) =>
  Int16Array.from({ length: (rate * ms) / 1000 }, (_, i) => 8000 * Math.sin((2 * Math.PI * hz * i) / rate));

export const melody = (notes: number[], ms = 150, rate = SAMPLE_RATE) =>
  join(notes.map((hz) => tone(hz, ms, rate)));

export const energy = (pcm: Int16Array) => pcm.reduce((sum, sample) => sum + sample * sample, 0);

export const rms = (pcm: Int16Array) => Math.sqrt(energy(pcm) / pcm.length);

export const pcmOf = (bytes: Uint8Array) =>
  new Int16Array(Uint8Array.from(bytes.subarray(0, bytes.length & ~1)).buffer);

export const bytesOf = (pcm: Int16Array) => Buffer.from(pcm.buffer, pcm.byteOffset, pcm.byteLength);

function share(window: Int16Array, hz: number, rate: number) {
  let [real, imaginary] = [0, 0];
  window.forEach((sample, i) => {
    real += sample * Math.cos((2 * Math.PI * hz * i) / rate);
    imaginary += sample * Math.sin((2 * Math.PI * hz * i) / rate);
  });
  return (2 * (real ** 2 + imaginary ** 2)) / window.length / energy(window);
}

/** The notes heard clean and at about the level of `tone`, in order, each once however long it lasts. */
export function notesIn(pcm: Int16Array, rate = SAMPLE_RATE) {
  const notes: number[] = [];
  const length = Math.round(rate / 100);
  for (let at = 0; at + length <= pcm.length; at += length) {
    const window = pcm.subarray(at, at + length);
    if (rms(window) < 4500 || rms(window) > 6500) continue;
    const note = NOTES.find((hz) => share(window, hz, rate) > 0.95);
    if (note && note !== notes.at(-1)) notes.push(note);
  }
  return notes;
}

/** The best normalised correlation of `copy`, up to `mostLag` samples late, with `original`. */
export function likeness(original: Int16Array, copy: Int16Array, mostLag = 0) {
  let best = 0;
  for (let lag = 0; lag <= mostLag; lag++) {
    let sum = 0;
    for (let i = 0; i < original.length; i++) sum += (original[i] ?? 0) * (copy[i + lag] ?? 0);
    best = Math.max(best, sum);
  }
  return best / Math.sqrt(energy(original) * energy(copy));
}

/** Starts a capture and keeps all that comes of it. */
export function record(microphone: Microphone) {
  const parts: Int16Array[] = [];
  const errors: Error[] = [];
  const capture = microphone.start({
    samples: (pcm) => parts.push(pcm),
    failed: (error) => errors.push(error),
  });
  return { parts, errors, stop: () => capture.stop(), pcm: () => join(parts) };
}

/** Plays `pcm` in pulls of 20 ms. `ended` gives the error, if there was one. */
export function play(speaker: Speaker, pcm: Int16Array, beforePull: (position: number) => void = () => {}) {
  let position = 0;
  let end: (error?: Error) => void = () => {};
  const ended = new Promise<Error | undefined>((resolve) => {
    end = resolve;
  });
  const playback = speaker.play({
    pull() {
      beforePull(position);
      if (position >= pcm.length) return void end();
      position += 320;
      return pcm.subarray(position - 320, position);
    },
    failed: end,
  });
  return { ended, stop: () => playback.stop(), pulled: () => position };
}
