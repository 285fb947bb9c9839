import { FRAME_SAMPLES, SAMPLE_RATE } from '../media/ports.ts';

export const millisecondsOf = (pcm: Int16Array): number => (1000 * pcm.length) / SAMPLE_RATE;

/** The loudness of each 20 ms. */
export function envelope(pcm: Int16Array): number[] {
  return Array.from({ length: Math.floor(pcm.length / FRAME_SAMPLES) }, (_, frame) => {
    const samples = pcm.subarray(frame * FRAME_SAMPLES, (frame + 1) * FRAME_SAMPLES);
    return Math.sqrt(samples.reduce((sum, sample) => sum + sample * sample, 0) / FRAME_SAMPLES);
  });
}

const WINDOW_FRAMES = 20;
const SEARCH_FRAMES = 50;
/** The squared difference of two envelopes, as a share of the one that was spoken. */
const MOST_ERROR = 0.2;

/**
 * The share of the spoken sound that is in what was heard. Each 400 ms is looked for by the shape and level
 * of its envelope, near the last, since a codec keeps that and the delay may change.
 */
export function shareHeard(spoken: Int16Array, heard: Int16Array): number {
  const [mouth, ear] = [envelope(spoken), envelope(heard)];
  let [total, found, lag] = [0, 0, 0];
  for (let start = 0; start < mouth.length; start += WINDOW_FRAMES) {
    const window = mouth.slice(start, start + WINDOW_FRAMES);
    const energy = window.reduce((sum, level) => sum + level * level, 0);
    let best = { error: MOST_ERROR * energy, lag: Number.NaN };
    for (let tried = lag - SEARCH_FRAMES; tried <= lag + SEARCH_FRAMES; tried++) {
      const error = window.reduce((sum, level, at) => sum + (level - (ear[start + at + tried] ?? 0)) ** 2, 0);
      if (error < best.error) best = { error, lag: tried };
    }
    total += energy;
    if (Number.isNaN(best.lag)) continue;
    found += energy;
    lag = best.lag;
  }
  return total === 0 ? 0 : found / total;
}
