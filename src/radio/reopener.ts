import { messageOf } from '../common/errors.ts';
import type { Eventually, Pluggable } from './ports.ts';

/** Keeps one input device open: when it is absent or goes away, says so once and waits for its return. */
export class Reopener<Handle extends { close(): void }> {
  handle: Handle | undefined;
  readonly #device: Pluggable;
  readonly #open: () => Eventually<Handle>;
  readonly #listener: { opened?(): void; lost?(): void; fault(message: string): void };
  #stopWaiting: (() => void) | undefined;
  #lastFault: string | undefined;
  /** The open that is under way, unless it has been given up. */
  #opening: Promise<Handle> | undefined;

  constructor(
    device: Pluggable,
    open: () => Eventually<Handle>,
    listener: { opened?(): void; lost?(): void; fault(message: string): void },
  ) {
    this.#device = device;
    this.#open = open;
    this.#listener = listener;
  }

  open(): void {
    this.close();
    this.guard(() => {
      const opening = this.#open();
      if (!(opening instanceof Promise)) return this.#opened(opening);
      this.#opening = opening;
      opening.then(
        (handle) => (this.#opening === opening ? this.guard(() => this.#opened(handle)) : handle.close()),
        (error: unknown) => this.#opening === opening && this.fail(error),
      );
    });
  }

  #opened(handle: Handle): void {
    this.handle = handle;
    this.#lastFault = undefined;
    this.#listener.opened?.();
  }

  close(): void {
    this.#opening = undefined;
    this.#stopWaiting?.();
    this.#stopWaiting = undefined;
    this.handle?.close();
    this.handle = undefined;
  }

  /** Runs work that throws if the device is gone. */
  guard(work: () => void): void {
    try {
      work();
    } catch (error) {
      this.fail(error);
    }
  }

  fail(error: unknown): void {
    const message = messageOf(error);
    this.close();
    this.#stopWaiting = this.#device.whenAvailable(() => this.open());
    this.#listener.lost?.();
    if (message !== this.#lastFault) this.#listener.fault(message);
    this.#lastFault = message;
  }
}
