import type { Playback, Speaker } from '../media/ports.ts';

/** Enough that the card's clock and the radio's do not run it dry. */
const HEAD_START = 5;

/** Plays on the machine's own sound device what one radio of the demo hears. */
export class Loudspeaker {
  readonly #speaker: Speaker;
  readonly #failed: (error: Error) => void;
  #waiting: Int16Array[] = [];
  #playback: Playback | undefined;
  #held = false;

  constructor(speaker: Speaker, failed: (error: Error) => void) {
    this.#speaker = speaker;
    this.#failed = failed;
  }

  add(pcm: Int16Array): void {
    this.#waiting.push(pcm);
    this.#play();
  }

  /** While the microphone in the same room is open, the sound has to wait, or it would howl. */
  hold(held: boolean): void {
    this.#held = held;
    this.#play();
  }

  #play(): void {
    if (this.#playback || this.#held || this.#waiting.length < HEAD_START) return;
    this.#playback = this.#speaker.play({
      pull: () => {
        const pcm = this.#held ? undefined : this.#waiting.shift();
        if (!pcm) this.#playback = undefined;
        return pcm;
      },
      failed: (error) => {
        this.#playback = undefined;
        this.#waiting = [];
        this.#failed(error);
      },
    });
  }
}
