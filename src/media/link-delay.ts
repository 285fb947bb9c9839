/** Covers the sound card's and the event loop's own unevenness. It is all that a clean link costs. */
const MARGIN_MS = 8;

// Everyday jitter is judged by the worst packet of each short spell.
const SPELL_MS = 400;
const SPELLS_REMEMBERED = 50;
const SPELLS_COVERED = 0.9;
const BIN_MS = 4;
const BINS = 200;
/** Lateness beyond this counts as everyday only if half of all spells have it, and then up to the second. */
const MOST_USUAL_MS = 32;
const MOST_MEDIAN_MS = 100;

// Stalls come in clusters, and one is often followed by a worse. So each raises the delay at once, for seconds.
const RECENT_GAIN = 1.45;
const RECENT_MEMORY_MS = 4000;
const MOST_RECENT_MS = 500;
/** Most bursts are short, so one starts with only part of that. */
const RECENT_AT_START = 0.45;

/** Delay is kept for stalls so long that this share of spells have none longer, less what is ridden out. */
const SPELLS_KEPT_FOR = 0.97;
const NOT_KEPT_MS = 250;

/** A packet counts as held up by a stall when it is at least this overdue. */
const LEAST_STALL_MS = 12;

/** How long an overtaken packet is waited for, before any has been seen and at most. */
const FIRST_REORDER_MS = 40;
const MOST_REORDER_MS = 200;
const FIRST_REORDER_MEMORY_MS = 2000;
const REORDER_MEMORY_MS = 30_000;
/** Longer than a sender takes to get going again after a DTX pause. */
const REPEAT_MEMORY_MS = 1000;
const MOST_REPEAT_MS = 200;

/** The highest value lately. Its time is milliseconds of speech, so it lasts through a silence. */
class Held {
  value: number;
  #until: number;

  constructor(value = 0, until = 0) {
    this.value = value;
    this.#until = until;
  }

  raise(value: number, until: number): void {
    if (value < this.value) return;
    this.value = value;
    this.#until = until;
  }

  expire(now: number): void {
    if (now >= this.#until) this.value = 0;
  }
}

/** What this link has been doing, over all talkers, and so how long to buffer. */
export class LinkDelay {
  /** Of the worst lateness in each spell. */
  readonly #weights = new Float64Array(BINS);
  readonly #reorder = new Held(FIRST_REORDER_MS, FIRST_REORDER_MEMORY_MS);
  readonly #repeat = new Held();
  #speechMs = 0;
  #spellEnd = Number.NEGATIVE_INFINITY;
  #spellWorstMs = 0;
  #medianMs = 0;
  #usualMs = 0;
  #lastingMs = 0;
  #recentMs = 0;
  #lastArrival = Number.NEGATIVE_INFINITY;

  /** How long the quickest packets should wait before they are played. */
  get targetMs(): number {
    return MARGIN_MS + this.repeatMs + Math.max(this.#usualMs, this.#recentMs);
  }

  /** Where long stalls keep coming, delay that one has left is kept up to this, ready for the next. */
  get keptMs(): number {
    return Math.max(this.targetMs, this.#lastingMs);
  }

  /** A burst starts at this delay, and grows into the target if it goes on. */
  get startMs(): number {
    return MARGIN_MS + this.repeatMs + Math.max(this.#usualMs, RECENT_AT_START * this.#recentMs);
  }

  /** A packet more overdue than this is not explained by the link's everyday jitter. */
  get stallMs(): number {
    return Math.max(LEAST_STALL_MS, 0.7 * this.#medianMs, 0.1 * this.targetMs);
  }

  /** How late a packet that others have overtaken may yet come. */
  get reorderMs(): number {
    return this.#reorder.value;
  }

  /** How far back packets repeat earlier frames. A repeat is of use only if it is waited for. */
  get repeatMs(): number {
    return this.#repeat.value;
  }

  observe(latenessMs: number, speechMs: number, arrival: number): void {
    this.#recentMs *= Math.exp(Math.min(0, this.#lastArrival - arrival) / RECENT_MEMORY_MS);
    this.#recentMs = Math.max(this.#recentMs, Math.min(MOST_RECENT_MS, RECENT_GAIN * (latenessMs - BIN_MS)));
    this.#lastArrival = arrival;

    this.#speechMs += speechMs;
    this.#reorder.expire(this.#speechMs);
    this.#repeat.expire(this.#speechMs);
    if (arrival >= this.#spellEnd) this.#endSpell(arrival);
    this.#spellWorstMs = Math.max(this.#spellWorstMs, latenessMs);
  }

  overtaken(latenessMs: number): void {
    // The next may well be later than the worst so far.
    const waitMs = Math.min(MOST_REORDER_MS, 2 * latenessMs);
    this.#reorder.raise(Math.max(waitMs, this.reorderMs), this.#speechMs + REORDER_MEMORY_MS);
  }

  repeated(ms: number): void {
    this.#repeat.raise(Math.min(MOST_REPEAT_MS, ms), this.#speechMs + REPEAT_MEMORY_MS);
  }

  #endSpell(now: number): void {
    const weights = this.#weights;
    const worst = Math.min(BINS - 1, Math.floor(this.#spellWorstMs / BIN_MS));
    for (let bin = 0; bin < BINS; bin++) {
      weights[bin] = (weights[bin] ?? 0) * (1 - 1 / SPELLS_REMEMBERED) + Number(bin === worst);
    }
    this.#medianMs = Math.min(MOST_MEDIAN_MS, this.#covering(0.5));
    this.#usualMs = Math.max(this.#medianMs, Math.min(MOST_USUAL_MS, this.#covering(SPELLS_COVERED)));
    this.#lastingMs = this.#covering(SPELLS_KEPT_FOR) - NOT_KEPT_MS;
    this.#spellWorstMs = 0;
    this.#spellEnd = now + SPELL_MS;
  }

  #covering(share: number): number {
    let left = share * this.#weights.reduce((sum, weight) => sum + weight, 0);
    const bin = this.#weights.findIndex((weight) => {
      left -= weight;
      return left <= 0;
    });
    return bin * BIN_MS;
  }
}
