import { MalformedError } from '../common/errors.ts';

/** What one receiver says of one source (RFC 3550 6.4.1). */
export interface ReportBlock {
  readonly ssrc: number;
  /** Since the last report, in 256ths. */
  readonly fractionLost: number;
  /** Negative when duplicates outnumber losses. */
  readonly packetsLost: number;
  readonly highestSequence: number;
  /** In RTP timestamp units. */
  readonly jitter: number;
  /** The middle 32 bits of the last sender report's NTP time, or 0. */
  readonly lastSenderReport: number;
  /** In 1/65536 s. */
  readonly delaySinceSenderReport: number;
}

export interface SenderInfo {
  /** Seconds since 1900, in 32.32 fixed point. */
  readonly ntpTime: bigint;
  readonly timestamp: number;
  readonly packets: number;
  readonly octets: number;
}

export type RtcpPacket =
  | { type: 'SR'; ssrc: number; sender: SenderInfo; blocks: readonly ReportBlock[] }
  | { type: 'RR'; ssrc: number; blocks: readonly ReportBlock[] }
  | { type: 'SDES'; names: readonly { ssrc: number; cname: string }[] }
  | { type: 'BYE'; sources: readonly number[] };

const PACKET_TYPE = { SR: 200, RR: 201, SDES: 202, BYE: 203 } as const;
const CNAME = 1;
const BLOCK_BYTES = 24;
const MOST_LOST = 0x7f_ffff;
const SECONDS_1900_TO_1970 = 2_208_988_800;

/** The count field has five bits. */
export const MOST_BLOCKS = 31;

/** Tells RTCP from RTP on a shared port (RFC 5761 4). */
export const isRtcp = (data: Uint8Array): boolean => ((data[1] ?? 0) & 0xe0) === 0xc0;

export const ntpTime = (wallMs: number): bigint =>
  BigInt.asUintN(64, (BigInt(Math.round(wallMs + SECONDS_1900_TO_1970 * 1000)) << 32n) / 1000n);

export const ntpMiddle = (time: bigint): number => Number(BigInt.asUintN(32, time >> 16n));

/** RFC 3550 6.4.1. Undefined if the block echoes no sender report, or claims to have held it too long. */
export function roundTripMs(block: ReportBlock, arrival: bigint): number | undefined {
  if (block.lastSenderReport === 0) return undefined;
  const ms = ((ntpMiddle(arrival) - block.lastSenderReport - block.delaySinceSenderReport) | 0) / 65.536;
  // Rounding at both ends can take a very short trip just below zero.
  return ms < -2 ? undefined : Math.max(0, ms);
}

function need(body: Buffer, bytes: number): void {
  if (body.length < bytes) throw new MalformedError('RTCP packet is shorter than its contents');
}

function readBlocks(body: Buffer, start: number, count: number): ReportBlock[] {
  need(body, start + count * BLOCK_BYTES);
  return Array.from({ length: count }, (_, index) => {
    const at = start + index * BLOCK_BYTES;
    return {
      ssrc: body.readUInt32BE(at),
      fractionLost: body.readUInt8(at + 4),
      packetsLost: body.readIntBE(at + 5, 3),
      highestSequence: body.readUInt32BE(at + 8),
      jitter: body.readUInt32BE(at + 12),
      lastSenderReport: body.readUInt32BE(at + 16),
      delaySinceSenderReport: body.readUInt32BE(at + 20),
    };
  });
}

function readNames(body: Buffer, count: number): { ssrc: number; cname: string }[] {
  const names = [];
  let at = 0;
  for (let chunk = 0; chunk < count; chunk++) {
    need(body, at + 5);
    const ssrc = body.readUInt32BE(at);
    at += 4;
    while (body[at] !== 0) {
      need(body, at + 2);
      const end = at + 2 + body.readUInt8(at + 1);
      need(body, end + 1);
      if (body[at] === CNAME) names.push({ ssrc, cname: body.toString('utf8', at + 2, end) });
      at = end;
    }
    at = (at + 4) & ~3;
  }
  return names;
}

