import { type Clock, Countdown } from '../common/clock.ts';
import { messageOf } from '../common/errors.ts';
import type { Log } from '../common/log.ts';
import type { Platform } from '../common/platform.ts';
import type { StoredFile } from './stored-file.ts';

/** A knob may still be turning. */
const SAVE_DELAY_MS = 300;
const RETRY_MS = 1000;
/** A hung disk must not keep the radio from starting or stopping. */
const LONGEST_WAIT_MS = 3000;

/** Reads a stored file at start-up. One that cannot be read, or that `parse` throws at, is set aside. */
export function readOrSetAside<Value>(
  file: StoredFile,
  parse: (text: string) => Value,
  log: Log,
): Value | undefined {
  try {
    const text = file.read();
    return text === undefined ? undefined : parse(text);
  } catch (error) {
    log.warn(
      { path: file.path, cause: messageOf(error).slice(0, 200) },
      file.setAside()
        ? 'A stored file is damaged. It is set aside as .damaged, and made anew.'
        : 'A stored file cannot be read or set aside. Give state_dir to this user.',
    );
    return undefined;
  }
}

/** Brings the latest text into a file in the background, and tries again until it is there. */
export class FileSaver {
  /** Is told once for each cause, until a write has succeeded. */
  onFailure: (message: string) => void = () => {};
  readonly #file: StoredFile;
  readonly #clock: Clock;
  readonly #log: Log;
  readonly #warning: string;
  readonly #nextAttempt: Countdown;
  #unsaved: string | undefined;
  #writing: Promise<void> | undefined;
  /** Another attempt is due as soon as the one under way has ended. */
  #due = false;
  #lastFailure: string | undefined;
  #closed = false;

  /** @param warning what a failure means, and what to do about it */
  constructor(file: StoredFile, { clock, log }: Pick<Platform, 'clock' | 'log'>, warning: string) {
    this.#file = file;
    this.#clock = clock;
    this.#log = log;
    this.#warning = warning;
    this.#nextAttempt = new Countdown(clock);
  }

  save(text: string, when: 'now' | 'soon'): void {
    if (this.#closed) return;
    this.#unsaved = text;
    if (when === 'now') this.#attempt();
    else this.#attemptAfter(SAVE_DELAY_MS);
  }

  /** Tries at once. Settles when that has succeeded or failed, or has taken too long. */
  flush(): Promise<void> {
    this.#attempt();
    const writing = this.#writing;
    if (!writing) return Promise.resolve();
    return new Promise((resolve) => {
      const timeout = this.#clock.after(LONGEST_WAIT_MS, resolve);
      void writing.then(() => {
        timeout.cancel();
        resolve();
      });
    });
  }

  /** Makes a last attempt, and leaves no timer behind. */
  async close(): Promise<void> {
    if (this.#closed) return;
    this.#closed = true;
    await this.flush();
    if (this.#unsaved !== undefined) {
      this.#log.error(
        { path: this.#file.path, cause: this.#writing ? 'the disk does not answer' : this.#lastFailure },
        'The radio stops with a file unsaved, so its next start may find an older one.',
      );
    }
  }

  /** A timer that is running is left alone, so that changes without end cannot put off the write. */
  #attemptAfter(ms: number): void {
    if (!this.#closed && !this.#nextAttempt.running) this.#nextAttempt.start(ms, () => this.#attempt());
  }

  #attempt(): void {
    this.#nextAttempt.stop();
    if (this.#unsaved === undefined) return;
    this.#due = true;
    this.#writing ??= this.#writeWhileDue();
  }

  async #writeWhileDue(): Promise<void> {
    while (this.#due && this.#unsaved !== undefined) {
      this.#due = false;
      await this.#write(this.#unsaved);
    }
    this.#writing = undefined;
  }

  async #write(text: string): Promise<void> {
    const { path } = this.#file;
    try {
      await this.#file.write(text, () => this.#due && this.#unsaved !== text);
      if (this.#unsaved === text) this.#unsaved = undefined;
      if (this.#lastFailure !== undefined)
        this.#log.info({ path }, 'A file that could not be saved is saved now.');
      this.#lastFailure = undefined;
    } catch (error) {
      const cause = messageOf(error);
      if (cause !== this.#lastFailure) {
        this.#log.warn({ path, cause }, this.#warning);
        this.onFailure(this.#warning);
      }
      this.#lastFailure = cause;
      this.#attemptAfter(RETRY_MS);
    }
  }
}
