import { type Random, randomUint32 } from '../common/random.ts';
import { type CodecName, RTP_CLOCK_RATE } from '../common/speech-format.ts';
import { FRAME_MS } from './ports.ts';
import type { SenderInfo } from './rtcp.ts';

/** Bursts begin on even frames, so mode-change-period=2 keeps its phase from one to the next. */
const GRID_MS = 2 * FRAME_MS;

/** Numbers our own packets: sequence numbers run on across bursts, and timestamps follow the clock. */
export class RtpSender {
  #ssrc: number;
  #sequence: number;
  readonly #firstTimestamp: number;
  #codec: CodecName = 'AMR-WB';
  #burstStart = 0;
  #sentUntil = 0;
  #packets = 0;
  #octets = 0;

  constructor(ssrc: number, random: Random) {
    this.#ssrc = ssrc;
    this.#sequence = randomUint32(random) >>> 16;
    this.#firstTimestamp = randomUint32(random);
  }

  /** The source we last spoke as. */
  get ssrc(): number {
    return this.#ssrc;
  }

  beginBurst(now: number, ssrc: number): void {
    if (ssrc !== this.#ssrc) this.#packets = this.#octets = 0; // RFC 3550 6.4.1
    this.#ssrc = ssrc;
    this.#burstStart = GRID_MS * Math.max(Math.round(now / GRID_MS), Math.ceil(this.#sentUntil / GRID_MS));
  }

  /** The header for a packet of `frames` frames that begins at frame `first` of the burst. */
  number(codec: CodecName, first: number, frames: number, octets: number) {
    const start = this.#burstStart + first * FRAME_MS;
    this.#codec = codec;
    this.#sentUntil = start + frames * FRAME_MS;
    this.#sequence = (this.#sequence + 1) & 0xffff;
    this.#packets++;
    this.#octets += octets;
    return { ssrc: this.#ssrc, sequence: this.#sequence, timestamp: this.#timestampAt(start) };
  }

  /** The header for a packet with no speech in it. */
  numberEmpty(now: number) {
    this.#sequence = (this.#sequence + 1) & 0xffff;
    this.#packets++;
    return { ssrc: this.#ssrc, sequence: this.#sequence, timestamp: this.#timestampAt(now) };
  }

  info(now: number, ntpTime: bigint): SenderInfo {
    return { ntpTime, timestamp: this.#timestampAt(now), packets: this.#packets, octets: this.#octets };
  }

  #timestampAt(ms: number): number {
    return (this.#firstTimestamp + Math.round((ms * RTP_CLOCK_RATE[this.#codec]) / 1000)) >>> 0;
  }
}
