// Finds each half second of the mouth's speech in the ear, by normalised cross-correlation.
import { SAMPLE_RATE } from '../../src/media/ports.ts';
import type { Recording } from './rig.ts';

const WINDOW = SAMPLE_RATE / 2;
const LONGEST_LAG = SAMPLE_RATE;
const FFT_SIZE = 32_768;
/** Quieter windows are pauses. */
const LEAST_RMS = 200;
const LEAST_CORRELATION = 0.6;

type Complex = readonly [re: Float64Array, im: Float64Array];

const at = (values: Float64Array, index: number): number => values[index] ?? 0;

export const energy = (samples: Float64Array): number => samples.reduce((total, x) => total + x * x, 0);

function transform([re, im]: Complex): Complex {
  for (let i = 1, j = 0; i < FFT_SIZE; i++) {
    let bit = FFT_SIZE >> 1;
    for (; j & bit; bit >>= 1) j ^= bit;
    j ^= bit;
    if (i < j) [re[i], re[j], im[i], im[j]] = [at(re, j), at(re, i), at(im, j), at(im, i)];
  }
  for (let half = 1; half < FFT_SIZE; half *= 2) {
    for (let k = 0; k < half; k++) {
      const cos = Math.cos((Math.PI * k) / half);
      const sin = -Math.sin((Math.PI * k) / half);
      for (let a = k, b = k + half; a < FFT_SIZE; a += 2 * half, b += 2 * half) {
        const x = at(re, b) * cos - at(im, b) * sin;
        const y = at(re, b) * sin + at(im, b) * cos;
        re[b] = at(re, a) - x;
        im[b] = at(im, a) - y;
        re[a] = at(re, a) + x;
        im[a] = at(im, a) + y;
      }
    }
  }
  return [re, im];
}

function spectrum(samples: Float64Array): Complex {
  const re = new Float64Array(FFT_SIZE);
  re.set(samples);
  return transform([re, new Float64Array(FFT_SIZE)]);
}

function locate(said: Float64Array, heard: Float64Array): number | undefined {
  const [sr, si] = spectrum(said);
  const [hr, hi] = spectrum(heard);
  // The transform of one spectrum times the other's conjugate is FFT_SIZE times their cross-correlation.
  const [products] = transform([
    sr.map((_, i) => at(sr, i) * at(hr, i) + at(si, i) * at(hi, i)),
    sr.map((_, i) => at(si, i) * at(hr, i) - at(sr, i) * at(hi, i)),
  ]);
  const saidEnergy = energy(said);
  let heardEnergy = energy(heard.subarray(0, WINDOW));
  let best = { lag: 0, match: 0 };
  for (let lag = 0; lag < LONGEST_LAG; lag++) {
    const match = Math.abs(at(products, lag)) / FFT_SIZE / Math.sqrt(saidEnergy * (heardEnergy + WINDOW));
    if (match > best.match) best = { lag, match };
    heardEnergy += at(heard, lag + WINDOW) ** 2 - at(heard, lag) ** 2;
  }
  return best.match >= LEAST_CORRELATION ? (1000 * best.lag) / SAMPLE_RATE : undefined;
}

/** The delay in ms of each window of speech, or undefined for one that was not found. */
export function delaysIn({ mouth, ear }: Recording): (number | undefined)[] {
  const delays = [];
  for (let start = 0; start + WINDOW + LONGEST_LAG <= mouth.length; start += WINDOW) {
    const said = mouth.subarray(start, start + WINDOW);
    if (energy(said) >= WINDOW * LEAST_RMS ** 2)
      delays.push(locate(said, ear.subarray(start, start + WINDOW + LONGEST_LAG)));
  }
  return delays;
}
