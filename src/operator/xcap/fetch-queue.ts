import { asOperatorError, type OperatorError } from '../error.ts';

const MOST_AT_ONCE = 6;
/** The rest of the connections are kept for what is urgent, which a slow answer then cannot hold up. */
const MOST_IN_BACKGROUND = 2;
/** After this many failures in a row the server is taken to be down, and is not asked a thousand times. */
const MOST_FAILURES = 3;

interface QueueOwner<Key> {
  fetch(key: Key): Promise<void>;
  /** Those that go before the rest, in order. */
  urgent(): readonly Key[];
  /** One has ended, well or not. */
  ended(key: Key): void;
}

export const isWorthRepeating = (error: OperatorError): boolean => error.passing || error.kind === 'token';

/** Fetches documents a few at a time, the urgent ones first, and remembers those that failed. */
export class FetchQueue<Key> {
  /** The oldest failure first. */
  readonly failed = new Map<Key, OperatorError>();
  readonly #owner: QueueOwner<Key>;
  readonly #running = new Set<Key>();
  readonly #due = new Set<Key>();
  #failures = 0;
  #closed = false;

  constructor(owner: QueueOwner<Key>) {
    this.#owner = owner;
  }

  get busy(): boolean {
    return this.#running.size > 0;
  }

  /** Some are left that were not tried. */
  get halted(): boolean {
    return !this.busy && this.#due.size > 0;
  }

  has(key: Key): boolean {
    return this.#due.has(key) || this.#running.has(key);
  }

  /** One that is being fetched is fetched again, since its answer may be from before the change. */
  add(keys: Iterable<Key>): void {
    for (const key of keys) this.#due.add(key);
    this.#failures = 0;
    this.#fill();
  }

  close(): void {
    this.#closed = true;
  }

  #fill(): void {
    if (this.#closed) return;
    for (const key of this.#owner.urgent()) if (this.#running.size < MOST_AT_ONCE) this.#begin(key);
    for (const key of this.#due) {
      if (this.#running.size >= MOST_IN_BACKGROUND || this.#failures >= MOST_FAILURES) break;
      this.#begin(key);
    }
  }

  #begin(key: Key): void {
    if (this.#running.has(key) || !this.#due.delete(key)) return;
    this.#running.add(key);
    void this.#owner
      .fetch(key)
      .then(() => undefined, asOperatorError)
      .then((error) => {
        this.#running.delete(key);
        this.failed.delete(key);
        if (error) this.failed.set(key, error);
        this.#failures = error && isWorthRepeating(error) ? this.#failures + 1 : 0;
        this.#fill();
        if (!this.#closed) this.#owner.ended(key);
      });
  }
}
