import type { Clock } from '../common/clock.ts';
import type { ObservedSocket } from '../common/network.ts';
import { type Endpoint, isUnspecified, sameEndpoint } from '../common/network.ts';
import { RecentPackets } from './early-speech.ts';
import { FarEnd, type SourceRule } from './far-end.ts';
import type { ComponentTerms, IceComponent } from './ice/component.ts';
import { isKeepAlive, isStun, KEEP_ALIVE } from './keep-alive.ts';
import type { SrtpSession } from './srtp-session.ts';

interface Datagram {
  readonly data: Buffer;
  readonly from: Endpoint;
  readonly arrival: number;
  /** It has failed once under the keys of its time. */
  readonly rejected?: boolean;
}

/** Larger than any packet of `MOST_FRAMES` frames; it bounds what is held unread. */
const LARGEST_DATAGRAM = 4096;

/** SR, RR, SDES or BYE. Floor control is APP, which is 204. */
const isReport = ([, type = 0]: Buffer): boolean => type >= 200 && type <= 203;

/** One port of a session, for RTP, RTCP or the floor. It passes on only what the negotiated peer sent. */
export class MediaSocket {
  onPacket: (data: Buffer, arrival: number) => void = () => {};
  /** Datagrams that were not from the negotiated address. */
  foreign = 0;
  /** Packets that SRTP refused: forged, replayed, or plain. */
  rejected = 0;
  readonly #socket: ObservedSocket;
  readonly #srtp: SrtpSession;
  readonly #clock: Clock;
  readonly #rule: SourceRule;
  readonly #early = new RecentPackets<Datagram>();
  readonly #misdirected = new RecentPackets<{ data: Uint8Array; to: Endpoint; arrival: number }>();
  readonly #component: IceComponent | undefined;
  /** The component, while ICE is agreed. */
  #ice: IceComponent | undefined;
  #farEnd: FarEnd | undefined;

  constructor(socket: ObservedSocket, clock: Clock, srtp: SrtpSession, rule: SourceRule = {}) {
    this.#srtp = srtp;
    this.#socket = socket;
    this.#clock = clock;
    this.#rule = rule;
    this.#component = rule.ice?.({
      send: (data, to) => socket.send(data, to),
      select: (to, late) => {
        this.#farEnd?.select(to, clock.now());
        this.#redirect(late);
      },
    });
    socket.onMessage = (data, from) => this.#receive({ data, from, arrival: clock.now() });
  }

  get local(): Endpoint {
    return this.#socket.local;
  }

  /** @param peer as the SDP gives it. Undefined stops the port. Any keys are set first. */
  setPeer(peer: Endpoint | undefined, ice?: ComponentTerms): void {
    if (peer && this.#socket.plaintext) this.#socket.plaintext.encrypted = this.#srtp.active;
    const now = this.#clock.now();
    const moved = !(peer && this.#farEnd && sameEndpoint(peer, this.#farEnd.advertised));
    if (moved) {
      this.#farEnd?.close();
      this.#farEnd = peer && new FarEnd(peer, this.#rule);
      this.#misdirected.take(now);
    }
    if (!peer) this.#early.take(now);
    if (!ice) this.#farEnd?.select(undefined, now);
    this.#ice = ice && this.#component;
    this.#component?.configure(ice, moved);
  }

  /** Reads the datagrams that overtook the SDP, or its new key. */
  catchUp(): void {
    for (const datagram of this.#early.take(this.#clock.now())) this.#receive(datagram);
  }

  send(packet: Buffer): void {
    if (!this.#farEnd || isUnspecified(this.#farEnd.destination.address)) return;
    const { destination } = this.#farEnd;
    const data = this.#srtp.active ? this.#srtp.protect(packet) : packet;
    if (!data) return;
    this.#socket.send(data, destination);
    if (this.#srtp.active) this.#socket.plaintext?.saw('out', packet, destination);
    if (this.#unsure) this.#misdirected.add({ data, to: destination, arrival: this.#clock.now() });
  }

  /** @param packet one that says nothing, for SRTP: a relay moves no latch for an empty datagram there */
  keepAlive(packet: () => Buffer): void {
    if (!this.#farEnd || isUnspecified(this.#farEnd.destination.address)) return;
    const checked = this.#ice?.keepAlive();
    if (this.#srtp.active) this.send(packet());
    else if (!checked) this.#socket.send(KEEP_ALIVE, this.#farEnd.destination);
  }

  close(): void {
    this.setPeer(undefined);
    this.#socket.close();
  }

  /** What is sent now may not arrive. */
  get #unsure(): boolean {
    return Boolean(this.#farEnd?.unlatched || this.#ice?.checking);
  }

  #receive(datagram: Datagram): void {
    const { data, from, arrival } = datagram;
    const farEnd = this.#farEnd;
    if (!farEnd) {
      if (data.length <= LARGEST_DATAGRAM) this.#early.add(datagram);
      return;
    }
    if (this.#ice && isStun(data)) return void this.#ice.receive(data, from);
    const evidence = isKeepAlive(data) ? 'keep-alive' : this.#srtp.active ? 'authentic' : 'plain';
    // Before SRTP sees it, so that a stranger's copy does not use up the index of the real packet.
    if (!farEnd.admits(from, evidence) && !this.#ice?.knows(from)) {
      if (evidence !== 'keep-alive') this.foreign++;
      return;
    }
    const packet = evidence === 'authentic' ? this.#unprotect(datagram) : data;
    if (!packet) return;
    // Noise moves no latch.
    if (evidence === 'keep-alive' || packet.readUInt8(0) >> 6 === 2)
      farEnd.heard(from, evidence === 'plain' && isReport(packet) ? 'report' : evidence, arrival);
    if (!this.#unsure) this.#redirect();
    if (evidence !== 'keep-alive') this.onPacket(packet, arrival);
  }

  #unprotect(datagram: Datagram): Buffer | undefined {
    const { data, from, rejected } = datagram;
    const packet = this.#srtp.unprotect(data);
    if (packet) this.#socket.plaintext?.saw('in', packet, from);
    else if (!rejected) {
      this.rejected++;
      if (data.length <= LARGEST_DATAGRAM) this.#early.add({ ...datagram, rejected: true });
    }
    return packet;
  }

  /**
   * A grant or a first word may have left before the peer's first packet, or a check, showed the way.
   * @param all even what went the right way is sent again
   */
  #redirect(all = false): void {
    if (!this.#farEnd) return;
    const { destination } = this.#farEnd;
    for (const sent of this.#misdirected.take(this.#clock.now())) {
      if (all || !sameEndpoint(sent.to, destination)) this.#socket.send(sent.data, destination);
      if (this.#unsure) this.#misdirected.add({ ...sent, to: destination });
    }
  }
}
