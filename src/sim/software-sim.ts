import { createHmac } from 'node:crypto';
import * as v from 'valibot';
import type { Log } from '../common/log.ts';
import { Milenage, type SubscriberKey } from './milenage.ts';
import type { Store } from './ports.ts';
import { type AkaResult, inTurn, type Sim } from './sim.ts';
import { load, save } from './stored.ts';

/** IND is the low 5 bits of SQN, and each IND counts for itself (TS 33.102 C.3.2). */
const INDICES = 32;

const schema = v.object({
  key: v.string(),
  highest: v.pipe(
    v.array(v.pipe(v.number(), v.integer(), v.minValue(0), v.maxValue(2 ** 48 - 1))),
    v.length(INDICES),
  ),
});

/** Does what a USIM does, with a key from the configuration. */
export class SoftwareSim implements Sim {
  readonly #key: SubscriberKey;
  /** Tells which key the stored numbers belong to, and nothing about it. */
  readonly #label: string;
  readonly #store: Store;
  readonly #log: Log;
  readonly #inTurn = inTurn();

  constructor(key: SubscriberKey, store: Store, log: Log) {
    this.#key = key;
    this.#label = createHmac('sha256', key.k).update('sequence numbers').digest('hex').slice(0, 16);
    this.#store = store;
    this.#log = log;
  }

  /** Reads the stored numbers too, so that a fault in them shows before any challenge. */
  async identities(): Promise<undefined> {
    await this.#inTurn(() => load(this.#store, schema));
    return undefined;
  }

  authenticate(rand: Buffer, autn: Buffer): Promise<AkaResult> {
    return this.#inTurn(async () => {
      const milenage = new Milenage(this.#key, rand);
      const sqn = milenage.openAutn(autn);
      if (sqn === undefined) return { outcome: 'bad-mac' };
      const highest = await this.#highest();
      if (sqn <= (highest[sqn % INDICES] ?? 0))
        return { outcome: 'resynchronise', auts: milenage.auts(Math.max(...highest)) };
      highest[sqn % INDICES] = sqn;
      // First, or a power cut would let the same challenge be answered twice.
      await save(this.#store, { key: this.#label, highest });
      return { outcome: 'accepted', ...milenage.keys };
    });
  }

  close(): Promise<void> {
    return this.#inTurn(async () => {});
  }

  /** Read each time, since the doctor may have used the key meanwhile. */
  async #highest(): Promise<number[]> {
    const stored = await load(this.#store, schema);
    if (stored === 'damaged')
      this.#log.warn({ path: this.#store.path }, 'The stored sequence numbers are damaged, and start anew.');
    else if (stored?.key === this.#label) return stored.highest;
    return new Array<number>(INDICES).fill(0);
  }
}
