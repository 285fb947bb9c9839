import type { ClientStatus, Party } from '../client/index.ts';
import { type Clock, isoTime } from '../common/clock.ts';
import { SAMPLE_RATE } from '../media/ports.ts';

export interface Recording {
  readonly id: number;
  readonly talker: Party | null;
  /** ISO 8601, by the wall clock. */
  readonly time: string;
  readonly durationMs: number;
}

interface Burst {
  readonly id: number;
  readonly time: string;
  readonly start: number;
  talker: Party | null;
  end?: number;
}

type Floor = Pick<ClientStatus, 'floor' | 'talker'>;

const MOST_BURSTS = 50;

/** The last bursts that were heard, in a ring in memory. Nothing of them is ever written to a disk. */
export class Replay {
  readonly #clock: Clock;
  readonly #capacity: number;
  #ring: Int16Array | undefined;
  /** Samples recorded so far. Bursts are placed by this count. */
  #total = 0;
  #bursts: Burst[] = [];
  #lastId = 0;
  #talker: Party | null = null;

  constructor(clock: Clock, seconds: number) {
    this.#clock = clock;
    this.#capacity = seconds * SAMPLE_RATE;
  }

  /** Newest first. */
  get recordings(): Recording[] {
    return this.#bursts
      .flatMap(({ id, talker, time, start, end }) =>
        end === undefined
          ? []
          : { id, talker, time, durationMs: Math.round((1000 * (end - this.#kept(start))) / SAMPLE_RATE) },
      )
      .reverse();
  }

  /**
   * The floor names a talker before the speech is played, or at worst soon after it has begun. A burst whose
   * talker is hidden must get the name of neither the one before nor the one after.
   */
  follow(now: Floor, was: Floor | undefined): void {
    const turnBegins = now.floor === 'listening' && was?.floor !== 'listening' && !was?.talker;
    if (now.floor === 'idle' || now.floor === 'talking') return;
    if (!turnBegins && now.talker?.uri === was?.talker?.uri) return;
    const open = this.#open;
    const namedLate = was?.floor === 'listening' && !was.talker;
    if (open && !open.talker && namedLate) open.talker = now.talker;
    else this.#talker = now.talker;
  }

  record(pcm: Int16Array): void {
    if (this.#capacity === 0) return;
    if (!this.#open) {
      const time = isoTime(this.#clock.wall());
      this.#bursts.push({ id: ++this.#lastId, time, start: this.#total, talker: this.#talker });
      this.#talker = null;
    }
    this.#ring ??= new Int16Array(this.#capacity);
    const at = this.#total % this.#capacity;
    this.#ring.set(pcm.subarray(0, this.#capacity - at), at);
    this.#ring.set(pcm.subarray(this.#capacity - at));
    this.#total += pcm.length;
    const [oldest] = this.#bursts;
    const overwritten = oldest?.end !== undefined && oldest.end <= this.#kept(oldest.start);
    if (overwritten || this.#bursts.length > MOST_BURSTS) this.#bursts.shift();
  }

  clear(): void {
    this.#ring?.fill(0);
    this.#bursts = [];
    this.#talker = null;
  }

  burstEnded(): void {
    const open = this.#open;
    if (open) open.end = this.#total;
  }

  sound(id: number): Int16Array | undefined {
    const burst = this.#bursts.find((each) => each.id === id);
    const ring = this.#ring;
    if (!ring || burst?.end === undefined) return undefined;
    const start = this.#kept(burst.start);
    return Int16Array.from(
      { length: burst.end - start },
      (_, at) => ring[(start + at) % this.#capacity] ?? 0,
    );
  }

  get #open(): Burst | undefined {
    const last = this.#bursts.at(-1);
    return last?.end === undefined ? last : undefined;
  }

  #kept(start: number): number {
    return Math.max(start, this.#total - this.#capacity);
  }
}
