import type { SipRequest } from '../messages/message.ts';
import type { Limits } from './limits.ts';

/** The timers, closures and parsed headers of a transaction and its response. */
const FIXED_BYTES = 6144;
/** A header or a parameter, beside its text. */
const ITEM_BYTES = 256;
/** Text may take two bytes a character, and is held again in keys and in the response. */
const BYTES_PER_CHARACTER = 4;

/** The memory that a transaction for this request holds, erring high. */
export function weightOf({ method, uri, via, from, to, headers, body }: SipRequest): number {
  const uris = [uri, from.uri, to.uri];
  const items =
    [via, from, to, ...uris].reduce((sum, { params }) => sum + params.size, headers.fields.length) +
    uris.reduce((sum, each) => sum + each.headers.length, 0);
  const characters = headers.fields.reduce(
    (sum, [name, value]) => sum + name.length + value.length,
    method.length + String(uri).length,
  );
  return FIXED_BYTES + ITEM_BYTES * items + BYTES_PER_CHARACTER * characters + 2 * body.length;
}

/** Keeps count of transactions and their memory. */
export class TransactionTable<Entry extends { terminate(): void }> {
  readonly #limits: Limits;
  readonly #weights = new Map<Entry, number>();
  /** Those that have their final response and only absorb repeats, oldest first. */
  readonly #settled = new Set<Entry>();
  #bytes = 0;

  constructor(limits: Limits) {
    this.#limits = limits;
  }

  /** Oldest first. */
  get entries(): Iterable<Entry> {
    return this.#weights.keys();
  }

  /** Ends settled transactions early, so that what a flood leaves behind keeps no call out. */
  makeRoom(weight: number): boolean {
    const { transactions, bytes } = this.#limits;
    const fits = (): boolean => this.#weights.size < transactions && this.#bytes + weight <= bytes;
    if (weight > bytes) return false;
    for (const entry of this.#settled) {
      if (fits()) break;
      entry.terminate();
    }
    return fits();
  }

  add(entry: Entry, weight: number): void {
    this.#weights.set(entry, weight);
    this.#bytes += weight;
  }

  settle(entry: Entry): void {
    if (this.#weights.has(entry)) this.#settled.add(entry);
  }

  remove(entry: Entry): void {
    this.#bytes -= this.#weights.get(entry) ?? 0;
    this.#weights.delete(entry);
    this.#settled.delete(entry);
  }
}
