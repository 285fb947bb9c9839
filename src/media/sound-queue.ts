import { FRAME_SAMPLES, SAMPLE_RATE } from './ports.ts';

export const SAMPLES_PER_MS = SAMPLE_RATE / 1000;

/** The root mean square of some sound. */
export function level(pcm: Int16Array): number {
  let energy = 0;
  for (let at = 0; at < pcm.length; at++) {
    const sample = pcm[at] ?? 0;
    energy += sample * sample;
  }
  return Math.sqrt(energy / Math.max(1, pcm.length));
}

/** Sound waiting its turn, first in, first out. */
export class SoundQueue {
  #samples = new Int16Array(8 * FRAME_SAMPLES);
  #start = 0;
  #end = 0;

  get length(): number {
    return this.#end - this.#start;
  }

  get ms(): number {
    return this.length / SAMPLES_PER_MS;
  }

  push(pcm: Int16Array): void {
    if (this.#end + pcm.length > this.#samples.length) {
      const waiting = this.peek(0, this.length);
      const room = 2 * (waiting.length + pcm.length);
      if (room > this.#samples.length) this.#samples = new Int16Array(room);
      this.#samples.set(waiting);
      this.#start = 0;
      this.#end = waiting.length;
    }
    this.#samples.set(pcm, this.#end);
    this.#end += pcm.length;
  }

  /** A view of up to `count` samples, good until the queue next changes. */
  peek(offset: number, count: number): Int16Array {
    const from = this.#start + offset;
    return this.#samples.subarray(from, Math.min(this.#end, from + count));
  }

  /** Exactly `count` samples, filled with silence if the queue runs out. */
  take(count: number): Int16Array {
    const pcm = new Int16Array(count);
    pcm.set(this.peek(0, count));
    this.#start = Math.min(this.#end, this.#start + count);
    return pcm;
  }

  /** Removes the first `count` samples, fading from them into what follows so the join does not click. */
  cut(count: number, fade: number): void {
    const leaving = this.peek(0, fade);
    const staying = this.peek(count, fade);
    // Backwards, because the two may overlap.
    for (let at = staying.length - 1; at >= 0; at--) {
      staying[at] = Math.round(((leaving[at] ?? 0) * (fade - at) + (staying[at] ?? 0) * at) / fade);
    }
    this.#start += count;
  }

  /** Plays the first `count` samples twice, fading back to their start. Needs `count + fade` samples. */
  repeat(count: number, fade: number): void {
    const { length } = this;
    this.push(new Int16Array(count));
    const pcm = this.peek(0, length + count);
    const leaving = pcm.slice(count, count + fade);
    pcm.copyWithin(count, 0, length);
    for (let at = 0; at < fade; at++) {
      pcm[count + at] = Math.round(((leaving[at] ?? 0) * (fade - at) + (pcm[count + at] ?? 0) * at) / fade);
    }
  }
}
