import type { Clock } from '../common/clock.ts';
import { type DatagramSocket, type Endpoint, sameEndpoint } from '../common/network.ts';
import { Hold } from './early-speech.ts';
import { FarEnd, type SourceRule } from './far-end.ts';
import { isKeepAlive, KEEP_ALIVE } from './keep-alive.ts';

interface Datagram {
  readonly data: Buffer;
  readonly from: Endpoint;
  readonly arrival: number;
}

/** Larger than any packet of `MOST_FRAMES` frames; it bounds what is held unread. */
const LARGEST_DATAGRAM = 4096;

/** One port of a session, for RTP, RTCP or the floor. It passes on only what the negotiated peer sent. */
export class MediaSocket {
  onPacket: (data: Buffer, arrival: number) => void = () => {};
  /** Datagrams that were not from the negotiated address. */
  foreign = 0;
  readonly #socket: DatagramSocket;
  readonly #clock: Clock;
  readonly #rule: SourceRule;
  readonly #early = new Hold<Datagram>();
  readonly #misdirected = new Hold<{ data: Uint8Array; arrival: number }>();
  #farEnd: FarEnd | undefined;

  constructor(socket: DatagramSocket, clock: Clock, rule: SourceRule = {}) {
    this.#socket = socket;
    this.#clock = clock;
    this.#rule = rule;
    socket.onMessage = (data, from) => this.#receive({ data, from, arrival: clock.now() });
  }

  get local(): Endpoint {
    return this.#socket.local;
  }

  /** @param peer as the SDP gives it. Undefined stops the port. */
  aim(peer: Endpoint | undefined): void {
    if (peer && this.#farEnd && sameEndpoint(peer, this.#farEnd.advertised)) return;
    this.#farEnd = peer && new FarEnd(peer, this.#rule);
    this.#misdirected.take(this.#clock.now());
    if (!peer) this.#early.take(this.#clock.now());
  }

  /** Reads the datagrams that overtook the SDP. */
  catchUp(): void {
    for (const datagram of this.#early.take(this.#clock.now())) this.#receive(datagram);
  }

  send(data: Uint8Array): void {
    if (!this.#farEnd) return;
    this.#socket.send(data, this.#farEnd.destination);
    if (this.#farEnd.unlatched) this.#misdirected.add({ data, arrival: this.#clock.now() });
  }

  keepAlive(): void {
    if (this.#farEnd) this.#socket.send(KEEP_ALIVE, this.#farEnd.destination);
  }

  close(): void {
    this.aim(undefined);
    this.#socket.close();
  }

  #receive(datagram: Datagram): void {
    const { data, from, arrival } = datagram;
    const farEnd = this.#farEnd;
    if (!farEnd) {
      if (data.length <= LARGEST_DATAGRAM) this.#early.add(datagram);
      return;
    }
    const evidence = isKeepAlive(data) ? 'keep-alive' : 'plain';
    if (!farEnd.admits(from, evidence)) {
      if (evidence !== 'keep-alive') this.foreign++;
      return;
    }
    // Noise moves no latch.
    if (evidence === 'keep-alive' || data.readUInt8(0) >> 6 === 2) farEnd.heard(from, evidence, arrival);
    this.#redirect(farEnd);
    if (evidence !== 'keep-alive') this.onPacket(data, arrival);
  }

  /** A grant or a first word may have left before the peer's first packet showed the way. */
  #redirect({ unlatched, destination, advertised }: FarEnd): void {
    if (unlatched) return;
    const sent = this.#misdirected.take(this.#clock.now());
    if (!sameEndpoint(destination, advertised))
      for (const { data } of sent) this.#socket.send(data, destination);
  }
}
