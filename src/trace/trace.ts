import type { Clock } from '../common/clock.ts';
import type { Endpoint, Network, ObservedSocket, PlaintextObserver } from '../common/network.ts';
import { writePcap } from './pcap.ts';
import { redactSip } from './redact.ts';
import { wholeMessages } from './sip-framer.ts';
import { type Flow, type Observer, tapNetwork } from './tap.ts';

export interface Traced {
  readonly id: number;
  /** On the monotonic clock, so that a step of the wall clock does not tear the trace. */
  readonly at: number;
  readonly protocol: 'sip' | 'floor';
  readonly flow: Flow;
  readonly data: Buffer;
}

export const MOST_TRACED_PACKETS = 500;
export const MOST_TRACED_BYTES = 256 * 1024;

const RTCP_APP = 204;

const latin1 = ({ buffer, byteOffset, length }: Uint8Array): string =>
  Buffer.from(buffer, byteOffset, length).toString('latin1');

/** The floor message in a datagram. A keep-alive has none, and would push the history out. */
export function floorMessageIn(data: Uint8Array): Uint8Array | undefined {
  for (let at = 0; at + 12 <= data.length; at += 4 + 1024 * (data[at + 2] ?? 0) + 4 * (data[at + 3] ?? 0)) {
    if ((data[at] ?? 0) >> 6 !== 2) break;
    if (data[at + 1] === RTCP_APP) return data.subarray(at);
  }
  return undefined;
}

/** The latest SIP and floor packets, in memory, with their secrets removed. Speech does not pass through it. */
export class Trace {
  readonly #clock: Clock;
  readonly #packets: Traced[] = [];
  #bytes = 0;
  #lastId = 0;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  /** Oldest first. */
  get packets(): readonly Traced[] {
    return this.#packets;
  }

  /** What to add to `at` for milliseconds since 1970. */
  get epoch(): number {
    return this.#clock.wall() - this.#clock.now();
  }

  clear(): void {
    this.#packets.length = 0;
    this.#bytes = 0;
  }

  tap(network: Network): Network {
    const sip = wholeMessages((flow, data) => {
      const text = latin1(data).trimStart();
      // A keep-alive has no start line.
      if (/^[!-~]+ /.test(text)) this.#keep('sip', flow, redactSip(text));
    });
    const tapped = tapNetwork(network, (traffic) => (traffic === 'signalling' ? sip : undefined));
    return {
      ...tapped,
      bind: (local, traffic) =>
        traffic === 'floor' ? this.#bindFloor(network, local) : tapped.bind(local, traffic),
    };
  }

  toPcap(): Buffer {
    const { epoch } = this;
    return writePcap(this.#packets.map(({ at, flow, data }) => ({ time: epoch + at, flow, data })));
  }

  /** Under SRTCP, messages are kept as they read and not as they travel, like SIP under TLS. */
  async #bindFloor(network: Network, wanted: Endpoint): Promise<ObservedSocket> {
    const keep: Observer = (flow, data) => {
      if (floorMessageIn(data)) this.#keep('floor', flow, latin1(data));
    };
    const plaintext: PlaintextObserver = {
      encrypted: false,
      saw(direction, packet, peer) {
        const [from, to] = direction === 'in' ? [peer, socket.local] : [socket.local, peer];
        keep({ transport: 'udp', direction, from, to }, packet);
      },
    };
    const wire: Observer = (flow, data) => void (plaintext.encrypted || keep(flow, data));
    const socket = await tapNetwork(network, () => wire).bind(wanted, 'floor');
    return Object.assign(socket, { plaintext });
  }

  #keep(protocol: Traced['protocol'], flow: Flow, bytes: string): void {
    // Not from Node's pool, where a small packet would keep a whole slab alive.
    const data = Buffer.alloc(bytes.length, bytes, 'latin1');
    this.#packets.push({ id: ++this.#lastId, at: this.#clock.now(), protocol, flow, data });
    this.#bytes += data.length;
    while (this.#packets.length > MOST_TRACED_PACKETS || this.#bytes > MOST_TRACED_BYTES)
      this.#bytes -= this.#packets.shift()?.data.length ?? 0;
  }
}
