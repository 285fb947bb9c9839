import { Countdown } from '../common/clock.ts';
import { UserError } from '../common/errors.ts';
import type { Endpoint, Network } from '../common/network.ts';
import type { Platform } from '../common/platform.ts';
import type { End, IpsecSession, OpenIpsec } from '../ipsec/associations.ts';
import type { AkaKeys } from '../sim/sim.ts';
import type { Field } from '../sip/messages/headers.ts';
import { type SipMessage, SipResponse } from '../sip/messages/message.ts';
import { TRANSACTION_TIMEOUT } from '../sip/transactions/timers.ts';
import type { Hop } from '../sip/transport/hop.ts';
import { ProtectedPorts } from './protected-ports.ts';
import { chooseMechanism, securityClient } from './security-headers.ts';

export interface IpsecOptions {
  readonly required: boolean;
  readonly open: OpenIpsec;
}

/** One set of four associations that the kernel holds. */
interface Agreed {
  readonly local: End;
  readonly remote: End;
  readonly algorithms: string;
  readonly verify: readonly Field[];
}

const SEC_AGREE: readonly Field[] = [
  ['Require', 'sec-agree'],
  ['Proxy-Require', 'sec-agree'],
];
/** TS 24.229 5.1.1.5.1 */
const BEYOND_REGISTRATION_SECONDS = 30;

export const notOffered = (): UserError =>
  new UserError(
    'The network does not set up IPsec, which sim.ipsec requires.',
    'Have the operator turn it on, or set sim.ipsec to "optional".',
  );

/** Agrees on IPsec with one P-CSCF, and keeps the associations (RFC 3329, TS 33.203 7.2 and 7.4). */
export class SecurityAgreement {
  /** The kernel has dropped the associations. */
  onLost = (): void => {};
  readonly #platform: Platform;
  readonly #options: IpsecOptions;
  readonly #proxy: Hop;
  readonly #ports: ProtectedPorts;
  readonly #lifetime: Countdown;
  readonly #retirement: Countdown;
  #session: IpsecSession | undefined;
  /** What each REGISTER offers, and what will be offered once that is used up. */
  #offer: End;
  #nextOffer: End | undefined;
  /** From a challenge until the answer to it is accepted. Only that answer uses it. */
  #temporary: Agreed | undefined;
  #current: Agreed | undefined;
  /** Kept for the transactions that began on it. */
  #old: Agreed | undefined;
  /** Whether anything but the first REGISTER may go in clear. Once there has been IPsec, it never may. */
  #clearAllowed: boolean;
  #registersInClear = true;
  #offering = true;
  #closed = false;

  private constructor(
    platform: Platform,
    options: IpsecOptions,
    proxy: Hop,
    ports: ProtectedPorts,
    port: number,
  ) {
    this.#platform = platform;
    this.#options = options;
    this.#proxy = proxy;
    this.#ports = ports;
    this.#lifetime = new Countdown(platform.clock);
    this.#retirement = new Countdown(platform.clock);
    this.#clearAllowed = !options.required;
    this.#offer = this.#endAt(port);
  }

  /** Throws a `UserError` if the machine has no IPsec to offer. */
  static async open(platform: Platform, options: IpsecOptions, address: string, proxy: Hop) {
    const ports = await ProtectedPorts.open(platform.network, address);
    try {
      const agreement = new SecurityAgreement(platform, options, proxy, ports, await ports.reserve());
      await agreement.#kernel();
      return agreement;
    } catch (error) {
      ports.close();
      throw error;
    }
  }

  /** For the transport. */
  get network(): Network {
    return this.#ports.network;
  }

