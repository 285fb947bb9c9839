import { sequenceAhead } from './rtp.ts';

/** A step of more than this is not loss or reordering. It is within the replay window. */
const LONGEST_STEP = 500;
/** No packet is overtaken by more. */
const REORDERING_MS = 2000;
/** A receiver that loses every packet before the first wrap never finds the rollover (RFC 4568 6.4). */
const HIGHEST_START = 0xf000;

/**
 * SRTP counts each SSRC's packets by their sequence numbers, so these must not jump. They would, for a
 * relayed talker who has meanwhile spoken to another group, and for an SSRC that is granted again.
 */
export class Renumbering {
  readonly #sources = new Map<number, { offset: number; highest: number; at: number }>();

  /** Keeps the gaps and the order that loss and reordering have made. */
  next(ssrc: number, sequence: number, now: number): number {
    const source = this.#sources.get(ssrc);
    if (!source) {
      const first = sequence > HIGHEST_START ? sequence - 0x8000 : sequence;
      this.#sources.set(ssrc, { offset: first - sequence, highest: first, at: now });
      return first;
    }
    const ahead = sequenceAhead(sequence + source.offset, source.highest);
    const jumped = Math.abs(ahead) > LONGEST_STEP || (ahead <= 0 && now - source.at > REORDERING_MS);
    if (jumped) source.offset = source.highest + 1 - sequence;
    const number = (sequence + source.offset) & 0xffff;
    if (jumped || ahead > 0) {
      source.highest = number;
      source.at = now;
    }
    return number;
  }
}
