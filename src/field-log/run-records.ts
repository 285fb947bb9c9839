import type { FieldRecord } from './format.ts';
import type { Extent, Spool } from './spool.ts';

/** A clock outside these years was never set. */
const PLAUSIBLE = { from: Date.UTC(2020, 0), to: Date.UTC(2200, 0) };
const BLOCK_RECORDS = 256;

type Kind = 'press' | 'heard' | 'outage';
export type RecordOf<Type extends Kind> = Extract<FieldRecord, { type: Type }>;

const KINDS: readonly Kind[] = ['press', 'heard', 'outage'];

/** Records with consecutive numbers. Each kind is spooled by itself, so that it can be read by itself. */
interface Block {
  readonly from: number;
  to: number;
  readonly spooled: { [Type in Kind]?: Extent };
}

/** When what a record tells of began, from the start of the run. */
export const startOf = (record: RecordOf<Kind>): number =>
  Math.max(0, record.type === 'outage' ? record.since : record.t - record.ms);

/** The records of one run, which may come in any order and more than once. Only a summary stays in memory. */
export class RunRecords {
  first: FieldRecord;
  last: FieldRecord;
  /** The latest whose clock was set. */
  dated: FieldRecord | undefined;
  count = 0;
  earliestMs = Number.POSITIVE_INFINITY;
  /** The range of what the clock said of the run's start. */
  readonly epochs = { least: Number.POSITIVE_INFINITY, most: Number.NEGATIVE_INFINITY };
  readonly #spool: Spool;
  /** In order. */
  readonly #blocks: Block[] = [];
  #open: { block: Block; records: FieldRecord[] } | undefined;

  constructor(record: FieldRecord, spool: Spool) {
    this.first = record;
    this.last = record;
    this.#spool = spool;
  }

  /** No record is missing from this number on. */
  get unbrokenFrom(): number {
    const blocks = this.#blocks;
    return blocks.findLast(({ from }, at) => blocks[at - 1]?.to !== from - 1)?.from ?? 0;
  }

  /** Returns false for one that it has already. */
  add(record: FieldRecord): boolean {
    const { n, t, wall } = record;
    const place = this.#placeOf(n);
    if (n <= (this.#blocks[place - 1]?.to ?? -1)) return false;
    if (this.#open?.block.to !== n - 1 || this.#open.records.length === BLOCK_RECORDS) {
      this.flush();
      this.#open = { block: { from: n, to: n, spooled: {} }, records: [] };
      this.#blocks.splice(place, 0, this.#open.block);
    }
    this.#open.block.to = n;
    this.#open.records.push(record);
    this.count++;
    if (n < this.first.n) this.first = record;
    if (n > this.last.n) this.last = record;
    if (wall >= PLAUSIBLE.from && wall < PLAUSIBLE.to && n > (this.dated?.n ?? -1)) this.dated = record;
    if ('ms' in record) this.earliestMs = Math.min(this.earliestMs, startOf(record));
    this.epochs.least = Math.min(this.epochs.least, wall - t);
    this.epochs.most = Math.max(this.epochs.most, wall - t);
    return true;
  }

  /** Moves the latest records out of memory. */
  flush(): void {
    if (!this.#open) return;
    const { block, records } = this.#open;
    this.#open = undefined;
    for (const kind of KINDS) {
      const some = records.filter(({ type }) => type === kind);
      if (some.length > 0) block.spooled[kind] = this.#spool.put(JSON.stringify(some));
    }
  }

  /** Those of one kind, in order. */
  *of<Type extends Kind>(kind: Type, onRead: (records: number) => void): Generator<RecordOf<Type>> {
    this.flush();
    for (const { spooled } of this.#blocks) {
      const extent = spooled[kind];
      const records: RecordOf<Type>[] = extent ? JSON.parse(this.#spool.get(extent)) : [];
      onRead(records.length);
      yield* records;
    }
  }

  /** How many blocks start at or before this number. */
  #placeOf(n: number): number {
    let [low, high] = [0, this.#blocks.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if ((this.#blocks[middle]?.from ?? 0) <= n) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}
