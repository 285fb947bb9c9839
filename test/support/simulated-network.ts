import { isIP } from 'node:net';
import type { Clock, Timer } from '../../src/common/clock.ts';
import { silentLog } from '../../src/common/log.ts';
import {
  type Change,
  type Connection,
  type Endpoint,
  formatEndpoint,
  type NaptrRecord,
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
  /** When each copy was handed over. */
  arrivals: number[];
  /** The packet that its sender was reading as it sent this one. */
  cause?: Packet;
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
  readonly pointers = new Map<string, NaptrRecord[]>();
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
  #datagrams = new Map<string, { host: string; onMessage(data: Buffer, from: Endpoint): void }>();
  #listeners = new Map<string, { accept(connection: Connection): void; secure: boolean }>();
  #connections = new Set<Connection>();
  #watchers = new Set<{ address: string; changed(change: Change): void }>();
  /** What each paused host has yet to do. As in Node, its timers come before its sockets. */
  #paused = new Map<string, { timers: (() => void)[]; input: (() => void)[]; end?: Timer }>();
  #reading: Packet | undefined;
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

  /** Whether something sent there would find a socket, a connection or a listener. */
  reaches({ protocol, address, port }: Endpoint & Pick<Packet, 'protocol'>) {
    if (this.unreachable.has(address)) return false;
    const key = formatEndpoint({ address, port });
    if (protocol === 'udp') return this.#datagrams.has(key);
    if (this.#listeners.has(key)) return true;
    return [...this.#connections].some(({ local }) => local.address === address && local.port === port);
  }

  /** A host whose address is in 127.0.0.0/8 by convention. */
  host(address: string): Platform {
    return { clock: this.clock, random: this.random, log: silentLog, network: this.#network(address) };
  }

  /** The clock of a host whose process may be paused. */
  clockAt(address: string): Clock {
    const { now, wall } = this.clock;
    const after = (ms: number, action: () => void) => {
      let cancelled = false;
      const fire = (): void => {
        const backlog = this.#paused.get(address);
        if (backlog) backlog.timers.push(fire);
        else if (!cancelled) action();
      };
      const timer = this.clock.after(ms, fire);
      return {
        cancel() {
          cancelled = true;
          timer.cancel();
        },
      };
    };
    return { now, wall, after };
  }

  /**
   * Stops a host's process, as SIGSTOP does: time goes on, and its timers and what it is sent wait for it.
   * Returns how to continue it, which also happens by itself after `ms`, if that is given.
   */
  pause(address: string, ms?: number) {
    const backlog = this.#paused.get(address) ?? { timers: [], input: [] };
    this.#paused.set(address, backlog);
    backlog.end?.cancel();
    const resume = (): void => {
      backlog.end?.cancel();
      if (this.#paused.get(address) !== backlog) return;
      this.#paused.delete(address);
      for (const work of [...backlog.timers, ...backlog.input]) this.clock.after(0, work);
    };
    backlog.end = ms === undefined ? undefined : this.clock.after(ms, resume);
    return resume;
  }

  isPaused(address: string) {
    return this.#paused.has(address);
  }

  /** Does it now, or when the host's process continues. */
  whenRunning(address: string | undefined, work: () => void) {
    const backlog = this.#paused.get(address ?? '');
    if (backlog) backlog.input.push(() => this.whenRunning(address, work));
    else work();
  }

  /** Sends a datagram that claims any source. */
  inject(data: Uint8Array, from: Endpoint, to: Endpoint) {
    const packet = this.#record('udp', data, from, to);
    if (this.#cut(from, to)) return;
    for (const delay of this.fate(packet) ?? [this.delay]) {
      this.clock.after(delay, () => {
        const key = formatEndpoint(to);
        this.whenRunning(this.#datagrams.get(key)?.host, () =>
          this.#handOver(packet, () => this.#datagrams.get(key)?.onMessage(packet.data, from)),
        );
      });
    }
  }

  /** The kernel of a host, named by its first address, tells its programs of a change. */
  announce(address: string, change: Change = 'route') {
    this.whenRunning(address, () => {
      for (const watcher of [...this.#watchers]) if (watcher.address === address) watcher.changed(change);
    });
  }

  resetConnections() {
    for (const connection of [...this.#connections]) connection.close();
  }

  #cut(...ends: Pick<Endpoint, 'address'>[]) {
    return ends.some(({ address }) => this.unreachable.has(address));
  }

  #handOver(packet: Packet, read: () => void) {
    packet.arrivals.push(this.clock.now());
    this.#reading = packet;
    read();
    this.#reading = undefined;
  }

  #record(protocol: Packet['protocol'], data: Uint8Array, from: Endpoint, to: Endpoint) {
    const packet = {
      at: this.clock.now(),
      protocol,
      from,
      to,
      data: Buffer.from(data),
      arrivals: [] as number[],
      cause: this.#reading,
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

  /** @param peerHost the first address of the host at `remote` */
  #end(
    protocol: Packet['protocol'],
    local: Endpoint,
    remote: Endpoint,
    peer: () => Connection,
    peerHost: string,
  ): Connection {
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
        const packet = this.#record(protocol, bytes, local, remote);
        const read = (): void => {
          if (this.#connections.has(peer())) this.#handOver(packet, () => peer().onData(packet.data));
        };
        unsent.push(() => this.whenRunning(peerHost, read));
        this.clock.after(this.delay, carry);
      },
      close: () => {
        if (!this.#connections.delete(end)) return;
        queueMicrotask(() => end.onClose());
        const notice = () => this.#connections.delete(peer()) && peer().onClose();
        this.clock.after(this.delay, () => this.whenRunning(peerHost, notice));
      },
    };
    this.#connections.add(end);
    return end;
  }

  #network(address: string): Network {
    return {
      bind: async (wanted) => {
        const receiver = { host: address, onMessage(_data: Buffer, _from: Endpoint) {} };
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
        await new Promise<void>((resolve) =>
          this.clockAt(address).after((tls ? 4 : 2) * this.delay, resolve),
        );
        const local = {
          address: this.moved.get(address) ?? address,
          port: remote.localPort ?? this.#nextPort++,
        };
        if (this.#cut(local, remote)) throw failure('ETIMEDOUT');
        const listener = this.#listeners.get(formatEndpoint(remote));
        if (!listener) throw failure('ECONNREFUSED');
        if (listener.secure !== !!tls) throw failure('ECONNRESET');
        const protocol = tls ? 'tls' : 'tcp';
        const there = { address: remote.address, port: remote.port };
        const near: Connection = this.#end(protocol, local, there, () => far, there.address);
        const far: Connection = this.#end(protocol, there, local, () => near, address);
        listener.accept(far);
        return near;
      },
      resolve: async (host) => {
        const found = isIP(host) ? host : this.names.get(host);
        if (!found) throw failure('ENOTFOUND');
        return [found].flat();
      },
      pointers: async (name) => this.pointers.get(name) ?? Promise.reject(failure('ENODATA')),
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
