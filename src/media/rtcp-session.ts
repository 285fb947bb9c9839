import { Countdown } from '../common/clock.ts';
import type { Platform } from '../common/platform.ts';
import { Reception } from './reception.ts';
import { LossResponse } from './redundancy.ts';
import {
  buildRtcp,
  MOST_BLOCKS,
  ntpMiddle,
  ntpTime,
  parseRtcp,
  type ReportBlock,
  type RtcpPacket,
  roundTripMs,
} from './rtcp.ts';
import type { RtpSender } from './rtp-sender.ts';
import type { SpeechPacket } from './speech-packet.ts';

/** RFC 3550 6.2's minimum, which is what a session of two ends always comes to. */
const INTERVAL_MS = 5000;

export interface LinkQuality {
  packetsLost: number;
  /** Of the last talker heard. */
  jitterMs: number;
  roundTripMs?: number;
  /** The share of our packets, 0 to 1, that the other end last reported missing. */
  remoteLossFraction?: number;
}

interface Source {
  readonly reception: Reception;
  senderReport?: { middle: number; arrival: number };
}

/** Sends and reads the reports of one stream. Its timer runs only while there is speech to report on. */
export class RtcpSession {
  readonly lossResponse = new LossResponse();
  readonly #platform: Platform;
  readonly #cname: string;
  readonly #sender: RtpSender;
  readonly #send: (data: Buffer) => void;
  readonly #timer: Countdown;
  /** Fixed at the start, so a step of the wall clock cannot spoil a round-trip time. */
  readonly #wallOffset: number;
  /** The least recently heard comes first. */
  readonly #sources = new Map<number, Source>();
  readonly #remote: Pick<LinkQuality, 'roundTripMs' | 'remoteLossFraction'> = {};
  #talker: Source | undefined;
  #lostByForgotten = 0;
  #speechSinceReport = false;
  #reportsSinceSending = Number.POSITIVE_INFINITY;
  #announced = false;

  constructor(platform: Platform, cname: string, sender: RtpSender, send: (data: Buffer) => void) {
    this.#platform = platform;
    this.#cname = cname;
    this.#sender = sender;
    this.#send = send;
    this.#timer = new Countdown(platform.clock);
    this.#wallOffset = platform.clock.wall() - platform.clock.now();
  }

  get quality(): LinkQuality {
    let packetsLost = this.#lostByForgotten;
    for (const { reception } of this.#sources.values()) packetsLost += Math.max(0, reception.lost);
    return { packetsLost, jitterMs: this.#talker?.reception.jitterMs ?? 0, ...this.#remote };
  }

  speechSent(): void {
    this.#reportsSinceSending = 0;
    this.#announced = true;
    this.#wake();
  }

  speechReceived(packet: SpeechPacket): void {
    const known = this.#sources.get(packet.ssrc);
    known?.reception.add(packet);
    const source = known ?? { reception: new Reception(packet) };
    if (!known || source !== this.#talker) {
      this.#sources.delete(packet.ssrc);
      this.#sources.set(packet.ssrc, source);
      const [oldest] = this.#sources.keys();
      if (this.#sources.size > MOST_BLOCKS && oldest !== undefined) this.#forget(oldest);
    }
    this.#talker = source;
    this.#wake();
  }

  /** @throws MalformedError, having changed nothing */
  receive(data: Buffer, arrival: number): void {
    for (const packet of parseRtcp(data)) {
      if (packet.type === 'BYE') for (const ssrc of packet.sources) this.#forget(ssrc);
      if (packet.type === 'SR') {
        const source = this.#sources.get(packet.ssrc);
        if (source) source.senderReport = { middle: ntpMiddle(packet.sender.ntpTime), arrival };
      }
      const ours = 'blocks' in packet && packet.blocks.find(({ ssrc }) => ssrc === this.#sender.ssrc);
      if (!ours) continue;
      this.#remote.remoteLossFraction = ours.fractionLost / 256;
      this.lossResponse.reported(this.#remote.remoteLossFraction);
      const trip = roundTripMs(ours, ntpTime(arrival + this.#wallOffset));
      if (trip !== undefined) this.#remote.roundTripMs = trip;
    }
  }

  /** An empty report, which leaves the reporting interval alone. */
  keepAlive(): void {
    this.#compound({ type: 'RR', ssrc: this.#sender.ssrc, blocks: [] });
  }

  /** Says BYE, unless the other end has never heard from us (RFC 3550 6.3.7). */
  leave(): void {
    this.#timer.stop();
    if (this.#announced) this.#compound(this.#report(), { type: 'BYE', sources: [this.#sender.ssrc] });
    this.#announced = false;
    this.#reportsSinceSending = Number.POSITIVE_INFINITY;
    for (const ssrc of this.#sources.keys()) this.#forget(ssrc);
  }

  #forget(ssrc: number): void {
    this.#lostByForgotten += Math.max(0, this.#sources.get(ssrc)?.reception.lost ?? 0);
    this.#sources.delete(ssrc);
  }

  #wake(): void {
    this.#speechSinceReport = true;
    if (!this.#timer.running) this.#schedule(INTERVAL_MS / 2);
  }

  #schedule(ms: number): void {
    this.#timer.start(ms * (0.5 + this.#platform.random()), () => {
      if (!this.#speechSinceReport) return;
      this.#speechSinceReport = false;
      this.#compound(this.#report());
      this.#schedule(INTERVAL_MS);
    });
  }

  #report(): RtcpPacket {
    const now = this.#platform.clock.now();
    const blocks: ReportBlock[] = [...this.#sources.values()]
      .filter(({ reception }) => reception.heardSinceReport)
      .map(({ reception, senderReport }) => ({
        ...reception.report(),
        lastSenderReport: senderReport?.middle ?? 0,
        delaySinceSenderReport: senderReport ? Math.round((now - senderReport.arrival) * 65.536) : 0,
      }));
    const { ssrc } = this.#sender;
    // One stays a sender for two reports (RFC 3550 6.4).
    if (this.#reportsSinceSending++ >= 2) return { type: 'RR', ssrc, blocks };
    return { type: 'SR', ssrc, sender: this.#sender.info(now, ntpTime(now + this.#wallOffset)), blocks };
  }

  #compound(report: RtcpPacket, ...rest: RtcpPacket[]): void {
    const names = [{ ssrc: this.#sender.ssrc, cname: this.#cname }];
    this.#announced = true;
    this.#send(buildRtcp([report, { type: 'SDES', names }, ...rest]));
  }
}
