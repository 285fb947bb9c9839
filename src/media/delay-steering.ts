import type { BurstFrames } from './burst-frames.ts';
import type { LinkDelay } from './link-delay.ts';
import { FRAME_MS, FRAME_SAMPLES } from './ports.ts';
import type { SoundQueue } from './sound-queue.ts';
import { LOOK_AHEAD, PITCH_LOOK_AHEAD, type TimeScaler } from './time-scaler.ts';

/** A running count of time scaling, in speech and in pauses. */
export interface Scaled {
  addedMs: number;
  removedMs: number;
}

interface Steered {
  readonly frames: BurstFrames;
  readonly link: LinkDelay;
  readonly sound: SoundQueue;
  readonly scaler: TimeScaler;
  readonly scaled: Scaled;
  /** Decodes until the queue holds `samples`, as far as frames are here. */
  decodeAhead(now: number, samples: number): void;
}

/** The delay is left alone while it is this near the target. */
const TOLERANCE_MS = 4;
/** A speaker pulls unevenly, by up to this much, and it is the earliest pulls that must find their frame. */
const UNEVEN_PULLS_MS = 20;
const FORGET_PER_PULL_MS = 0.5;
/** Speech is compressed for an excess as large as the target, within these limits. Less waits for a pause. */
const LEAST_COMPRESSED_MS = 16;
const ALWAYS_COMPRESSED_MS = 60;
/** The pace follows the excess: 1 % faster for each 15 ms. */
const CATCH_UP_MS = 1500;
const MOST_FASTER = 0.2;
/** Speech is drawn out when the delay is below this share of what a burst starts with. */
const LEAST_SHARE = 0.8;
/** With this many times the target in hand, a stall is no danger yet. */
const AMPLE = 2;
/** Bounds the decoding done in one pull. */
const MOST_CUTS = 10;

/** Brings one burst's delay to the link's target, and makes its sound last when a stall begins. */
export class DelaySteering {
  readonly #burst: Steered;
  #delayMs = Number.POSITIVE_INFINITY;

  constructor(burst: Steered) {
    this.#burst = burst;
  }

  /** As the earliest of the recent pulls found it. */
  get delayMs(): number {
    return this.#delayMs;
  }

  /** Before each pull. `ended` says that no more packets are expected. */
  steer(now: number, ended: boolean): void {
    const { frames, link, sound, scaler } = this.#burst;
    const delayMs = frames.waitedMs(now + sound.ms);
    this.#delayMs = Math.min(
      delayMs,
      Math.max(this.#delayMs + FORGET_PER_PULL_MS, delayMs - UNEVEN_PULLS_MS),
    );
    const { targetMs } = link;
    const excessMs = this.#delayMs - link.keptMs;
    const lackingMs = targetMs - this.#delayMs;

    if (!ended && frames.stalled(now) && frames.size * FRAME_MS < AMPLE * targetMs) {
      this.#added(this.#extendPause(now, FRAME_MS) || this.#drawOut(now, true));
    } else if (excessMs > TOLERANCE_MS) {
      this.#removed(scaler.inPause ? this.#shortenPause(now, excessMs) : this.#compress(now, excessMs));
    } else if (lackingMs > TOLERANCE_MS && !ended) {
      const short = this.#delayMs < LEAST_SHARE * link.startMs - TOLERANCE_MS;
      if (scaler.inPause) this.#added(this.#extendPause(now, lackingMs));
      else if (short) this.#added(this.#drawOut(now, false));
    }
  }

  #shortenPause(now: number, excessMs: number): number {
    const { sound, scaler, decodeAhead } = this.#burst;
    let cutMs = 0;
    for (let cuts = 0; cuts < MOST_CUTS && excessMs - cutMs >= FRAME_MS; cuts++) {
      decodeAhead(now, LOOK_AHEAD);
      if (scaler.dropPause(sound) === 0) break;
      cutMs += FRAME_MS;
    }
    decodeAhead(now, FRAME_SAMPLES);
    const wordAhead = excessMs >= FRAME_MS && sound.length >= LOOK_AHEAD;
    return cutMs > 0 || wordAhead ? cutMs : scaler.trimPause(sound, excessMs);
  }

  #compress(now: number, excessMs: number): number {
    const { link, sound, scaler, decodeAhead } = this.#burst;
    if (excessMs <= Math.max(LEAST_COMPRESSED_MS, Math.min(ALWAYS_COMPRESSED_MS, link.targetMs))) return 0;
    decodeAhead(now, PITCH_LOOK_AHEAD);
    return scaler.cutPeriod(sound, Math.min(MOST_FASTER, excessMs / CATCH_UP_MS));
  }

  #extendPause(now: number, mostMs: number): number {
    const { sound, scaler, decodeAhead } = this.#burst;
    decodeAhead(now, PITCH_LOOK_AHEAD);
    return scaler.extendPause(sound, mostMs);
  }

  #drawOut(now: number, urgent: boolean): number {
    const { sound, scaler, decodeAhead } = this.#burst;
    decodeAhead(now, PITCH_LOOK_AHEAD);
    return scaler.repeatPeriod(sound, urgent);
  }

  #added(ms: number): void {
    this.#delayMs += ms;
    this.#burst.scaled.addedMs += ms;
  }

  #removed(ms: number): void {
    this.#delayMs -= ms;
    this.#burst.scaled.removedMs += ms;
  }
}
