import { isSpeech, NO_DATA_FRAME, SPEECH_LOST } from './amr-payload.ts';
import { BurstFrames } from './burst-frames.ts';
import { DelaySteering, type Scaled } from './delay-steering.ts';
import type { LinkDelay } from './link-delay.ts';
import { type Codecs, FRAME_MS, FRAME_SAMPLES, type SpeechDecoder, type SpeechFrame } from './ports.ts';
import { SAMPLES_PER_MS, SoundQueue } from './sound-queue.ts';
import type { SpeechPacket } from './speech-packet.ts';
import { TimeScaler } from './time-scaler.ts';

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
/** Extra wait when a burst's first packet seems to have been overtaken. */
const FIRST_PACKET_WAIT_MS = 60;
/** How long a burst's start is put off for a stall. */
const LONGEST_START_MS = 1000;
const SHORTEST_PULL = FRAME_SAMPLES / 2;

/** Turns the frames of one burst into sound, and fills in for those that are missing. */
export class BurstPlayer {
  readonly frames: BurstFrames;
  readonly #codecs: Codecs;
  readonly #link: LinkDelay;
  readonly #sound = new SoundQueue();
  readonly #scaler = new TimeScaler();
  readonly #steering: DelaySteering;
  #decoder: SpeechDecoder | undefined;
  #inDtx = false;
  /** Frames filled in since the last one that arrived. */
  #filled = 0;
  #guessed = 0;
  #outMs = 0;
  readonly #totals = { durationMs: 0, frames: 0, concealed: 0, bufferingMs: 0 };

  constructor(first: SpeechPacket, codecs: Codecs, link: LinkDelay, scaled: Scaled) {
    this.#codecs = codecs;
    this.#link = link;
    this.frames = new BurstFrames(first, link);
    this.#steering = new DelaySteering({
      frames: this.frames,
      link,
      sound: this.#sound,
      scaler: this.#scaler,
      scaled,
      decodeAhead: (now, samples) => this.#decodeAhead(now, samples),
    });
  }

  /** For how long there has been nothing left to play; undefined while there is. */
  get dryMs(): number | undefined {
    const dry = this.frames.size === 0 && (this.#filled > 0 || this.#sound.length === 0);
    return dry ? this.#filled * FRAME_MS : undefined;
  }

  /** Sound that is decoded and not yet pulled. */
  get queuedMs(): number {
    return this.#sound.ms;
  }

  /** Has it begun, or will it within the shortest pull? `ended` says that no more packets are expected. */
  due(now: number, ended: boolean): boolean {
    if (this.#decoder) return true;
    // Speech that a server has kept comes in a rush, in any order, and looks long overdue.
    if (
      !ended &&
      (this.frames.incompleteMs(now) ?? FIRST_PACKET_WAIT_MS) < FIRST_PACKET_WAIT_MS - FRAME_MS / 2
    )
      return false;
    // Better to begin after a stall than to break the first word with it.
    if (!ended && this.frames.stalled(now) && this.frames.waitedMs(now) < LONGEST_START_MS) return false;
    return this.#startsInMs(now) * SAMPLES_PER_MS < SHORTEST_PULL;
  }

  /** The next 10 to 30 ms. */
  pull(now: number, ended: boolean): Int16Array {
    const sound = this.#sound;
    if (this.#decoder) {
      this.#resume(now);
      this.#steering.steer(now, ended);
    } else {
      // Starting within a pull makes the delay exact, wherever the pulls fall.
      sound.push(new Int16Array(Math.max(0, Math.round(this.#startsInMs(now) * SAMPLES_PER_MS))));
      this.#outMs = -sound.ms;
    }
    if (sound.length < SHORTEST_PULL || !this.#decoder) this.#decodeNext(now);
    const whole = sound.length < FRAME_SAMPLES + SHORTEST_PULL ? sound.length : FRAME_SAMPLES;
    // Filling goes out by halves, so that speech can resume sooner.
    const pcm = sound.take(this.#filling && whole >= FRAME_SAMPLES ? whole - SHORTEST_PULL : whole);
    this.#scaler.left(pcm);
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

  #startsInMs(now: number): number {
    const { frames } = this;
    return this.#link.startMs + (frames.sawMarker ? 0 : FIRST_PACKET_WAIT_MS) - frames.waitedMs(now);
  }

  #spareMs(now: number): number {
    return this.frames.waitedMs(now) - Math.max(this.#link.targetMs, this.#link.reorderMs);
  }

  get #filling(): boolean {
    return this.#filled > 0 && !this.#inDtx;
  }

  /** Fades from the filling into the frame that it stood in for, if that has now come. */
  #resume(now: number): void {
    const { frames } = this;
    const { length } = this.#sound;
    if (!this.#filling || length === 0 || !frames.ready) return;
    if (frames.waitedMs(now) < this.#steering.delayMs) return;
    this.#decodeNext(now);
    this.#sound.cut(length, length);
  }

  /** Stops at a hole, whose frame may yet come. */
  #decodeAhead(now: number, samples: number): void {
    const { frames } = this;
    while (this.#sound.length < samples && (this.#inDtx || frames.ready)) {
      this.#decodeNext(now);
    }
  }

  #decodeNext(now: number): void {
    const { frames } = this;
    const { codec } = frames.furthest;
    this.#decoder ??= this.#codecs.decoder(codec);
    // Where packets have been overtaking each other, a hole is first taken for a late frame, not a lost one.
    const wait = !this.#inDtx && !frames.ready && frames.waitedMs(now) < this.#link.reorderMs;
    // Excess delay is better spent on skipping the rest of a loss than on filling it.
    while (this.#filling && frames.atHole && this.#spareMs(now) >= FRAME_MS) frames.next();
    const arrived = wait ? undefined : frames.next();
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
      this.#scaler.entered(pcm);
      return pcm;
    }
    if (this.#inDtx) return decoder.decode(NO_DATA_FRAME);
    if (++this.#guessed > MOST_GUESSED_FRAMES) return new Int16Array(FRAME_SAMPLES);
    const guess = decoder.decode(undefined);
    if (this.#guessed < MOST_GUESSED_FRAMES) return guess;
    return guess.map((sample, at) => sample * (1 - at / guess.length));
  }
}
