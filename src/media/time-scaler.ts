import { FADE, LONGEST_PERIOD, pitchPeriod } from './pitch.ts';
import { FRAME_SAMPLES } from './ports.ts';
import { level, SAMPLES_PER_MS, type SoundQueue } from './sound-queue.ts';

/** Dropping a frame needs this much in the queue. It leaves 40 ms of pause before a word, for a soft first sound. */
export const LOOK_AHEAD = 3 * FRAME_SAMPLES;
/** What a search of every pitch needs. */
export const PITCH_LOOK_AHEAD = LONGEST_PERIOD + FADE;

/** About -61 dBFS: quiet whatever else has been heard. */
const SILENCE_LEVEL = 30;
/** 26 dB and 36 dB below the speech. */
const FAINT = 1 / 20;
const FAINTEST = 1 / 64;
/** Anything shorter may be the stop inside a word. */
const KEPT_PAUSE_MS = 100;
/** The first word is not compressed. */
const FIRST_WORD_MS = 300;
/** How alike two periods must be, from -1 to 1, for one to be cut or repeated. */
const STEADY = 0.85;
const ROUGHLY_STEADY = 0.25;
/** By how much speech is drawn out, as a share of its length. */
const LONGER = 0.1;
const URGENTLY_LONGER = 0.5;
/** Sound that could not be scaled leaves its allowance to what follows, up to this much. */
const MOST_SAVED = 200 * SAMPLES_PER_MS;

/**
 * Changes how long one burst takes without losing speech or changing its pitch: in pauses, or by whole
 * pitch periods of steady sounds. Each change is made at the head of the queue, if that is a harmless
 * place, and returns the milliseconds it came to.
 */
export class TimeScaler {
  #loudest = 0;
  #noise = Number.POSITIVE_INFINITY;
  #pauseMs = Number.POSITIVE_INFINITY;
  #untouched = FIRST_WORD_MS * SAMPLES_PER_MS;
  /** Samples played and not yet spent on a cut, or on a repeat. They limit the pace. */
  #sinceCut = 0;
  #sinceRepeat = 0;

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
    if (!quiet) this.#untouched -= pcm.length;
    this.#sinceCut = Math.min(MOST_SAVED, this.#sinceCut + pcm.length);
    this.#sinceRepeat = Math.min(MOST_SAVED, this.#sinceRepeat + pcm.length);
  }

  /** Takes a whole frame out of a pause. */
  dropPause(queue: SoundQueue): number {
    if (!this.inPause || queue.length < LOOK_AHEAD) return 0;
    for (let at = 0; at < LOOK_AHEAD; at += FRAME_SAMPLES) {
      if (!this.#quiet(queue.peek(at, FRAME_SAMPLES))) return 0;
    }
    return cut(queue, FRAME_SAMPLES);
  }

  /** Takes up to half a frame out of a pause, for when too little is queued to see what follows. */
  trimPause(queue: SoundQueue, mostMs: number): number {
    if (!this.#pauseAhead(queue)) return 0;
    return cut(queue, Math.min(FRAME_SAMPLES - FADE, Math.floor(mostMs * SAMPLES_PER_MS)));
  }

  /** A pause gets about twice as long at most. */
  extendPause(queue: SoundQueue, mostMs: number): number {
    if (this.#sinceRepeat < 0 || !this.#pauseAhead(queue)) return 0;
    const count = Math.min(FRAME_SAMPLES, queue.length - FADE, Math.floor(mostMs * SAMPLES_PER_MS));
    return this.#repeat(queue, count, 1);
  }

  /** @param faster by how much speech may speed up, as a share of its pace */
  cutPeriod(queue: SoundQueue, faster: number): number {
    const period = this.#untouched > 0 || this.#sinceCut < 0 ? undefined : this.#period(queue, STEADY);
    if (period === undefined) return 0;
    this.#sinceCut -= period / faster;
    return cut(queue, period);
  }

  /** @param urgent a gap is coming, beside which a rougher join and a slower pace are the lesser harm */
  repeatPeriod(queue: SoundQueue, urgent: boolean): number {
    const period = this.#sinceRepeat < 0 ? undefined : this.#period(queue, urgent ? ROUGHLY_STEADY : STEADY);
    return period === undefined ? 0 : this.#repeat(queue, period, urgent ? URGENTLY_LONGER : LONGER);
  }

  #repeat(queue: SoundQueue, count: number, longer: number): number {
    queue.repeat(count, FADE);
    this.#sinceRepeat -= count + count / longer;
    return count / SAMPLES_PER_MS;
  }

  /** In faint sound a join goes unheard even without a pitch. */
  #period(queue: SoundQueue, leastLikeness: number): number | undefined {
    const pcm = queue.peek(0, PITCH_LOOK_AHEAD);
    return pitchPeriod(pcm, level(pcm) < this.#loudest * FAINT ? -1 : leastLikeness);
  }

  #pauseAhead(queue: SoundQueue): boolean {
    return this.inPause && queue.length >= FRAME_SAMPLES && this.#quiet(queue.peek(0, FRAME_SAMPLES));
  }

  /** Silent, or far below the speech, or close to the background and 20 dB below the speech. */
  #quiet(pcm: Int16Array): boolean {
    return (
      level(pcm) <
      Math.max(SILENCE_LEVEL, this.#loudest * FAINTEST, Math.min(2 * this.#noise, this.#loudest / 10))
    );
  }
}

function cut(queue: SoundQueue, count: number): number {
  queue.cut(count, FADE);
  return count / SAMPLES_PER_MS;
}
