import { RTP_CLOCK_RATE } from '../common/speech-format.ts';
import type { ReportBlock } from './rtcp.ts';
import { mediaMsAfter, type SpeechPacket } from './speech-packet.ts';

const SEQUENCES = 0x1_0000;
const MOST_DROPOUT = 3000;
const MOST_MISORDER = 100;
/** A marker after this much silence begins a new burst. */
const BETWEEN_BURSTS_MS = 2000;
/** A change in transit time this large is the sender's timestamp jumping, not the network. */
const TIMESTAMP_JUMP_MS = 5000;

/**
 * Loss and jitter of one source (RFC 3550 A.1, A.3 and A.8). There is no probation: the address and
 * the payload have been checked already, and the first packet is the first word.
 */
export class Reception {
  #last: SpeechPacket;
  #highest: number;
  #expected = 1;
  #received = 1;
  #expectedAtReport = 0;
  #receivedAtReport = 0;
  #afterJump: number | undefined;
  #jitterMs = 0;

  constructor(first: SpeechPacket) {
    this.#last = first;
    this.#highest = first.sequence;
  }

  get lost(): number {
    return this.#expected - this.#received;
  }

  get jitterMs(): number {
    return this.#jitterMs;
  }

  get heardSinceReport(): boolean {
    return this.#received > this.#receivedAtReport;
  }

  add(packet: SpeechPacket): void {
    const elapsed = packet.arrival - this.#last.arrival;
    const ahead = (packet.sequence - this.#highest) & (SEQUENCES - 1);
    // Between bursts the talker may have spent sequence numbers on another group.
    const newBurst = packet.marker && elapsed > BETWEEN_BURSTS_MS;

    if (ahead < MOST_DROPOUT) {
      this.#highest += ahead;
      this.#expected += newBurst ? 1 : ahead;
    } else if (newBurst || packet.sequence === this.#afterJump) {
      this.#highest = packet.sequence;
      this.#expected++;
    } else if (ahead <= SEQUENCES - MOST_MISORDER) {
      this.#afterJump = (packet.sequence + 1) % SEQUENCES;
      return;
    }
    this.#afterJump = undefined;
    this.#received++;

    const change = Math.abs(elapsed - mediaMsAfter(packet, this.#last));
    if (!newBurst && change < TIMESTAMP_JUMP_MS) this.#jitterMs += (change - this.#jitterMs) / 16;
    this.#last = packet;
  }

  /** Also begins the next reporting interval. */
  report(): Omit<ReportBlock, 'lastSenderReport' | 'delaySinceSenderReport'> {
    const expected = this.#expected - this.#expectedAtReport;
    const lost = expected - (this.#received - this.#receivedAtReport);
    this.#expectedAtReport = this.#expected;
    this.#receivedAtReport = this.#received;
    return {
      ssrc: this.#last.ssrc,
      fractionLost: lost > 0 ? Math.min(255, Math.floor((256 * lost) / expected)) : 0,
      packetsLost: this.lost,
      highestSequence: this.#highest >>> 0,
      jitter: Math.round((this.#jitterMs * RTP_CLOCK_RATE[this.#last.codec]) / 1000),
    };
  }
}
