const FLOOR_WINDOW_MS = 2500;
const SHORT_PACKETS_TO_ADOPT = 5;

/**
 * The quickest recent transit (arrival less media time) in one burst. It falls at once for a talker who
 * sends ahead, and rises within seconds for a slow clock or a longer route.
 */
export class MinimumTransit {
  #earlier = Number.POSITIVE_INFINITY;
  #recent = Number.POSITIVE_INFINITY;
  #windowEnd = Number.NEGATIVE_INFINITY;
  #fullPacket = 0;
  #shortPackets = 0;

  get ms(): number {
    return Math.min(this.#earlier, this.#recent);
  }

  /** How many new frames a packet usually brings. */
  get packetFrames(): number {
    return this.#fullPacket;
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
