import { FRAME_MS, FRAME_SAMPLES } from './ports.ts';
import { level, SAMPLES_PER_MS, type SoundQueue } from './sound-queue.ts';

/** A cut needs this much in the queue. It leaves 40 ms of pause before a word, for a soft first sound. */
export const LOOK_AHEAD = 3 * FRAME_SAMPLES;

/** About -61 dBFS: quiet whatever else has been heard. */
const SILENCE_LEVEL = 30;
/** Anything shorter may be the stop inside a word. */
const KEPT_PAUSE_MS = 100;
const COMPRESS_ABOVE_MS = 200;
const COMPRESS_DOWN_TO_MS = 80;
/** Samples played for each one cut: speech gets at most 10 % faster. */
const PLAYED_PER_CUT = 10;
/** The first word is never compressed. */
const UNTOUCHED_START = 300 * SAMPLES_PER_MS;
/** Pitch from 400 Hz down to 67 Hz. */
const SHORTEST_PERIOD = 2.5 * SAMPLES_PER_MS;
const LONGEST_PERIOD = 15 * SAMPLES_PER_MS;
const FADE = 10 * SAMPLES_PER_MS;
const LEAST_LIKENESS = 0.9;

/** The lag at which the sound most nearly repeats, if it does so well enough for a cut to go unheard. */
function pitchPeriod(pcm: Int16Array): number | undefined {
  let best: number | undefined;
  let bestLikeness = LEAST_LIKENESS;
  for (let lag = SHORTEST_PERIOD; lag <= LONGEST_PERIOD; lag++) {
    let product = 0;
    let energy = 1;
    for (let at = 0; at < FADE; at++) {
      const a = pcm[at] ?? 0;
      const b = pcm[at + lag] ?? 0;
      product += a * b;
      energy += a * a + b * b;
    }
    const likeness = (2 * product) / energy; // 1 only if both shape and level match
    if (likeness > bestLikeness) [best, bestLikeness] = [lag, likeness];
  }
  return best;
}

/**
 * Works off delay in one burst without losing speech: by shortening pauses and, when far behind, by
 * taking whole pitch periods out of steady sounds. Talker and listener both use it.
 */
export class CatchUp {
  #loudest = 0;
  #noise = Number.POSITIVE_INFINITY;
  #pauseMs = Number.POSITIVE_INFINITY;
  #compressing = false;
  #untilNextCut = UNTOUCHED_START;

  /** Is the sound now leaving the queue well inside a pause? */
  get inPause(): boolean {
    return this.#pauseMs >= KEPT_PAUSE_MS;
  }

  /** Learns the levels of speech and of the background from sound that enters the queue. */
  entered(pcm: Int16Array): void {
    const loudness = level(pcm);
    const seconds = pcm.length / SAMPLES_PER_MS / 1000;
    // Both forget at a few dB a second, so one shout or one dropout does not set them for good.
    this.#loudest = Math.max(loudness, this.#loudest * (1 - 0.3 * seconds));
    this.#noise = Math.min(loudness, (this.#noise + seconds) * (1 + 0.5 * seconds));
  }

  left(pcm: Int16Array): void {
    const quiet = this.#quiet(pcm);
    this.#pauseMs = quiet ? this.#pauseMs + pcm.length / SAMPLES_PER_MS : 0;
    if (!quiet) this.#untilNextCut -= pcm.length;
  }

  /** Makes one cut at the head of the queue, if there is delay to lose and a harmless place to lose it. */
  shorten(queue: SoundQueue, excessMs: number): boolean {
    this.#compressing = excessMs > (this.#compressing ? COMPRESS_DOWN_TO_MS : COMPRESS_ABOVE_MS);
    if (excessMs < FRAME_MS || queue.length < LOOK_AHEAD) return false;

    if (this.inPause && [0, 1, 2].every((n) => this.#quiet(queue.peek(n * FRAME_SAMPLES, FRAME_SAMPLES)))) {
      queue.cut(FRAME_SAMPLES, FADE);
      return true;
    }
    if (!this.#compressing || this.#untilNextCut > 0) return false;
    const period = pitchPeriod(queue.peek(0, LONGEST_PERIOD + FADE));
    if (period === undefined) return false;
    queue.cut(period, FADE);
    this.#untilNextCut = period * PLAYED_PER_CUT;
    return true;
  }

  /** Silent, or close to the background and 20 dB below the speech. */
  #quiet(pcm: Int16Array): boolean {
    return level(pcm) < Math.max(SILENCE_LEVEL, Math.min(2 * this.#noise, this.#loudest / 10));
  }
}