  /** What Via and Contact name from the first agreement on. */
  get server(): Endpoint | undefined {
    return (this.#temporary ?? this.#current) && this.#ports.server;
  }

  /** Those that protect the signalling now. */
  get algorithms(): string | undefined {
    return this.#current?.algorithms;
  }

  /** It has not been settled that this connection does without IPsec. */
  get expected(): boolean {
    return !this.#clearAllowed;
  }

  protects(method: string): boolean {
    return this.#carrying(method) !== undefined;
  }

  fields(method: string): Field[] {
    const verify = this.#carrying(method)?.verify;
    if (method === 'REGISTER' && this.#offering)
      return [['Security-Client', securityClient(this.#offer)], ...(verify ?? []), ...SEC_AGREE];
    return verify ? [...verify, ...SEC_AGREE] : [];
  }

  /** Under IPsec everything goes to the P-CSCF, whatever a Route or a Contact says. */
  route(method: string, hop: Hop): Hop | undefined {
    const agreed = this.#carrying(method);
    if (!agreed) return method === 'REGISTER' || this.#clearAllowed ? hop : undefined;
    const { address, protocol } = this.#proxy;
    const { local, remote } = agreed;
    return {
      address,
      port: remote.portS,
      localPort: local.portC,
      protocol: protocol === 'tcp' ? 'tcp' : hop.protocol,
    };
  }

  /** In clear, only what a REGISTER in clear draws is heard, and a refusal of the answer to its challenge. */
  admits(message: SipMessage, source: Hop): boolean {
    if (source.localPort !== undefined || this.#clearAllowed) return true;
    const answers = message instanceof SipResponse && message.cseq.method === 'REGISTER';
    return answers && this.#registersInClear && !(this.#temporary && message.ok);
  }

  /** Sets up what a challenge asks for. Throws a `UserError` if it must not be answered. */
  async challenged({ headers }: SipResponse, { ck, ik }: AkaKeys): Promise<void> {
    if (!headers.has('Security-Server') || !this.#offering) {
      if (this.#clearAllowed || this.protects('REGISTER')) return;
      throw notOffered();
    }
    const mechanism = chooseMechanism(headers, this.#proxy.address);
    if (!mechanism)
      throw new UserError(
        'The network offers no kind of IPsec that this radio has.',
        'Ask the operator for transport mode, with HMAC-SHA-1-96 or AES-GCM, and no NAT in between.',
      );
    await this.#prepareOffer();
    const local = this.#offer;
    this.#dropTemporary();
    const session = await this.#kernel();
    await session.add({ local, ...mechanism, ck: ck.toString('hex'), ik: ik.toString('hex') });
    if (this.#closed) return;
    this.#ports.link(local.portC, mechanism.remote);
    const verify = headers.all('Security-Server').map((value): Field => ['Security-Verify', value]);
    this.#temporary = { local, ...mechanism, verify };
    this.#clearAllowed = false;
  }

  /** The card has turned a challenge down, so the next REGISTER offers other SPIs and another port. */
  async declined(): Promise<void> {
    await this.#prepareOffer();
    this.#dropTemporary();
    this.#ports.release(this.#takeOffer().portC);
  }

  /** Returns false if the registration lacks protection that it must have. */
  registered(seconds: number | undefined): boolean {
    const agreed = this.#temporary;
    if (!this.protects('REGISTER')) return this.#clearAllowed;
    if (agreed) {
      this.#takeOffer();
      this.#drop(this.#old);
      [this.#old, this.#current, this.#temporary] = [this.#current, agreed, undefined];
      this.#registersInClear = false;
      this.#ports.closeClear();
      this.#retirement.start(TRANSACTION_TIMEOUT, () => {
        this.#drop(this.#old);
        this.#old = undefined;
      });
      this.#platform.log.info({ algorithms: agreed.algorithms }, 'IPsec agreed');
    }
    if (seconds) this.#lifetime.start(1000 * (seconds + BEYOND_REGISTRATION_SECONDS), () => this.#dropAll());
    return true;
  }

  /**
   * Returns whether to try again at once, with no offer. Throws a `UserError` if the network wants none and we must.
   * @param afresh the next REGISTER is a first one
   */
  refused({ status, headers }: SipResponse, afresh: boolean): boolean {
    if (this.#temporary) {
      this.#dropTemporary();
      this.#ports.release(this.#takeOffer().portC);
    }
    if (afresh) this.startAfresh();
    if (status !== 420 || !this.#offering || !/sec-agree/i.test(headers.get('Unsupported') ?? 'sec-agree'))
      return false;
    if (!this.#clearAllowed) throw notOffered();
    this.#offering = false;
    return true;
  }

  /** The P-CSCF may have dropped the associations, so the next REGISTER does not use them. */
  startAfresh(): void {
    this.#registersInClear = true;
  }

  close(): void {
    this.#closed = true;
    this.#lifetime.stop();
    this.#retirement.stop();
    this.#ports.close();
    this.#session?.close();
  }

  #carrying(method: string): Agreed | undefined {
    if (method !== 'REGISTER') return this.#current;
    return this.#temporary ?? (this.#registersInClear ? undefined : this.#current);
  }

  async #kernel(): Promise<IpsecSession> {
    this.#session ??= await this.#options.open(() => {
      this.#session = undefined;
      const inUse = this.#current !== undefined;
      this.#dropAll();
      if (inUse) this.onLost();
    });
    if (this.#closed) this.#session.close();
    return this.#session;
  }

  #endAt(portC: number): End {
    const { address, port: portS } = this.#ports.server;
    // Clear of the low numbers that are set by hand, and of the sign bit, which some P-CSCFs misread.
    const spiC = 2 * Math.floor(2 ** 15 + this.#platform.random() * (2 ** 30 - 2 ** 15));
    return { address, spiC, spiS: spiC + 1, portC, portS };
  }

  /** Ahead of need, since a REGISTER is written without waiting. */
  async #prepareOffer(): Promise<void> {
    this.#nextOffer ??= this.#endAt(await this.#ports.reserve());
  }

  #takeOffer(): End {
    const taken = this.#offer;
    [this.#offer, this.#nextOffer] = [this.#nextOffer ?? taken, undefined];
    return taken;
  }

  /** Its port stays, being still the one on offer. */
  #dropTemporary(): void {
    const local = this.#temporary?.local;
    this.#temporary = undefined;
    if (!local) return;
    this.#ports.unlink(local.portC);
    this.#session?.remove(local.spiC);
  }

  #drop(agreed: Agreed | undefined): void {
    if (!agreed) return;
    this.#ports.release(agreed.local.portC);
    this.#session?.remove(agreed.local.spiC);
  }

  #dropAll(): void {
    if (!this.#session) this.#dropTemporary();
    for (const agreed of [this.#old, this.#current]) this.#drop(agreed);
    [this.#old, this.#current] = [undefined, undefined];
    this.#registersInClear = true;
  }
}
