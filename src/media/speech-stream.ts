import { MalformedError, unlessMalformed } from '../common/errors.ts';
import type { IceTerms } from '../common/ice.ts';
import { type Endpoint, sameEndpoint } from '../common/network.ts';
import type { Platform } from '../common/platform.ts';
import { randomUint32 } from '../common/random.ts';
import { HIGHEST_MODE, type SpeechFormat } from '../common/speech-format.ts';
import type { Protection } from '../srtp/keys.ts';
import { buildAmrPayload, NO_MODE_REQUEST, parseAmrPayload } from './amr-payload.ts';
import { LatePackets, RecentPackets } from './early-speech.ts';
import type { SourceRule } from './far-end.ts';
import { MediaSocket } from './media-socket.ts';
import { bindPortPair, type PortPair } from './port-pair.ts';
import type { SpeechFrame } from './ports.ts';
import { isRtcp } from './rtcp.ts';
import { type LinkQuality, RtcpSession } from './rtcp-session.ts';
import { buildRtp, parseRtp, type RtpPacket } from './rtp.ts';
import { RtpSender } from './rtp-sender.ts';
import type { SpeechPacket } from './speech-packet.ts';
import { SrtpSession } from './srtp-session.ts';

export type { SpeechPacket };

interface StreamTarget {
  /** By the peer's numbers. The first is sent. */
  readonly formats: readonly SpeechFormat[];
  /** What a payload type may mean on arrival, the likeliest first. By default, `formats`. */
  readonly received?: readonly SpeechFormat[];
  readonly maxPayloadBytes?: number;
  /** The peer allows RTCP no bandwidth. */
  readonly withoutRtcp?: boolean;
  readonly rtp: Endpoint;
  readonly rtcp: Endpoint;
  readonly framesPerPacket: number;
  readonly protection?: Protection;
  readonly ice?: IceTerms;
}

export interface StreamStatistics extends LinkQuality {
  packetsSent: number;
  packetsReceived: number;
  /** Unreadable, or of a payload type that was not agreed. */
  malformed: number;
  /** Not from the negotiated address. */
  foreign: number;
  /** Refused by SRTP: forged, replayed, or plain. */
  rejected: number;
}

/** So soon after speech, a keep-alive is not needed, and its sequence number would be taken for loss. */
const QUIET_MS = 2000;

/** One RTP session on two sockets. */
export class SpeechStream {
  readonly ports: { readonly rtp: number; readonly rtcp: number };
  readonly ssrc: number;
  readonly srtp: SrtpSession;
  readonly #platform: Platform;
  readonly #rtp: MediaSocket;
  readonly #rtcp: MediaSocket;
  readonly #sender: RtpSender;
  readonly #reports: RtcpSession;
  readonly #beforeAttach = new RecentPackets<SpeechPacket>();
  readonly #latePackets = new LatePackets();
  readonly #counts = { packetsSent: 0, packetsReceived: 0, malformed: 0 };
  #target: StreamTarget | undefined;
  #attached: { receiver: (packet: SpeechPacket) => void } | undefined;
  #requestedMode: number | undefined;
  #spokeAt = Number.NEGATIVE_INFINITY;
  #catchingUp = false;
  #closed = false;

  static async open(
    platform: Platform,
    address: string,
    cname: string,
    rule?: SourceRule,
  ): Promise<SpeechStream> {
    return new SpeechStream(platform, await bindPortPair(platform.network, address), cname, rule);
  }

