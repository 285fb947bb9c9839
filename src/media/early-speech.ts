import { FRAME_MS } from './ports.ts';
import { sequenceAhead } from './rtp.ts';
import { mediaMsAfter, type SpeechPacket } from './speech-packet.ts';

/** Long enough for a lost call announcement to be repeated. */
const HOLD_MS = 4000;
const MOST_HELD = 400;
/** Longer than the 160 ms between the SID frames of a pause. */
const NEW_BURST_GAP_MS = 300;
const MOST_TALKERS = 8;
/** No straggler is this late. */
const FORGET_TALKER_MS = 5000;

/** Keeps the last few seconds of what arrived, with no timer. */
export class RecentPackets<T extends { readonly arrival: number }> {
  #held: T[] = [];

  add(item: T): void {
    while (this.#held[0] && item.arrival - this.#held[0].arrival > HOLD_MS) this.#held.shift();
    if (this.#held.length < MOST_HELD) this.#held.push(item);
  }

  take(now: number): T[] {
    const fresh = this.#held.filter(({ arrival }) => now - arrival <= HOLD_MS);
    this.#held = [];
    return fresh;
  }
}

/** Tells the rest of a burst that belonged to the last call from the start of the next call. */
export class LatePackets {
  /** Each recent talker's furthest packet. */
  readonly #talkers = new Map<number, SpeechPacket>();

  /** Notes a packet of the current call. */
  heard(packet: SpeechPacket): void {
    if (!this.#talkers.has(packet.ssrc) && this.#talkers.size === MOST_TALKERS) {
      const oldest = [...this.#talkers.values()].reduce((a, b) => (a.arrival <= b.arrival ? a : b));
      this.#talkers.delete(oldest.ssrc);
    }
    this.#talkers.set(packet.ssrc, packet);
  }

  /** Does this packet, which came between calls, carry on a burst of the last one? */
  claims(packet: SpeechPacket): boolean {
    const last = this.#talkers.get(packet.ssrc);
    if (!last) return false;
    const silence = packet.arrival - last.arrival;
    const ahead = sequenceAhead(packet.sequence, last.sequence);
    const lastMs = last.frames.length * FRAME_MS;
    // What lost packets do not explain of the step in the timestamp.
    const gap = mediaMsAfter(packet, last) - Math.max(0, ahead) * lastMs;
    const newBurst =
      silence > FORGET_TALKER_MS ||
      gap > NEW_BURST_GAP_MS ||
      (packet.marker && silence > lastMs + NEW_BURST_GAP_MS);
    if (newBurst) this.#talkers.delete(packet.ssrc);
    else if (ahead > 0) this.#talkers.set(packet.ssrc, packet);
    return !newBurst;
  }
}
