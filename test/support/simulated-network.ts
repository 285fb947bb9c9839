import { isIP } from 'node:net';
import { silentLog } from '../../src/common/log.ts';
import {
  type Change,
  type Connection,
  type Endpoint,
  formatEndpoint,
  type Network,
  type ServiceRecord,
} from '../../src/common/network.ts';
import type { Platform } from '../../src/common/platform.ts';
import { SimulatedClock } from './simulated-clock.ts';

export interface Packet {
  at: number;
  protocol: 'udp' | 'tcp' | 'tls';
  from: Endpoint;
  to: Endpoint;
  data: Buffer;
  /** When each copy of a datagram was handed over. */
  arrivals: number[];
}

/** A linear congruential generator: poor, and plenty for tags and dice. */
export function seededRandom(seed: number) {
  let state = seed >>> 0;
  return () => {
    state = (Math.imul(state, 1_664_525) + 1_013_904_223) >>> 0;
    return state / 2 ** 32;
  };
}

const failure = (code: string) => Object.assign(new Error(code), { code });

/** Hosts joined by a wire that exists only in memory. No packet here reaches a real interface. */
export class SimulatedNetwork {
  readonly clock = new SimulatedClock();
  readonly random;
  /** Everything sent, delivered or not. */
  readonly packets: Packet[] = [];
  readonly names = new Map<string, string | string[]>();
  readonly services = new Map<string, ServiceRecord[]>();
  /** Hosts whose link is down, by their first address. They have no route. */
  readonly down = new Set<string>();
  delay = 5;
  /** The delays after which copies of a datagram arrive: none is loss, two is a duplicate. */
  fate: (packet: Packet) => number[] | undefined = () => undefined;
  /** Hosts that are cut off. Their datagrams are lost, and what they send by TCP waits for their return. */
  readonly unreachable = new Set<string>();
  /** Hosts that now send from another address, by their first. */
  readonly moved = new Map<string, string>();
  #datagrams = new Map<string, { onMessage(data: Buffer, from: Endpoint): void }>();
  #listeners = new Map<string, { accept(connection: Connection): void; secure: boolean }>();
  #connections = new Set<Connection>();
  #watchers = new Set<{ address: string; changed(change: Change): void }>();
  #nextPort = 40_000;

  constructor(seed = 1) {
    this.random = seededRandom(seed);
  }

  get openSockets() {
    return this.#datagrams.size + this.#listeners.size + this.#connections.size + this.#watchers.size;
  }