function readPacket(type: number, count: number, body: Buffer): RtcpPacket | undefined {
  switch (type) {
    case PACKET_TYPE.SR: {
      const blocks = readBlocks(body, 24, count);
      const sender = {
        ntpTime: body.readBigUInt64BE(4),
        timestamp: body.readUInt32BE(12),
        packets: body.readUInt32BE(16),
        octets: body.readUInt32BE(20),
      };
      return { type: 'SR', ssrc: body.readUInt32BE(0), sender, blocks };
    }
    case PACKET_TYPE.RR: {
      const blocks = readBlocks(body, 4, count);
      return { type: 'RR', ssrc: body.readUInt32BE(0), blocks };
    }
    case PACKET_TYPE.SDES:
      return { type: 'SDES', names: readNames(body, count) };
    case PACKET_TYPE.BYE:
      need(body, 4 * count);
      return { type: 'BYE', sources: Array.from({ length: count }, (_, i) => body.readUInt32BE(4 * i)) };
    default:
      return undefined;
  }
}

/** Reads a compound packet, leaving out other types. It need not begin with a report (RFC 5506). */
export function parseRtcp(data: Buffer): RtcpPacket[] {
  const packets = [];
  let at = 0;
  do {
    need(data, at + 4);
    const first = data.readUInt8(at);
    if (first >> 6 !== 2 || !isRtcp(data.subarray(at))) throw new MalformedError('Not an RTCP header');
    const end = at + 4 + 4 * data.readUInt16BE(at + 2);
    need(data, end);
    const padding = first & 0x20 ? data.readUInt8(end - 1) : 0;
    if (padding > end - at - 4) throw new MalformedError('RTCP padding overruns the packet');
    const packet = readPacket(data.readUInt8(at + 1), first & 0x1f, data.subarray(at + 4, end - padding));
    if (packet) packets.push(packet);
    at = end;
  } while (at < data.length);
  return packets;
}

function words(...values: number[]): Buffer {
  const data = Buffer.alloc(4 * values.length);
  for (const [index, value] of values.entries()) data.writeUInt32BE(value >>> 0, 4 * index);
  return data;
}

function writeBlock(block: ReportBlock): Buffer {
  const lost = Math.max(-MOST_LOST - 1, Math.min(MOST_LOST, block.packetsLost));
  return words(
    block.ssrc,
    (block.fractionLost << 24) | (lost & 0xff_ffff),
    block.highestSequence,
    block.jitter,
    block.lastSenderReport,
    block.delaySinceSenderReport,
  );
}

function writeName({ ssrc, cname }: { ssrc: number; cname: string }): Buffer {
  const text = Buffer.alloc(255);
  const length = text.write(cname); // stops at a whole character
  const fill = Buffer.alloc(4 - ((2 + length) % 4));
  return Buffer.concat([words(ssrc), Buffer.of(CNAME, length), text.subarray(0, length), fill]);
}

function writeBody(packet: RtcpPacket): { head: Buffer; items: Buffer[] } {
  switch (packet.type) {
    case 'SR': {
      const { ntpTime: time, timestamp, packets, octets } = packet.sender;
      const ntp = [Number(time >> 32n), Number(BigInt.asUintN(32, time))];
      return {
        head: words(packet.ssrc, ...ntp, timestamp, packets, octets),
        items: packet.blocks.map(writeBlock),
      };
    }
    case 'RR':
      return { head: words(packet.ssrc), items: packet.blocks.map(writeBlock) };
    case 'SDES':
      return { head: words(), items: packet.names.map(writeName) };
    case 'BYE':
      return { head: words(), items: packet.sources.map((ssrc) => words(ssrc)) };
  }
}

export function buildRtcp(packets: readonly RtcpPacket[]): Buffer {
  return Buffer.concat(
    packets.map((packet) => {
      const { head, items } = writeBody(packet);
      if (items.length > MOST_BLOCKS) throw new RangeError(`An RTCP packet holds ${MOST_BLOCKS} items`);
      const data = Buffer.concat([
        Buffer.of(0x80 | items.length, PACKET_TYPE[packet.type], 0, 0),
        head,
        ...items,
      ]);
      data.writeUInt16BE(data.length / 4 - 1, 2);
      return data;
    }),
  );
}
