import type { Clock, Timer } from '../../src/common/clock.ts';
import {
  type Capture,
  type CaptureListener,
  type Microphone,
  type Playback,
  type PlaybackSource,
  SAMPLE_RATE,
  type Speaker,
} from '../../src/media/ports.ts';

const SAMPLES_PER_MS = SAMPLE_RATE / 1000;
const PERIOD_MS = 10;

export function joinSound(chunks: readonly Int16Array[]): Int16Array {
  const pcm = new Int16Array(chunks.reduce((sum, { length }) => sum + length, 0));
  let at = 0;
  for (const chunk of chunks) {
    pcm.set(chunk, at);
    at += chunk.length;
  }
  return pcm;
}

/** Says `pcm` from its start at each capture, at the clock's pace, and is then silent. */
export class ScriptedMicrophone implements Microphone {
  /** May be replaced between captures. */
  pcm: Int16Array;
  readonly #clock: Clock;
  #open: { listener: CaptureListener; timer?: Timer } | undefined;

  constructor(clock: Clock, pcm: Int16Array) {
    this.#clock = clock;
    this.pcm = pcm;
  }

  get capturing() {
    return this.#open !== undefined;
  }

  start(listener: CaptureListener): Capture {
    if (this.#open) throw new Error('The microphone is already capturing');
    const open: { listener: CaptureListener; timer?: Timer } = { listener };
    const { pcm } = this;
    const started = this.#clock.now();
    let given = 0;
    const deliver = () => {
      const chunk = new Int16Array(Math.round((this.#clock.now() - started) * SAMPLES_PER_MS) - given);
      chunk.set(pcm.subarray(given, given + chunk.length));
      given += chunk.length;
      if (chunk.length > 0) listener.samples(chunk);
    };
    const tick = () => {
      open.timer = this.#clock.after(PERIOD_MS, tick);
      deliver();
    };
    this.#open = open;
    open.timer = this.#clock.after(PERIOD_MS, tick);
    return {
      stop: () => {
        if (this.#open !== open) return;
        this.#end();
        deliver();
      },
    };
  }

  /** The device goes away under the capture in progress. */
  fail(error: Error) {
    this.#end()?.failed(error);
  }

  #end() {
    const open = this.#open;
    this.#open = undefined;
    open?.timer?.cancel();
    return open?.listener;
  }
}

/** Pulls at the clock's pace, keeping a buffer of its own full as a sound card does, and keeps the sound. */
export class RecordingSpeaker implements Speaker {
  /** How many times it was started. */
  playbacks = 0;
  readonly #clock: Clock;
  readonly #bufferMs: number;
  #chunks: Int16Array[] = [];
  #open: { source: PlaybackSource; timer?: Timer } | undefined;

  constructor(clock: Clock, bufferMs = 20) {
    this.#clock = clock;
    this.#bufferMs = bufferMs;
  }

  /** Every playback so far, end to end. */
  get heard(): Int16Array {
    return joinSound(this.#chunks);
  }

  get playing() {
    return this.#open !== undefined;
  }

  clear() {
    this.#chunks = [];
  }

  play(source: PlaybackSource): Playback {
    if (this.#open) throw new Error('The speaker is already playing');
    const open: { source: PlaybackSource; timer?: Timer } = { source };
    let filledUntil = this.#clock.now();
    const pull = () => {
      const pcm = source.pull();
      if (pcm) this.#chunks.push(pcm.slice());
      if (this.#open !== open) return;
      if (!pcm) return void this.#end();
      filledUntil += pcm.length / SAMPLES_PER_MS;
      open.timer = this.#clock.after(Math.max(0, filledUntil - this.#bufferMs - this.#clock.now()), pull);
    };
    this.playbacks++;
    this.#open = open;
    open.timer = this.#clock.after(0, pull);
    return { stop: () => void (this.#open === open && this.#end()) };
  }

  /** The device goes away under the playback in progress. */
  fail(error: Error) {
    this.#end()?.failed(error);
  }

  #end() {
    const open = this.#open;
    this.#open = undefined;
    open?.timer?.cancel();
    return open?.source;
  }
}