  /** The datagram sockets that are open at an address. */
  portsAt(address: string) {
    return [...this.#datagrams.keys()].filter((key) => key.startsWith(`${address}:`)).length;
  }

  /** A host whose address is in 127.0.0.0/8 by convention. */
  host(address: string): Platform {
    return { clock: this.clock, random: this.random, log: silentLog, network: this.#network(address) };
  }

  /** Sends a datagram that claims any source. */
  inject(data: Uint8Array, from: Endpoint, to: Endpoint) {
    const packet = this.#record('udp', data, from, to);
    if (this.#cut(from, to)) return;
    for (const delay of this.fate(packet) ?? [this.delay]) {
      this.clock.after(delay, () => {
        packet.arrivals.push(this.clock.now());
        this.#datagrams.get(formatEndpoint(to))?.onMessage(packet.data, from);
      });
    }
  }

  /** The kernel of a host, named by its first address, tells its programs of a change. */
  announce(address: string, change: Change = 'route') {
    for (const watcher of [...this.#watchers]) if (watcher.address === address) watcher.changed(change);
  }

  resetConnections() {
    for (const connection of [...this.#connections]) connection.close();
  }

  #cut(...ends: Pick<Endpoint, 'address'>[]) {
    return ends.some(({ address }) => this.unreachable.has(address));
  }

  #record(protocol: Packet['protocol'], data: Uint8Array, from: Endpoint, to: Endpoint) {
    const packet = {
      at: this.clock.now(),
      protocol,
      from,
      to,
      data: Buffer.from(data),
      arrivals: [] as number[],
    };
    this.packets.push(packet);
    return packet;
  }

  #claim<T>(table: Map<string, T>, wanted: Endpoint, owner: T) {
    while (table.has(formatEndpoint({ ...wanted, port: this.#nextPort }))) this.#nextPort++;
    const local = { address: wanted.address, port: wanted.port || this.#nextPort };
    // Apart, or two hosts' RTP ports that are opened at once take each other's RTCP ports for ever.
    if (!wanted.port) this.#nextPort += 3;
    const key = formatEndpoint(local);
    if (table.has(key)) throw failure('EADDRINUSE');
    table.set(key, owner);
    return { local, close: () => void (table.get(key) === owner && table.delete(key)) };
  }

  #end(protocol: Packet['protocol'], local: Endpoint, remote: Endpoint, peer: () => Connection): Connection {
    const unsent: (() => void)[] = [];
    const carry = () => {
      if (!this.#cut(local, remote)) unsent.shift()?.();
      else if ([end, peer()].every((each) => this.#connections.has(each))) this.clock.after(500, carry);
    };
    const end: Connection = {
      local,
      remote,
      onData() {},
      onClose() {},
      write: (bytes) => {
        if (!this.#connections.has(end)) return;
        const { data } = this.#record(protocol, bytes, local, remote);
        unsent.push(() => this.#connections.has(peer()) && peer().onData(data));
        this.clock.after(this.delay, carry);
      },
      close: () => {
        if (!this.#connections.delete(end)) return;
        queueMicrotask(() => end.onClose());
        this.clock.after(this.delay, () => this.#connections.delete(peer()) && peer().onClose());
      },
    };
    this.#connections.add(end);
    return end;
  }

  #network(address: string): Network {
    return {
      bind: async (wanted) => {
        const receiver = { onMessage(_data: Buffer, _from: Endpoint) {} };
        const { local, close } = this.#claim(this.#datagrams, wanted, receiver);
        const send = (data: Uint8Array, to: Endpoint) => {
          if (this.#datagrams.get(formatEndpoint(local)) === receiver) this.inject(data, local, to);
        };
        return Object.assign(receiver, { local, close, send });
      },
      listen: async (wanted, accept, _, tls) =>
        this.#claim(this.#listeners, wanted, { accept, secure: !!tls }),
      // TLS is only a label here. The real one is tested on real sockets.
      connect: async (remote, _, tls) => {
        await new Promise<void>((resolve) => this.clock.after((tls ? 4 : 2) * this.delay, resolve));
        const local = { address: this.moved.get(address) ?? address, port: this.#nextPort++ };
        if (this.#cut(local, remote)) throw failure('ETIMEDOUT');
        const listener = this.#listeners.get(formatEndpoint(remote));
        if (!listener) throw failure('ECONNREFUSED');
        if (listener.secure !== !!tls) throw failure('ECONNRESET');
        const protocol = tls ? 'tls' : 'tcp';
        const there = { address: remote.address, port: remote.port };
        const near: Connection = this.#end(protocol, local, there, () => far);
        const far: Connection = this.#end(protocol, there, local, () => near);
        listener.accept(far);
        return near;
      },
      resolve: async (host) => {
        const found = isIP(host) ? host : this.names.get(host);
        if (!found) throw failure('ENOTFOUND');
        return [found].flat();
      },
      services: async (name) => this.services.get(name) ?? Promise.reject(failure('ENOTFOUND')),
      sourceAddress: async (remote) => {
        const source = this.moved.get(address) ?? address;
        if (this.down.has(address) || isIP(source) !== isIP(remote.address)) throw failure('ENETUNREACH');
        return source;
      },
      watch: (changed) => {
        const watcher = { address, changed };
        this.#watchers.add(watcher);
        return () => void this.#watchers.delete(watcher);
      },
    };
  }
}
