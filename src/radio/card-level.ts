import { messageOf } from '../common/errors.ts';
import type { Log } from '../common/log.ts';
import type { Microphone } from '../media/ports.ts';
import type { CountsXruns, Mixer } from './ports.ts';

/**
 * Keeps a card's mixer at a level. A card forgets it when it is unplugged, and other programs may change it, so
 * it is set again whenever a card appears and whenever its owner is about to use it.
 */
export class CardLevel {
  readonly #mixer: Mixer;
  readonly #wanted: () => number | undefined;
  readonly #failed: (cause: string, hadWorked: boolean) => void;
  #stopWatching: (() => void) | undefined;
  #held = false;
  #busy = false;
  #due = false;
  #lastCause: string | undefined;

  /** @param wanted from 0 to 100, or undefined only to unmute */
  constructor(
    mixer: Mixer,
    wanted: () => number | undefined,
    failed: (cause: string, hadWorked: boolean) => void,
  ) {
    this.#mixer = mixer;
    this.#wanted = wanted;
    this.#failed = failed;
  }

  /** Whether the card took the last level that it has answered for. */
  get held(): boolean {
    return this.#held;
  }

  open(): void {
    this.#stopWatching ??= this.#mixer.watch?.(() => this.apply());
    this.apply();
  }

  /** Never waits. Of the calls that come while the card is busy, only the last reaches it. */
  apply(): void {
    this.#due = true;
    if (!this.#busy) void this.#catchUp();
  }

  close(): void {
    this.#stopWatching?.();
    this.#stopWatching = undefined;
    this.#due = false;
  }

  async #catchUp(): Promise<void> {
    this.#busy = true;
    while (this.#due) {
      this.#due = false;
      const level = this.#wanted();
      try {
        await this.#mixer.set(level === undefined ? undefined : level / 100);
        this.#held = true;
        this.#lastCause = undefined;
      } catch (error) {
        const [cause, hadWorked] = [messageOf(error), this.#held];
        this.#held = false;
        if (cause !== this.#lastCause) this.#failed(cause, hadWorked);
        this.#lastCause = cause;
      }
    }
    this.#busy = false;
  }
}

/** A microphone whose card is unmuted and set to `gain`, if there is one. Closing it leaves the device open. */
export function withGain(
  microphone: Microphone & CountsXruns,
  mixer: Mixer,
  gain: number | undefined,
  log: Log,
): Microphone & CountsXruns & { close(): void } {
  const failed = (cause: string): void => {
    if (gain === undefined) log.info({ cause }, 'the microphone is left as its card has it');
    else log.warn({ cause }, 'audio.microphone_gain is not in force');
  };
  const level = new CardLevel(mixer, () => gain, failed);
  level.open();
  return {
    xruns: () => microphone.xruns?.() ?? 0,
    start(listener) {
      const capture = microphone.start(listener);
      level.apply();
      return capture;
    },
    close: () => level.close(),
  };
}
