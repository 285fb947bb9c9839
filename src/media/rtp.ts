import { MalformedError } from '../common/errors.ts';

export interface RtpPacket {
  readonly payloadType: number;
  readonly marker: boolean;
  readonly sequence: number;
  readonly timestamp: number;
  readonly ssrc: number;
  readonly payload: Uint8Array;
}

const HEADER_BYTES = 12;

/** How far sequence number `a` is ahead of `b`, across the wrap. Negative if it is behind. */
export const sequenceAhead = (a: number, b: number): number => ((a - b) << 16) >> 16;

/** How far timestamp `a` is ahead of `b`, across the wrap. Negative if it is behind. */
export const timestampAhead = (a: number, b: number): number => (a - b) | 0;

/** RFC 3550 5.1. Contributing sources, the header extension and padding are stepped over. */
export function parseRtp(data: Buffer): RtpPacket {
  if (data.length < HEADER_BYTES) throw new MalformedError('RTP packet is shorter than its header');
  const first = data.readUInt8(0);
  if (first >> 6 !== 2) throw new MalformedError('RTP version is not 2');

  let start = HEADER_BYTES + 4 * (first & 0x0f);
  if (first & 0x10) {
    if (start + 4 > data.length) throw new MalformedError('RTP header extension is cut short');
    start += 4 + 4 * data.readUInt16BE(start + 2);
  }
  let end = data.length;
  if (first & 0x20) {
    const padding = data.readUInt8(end - 1);
    if (padding === 0) throw new MalformedError('RTP padding does not count itself');
    end -= padding;
  }
  if (start > end) throw new MalformedError('RTP header and padding overrun the packet');

  const second = data.readUInt8(1);
  return {
    payloadType: second & 0x7f,
    marker: second >= 0x80,
    sequence: data.readUInt16BE(2),
    timestamp: data.readUInt32BE(4),
    ssrc: data.readUInt32BE(8),
    payload: data.subarray(start, end),
  };
}

export function buildRtp(packet: RtpPacket): Buffer {
  const data = Buffer.allocUnsafe(HEADER_BYTES + packet.payload.length);
  data[0] = 0x80;
  data[1] = (packet.marker ? 0x80 : 0) | (packet.payloadType & 0x7f);
  data.writeUInt16BE(packet.sequence & 0xffff, 2);
  data.writeUInt32BE(packet.timestamp >>> 0, 4);
  data.writeUInt32BE(packet.ssrc >>> 0, 8);
  data.set(packet.payload, HEADER_BYTES);
  return data;
}
