import type { Clock } from '../../../common/clock.ts';
import { unlessMalformed } from '../../../common/errors.ts';
import type { IceTerms } from '../../../common/ice.ts';
import type { DatagramSocket, Endpoint } from '../../../common/network.ts';
import type { Dialect } from '../../../dialect/dialect.ts';
import type { Connect, ControlMessage, Disconnect } from '../../../dialect/floor.ts';
import { unlessAnonymous } from '../../../dialect/headers.ts';
import type { SourceRule } from '../../../media/far-end.ts';
import { emptyReport } from '../../../media/keep-alive.ts';
import { MediaSocket } from '../../../media/media-socket.ts';
import { SrtpSession } from '../../../media/srtp-session.ts';
import { sameIdentity } from '../../../sip/messages/uri.ts';
import type { Srtp } from '../../../srtp/cipher.ts';
import type { Protection } from '../../../srtp/keys.ts';
import type { FloorNotice } from './floor-machine.ts';

/** Longer than all the repeats of a lost Connect. */
const HOLD_MS = 5000;
/** A server usually ends a call that is idle for 30 s (T4). */
const INACTIVITY_MS = 35_000;
const MOST_HELD = 16;
/** A lower sequence number is old news only this soon after a higher; later, the server has begun anew. */
const REORDERING_MS = 2000;

interface FloorPeer {
  readonly endpoint: Endpoint;
  readonly ssrc: number;
  readonly protection?: Protection;
  readonly ice?: IceTerms;
}

interface ChannelListener {
  call(message: Connect | Disconnect): void;
  /** A floor message has come while no call is there to take it. It is held. */
  early(notice: FloorNotice): void;
}

/** The floor port. It acknowledges, weeds out overtaken notices, and holds what comes before its call. */
export class ControlChannel {
  listener: ChannelListener | undefined;
  readonly srtp: SrtpSession;
  readonly #socket: MediaSocket;
  readonly #dialect: Dialect;
  readonly #clock: Clock;
  #peer: FloorPeer | undefined;
  #receiver: ((notice: FloorNotice) => void) | undefined;
  #held: { notice: FloorNotice; at: number }[] = [];
  #latest: { sequence: number; news: string; at: number } | undefined;
  #heardAt = 0;
  #malformed = 0;

  constructor(socket: DatagramSocket, dialect: Dialect, clock: Clock, srtp?: Srtp, rule?: SourceRule) {
    this.srtp = new SrtpSession({ clock, srtp });
    this.#socket = new MediaSocket(socket, clock, this.srtp, rule);
    this.#dialect = dialect;
    this.#clock = clock;
    this.#socket.onPacket = (data) => this.#read(data);
  }

  get dropped(): number {
    return this.#malformed + this.#socket.foreign + this.#socket.rejected;
  }

  get local(): Endpoint {
    return this.#socket.local;
  }

  /** So long without a floor message that we have probably missed the end of the call. */
  get silent(): boolean {
    return this.#clock.now() - this.#heardAt > INACTIVITY_MS;
  }

  /** Datagrams that overtook the SDP are read once the caller has finished with it. */
  configure(peer: FloorPeer | undefined): void {
    this.#peer = peer;
    this.srtp.configure(peer?.protection);
    this.#socket.setPeer(peer?.endpoint, peer?.ice && { ...peer.ice, component: 1 });
    queueMicrotask(() => this.#socket.catchUp());
  }

  send(message: ControlMessage): void {
    if (this.#peer) this.#socket.send(this.#dialect.floor.encode(message, this.#peer.ssrc));
  }

  keepAlive(): void {
    const peer = this.#peer;
    if (peer) this.#socket.keepAlive(() => emptyReport(peer.ssrc));
  }

  /** Replays what was held (TS 24.380 6.2.4.2.2), and returns how to detach. */
  attach(receiver: (notice: FloorNotice) => void): () => void {
    const held = this.#held.filter(({ at }) => this.#clock.now() - at < HOLD_MS);
    // What is replayed still tells which later arrivals are stale.
    if (held.length === 0) this.#latest = undefined;
    this.#held = [];
    this.#heardAt = this.#clock.now();
    this.#receiver = receiver;
    for (const { notice } of held) receiver(notice);
    return () => {
      if (this.#receiver !== receiver) return;
      this.#receiver = undefined;
      this.forget();
    };
  }

  /** What has come so far is not about the next call. */
  forget(): void {
    this.#held = [];
    this.#latest = undefined;
  }

  close(): void {
    this.#peer = undefined;
    this.listener = undefined;
    this.#socket.close();
    this.srtp.close();
  }

  #read(data: Buffer): void {
    const messages = unlessMalformed(() => this.#dialect.floor.decode(data));
    if (!messages) this.#malformed++;
    for (const message of messages ?? []) this.#receive(message);
  }

  #receive(message: ControlMessage): void {
    switch (message.type) {
      case 'connect':
      case 'disconnect':
        this.listener?.call(message);
        return;
      case 'request':
      case 'release':
      case 'queue-query':
      case 'ack':
        return;
    }
    // Duplicates too, and in any state: it was our ack that was lost.
    if (message.ackWanted) this.send({ type: 'ack', of: message.type });
    const at = this.#clock.now();
    const notice = this.#inOrder(message, at);
    this.#heardAt = at;
    if (notice && this.#receiver) this.#receiver(notice);
    else if (notice) {
      this.#held = [...this.#held, { notice, at }].slice(-MOST_HELD);
      this.listener?.early(notice);
    }
  }

  #inOrder(notice: FloorNotice, at: number): FloorNotice | undefined {
    if (notice.type !== 'taken' && notice.type !== 'idle') return notice;
    const { sequence } = notice;
    const latest = this.#latest;
    const behind = sequence === undefined || !latest ? undefined : (latest.sequence - sequence) & 0xffff;
    if (latest && behind && behind < 0x8000 && at - latest.at < REORDERING_MS) return undefined;
    // The number alone would hide every change from a server that does not advance it.
    const news = notice.type === 'idle' ? 'idle' : `taken ${notice.talker?.uri}`;
    const repeat = behind === 0 && news === latest?.news;
    if (sequence !== undefined) this.#latest = { sequence, news, at };
    if (notice.type === 'idle') return { ...notice, repeat };
    const own = sameIdentity(notice.talker?.uri, this.#dialect.userId);
    return { ...notice, talker: unlessAnonymous(notice.talker), repeat, own };
  }
}