  private constructor(platform: Platform, sockets: PortPair, cname: string, rule?: SourceRule) {
    const { clock, random } = platform;
    this.ports = { rtp: sockets.rtp.local.port, rtcp: sockets.rtcp.local.port };
    this.ssrc = randomUint32(random);
    this.#platform = platform;
    this.srtp = new SrtpSession(platform);
    this.#rtp = new MediaSocket(sockets.rtp, clock, this.srtp, rule);
    this.#rtcp = new MediaSocket(sockets.rtcp, clock, this.srtp, rule);
    this.#sender = new RtpSender(this.ssrc, random);
    this.#reports = new RtcpSession(platform, cname, this.#sender, (data) => {
      if (!this.#target?.withoutRtcp) this.#rtcp.send(data);
    });
    this.#rtp.onPacket = (data, arrival) =>
      isRtcp(data) ? this.#onRtcp(data, arrival) : this.#onRtp(data, arrival);
    this.#rtcp.onPacket = (data, arrival) => this.#onRtcp(data, arrival);
  }

  get target(): StreamTarget | undefined {
    return this.#target;
  }

  /** The highest mode the other end has asked us to send (RFC 4867 4.3.1). */
  get requestedMode(): number | undefined {
    return this.#requestedMode;
  }

  /** How many times each frame is worth repeating, going by the loss that the other end has reported. */
  get repeats(): number {
    return this.#reports.lossResponse.repeats;
  }

  get maxPayloadBytes(): number | undefined {
    return this.#target?.maxPayloadBytes;
  }

  get closed(): boolean {
    return this.#closed;
  }

  /** May be called again in mid-call. Undefined stops the stream. */
  configure(target: StreamTarget | undefined): void {
    if (this.#closed) return;
    const now = this.#platform.clock.now();
    if (!target) {
      this.#reports.leave();
      for (const packet of this.#beforeAttach.take(now)) this.#latePackets.heard(packet);
    }
    if (target?.formats[0]?.codec !== this.#target?.formats[0]?.codec) this.#requestedMode = undefined;
    const starts = !this.#target;
    if (!(target && this.#target && sameEndpoint(target.rtp, this.#target.rtp)))
      this.#spokeAt = Number.NEGATIVE_INFINITY;
    this.#target = target;
    this.srtp.configure(target?.protection);
    this.#rtp.setPeer(target?.rtp, target?.ice && { ...target.ice, component: 1 });
    this.#rtcp.setPeer(target?.rtcp, target?.ice && { ...target.ice, component: 2 });
    this.#catchingUp = starts;
    this.#rtp.catchUp();
    this.#catchingUp = false;
    this.#rtcp.catchUp();
  }

  /** Replaces any receiver. Speech that overtook the signalling is delivered before this returns. */
  attach(receiver: (packet: SpeechPacket) => void): () => void {
    const attached = { receiver };
    this.#attached = attached;
    for (const packet of this.#beforeAttach.take(this.#platform.clock.now())) this.#deliver(packet);
    return () => {
      if (this.#attached === attached) this.#attached = undefined;
    };
  }

  /** Makes now the time of frame 0 for `send`. */
  beginBurst(ssrc = this.ssrc): void {
    this.#sender.beginBurst(this.#platform.clock.now(), ssrc);
  }

  /** Sends our own frames, from frame `first` of the burst. Returns the sequence number, unless stopped. */
  send(frames: readonly SpeechFrame[], first: number, marker: boolean): number | undefined {
    const format = this.#target?.formats[0];
    if (!format) return undefined;
    const payload = buildAmrPayload({ cmr: NO_MODE_REQUEST, frames }, format);
    const header = this.#sender.number(format.codec, first, frames.length, payload.length);
    const sequence = this.#sendRtp({ ...header, marker, payloadType: format.payloadType, payload });
    this.#spokeAt = this.#platform.clock.now();
    this.#reports.speechSent();
    return sequence;
  }

  /** Sends another's packet on, repacked for this stream. Its mode request was meant for us, and stays here. */
  relay(packet: Omit<SpeechPacket, 'cmr' | 'arrival'>): void {
    const format = this.#target?.formats.find(({ codec }) => codec === packet.codec);
    if (!format) return;
    const { ssrc, sequence, timestamp, marker, frames } = packet;
    const payload = buildAmrPayload({ cmr: NO_MODE_REQUEST, frames }, format);
    this.#sendRtp({ ssrc, sequence, timestamp, marker, payloadType: format.payloadType, payload });
  }

  /** Opens or refreshes the NAT bindings of both sockets (RFC 6263). */
  keepAlive(): void {
    if (!this.#target) return;
    const now = this.#platform.clock.now();
    if (!this.srtp.active || now - this.#spokeAt >= QUIET_MS)
      this.#rtp.keepAlive(() => this.#emptyPacket(now));
    this.#reports.keepAlive();
  }

  statistics(): StreamStatistics {
    const [rtp, rtcp] = [this.#rtp, this.#rtcp];
    const refused = { foreign: rtp.foreign + rtcp.foreign, rejected: rtp.rejected + rtcp.rejected };
    return { ...this.#counts, ...refused, ...this.#reports.quality };
  }

  close(): void {
    if (this.#closed) return;
    this.configure(undefined);
    this.#closed = true;
    this.#attached = undefined;
    this.#rtp.close();
    this.#rtcp.close();
    this.srtp.close();
  }

  /** Returns the sequence number that it went with. */
  #sendRtp(packet: RtpPacket): number {
    const sequence = this.srtp.renumber(packet.ssrc, packet.sequence);
    this.#rtp.send(buildRtp({ ...packet, sequence }));
    this.#counts.packetsSent++;
    return sequence;
  }

  /** Of a payload type that was not agreed (RFC 6263 4.6). */
  #emptyPacket(now: number): Buffer {
    let payloadType = 127;
    while (this.#target?.formats.some((format) => format.payloadType === payloadType)) payloadType--;
    const { ssrc, sequence, timestamp } = this.#sender.numberEmpty(now);
    const header = { ssrc, sequence: this.srtp.renumber(ssrc, sequence), timestamp };
    return buildRtp({ ...header, payloadType, marker: false, payload: new Uint8Array(0) });
  }

  #onRtp(data: Buffer, arrival: number): void {
    const formats = this.#target?.formats ?? [];
    const packet = this.#read(() => unpack(data, arrival, this.#target?.received ?? formats));
    if (!packet) return;
    this.#counts.packetsReceived++;
    this.#reports.speechReceived(packet);
    if (packet.codec === formats[0]?.codec) {
      if (packet.cmr === NO_MODE_REQUEST) this.#requestedMode = undefined;
      else if (packet.cmr <= HIGHEST_MODE[packet.codec]) this.#requestedMode = packet.cmr;
    }
    if (!(this.#catchingUp && this.#latePackets.claims(packet))) this.#deliver(packet);
  }

  #onRtcp(data: Buffer, arrival: number): void {
    this.#read(() => this.#reports.receive(data, arrival));
  }

  #read<T>(reader: () => T): T | undefined {
    try {
      return reader();
    } catch (error) {
      if (!(error instanceof MalformedError)) throw error;
      this.#counts.malformed++;
      this.#platform.log.debug({ reason: error.message }, 'dropped a malformed media packet');
      return undefined;
    }
  }

  #deliver(packet: SpeechPacket): void {
    if (this.#attached) {
      this.#latePackets.heard(packet);
      this.#attached.receiver(packet);
    } else if (!this.#latePackets.claims(packet)) {
      this.#beforeAttach.add(packet);
    }
  }
}

function unpack(data: Buffer, arrival: number, formats: readonly SpeechFormat[]): SpeechPacket | undefined {
  const { payloadType, payload, ...header } = parseRtp(data);
  if (payload.length === 0) return undefined; // a keep-alive (RFC 6263 4.6)
  const read = (format: SpeechFormat): SpeechPacket => ({
    ...header,
    ...parseAmrPayload(payload, format),
    codec: format.codec,
    arrival,
  });
  const [format, other] = formats.filter((agreed) => agreed.payloadType === payloadType);
  if (!format) throw new MalformedError(`Payload type ${payloadType} was not agreed`);
  // Where the two ends give one number two meanings, the payload's length tells them apart.
  return other ? (unlessMalformed(() => read(format)) ?? read(other)) : read(format);
}
