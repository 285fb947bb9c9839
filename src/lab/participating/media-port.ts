import { Countdown } from '../../common/clock.ts';
import { unlessMalformed } from '../../common/errors.ts';
import { randomUint32 } from '../../common/random.ts';
import type {
  Ack,
  Connect,
  ConnectResult,
  ControlMessage,
  Disconnect,
  FloorMessage,
} from '../../dialect/floor.ts';
import type { Agreement } from '../../dialect/sdp/negotiation.ts';
import { Negotiator, type Proposal } from '../../dialect/sdp/negotiator.ts';
import { MediaSocket } from '../../media/media-socket.ts';
import { SpeechStream } from '../../media/speech-stream.ts';
import type { Bench } from '../bench.ts';
import type { ServerDialect } from '../dialects/server-dialect.ts';
import type { Subscriber } from '../subscriber.ts';

/** The lab's sockets towards one session of one client. */
export class MediaPort {
  readonly speech: SpeechStream;
  readonly negotiator: Negotiator;
  agreement: Agreement = { floorControlled: false };
  onFloor: (message: FloorMessage | Ack) => void = () => {};
  readonly #bench: Bench;
  readonly #dialect: ServerDialect;
  readonly #socket: MediaSocket;
  readonly #repeat: Countdown;
  #acknowledged: ((result: ConnectResult | undefined) => void) | undefined;
  #users = 1;

  private constructor(bench: Bench, dialect: ServerDialect, speech: SpeechStream, socket: MediaSocket) {
    const { address } = bench.agent.transport.local;
    const at = (port: number): { address: string; port: number } => ({ address, port });
    const ports = { rtp: at(speech.ports.rtp), rtcp: at(speech.ports.rtcp), floor: at(socket.local.port) };
    this.#bench = bench;
    this.#dialect = dialect;
    this.#socket = socket;
    this.#repeat = new Countdown(bench.platform.clock);
    this.speech = speech;
    this.negotiator = new Negotiator(dialect.sdp, ports, randomUint32(bench.platform.random));
    socket.onPacket = (data) => {
      for (const message of unlessMalformed(() => dialect.floor.decode(data)) ?? []) this.#receive(message);
    };
    bench.ports.add(this);
  }

  static async open(bench: Bench, dialect: ServerDialect, subscriber: Subscriber): Promise<MediaPort> {
    const { platform, options } = bench;
    const { address } = options.listen;
    const latch = options.latch ? { signalledFrom: () => subscriber.binding?.flow.address } : undefined;
    const speech = await SpeechStream.open(platform, address, 'lab', { latch });
    try {
      const floor = await platform.network.bind({ address, port: 0 }, 'floor');
      const port = new MediaPort(
        bench,
        dialect,
        speech,
        new MediaSocket(floor, platform.clock, { latch, symmetric: true }),
      );
      if (bench.agent.closed) port.close();
      return port;
    } catch (error) {
      speech.close();
      throw error;
    }
  }

  settle(proposal: Proposal): void {
    this.negotiator.settle(proposal);
    this.agreement = proposal.agreement;
    this.speech.configure(proposal.agreement.speech);
    this.#socket.aim(proposal.agreement.floor?.endpoint);
    queueMicrotask(() => this.#socket.catchUp());
  }

  send(message: ControlMessage): void {
    const { floor } = this.agreement;
    if (floor) this.#socket.send(this.#dialect.floor.encode(message, floor.floorSsrc ?? this.speech.ssrc));
  }

  /** Repeats it until it is acknowledged, in place of any earlier one. `done` gets undefined if it never is. */
  announce(
    message: Connect | Disconnect,
    done: (result: ConnectResult | undefined) => void = () => {},
  ): void {
    const { ms, sends } = this.#dialect.connectRepeat;
    const attempt = (left: number): void => {
      if (left === 0) return void this.#settleAnnouncement(undefined);
      this.send({ ...message, ackWanted: true });
      this.#repeat.start(ms, () => attempt(left - 1));
    };
    this.#acknowledged = done;
    attempt(sends);
  }

  /** The client has shown by other means that it knows. */
  hush(): void {
    this.#repeat.stop();
    this.#acknowledged = undefined;
  }

  share(): this {
    this.#users++;
    return this;
  }

  release(): void {
    if (--this.#users === 0) this.close();
  }

  close(): void {
    this.#bench.ports.delete(this);
    this.hush();
    this.speech.close();
    this.#socket.close();
  }

  #settleAnnouncement(result: ConnectResult | undefined): void {
    const done = this.#acknowledged;
    this.hush();
    done?.(result);
  }

  #receive(message: ControlMessage): void {
    if (message.type === 'ack' && (message.of === 'connect' || message.of === 'disconnect')) {
      this.#settleAnnouncement(message.result);
    } else if (message.type !== 'connect' && message.type !== 'disconnect') {
      if (message.type !== 'ack' && message.ackWanted)
        this.send({ type: 'ack', of: message.type, fromServer: true });
      this.onFloor(message);
    }
  }
}
