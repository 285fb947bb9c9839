import { isSpeech, NO_DATA_FRAME, SPEECH_LOST } from './amr-payload.ts';
import { BurstFrames } from './burst-frames.ts';
import { CatchUp, LOOK_AHEAD } from './catch-up.ts';
import { FIRST_DELAY_MS, type LinkDelay } from './link-delay.ts';
import { type Codecs, FRAME_MS, FRAME_SAMPLES, type SpeechDecoder, type SpeechFrame } from './ports.ts';
import { SAMPLES_PER_MS, SoundQueue } from './sound-queue.ts';
import type { SpeechPacket } from './speech-packet.ts';

export interface BurstReport {
  readonly ssrc: number;
  /** From the first frame played to the last. */
  readonly durationMs: number;
  /** Frames that arrived and were played. */
  readonly frames: number;
  /** Frames of time filled in during speech, for loss or for a stall. */
  readonly concealed: number;
  /** Frames that arrived too late to play. */
  readonly late: number;
  /** From a frame's arrival to its decoding. */
  readonly meanBufferingMs: number;
}

/** The decoder's guess has faded by then, and guessing on only muffles the speech that follows. */
const MOST_GUESSED_FRAMES = 3;
/** Less than this off the target is the unevenness of the speaker's pulls. */
const TOLERANCE_MS = 40;
/** Extra wait when a burst's first packet seems to have been overtaken. */
const FIRST_PACKET_WAIT_MS = 40;
/** Bounds the decoding done in one pull. */
const MOST_CUTS = 10;
const SHORTEST_PULL = FRAME_SAMPLES / 2;

/** Turns the frames of one burst into sound, and steers its delay to the link's target. */
export class BurstPlayer {
  readonly frames: BurstFrames;
  readonly #codecs: Codecs;
  readonly #link: LinkDelay;
  readonly #sound = new SoundQueue();
  readonly #catchUp = new CatchUp();
  /** Keeps a clean link's first burst from being trimmed as the target settles. */
  readonly #leastTargetMs: number;
  #decoder: SpeechDecoder | undefined;
  #lastOut: Int16Array | undefined;
  #catchingUp = false;
  #inDtx = false;
  /** Frames filled in since the last one that arrived. */
  #filled = 0;
  #guessed = 0;
  #outMs = 0;
  readonly #totals = { durationMs: 0, frames: 0, concealed: 0, bufferingMs: 0 };

  constructor(first: SpeechPacket, codecs: Codecs, link: LinkDelay) {
    this.#codecs = codecs;
    this.#link = link;
    this.#leastTargetMs = Math.min(FIRST_DELAY_MS, link.targetMs);
    this.frames = new BurstFrames(first, link);
  }

  /** For how long there has been nothing left to play; undefined while there is. */
  get dryMs(): number | undefined {
    const dry = this.frames.size === 0 && (this.#filled > 0 || this.#sound.length === 0);
    return dry ? this.#filled * FRAME_MS : undefined;
  }

  /** Has it begun, or buffered long enough to? */
  due(now: number): boolean {
    if (this.#decoder) return true;
    return this.#excessMs(now) >= (this.frames.sawMarker ? 0 : FIRST_PACKET_WAIT_MS);
  }

  /** The next 10 to 30 ms. */
  pull(now: number): Int16Array {
    const excessMs = this.#excessMs(now);
    this.#catchingUp = excessMs >= (this.#catchingUp ? FRAME_MS : TOLERANCE_MS);
    if (this.#catchingUp) this.#shorten(now);

    let pcm: Int16Array;
    if (excessMs <= -TOLERANCE_MS && this.#lastOut && this.#catchUp.inPause && this.frames.size > 0) {
      // A pause is the cheap place to add delay. Mirrored, its sound joins itself without a click.
      pcm = this.#lastOut.toReversed();
    } else {
      if (this.#sound.length < SHORTEST_PULL) this.#decodeNext(now);
      const { length } = this.#sound;
      pcm = this.#sound.take(length < FRAME_SAMPLES + SHORTEST_PULL ? length : FRAME_SAMPLES);
    }
    this.#catchUp.left(pcm);
    this.#lastOut = pcm;
    this.#outMs += pcm.length / SAMPLES_PER_MS;
    return pcm;
  }

  report(): BurstReport {
    const { bufferingMs, ...totals } = this.#totals;
    const { furthest, late } = this.frames;
    return {
      ssrc: furthest.ssrc,
      ...totals,
      late,
      meanBufferingMs: bufferingMs / Math.max(1, totals.frames),
    };
  }

  close(): void {
    this.#decoder?.close();
    this.#decoder = undefined;
  }

  #excessMs(now: number): number {
    return this.frames.waitedMs(now + this.#sound.ms) - Math.max(this.#leastTargetMs, this.#link.targetMs);
  }

  #shorten(now: number): void {
    for (let cuts = 0; cuts < MOST_CUTS; cuts++) {
      while (this.#sound.length < LOOK_AHEAD && (this.frames.size > 0 || this.#inDtx)) this.#decodeNext(now);
      if (!this.#catchUp.shorten(this.#sound, this.#excessMs(now))) return;
    }
  }

  #decodeNext(now: number): void {
    const { codec } = this.frames.furthest;
    this.#decoder ??= this.#codecs.decoder(codec);
    const arrived = this.frames.next();
    const frame = arrived?.frame;
    this.#sound.push(this.#decode(this.#decoder, frame));
    if (!arrived || !frame) {
      this.#filled++;
      return;
    }
    const totals = this.#totals;
    // Counted only now: filling that no frame follows was the end of the burst, not a gap in it.
    if (!this.#inDtx) totals.concealed += this.#filled + Number(frame.type >= SPEECH_LOST);
    if (frame.type < SPEECH_LOST) this.#inDtx = !isSpeech(codec, frame);
    this.#filled = 0;
    totals.frames++;
    totals.bufferingMs += now - arrived.arrival;
    totals.durationMs = this.#outMs + this.#sound.ms;
  }

  #decode(decoder: SpeechDecoder, frame: SpeechFrame | undefined): Int16Array {
    if (frame && frame.type < SPEECH_LOST) {
      this.#guessed = 0;
      const pcm = decoder.decode(frame);
      this.#catchUp.entered(pcm);
      return pcm;
    }
    if (this.#inDtx) return decoder.decode(NO_DATA_FRAME);
    if (++this.#guessed > MOST_GUESSED_FRAMES) return new Int16Array(FRAME_SAMPLES);
    const guess = decoder.decode(undefined);
    if (this.#guessed < MOST_GUESSED_FRAMES) return guess;
    return guess.map((sample, at) => sample * (1 - at / guess.length));
  }
}
