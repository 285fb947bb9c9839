import { isSpeech, SPEECH_LOST } from './amr-payload.ts';
import type { LinkDelay } from './link-delay.ts';
import { MinimumTransit } from './minimum-transit.ts';
import { FRAME_MS, type SpeechFrame } from './ports.ts';
import { sequenceAhead } from './rtp.ts';
import { mediaMsAfter, type SpeechPacket } from './speech-packet.ts';

/** A longer hole is closed up: it is a jump of the timestamp, or a silence that has been heard already. */
const LONGEST_HOLE = 1000 / FRAME_MS;
const OLDEST_PACKET = 10_000 / FRAME_MS;
const OPENING_MS = 200;
/** A talker with speech in hand may send this far ahead, or this fast, which is no fault of the link. */
const MOST_LEAD_MS = 80;
const FASTEST_SENDER = 4;

interface ArrivedFrame {
  readonly frame: SpeechFrame;
  readonly arrival: number;
}

/** Where a packet stands against the furthest one so far. */
type Standing = 'behind' | 'ahead' | 'jump';

/**
 * The frames of one burst, in timestamp order. The play position moves on through a gap, but goes back
 * for any frame that nothing later has been played before. So loss costs no delay and a stall no speech.
 */
export class BurstFrames {
  readonly #link: LinkDelay;
  readonly #floor = new MinimumTransit();
  readonly #waiting = new Map<number, ArrivedFrame>();
  /** Recent slots that were played without their frame, to tell a late frame from a duplicate. */
  readonly #missed = new Set<number>();
  readonly #firstArrival: number;
  #furthest: SpeechPacket;
  #furthestSlot = 0;
  #position = 0;
  #lastPlayed = Number.NEGATIVE_INFINITY;
  #late = 0;
  #sawMarker = false;

  constructor(first: SpeechPacket, link: LinkDelay) {
    this.#link = link;
    this.#firstArrival = first.arrival;
    this.#furthest = first;
    for (let slot = -LONGEST_HOLE; slot < 0; slot++) this.#missed.add(slot);
    this.#store(first, 0, this.#likelyRepeats(first));
  }

  get furthest(): SpeechPacket {
    return this.#furthest;
  }

  get size(): number {
    return this.#waiting.size;
  }

  /** Frames that came after their turn had passed for good. */
  get late(): number {
    return this.#late;
  }

  /** Until a marker comes, the burst's first packet may still be on its way. */
  get sawMarker(): boolean {
    return this.#sawMarker;
  }

  /** How long the burst has lacked one of its frames so far, counted from its first arrival. */
  incompleteMs(now: number): number | undefined {
    const span = this.#furthestSlot + this.#furthest.frames.length - this.#position;
    return this.#sawMarker && this.#waiting.size >= span ? undefined : now - this.#firstArrival;
  }

  /** How long the frame at the play position has waited by `time`, if it came as quickly as any. */
  waitedMs(time: number): number {
    return time - this.#position * FRAME_MS - this.#floor.ms;
  }

  /** Is the next packet more overdue than jitter explains? In a DTX pause none is expected. */
  stalled(now: number): boolean {
    const { arrival, codec, frames } = this.#furthest;
    const last = frames.at(-1);
    if (!last || !isSpeech(codec, last)) return false;
    return now - arrival - this.#floor.packetFrames * FRAME_MS > this.#link.stallMs;
  }

  /** Is the frame at the play position here? */
  get ready(): boolean {
    return this.#waiting.has(this.#position);
  }

  /** Is the frame at the play position missing, though later ones are here? */
  get atHole(): boolean {
    return this.#waiting.size > 0 && !this.ready;
  }

  /** Frames missing between the furthest packet and this one. */
  holeBefore(packet: SpeechPacket): number {
    return this.#offset(packet) - this.#furthest.frames.length;
  }

  standing(packet: SpeechPacket): Standing {
    const hole = this.holeBefore(packet);
    // Judged by its end, since a packet may repeat earlier frames (RFC 4867 3.7.1).
    if (hole + packet.frames.length > 0) return hole <= LONGEST_HOLE ? 'ahead' : 'jump';
    const sentEarlier = sequenceAhead(packet.sequence, this.#furthest.sequence) <= 0;
    return sentEarlier && hole >= -OLDEST_PACKET ? 'behind' : 'jump';
  }

  add(packet: SpeechPacket): void {
    const standing = this.standing(packet);
    let slot = this.#furthestSlot + this.#offset(packet);
    let repeats = this.#likelyRepeats(packet);
    if (standing === 'ahead' && sequenceAhead(packet.sequence, this.#furthest.sequence) === 1) {
      repeats = Math.max(0, -this.holeBefore(packet));
      this.#link.repeated(repeats * FRAME_MS);
    }
    if (standing === 'jump') {
      slot = Math.max(this.#position, this.#furthestSlot + this.#furthest.frames.length);
      this.#floor.restart();
    }
    if (standing !== 'behind') {
      this.#furthest = packet;
      this.#furthestSlot = slot;
    }
    this.#store(packet, slot, repeats);
  }

  /** The frame at the play position, if it is here. The position moves on either way. */
  next(): ArrivedFrame | undefined {
    const slot = this.#position++;
    const arrived = this.#waiting.get(slot);
    if (arrived) {
      this.#waiting.delete(slot);
      this.#missed.delete(slot);
      this.#lastPlayed = slot;
    } else {
      this.#missed.add(slot);
      const [oldest] = this.#missed;
      if (this.#missed.size > OLDEST_PACKET && oldest !== undefined) this.#missed.delete(oldest);
    }
    return arrived;
  }

  /** A burst that begins in a stall shows it only by the floor falling, as the packets behind rush in. */
  #openingStallMs(now: number): number {
    const fallMs = this.#firstArrival - this.#floor.ms - this.#link.repeatMs;
    const elapsedMs = now - this.#firstArrival;
    return elapsedMs < OPENING_MS && fallMs > Math.max(MOST_LEAD_MS, FASTEST_SENDER * elapsedMs) ? fallMs : 0;
  }

  #offset(packet: SpeechPacket): number {
    return Math.round(mediaMsAfter(packet, this.#furthest) / FRAME_MS);
  }

  /** Without the packet before it, we can only suppose that a packet repeats as much as others have. */
  #likelyRepeats({ frames }: SpeechPacket): number {
    const repeats = this.#link.repeatMs / FRAME_MS;
    return frames.length > repeats ? repeats : 0;
  }

  #store({ frames, arrival, codec, marker }: SpeechPacket, first: number, repeats: number): void {
    this.#sawMarker ||= marker;
    let news = false;
    for (const [index, frame] of frames.entries()) {
      const slot = first + index;
      if (slot <= this.#lastPlayed) {
        if (!this.#missed.delete(slot)) continue;
        this.#late++;
      } else {
        const held = this.#waiting.get(slot);
        if (held && held.frame.type < SPEECH_LOST) continue;
        this.#waiting.set(slot, { frame, arrival });
        this.#position = Math.min(this.#position, slot);
      }
      news = true;
    }
    if (!news) return;
    const speech = frames.some((frame) => isSpeech(codec, frame));
    const fresh = frames.length - repeats;
    const lateness = this.#floor.observe(arrival - (first + repeats) * FRAME_MS, arrival, fresh, speech);
    if (lateness === undefined) return;
    this.#link.observe(Math.max(lateness, this.#openingStallMs(arrival)), fresh * FRAME_MS, arrival);
    if (first < this.#furthestSlot) this.#link.overtaken(lateness);
  }
}
