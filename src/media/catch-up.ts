import { FRAME_MS } from './ports.ts';
import type { SoundQueue } from './sound-queue.ts';
import { LOOK_AHEAD, TimeScaler } from './time-scaler.ts';

const COMPRESS_ABOVE_MS = 200;
const COMPRESS_DOWN_TO_MS = 80;
const FASTER = 0.1;
/** With the silence before the button comes up. There is little left to gain by compressing it. */
const LAST_WORD_MS = 800;

/** Works off a talker's backlog: by shortening pauses and, when far behind, by compressing speech. */
export class CatchUp extends TimeScaler {
  #compressing = false;

  /** Makes one cut at the head of the queue, if there is delay to lose and a harmless place to lose it. */
  shorten(queue: SoundQueue, excessMs: number, finished: boolean): boolean {
    this.#compressing = excessMs > (this.#compressing ? COMPRESS_DOWN_TO_MS : COMPRESS_ABOVE_MS);
    if (excessMs < FRAME_MS || queue.length < LOOK_AHEAD) return false;
    const lastWord = finished && queue.ms <= LAST_WORD_MS;
    return this.dropPause(queue) > 0 || (this.#compressing && !lastWord && this.cutPeriod(queue, FASTER) > 0);
  }
}
