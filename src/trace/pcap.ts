import { type Endpoint, formatEndpoint } from '../common/network.ts';
import type { Flow } from './tap.ts';

export interface Captured {
  /** Milliseconds since 1970. */
  readonly time: number;
  readonly flow: Flow;
  readonly data: Uint8Array;
}

const RAW_IP = 101;
const TCP = 6;
const UDP = 17;
const [SYN, ACK, PUSH] = [0x02, 0x10, 0x08];
const SEGMENT = 16_384;
const LARGEST_DATAGRAM = 65_507;
const NOTHING = new Uint8Array(0);

function checksum(...pieces: Buffer[]): number {
  const bytes = Buffer.concat([...pieces, Buffer.alloc(1)]);
  let sum = 0;
  for (let at = 0; at + 1 < bytes.length; at += 2) sum += bytes.readUInt16BE(at);
  while (sum > 0xffff) sum = (sum & 0xffff) + (sum >>> 16);
  return ~sum & 0xffff;
}

const words = (...values: number[]): Buffer => Buffer.from(values.flatMap((value) => [value >>> 8, value]));

/** Sixteen bytes. An IPv4 address comes mapped, in the last four. */
function addressBytes({ address }: Endpoint): Buffer {
  const [bare = ''] = (address.includes(':') ? address : `::ffff:${address || '0.0.0.0'}`).split('%');
  const [head = [], tail = []] = bare.split('::').map((half) =>
    half
      .split(':')
      .filter(Boolean)
      .flatMap((group) =>
        group.includes('.') ? group.split('.').map(Number) : [...words(Number.parseInt(group, 16))],
      ),
  );
  return Buffer.from([...head, ...Buffer.alloc(16 - head.length - tail.length), ...tail]);
}

function ipPacket(protocol: number, from: Endpoint, to: Endpoint, rest: Buffer, data: Uint8Array): Buffer {
  const six = [from, to].some(({ address }) => address.includes(':'));
  const addresses = Buffer.concat([from, to].map((end) => addressBytes(end).subarray(six ? 0 : 12)));
  const segment = Buffer.concat([words(from.port, to.port), rest, data]);
  segment.writeUInt16BE(
    checksum(addresses, words(protocol, segment.length), segment) || 0xffff,
    protocol === UDP ? 6 : 16,
  );
  if (six) return Buffer.concat([words(0x6000, 0, segment.length, (protocol << 8) | 64), addresses, segment]);
  const header = Buffer.concat([
    words(0x4500, 20 + segment.length, 0, 0x4000, (64 << 8) | protocol, 0),
    addresses,
  ]);
  header.writeUInt16BE(checksum(header), 10);
  return Buffer.concat([header, segment]);
}

/** Numbers the segments of each connection, and opens it with a handshake where it is first seen. */
function tcpWriter(): (flow: Flow, data: Uint8Array) => Buffer[] {
  const sent = new Map<string, number>();
  const keyOf = (from: Endpoint, to: Endpoint): string => `${formatEndpoint(from)} ${formatEndpoint(to)}`;
  const segment = (from: Endpoint, to: Endpoint, flags: number, data: Uint8Array = NOTHING): Buffer => {
    const sequence = sent.get(keyOf(from, to)) ?? 0;
    const numbers = [sequence, sent.get(keyOf(to, from)) ?? 0].flatMap((value) => [value >>> 16, value]);
    sent.set(keyOf(from, to), sequence + (flags & SYN ? 1 : data.length));
    return ipPacket(TCP, from, to, words(...numbers, 0x5000 | flags, 0xffff, 0, 0), data);
  };
  return ({ from, to }, data) => {
    const segments = sent.has(keyOf(from, to))
      ? []
      : [segment(from, to, SYN), segment(to, from, SYN | ACK), segment(from, to, ACK)];
    for (let at = 0; at < data.length; at += SEGMENT)
      segments.push(segment(from, to, PUSH | ACK, data.subarray(at, at + SEGMENT)));
    return segments;
  };
}

function datagram({ from, to }: Flow, data: Uint8Array): Buffer[] {
  const kept = data.subarray(0, LARGEST_DATAGRAM);
  return [ipPacket(UDP, from, to, words(8 + kept.length, 0), kept)];
}

/** A pcap file. The payloads, addresses and ports are the real ones; the rest of each header is made up. */
export function writePcap(packets: readonly Captured[]): Buffer {
  const segments = tcpWriter();
  const fields = (...values: number[]): Buffer => Buffer.from(new Uint32Array(values).buffer);
  const records = packets.flatMap(({ time, flow, data }) => {
    const micros = Math.floor(1000 * time);
    return (flow.transport === 'tcp' ? segments : datagram)(flow, data).flatMap((packet) => [
      fields(Math.floor(micros / 1e6), micros % 1e6, packet.length, packet.length),
      packet,
    ]);
  });
  return Buffer.concat([fields(0xa1b2c3d4, 0x0004_0002, 0, 0, 262_144, RAW_IP), ...records]);
}
