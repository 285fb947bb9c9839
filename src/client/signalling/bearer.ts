import { isDeepStrictEqual } from 'node:util';
import { randomUint32 } from '../../common/random.ts';
import type { Agreement } from '../../dialect/sdp/negotiation.ts';
import { Negotiator, type Proposal } from '../../dialect/sdp/negotiator.ts';
import { SpeechStream } from '../../media/speech-stream.ts';
import { ControlChannel } from './control-channel.ts';
import type { Dropped, Link } from './link.ts';

/** The sockets of one session: speech, its reports, and the floor. */
export class Bearer {
  readonly speech: SpeechStream;
  readonly control: ControlChannel;
  readonly negotiator: Negotiator;
  agreement: Agreement = { floorControlled: false };
  /** Set by the call that it carries. */
  onSettled: (() => void) | undefined;
  readonly #link: Link;
  #users = 1;

  private constructor(link: Link, speech: SpeechStream, control: ControlChannel) {
    const { address } = control.local;
    const ports = {
      rtp: { address, port: speech.ports.rtp },
      rtcp: { address, port: speech.ports.rtcp },
      floor: control.local,
    };
    this.#link = link;
    this.speech = speech;
    this.control = control;
    this.negotiator = new Negotiator(link.dialect.sdp, ports, randomUint32(link.platform.random));
    link.bearers.add(this);
  }

  static async open(link: Link): Promise<Bearer> {
    const { platform, dialect, agent } = link;
    const { address } = agent.transport.local;
    // A random CNAME gives nothing away in an anonymous call (RFC 7022).
    const speech = await SpeechStream.open(
      platform,
      address,
      `radio-${randomUint32(platform.random).toString(16)}`,
    );
    try {
      const socket = await platform.network.bind({ address, port: 0 }, 'floor');
      return new Bearer(link, speech, new ControlChannel(socket, dialect, platform.clock));
    } catch (error) {
      speech.close();
      throw error;
    }
  }

  get dropped(): Omit<Dropped, 'sip'> {
    const { malformed, foreign } = this.speech.statistics();
    return { floor: this.control.dropped, speech: malformed + foreign };
  }

  /** Switches to newly agreed media. */
  settle(proposal: Proposal): void {
    const { speech, floor } = proposal.agreement;
    const farEnds = (agreement: Agreement): unknown => [agreement.speech?.rtp, agreement.floor?.endpoint];
    const moved = !isDeepStrictEqual(farEnds(proposal.agreement), farEnds(this.agreement));
    this.negotiator.settle(proposal);
    this.agreement = proposal.agreement;
    this.speech.configure(speech);
    this.control.configure(floor && { endpoint: floor.endpoint, ssrc: floor.floorSsrc ?? this.speech.ssrc });
    if (moved && this.#link.options.keepAliveSeconds > 0) this.keepAlive();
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
    this.speech.close();
    this.control.close();
  }
}
