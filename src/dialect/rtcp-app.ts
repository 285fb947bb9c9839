import { MalformedError } from '../common/errors.ts';

/** An RTCP APP packet (RFC 3550 6.7), the frame of every floor protocol. */
export interface AppPacket {
  readonly subtype: number;
  readonly ssrc: number;
  readonly name: string;
  readonly body: Buffer;
}

const APP = 204;
const HEADER = 12;
/** Servers send one or two. Each may ask for an acknowledgement, and each drives a machine. */
const MOST_APPS = 16;

export const padded = (bytes: Buffer): Buffer => Buffer.concat([bytes], (bytes.length + 3) & ~3);

export function uint16(value: number): Buffer {
  return Buffer.of((value >> 8) & 0xff, value & 0xff);
}

export function uint32(value: number): Buffer {
  return Buffer.concat([uint16(value >>> 16), uint16(value)]);
}

/** At most `limit` bytes of UTF-8, cut between characters. */
export function utf8(text: string, limit: number): Buffer {
  const bytes = Buffer.alloc(limit);
  return bytes.subarray(0, bytes.write(text));
}

export function writeApp({ subtype, ssrc, name, body }: AppPacket): Buffer {
  const filled = padded(body);
  const words = (HEADER + filled.length) / 4 - 1;
  return Buffer.concat([
    Buffer.of(0x80 | subtype, APP),
    uint16(words),
    uint32(ssrc),
    Buffer.from(name),
    filled,
  ]);
}

/** The APP packets of a datagram. Other RTCP, such as a keep-alive report, is passed over. */
export function readApps(datagram: Buffer): AppPacket[] {
  const packets: AppPacket[] = [];
  let rest = datagram;
  do {
    if (rest.length < 4 || rest.readUInt8(0) >> 6 !== 2) throw new MalformedError('not RTCP');
    const length = 4 * (rest.readUInt16BE(2) + 1);
    if (length > rest.length) throw new MalformedError('an RTCP packet overruns its datagram');
    if (rest[1] === APP) {
      const end = length - (rest.readUInt8(0) & 0x20 ? rest.readUInt8(length - 1) : 0);
      if (end < HEADER) throw new MalformedError('an APP packet is too short');
      if (packets.length === MOST_APPS) throw new MalformedError(`more than ${MOST_APPS} APP packets`);
      packets.push({
        subtype: rest.readUInt8(0) & 0x1f,
        ssrc: rest.readUInt32BE(4),
        name: rest.toString('latin1', 8, HEADER),
        body: rest.subarray(HEADER, end),
      });
    }
    rest = rest.subarray(length);
  } while (rest.length > 0);
  return packets;
}
