import { type Clock, Countdown } from '../common/clock.ts';
import { messageOf } from '../common/errors.ts';
import type { InputLine, OpenInput } from './ports.ts';

export interface ButtonListener {
  down(): void;
  up(): void;
  /** The line is gone, perhaps with the button down. It is opened again when it returns. */
  lost(): void;
  fault(message: string): void;
}

/** A driver can drop the last edge, and a radio must not stay keyed for that. */
const HELD_POLL_MS = 100;
const REOPEN_MS = 3000;

/** A button without its bounce. A press counts from its first edge; all else waits for the line to settle. */
export class Button {
  readonly #line: InputLine;
  readonly #name: string;
  readonly #debounceMs: number;
  readonly #listener: ButtonListener;
  readonly #settling: Countdown;
  readonly #poll: Countdown;
  #input: OpenInput | undefined;
  /** `stuck` was down from the start, and is ignored until it has been seen up. */
  #state: 'up' | 'down' | 'stuck' = 'up';
  #lastFault: string | undefined;

  constructor(
    line: InputLine,
    options: { name: string; debounceMs: number },
    clock: Clock,
    listener: ButtonListener,
  ) {
    this.#line = line;
    this.#name = options.name;
    this.#debounceMs = options.debounceMs;
    this.#listener = listener;
    this.#settling = new Countdown(clock);
    this.#poll = new Countdown(clock);
  }

  open(): void {
    this.#guard(() => {
      this.#input = this.#line.open({
        edge: () => this.#guard(() => this.#edge()),
        lost: (error) => this.#fail(error),
      });
      this.#state = this.#input.active() ? 'stuck' : 'up';
      this.#lastFault = undefined;
      if (this.#state === 'up') return;
      this.#listener.fault(
        `${this.#name} reads as pressed, and is ignored until it is let go. Check its bias and active_low.`,
      );
    });
  }

  close(): void {
    this.#settling.stop();
    this.#poll.stop();
    this.#input?.close();
    this.#input = undefined;
  }

  #edge(): void {
    if (this.#state === 'up' && !this.#settling.running) this.#sample();
    this.#settling.start(this.#debounceMs, () => this.#guard(() => this.#sample()));
  }

  #sample(): void {
    const was = this.#state;
    if (!this.#input?.active()) this.#state = 'up';
    else if (was === 'up') this.#state = 'down';
    if (this.#state === 'down') this.#watch();
    else this.#poll.stop();
    if (was === 'up' && this.#state === 'down') this.#listener.down();
    else if (was === 'down' && this.#state === 'up') this.#listener.up();
  }

  #watch(): void {
    this.#poll.start(HELD_POLL_MS, () =>
      this.#guard(() => (this.#settling.running ? this.#watch() : this.#sample())),
    );
  }

  #guard(work: () => void): void {
    try {
      work();
    } catch (error) {
      this.#fail(error);
    }
  }

  #fail(error: unknown): void {
    const message = messageOf(error);
    this.close();
    this.#state = 'up';
    this.#poll.start(REOPEN_MS, () => this.open());
    this.#listener.lost();
    if (message !== this.#lastFault) this.#listener.fault(message);
    this.#lastFault = message;
  }
}
