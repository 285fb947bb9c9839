import { Countdown } from '../common/clock.ts';
import { unlessMalformed } from '../common/errors.ts';
import type { DatagramSocket } from '../common/network.ts';
import { randomUint32 } from '../common/random.ts';
import type {
  Ack,
  Connect,
  ConnectResult,
  ControlMessage,
  Disconnect,
  FloorMessage,
} from '../dialect/floor.ts';
import { IceNegotiation } from '../dialect/sdp/ice-negotiation.ts';
import { Keying } from '../dialect/sdp/keying.ts';
import type { Agreement } from '../dialect/sdp/negotiation.ts';
import { Negotiator, type Proposal } from '../dialect/sdp/negotiator.ts';
import type { SourceRule } from '../media/far-end.ts';
import { LiteComponent } from '../media/ice/lite.ts';
import { MediaSocket } from '../media/media-socket.ts';
import { SpeechStream } from '../media/speech-stream.ts';
import { SrtpSession } from '../media/srtp-session.ts';
import type { Hop } from '../sip/transport/hop.ts';
import type { LabContext } from './context.ts';
import type { ServerDialect } from './dialects/server-dialect.ts';
import type { Subscriber } from './subscriber.ts';

/** Whether keys may go by that hop. A core is trusted to keep them as secret as the radio asks. */
export const isConfidential = ({ options }: LabContext, hop: Hop | undefined): boolean =>
  options.core !== undefined || hop?.protocol === 'tls';

const ice: SourceRule['ice'] = (port) => new LiteComponent(port);

interface Parts {
  readonly speech: SpeechStream;
  readonly socket: DatagramSocket;
  readonly latch: SourceRule['latch'];
  readonly keying: Keying;
}

/** The lab's sockets towards one session of one client. */
export class MediaPort {
  readonly speech: SpeechStream;
  readonly negotiator: Negotiator;
  agreement: Agreement = { floorControlled: false };
  onFloor: (message: FloorMessage | Ack) => void = () => {};
  /** The keys can serve no longer. */
  onKeysExhausted: () => void = () => {};
  readonly #context: LabContext;
  readonly #srtp: SrtpSession;
  readonly #dialect: ServerDialect;
  readonly #socket: MediaSocket;
  readonly #repeat: Countdown;
  #acknowledged: ((result: ConnectResult | undefined) => void) | undefined;
  #users = 1;

  private constructor(context: LabContext, dialect: ServerDialect, { speech, socket, latch, keying }: Parts) {
    const { address } = context.agent.transport.local;
    const at = (port: number): { address: string; port: number } => ({ address, port });
    const ports = { rtp: at(speech.ports.rtp), rtcp: at(speech.ports.rtcp), floor: at(socket.local.port) };
    this.#context = context;
    this.#dialect = dialect;
    this.#srtp = new SrtpSession(context.platform);
    this.#socket = new MediaSocket(socket, context.platform.clock, this.#srtp, {
      latch,
      ice,
      symmetric: true,
    });
    this.#repeat = new Countdown(context.platform.clock);
    this.speech = speech;
    const { random } = context.platform;
    this.negotiator = new Negotiator(
      dialect.sdp,
      ports,
      randomUint32(random),
      keying,
      new IceNegotiation(random, 'lite'),
    );
    for (const srtp of [speech.srtp, this.#srtp]) srtp.onKeysExhausted = () => this.onKeysExhausted();
    this.#socket.onPacket = (data) => {
      for (const message of unlessMalformed(() => dialect.floor.decode(data)) ?? []) this.#receive(message);
    };
    context.ports.add(this);
  }

  /** @param hop by which the session is signalled */
  static async open(
    context: LabContext,
    dialect: ServerDialect,
    subscriber: Subscriber,
    hop: Hop | undefined,
  ): Promise<MediaPort> {
    const { platform, options } = context;
    const { address } = options.listen;
    const signalledFrom = (): string | undefined => subscriber.binding?.flow.address;
    const latch: SourceRule['latch'] = options.latch ? { signalledFrom, ports: new Set() } : undefined;
    const keying = Keying.under(options.srtp, isConfidential(context, hop), platform);
    const speech = await SpeechStream.open(platform, address, 'lab', { latch, ice });
    try {
      const socket = await platform.network.bind({ address, port: 0 }, 'floor');
      const port = new MediaPort(context, dialect, { speech, socket, latch, keying });
      if (context.agent.closed) port.close();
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
    const { floor } = proposal.agreement;
    this.#srtp.configure(floor?.protection);
    this.#socket.setPeer(floor?.endpoint, floor?.ice && { ...floor.ice, component: 1 });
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
  stopAnnouncing(): void {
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
    this.#context.ports.delete(this);
    this.stopAnnouncing();
    this.speech.close();
    this.#socket.close();
    this.#srtp.close();
  }

  #settleAnnouncement(result: ConnectResult | undefined): void {
    const done = this.#acknowledged;
    this.stopAnnouncing();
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
