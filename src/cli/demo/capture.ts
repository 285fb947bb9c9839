import { isIPv4 } from 'node:net';
import type { Clock } from '../../common/clock.ts';
import type { Connection, Endpoint, Network } from '../../common/network.ts';

const RAW_IP = 101;
const TCP = 6;
const UDP = 17;
const [SYN, ACK, PUSH] = [0x02, 0x10, 0x08];
/** Past this the capture stops, so a demo that is left running does not fill the memory. */
const LARGEST_CAPTURE = 64 << 20;
const SEGMENT = 16_384;

function checksum(...pieces: Buffer[]): number {
  const bytes = Buffer.concat([...pieces, Buffer.alloc(1)]);
  let sum = 0;
  for (let at = 0; at + 1 < bytes.length; at += 2) sum += bytes.readUInt16BE(at);
  while (sum > 0xffff) sum = (sum & 0xffff) + (sum >>> 16);
  return ~sum & 0xffff;
}

const words = (...values: number[]): Buffer => Buffer.from(values.flatMap((value) => [value >>> 8, value]));

function ipPacket(protocol: number, from: Endpoint, to: Endpoint, rest: Buffer, data: Uint8Array): Buffer {
  const addresses = Buffer.from([from, to].flatMap(({ address }) => address.split('.').map(Number)));
  const segment = Buffer.concat([words(from.port, to.port), rest, data]);
  segment.writeUInt16BE(
    checksum(addresses, words(protocol, segment.length), segment) || 0xffff,
    protocol === UDP ? 6 : 16,
  );
  const header = Buffer.concat([
    words(0x4500, 20 + segment.length, 0, 0x4000, (64 << 8) | protocol, 0),
    addresses,
  ]);
  header.writeUInt16BE(checksum(header), 10);
  return Buffer.concat([header, segment]);
}

/**
 * Records what crosses one host's IPv4 sockets as a pcap file, with no need for privileges. The payloads
 * are the real ones; the IP, UDP and TCP headers are made up around them.
 */
export class Capture {
  readonly #clock: Clock;
  readonly #epoch: number;
  readonly #records: Buffer[] = [];
  #size = 0;

  constructor(clock: Clock) {
    this.#clock = clock;
    this.#epoch = clock.wall() - clock.now();
  }

  tap(network: Network): Network {
    return {
      ...network,
      bind: async (local) => {
        const socket = await network.bind(local);
        const record = (data: Uint8Array, from: Endpoint, to: Endpoint): void =>
          this.#add(UDP, from, to, words(8 + data.length, 0), data);
        const tapped = { ...socket };
        socket.onMessage = (data, from) => {
          record(data, from, socket.local);
          tapped.onMessage(data, from);
        };
        tapped.send = (data, to) => {
          record(data, socket.local, to);
          socket.send(data, to);
        };
        return tapped;
      },
      listen: (local, accept) =>
        network.listen(local, (connection) => accept(this.#tapStream(connection, false))),
      connect: async (remote) => this.#tapStream(await network.connect(remote), true),
    };
  }

  toBuffer(): Buffer {
    const header = new Uint32Array([0xa1b2c3d4, 0x0004_0002, 0, 0, 65_535, RAW_IP]);
    return Buffer.concat([Buffer.from(header.buffer), ...this.#records]);
  }

  #tapStream(connection: Connection, ours: boolean): Connection {
    const near = { end: connection.local, sequence: 0 };
    const far = { end: connection.remote, sequence: 0 };
    const segment = (from: typeof near, flags: number, data: Uint8Array = Buffer.alloc(0)): void => {
      const to = from === near ? far : near;
      const numbers = [from.sequence, flags & ACK ? to.sequence : 0].flatMap((value) => [
        value >>> 16,
        value,
      ]);
      this.#add(TCP, from.end, to.end, words(...numbers, 0x5000 | flags, 0xffff, 0, 0), data);
      from.sequence += flags & SYN ? 1 : data.length;
    };
    const record = (from: typeof near, data: Uint8Array): void => {
      for (let at = 0; at < data.length; at += SEGMENT)
        segment(from, PUSH | ACK, data.subarray(at, at + SEGMENT));
    };
    const [opener, other] = ours ? [near, far] : [far, near];
    segment(opener, SYN);
    segment(other, SYN | ACK);
    segment(opener, ACK);
    const tapped = { ...connection };
    connection.onClose = () => tapped.onClose();
    connection.onData = (data) => {
      record(far, data);
      tapped.onData(data);
    };
    tapped.write = (data) => {
      record(near, data);
      connection.write(data);
    };
    return tapped;
  }

  #add(protocol: number, from: Endpoint, to: Endpoint, header: Buffer, data: Uint8Array): void {
    if (this.#size > LARGEST_CAPTURE || !isIPv4(from.address) || !isIPv4(to.address)) return;
    const packet = ipPacket(protocol, from, to, header, data);
    const micros = Math.floor(1000 * (this.#epoch + this.#clock.now()));
    const stamp = new Uint32Array([Math.floor(micros / 1e6), micros % 1e6, packet.length, packet.length]);
    this.#records.push(Buffer.from(stamp.buffer), packet);
    this.#size += packet.length;
  }
}
