import { isDeepStrictEqual } from 'node:util';
import { Countdown } from '../../../common/clock.ts';
import { randomUint32 } from '../../../common/random.ts';
import type { IceNegotiation } from '../../../dialect/sdp/ice-negotiation.ts';
import { Keying } from '../../../dialect/sdp/keying.ts';
import type { Agreement } from '../../../dialect/sdp/negotiation.ts';
import { Negotiator, type Proposal } from '../../../dialect/sdp/negotiator.ts';
import { SpeechStream } from '../../../media/speech-stream.ts';
import { ControlChannel } from '../floor/control-channel.ts';
import type { Dropped, IceAgent, Link } from '../link.ts';

/** Nothing answers a keep-alive, and one lost would leave a new port shut for a whole interval. */
const OPEN_AGAIN_MS = [500, 1500];

/** The sockets of one session: speech, its reports, and the floor. */
export class Bearer {
  readonly speech: SpeechStream;
  readonly control: ControlChannel;
  readonly negotiator: Negotiator;
  agreement: Agreement = { floorControlled: false };
  /** Set by the call that it carries. */
  onSettled: (() => void) | undefined;
  /** Set by the session that owns it: the keys can serve no longer. */
  onKeysExhausted: (() => void) | undefined;
  readonly #link: Link;
  readonly #again: Countdown;
  #users = 1;

  private constructor(
    link: Link,
    speech: SpeechStream,
    control: ControlChannel,
    keying: Keying,
    ice?: IceNegotiation,
  ) {
    const { address } = control.local;
    const ports = {
      rtp: { address, port: speech.ports.rtp },
      rtcp: { address, port: speech.ports.rtcp },
      floor: control.local,
    };
    this.#link = link;
    this.#again = new Countdown(link.platform.clock);
    this.speech = speech;
    this.control = control;
    this.negotiator = new Negotiator(
      link.dialect.sdp,
      ports,
      randomUint32(link.platform.random),
      keying,
      ice,
    );
    for (const { srtp } of [speech, control]) srtp.onKeysExhausted = () => this.onKeysExhausted?.();
    link.bearers.add(this);
  }

  static async open(link: Link, ice?: ReturnType<IceAgent>): Promise<Bearer> {
    const { platform, dialect, agent } = link;
    const { address } = agent.transport.local;
    const { srtp } = link.options;
    const keying = Keying.under(srtp, agent.options.proxy?.protocol === 'tls', platform);
    if (srtp === 'required' && !keying.keyed)
      throw new Error('account.srtp is "required", which needs TLS in account.proxy, and libsrtp2');
    const rule = { ice: ice?.component };
    // A random CNAME gives nothing away in an anonymous call (RFC 7022).
    const speech = await SpeechStream.open(
      platform,
      address,
      `radio-${randomUint32(platform.random).toString(16)}`,
      rule,
    );
    try {
      const socket = await platform.network.bind({ address, port: 0 }, 'floor');
      return new Bearer(
        link,
        speech,
        new ControlChannel(socket, dialect, platform.clock, platform.srtp, rule),
        keying,
        ice?.negotiation,
      );
    } catch (error) {
      speech.close();
      throw error;
    }
  }

  get dropped(): Omit<Dropped, 'sip'> {
    const { malformed, foreign, rejected } = this.speech.statistics();
    return { floor: this.control.dropped, speech: malformed + foreign + rejected };
  }

  /** Whether speech and floor control are all under SRTP. */
  get encrypted(): boolean {
    const streams = [this.agreement.speech, this.agreement.floor].filter((stream) => stream !== undefined);
    return streams.length > 0 && streams.every(({ protection }) => protection);
  }

  /** Switches to newly agreed media. */
  settle(proposal: Proposal): void {
    const { speech, floor } = proposal.agreement;
    const farEnds = (agreement: Agreement): unknown => [agreement.speech?.rtp, agreement.floor?.endpoint];
    const moved = !isDeepStrictEqual(farEnds(proposal.agreement), farEnds(this.agreement));
    this.negotiator.settle(proposal);
    this.agreement = proposal.agreement;
    this.speech.configure(speech);
    this.control.configure(floor && { ...floor, ssrc: floor.floorSsrc ?? this.speech.ssrc });
    if (moved && this.#link.options.keepAliveSeconds > 0) this.#openPorts(OPEN_AGAIN_MS);
    this.onSettled?.();
  }

  /** Behind NAT, nothing gets in to a port until something has left it. */
  keepAlive(): void {
    this.speech.keepAlive();
    this.control.keepAlive();
  }

  /** Between calls: drops the floor messages and speech that are held, since they are not the next call's. */
  forget(): void {
    this.control.forget();
    const detach = this.speech.attach(() => {});
    detach();
  }

  /** For an INVITE with Replaces, which takes over the media of the session that it replaces. */
  share(): this {
    this.#users++;
    return this;
  }

  release(): void {
    if (--this.#users === 0) this.close();
  }

  close(): void {
    const { dropped, bearers } = this.#link;
    if (!bearers.delete(this)) return;
    dropped.floor += this.dropped.floor;
    dropped.speech += this.dropped.speech;
    this.#again.stop();
    this.speech.close();
    this.control.close();
  }

  #openPorts([next, ...later]: readonly number[]): void {
    this.keepAlive();
    if (next !== undefined) this.#again.start(next, () => this.#openPorts(later));
  }
}
