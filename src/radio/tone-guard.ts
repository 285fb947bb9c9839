import type { Clock } from '../common/clock.ts';
import { type Capture, type CaptureListener, type Microphone, SAMPLE_RATE } from '../media/ports.ts';
import { TALKER_PITCH } from './tones.ts';

/** Through the sound card, across the case and back, with the room's echo. */
const RETURN_MS = 400;
/** About 400 Hz wide, twice over. */
const POLE = 0.92;
const COSINE = Math.cos((2 * Math.PI * TALKER_PITCH) / SAMPLE_RATE);
const GAIN = (1 - 2 * POLE * COSINE + POLE ** 2) / (2 - 2 * COSINE);

function notch(): (sample: number) => number {
  let [x1, x2, y1, y2] = [0, 0, 0, 0];
  return (x) => {
    const y = GAIN * (x - 2 * COSINE * x1 + x2) + 2 * POLE * COSINE * y1 - POLE ** 2 * y2;
    x2 = x1;
    x1 = x;
    y2 = y1;
    y1 = y;
    return y;
  };
}

/**
 * Keeps the radio's own tones off the air. Muting the microphone for the go-ahead would cut the words of
 * one who is already speaking, so only the tone's pitch is taken out, and only while it may be heard.
 */
export class ToneGuard implements Microphone {
  readonly #microphone: Microphone;
  readonly #clock: Clock;
  #until = Number.NEGATIVE_INFINITY;

  constructor(microphone: Microphone, clock: Clock) {
    this.#microphone = microphone;
    this.#clock = clock;
  }

  sounding(ms: number): void {
    this.#until = this.#clock.now() + ms + RETURN_MS;
  }

  start(listener: CaptureListener): Capture {
    let filter: ((sample: number) => number) | undefined;
    return this.#microphone.start({
      failed: (error) => listener.failed(error),
      samples: (pcm) => {
        const recordedAt = this.#clock.now() - (1000 * pcm.length) / SAMPLE_RATE;
        if (recordedAt > this.#until) filter = undefined;
        else if (!filter) {
          const [first, second] = [notch(), notch()];
          filter = (sample) => Math.max(-32_768, Math.min(32_767, second(first(sample))));
        }
        listener.samples(filter ? pcm.map(filter) : pcm);
      },
    });
  }
}
