import { execFileSync } from 'node:child_process';

// Nothing here comes from src/, so that it can judge what does.
const RATE = 16_000;
const WINDOW = RATE / 10;
/** A window quieter than this, as a root mean square, is a pause. */
const LEAST_LEVEL = 500;
/** A speech codec keeps the waveform of voiced sound only; a hiss comes out as a different hiss. */
const MOST_ZERO_CROSSINGS = 0.2;
const SURE_CORRELATION = 0.9;
/** The same vowel in another word reaches this too, so it counts only where a neighbour has the same lag. */
const LEAST_CORRELATION = 0.7;
const LAG_TOLERANCE = (30 * RATE) / 1000;
/** The comparison runs at 4 kHz, below which a codec matches the waveform best. */
const DECIMATION = 4;

const spoken = new Map<string, Int16Array>();

export const samplesOf = (bytes: Uint8Array): Int16Array =>
  new Int16Array(Uint8Array.from(bytes.subarray(0, bytes.length & ~1)).buffer);

function resample(pcm: Int16Array, rate: number): Int16Array {
  const step = rate / RATE;
  const reach = 24;
  const cutoff = 0.9 / Math.max(1, step);
  return Int16Array.from({ length: Math.floor(pcm.length / step) }, (_, index) => {
    const centre = index * step;
    let sum = 0;
    for (let at = Math.ceil(centre - reach); at <= centre + reach; at++) {
      const x = Math.PI * (at - centre);
      const sinc = x === 0 ? cutoff : Math.sin(cutoff * x) / x;
      sum += (pcm[at] ?? 0) * sinc * (0.5 + 0.5 * Math.cos(x / reach));
    }
    return Math.round(0.7 * sum); // headroom for the codec's overshoot
  });
}

/** The text as espeak-ng says it, in 16 kHz mono. The array is shared: do not change it. */
export function speak(text: string): Int16Array {
  let pcm = spoken.get(text);
  if (!pcm) {
    const wav = execFileSync('espeak-ng', ['--stdout', '--stdin'], { input: text, maxBuffer: 1 << 26 });
    pcm = resample(samplesOf(wav.subarray(wav.indexOf('data') + 8)), wav.readUInt32LE(24));
    spoken.set(text, pcm);
  }
  return pcm;
}

/** Keeps about 300 to 1500 Hz, where both codecs leave the phase nearly alone. */
function narrow(pcm: Int16Array, phase = 0): Float64Array {
  const mean = (centre: number, reach: number) => {
    let sum = 0;
    for (let at = -reach; at <= reach; at++) sum += (pcm[centre + at] ?? 0) * (reach + 1 - Math.abs(at));
    return sum / (reach + 1) ** 2;
  };
  return Float64Array.from({ length: Math.floor(pcm.length / DECIMATION) }, (_, index) => {
    const centre = index * DECIMATION + phase;
    return mean(centre, 5) - mean(centre, 24);
  });
}

function isVoiced(window: Int16Array): boolean {
  let energy = 0;
  let crossings = 0;
  for (const [at, sample] of window.entries()) {
    energy += sample * sample;
    if (sample * (window[at - 1] ?? 0) < 0) crossings++;
  }
  return energy >= WINDOW * LEAST_LEVEL ** 2 && crossings <= WINDOW * MOST_ZERO_CROSSINGS;
}

/** The highest normalised cross-correlation of `window` anywhere in `sound`, and where it is. */
function bestMatch(window: Float64Array, sound: Float64Array) {
  const own = window.reduce((sum, x) => sum + x * x, 0);
  let energy = 0;
  let best = { correlation: 0, at: 0 };
  for (let end = 0; end < sound.length; end++) {
    const start = end - window.length + 1;
    energy += (sound[end] ?? 0) ** 2 - (start > 0 ? (sound[start - 1] ?? 0) ** 2 : 0);
    // Something 30 dB down was not heard, whatever its shape.
    if (start < 0 || energy < own / 1000) continue;
    let product = 0;
    for (let at = 0; at < window.length; at++) product += (window[at] ?? 0) * (sound[start + at] ?? 0);
    const correlation = Math.abs(product) / Math.sqrt(own * energy);
    if (correlation > best.correlation) best = { correlation, at: start * DECIMATION };
  }
  return best;
}

export interface SpeechComparison {
  /** The 100 ms windows of what was spoken that hold voiced sound. */
  windows: number;
  /** How many of them are somewhere in what was heard. */
  found: number;
  firstFound: boolean;
  lastFound: boolean;
}

/** Looks for each window by itself, so delay, and changes of delay, do not count against it. */
export function compareSpeech(said: Int16Array, heard: Int16Array): SpeechComparison {
  const ears = [narrow(heard), narrow(heard, DECIMATION / 2)];
  const located: { correlation: number; lag: number }[] = [];
  for (let at = 0; at + WINDOW <= said.length; at += WINDOW) {
    const window = said.subarray(at, at + WINDOW);
    if (!isVoiced(window)) continue;
    const mouth = narrow(window);
    const best = ears
      .map((ear) => bestMatch(mouth, ear))
      .reduce((a, b) => (a.correlation > b.correlation ? a : b));
    located.push({ correlation: best.correlation, lag: best.at - at });
  }
  const matches = located.map(({ correlation, lag }, index) => {
    const seconded = [located[index - 1], located[index + 1]].some(
      (other) =>
        other && other.correlation >= LEAST_CORRELATION && Math.abs(other.lag - lag) <= LAG_TOLERANCE,
    );
    return correlation >= (seconded ? LEAST_CORRELATION : SURE_CORRELATION);
  });
  return {
    windows: matches.length,
    found: matches.filter(Boolean).length,
    firstFound: matches[0] ?? false,
    lastFound: matches.at(-1) ?? false,
  };
}
