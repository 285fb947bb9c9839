import { isRaised, RefusedError } from '../client/index.ts';
import { type Clock, Countdown } from '../common/clock.ts';
import type { TalkButton } from './controls.ts';
import type { RadioStatus } from './status.ts';

/** An emergency that gets through later than this opens no microphone: the user may have forgotten it. */
const ARMED_MS = 60_000;

/** Talks for a user who has raised an emergency and may have no hand free. Only their own act arms it, once. */
export class HotMicrophone {
  readonly #radio: TalkButton;
  readonly #seconds: number;
  readonly #armed: Countdown;
  readonly #open: Countdown;

  /** @param seconds 0 turns it off */
  constructor(radio: TalkButton, seconds: number, clock: Clock) {
    this.#radio = radio;
    this.#seconds = seconds;
    this.#armed = new Countdown(clock);
    this.#open = new Countdown(clock);
  }

  arm(): void {
    if (this.#seconds > 0) this.#armed.start(ARMED_MS, () => {});
  }

  follow({ emergency, distress, call }: RadioStatus): void {
    const inRaisedCall = call?.state === 'active' && isRaised(call.priority);
    if (!emergency) this.close();
    else if (this.#armed.running && distress?.call === 'granted' && inRaisedCall) {
      this.#armed.stop();
      this.#open.start(1000 * this.#seconds, () => this.close());
      try {
        this.#radio.press(this);
      } catch (error) {
        // The radio has told the user why.
        if (!(error instanceof RefusedError)) throw error;
      }
    }
  }

  close(): void {
    this.#armed.stop();
    this.#open.stop();
    this.#radio.release(this);
  }
}
