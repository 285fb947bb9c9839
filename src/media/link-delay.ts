import { FRAME_MS } from './ports.ts';

/** Covers the sound card's and the event loop's own unevenness. */
const MARGIN_MS = 20;
/** The delay on a link of which nothing is known yet. */
export const FIRST_DELAY_MS = 40;
const BIN_MS = 10;
/** Lateness beyond the last bin is a stall, which is ridden out rather than buffered for. */
const BINS = 40;
const SHARE_IN_TIME = 0.97;
/** In milliseconds of speech, so what was learnt lasts through a silence. */
const MEMORY_MS = 15_000;
const FLOOR_WINDOW_MS = 2500;
const SHORT_PACKETS_TO_ADOPT = 5;

/** How late packets have been on this link, over all talkers, and so how long to buffer. */
export class LinkDelay {
  readonly #weights = new Float64Array(BINS);

  constructor() {
    this.observe(FIRST_DELAY_MS - MARGIN_MS, 5 * FRAME_MS);
  }

  /** How long the quickest packets should wait before they are played. */
  get targetMs(): number {
    let left = SHARE_IN_TIME * this.#weights.reduce((sum, weight) => sum + weight, 0);
    const bin = this.#weights.findIndex((weight) => {
      left -= weight;
      return left <= 0;
    });
    return MARGIN_MS + bin * BIN_MS;
  }

  observe(latenessMs: number, speechMs: number): void {
    const late = Math.min(BINS - 1, Math.floor(latenessMs / BIN_MS));
    const kept = 1 - speechMs / MEMORY_MS;
    for (let bin = 0; bin < BINS; bin++) {
      this.#weights[bin] = (this.#weights[bin] ?? 0) * kept + (bin === late ? speechMs : 0);
    }
  }
}

/**
 * The quickest recent transit (arrival less media time) in one burst. It falls at once for a talker who
 * sends ahead, and rises within seconds for a slow clock or a longer route.
 */
export class TransitFloor {
  #earlier = Number.POSITIVE_INFINITY;
  #recent = Number.POSITIVE_INFINITY;
  #windowEnd = Number.NEGATIVE_INFINITY;
  #fullPacket = 0;
  #shortPackets = 0;

  get ms(): number {
    return Math.min(this.#earlier, this.#recent);
  }

  /**
   * Returns how late the packet is. A part-filled packet leaves its sender early, says nothing about
   * the link, and gives undefined.
   */
  observe(transit: number, arrival: number, frames: number, speech: boolean): number | undefined {
    if (frames < this.#fullPacket && (!speech || ++this.#shortPackets < SHORT_PACKETS_TO_ADOPT)) {
      return undefined;
    }
    if (frames !== this.#fullPacket) this.restart();
    this.#fullPacket = frames;
    this.#shortPackets = 0;
    if (arrival >= this.#windowEnd) {
      this.#earlier = this.#recent;
      this.#recent = transit;
      this.#windowEnd = arrival + FLOOR_WINDOW_MS;
    }
    this.#recent = Math.min(this.#recent, transit);
    return transit - this.ms;
  }

  /** Forgets the floor; the next packet sets it. */
  restart(): void {
    this.#earlier = this.#recent = Number.POSITIVE_INFINITY;
    this.#fullPacket = 0;
  }
}
