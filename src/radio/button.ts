import { type Clock, Countdown } from '../common/clock.ts';
import type { Eventually, InputLine, OpenInput } from './ports.ts';
import { Reopener } from './reopener.ts';

export interface ButtonWiring {
  readonly line: InputLine;
  /** For messages. */
  readonly name: string;
  /** 0 for a key that the kernel has debounced. */
  readonly debounceMs: number;
}

export interface ButtonListener {
  down(): void;
  up?(): void;
  /** The device is gone, with the button down. It is opened again when it returns. */
  lost?(): void;
  fault(message: string): void;
}

/** A driver can drop the last edge, and a radio must not stay keyed for that. */
const HELD_POLL_MS = 100;
/** A line that never settles, as with hum on a frayed lead, must not keep the radio keyed. */
const MOST_UNSETTLED_POLLS = 5;

/** A button without its bounce. A press counts from its first edge; all else waits for the line to settle. */
export class Button {
  readonly #plug: Reopener<OpenInput>;
  readonly #name: string;
  readonly #debounceMs: number;
  readonly #listener: ButtonListener;
  readonly #settling: Countdown;
  readonly #poll: Countdown;
  /** `stuck` was down from the start, and is ignored until it has been seen up. */
  #state: 'up' | 'down' | 'stuck' = 'up';
  /** The edges now coming began with the button up, so any of them that reads as a press is one. */
  #fromRest = false;

  constructor({ line, name, debounceMs }: ButtonWiring, clock: Clock, listener: ButtonListener) {
    this.#name = name;
    this.#debounceMs = debounceMs;
    this.#listener = listener;
    this.#settling = new Countdown(clock);
    this.#poll = new Countdown(clock);
    const open = (): Eventually<OpenInput> =>
      line.open({ edge: () => this.#edge(), lost: (error) => this.#plug.fail(error) });
    this.#plug = new Reopener(line, open, {
      opened: () => {
        if (!this.#plug.handle?.active()) return;
        this.#state = 'stuck';
        listener.fault(
          `${name} reads as pressed, and is ignored until it is let go. Check its bias and active_low.`,
        );
      },
      lost: () => {
        const wasDown = this.#state === 'down';
        this.#rest();
        if (wasDown) listener.lost?.();
      },
      fault: (message) => listener.fault(message),
    });
  }

  open(): void {
    this.#plug.open();
  }

  close(): void {
    if (this.#state === 'down') this.#listener.lost?.();
    this.#rest();
    this.#plug.close();
  }

  #rest(): void {
    this.#state = 'up';
    this.#settling.stop();
    this.#poll.stop();
  }

  #edge(): void {
    if (!this.#settling.running) this.#fromRest = this.#state === 'up';
    const atOnce = this.#debounceMs === 0 || (this.#state === 'up' && this.#fromRest);
    if (this.#debounceMs > 0) this.#settling.start(this.#debounceMs, () => this.#sample());
    if (atOnce) this.#sample();
  }

  #sample(): void {
    let active = false;
    this.#plug.guard(() => {
      active = this.#plug.handle?.active() ?? false;
    });
    const was = this.#state;
    this.#state = !active ? 'up' : was === 'up' ? 'down' : was;
    if (this.#state === 'down') this.#watch();
    else this.#poll.stop();
    if (was === 'up' && this.#state === 'down') this.#listener.down();
    else if (was === 'down' && this.#state === 'up') this.#listener.up?.();
  }

  #watch(unsettled = 0): void {
    this.#poll.start(HELD_POLL_MS, () => {
      if (!this.#settling.running) return this.#sample();
      if (unsettled < MOST_UNSETTLED_POLLS) return this.#watch(unsettled + 1);
      this.#state = 'stuck';
      this.#listener.up?.();
      this.#listener.fault(
        `${this.#name} does not settle, and is ignored until it is let go. Check its wiring.`,
      );
    });
  }
}
