import { Countdown } from '../common/clock.ts';
import { UserError, unlessMalformed } from '../common/errors.ts';
import { formatHost } from '../common/network.ts';
import type { Platform } from '../common/platform.ts';
import { RefusedError } from '../dialect/refusal.ts';
import { type AkaResult, type Cell, type Identities, type Sim, SimError } from '../sim/sim.ts';
import { formatParams } from '../sip/messages/grammar.ts';
import { parseHostPort, Uri } from '../sip/messages/uri.ts';
import type { Hop } from '../sip/transport/hop.ts';
import type { Transport } from '../sip/transport/transport.ts';
import { UserAgent, type UserAgentOptions } from '../sip/user-agent.ts';
import { accessNetwork } from './access-network.ts';
import { ImsAccess } from './ims-access.ts';
import { RegistrationWatch, type WatchOwner } from './registration-watch.ts';
import { type IpsecOptions, SecurityAgreement } from './security-agreement.ts';

export interface ImsOptions {
  /** Unless a card gives it. The default is the public identity without its scheme (TS 23.003 13.3). */
  readonly privateIdentity?: string;
  readonly sim?: Sim;
  /** Asks the SIM and its modem for P-CSCFs. */
  readonly findsProxy?: boolean;
  readonly ipsec?: IpsecOptions;
  /** The value of P-Access-Network-Info, in place of what the radio finds. */
  readonly accessNetwork?: string;
  /** The name of the interface that has this address. */
  linkOf?(address: string): string | undefined;
}

/** Longer than a modem is given, and shorter than the network waits for the answer (TS 24.229 table 7.7.1). */
const CARD_MS = 30_000;
/** How long a network that repeats a challenge, as after a lost answer, gets the same result. */
const REPEAT_MS = 240_000;
const CELL_MS = 30_000;
const MOST_PROXIES = 6;

/** What to register with a card: the configured identity if the card lists it, and else its first SIP URI. */
export function publicIdentityOf({ publicIdentities, domain }: Identities, configured?: Uri): Uri {
  const listed = publicIdentities.flatMap((text) => unlessMalformed(() => Uri.parse(text)) ?? []);
  const usable = listed.filter(({ isSip, user }) => isSip && user);
  const chosen = usable.find(({ identity }) => identity === configured?.identity) ?? usable[0];
  if (!chosen || !unlessMalformed(() => parseHostPort(domain)))
    throw new SimError(
      'The ISIM has no SIP address or no home domain that can be used.',
      'Ask the operator to correct the card.',
    );
  return chosen;
}

/** The radio's access to an IMS network, over all its connections. */
export class Ims {
  readonly options: ImsOptions;
  readonly #open = new Set<ImsAccess>();
  /** Reading it takes a modem seconds, so it is kept until a refusal suggests that the card has been changed. */
  #card: Identities | undefined;
  #last: { challenge: string; until: number; result: Promise<AkaResult> } | undefined;

  constructor(options: ImsOptions) {
    this.options = options;
  }

  /**
   * A user agent that registers as the SIM says. Throws `RefusedError` if the SIM or a required IPsec is lacking.
   * @param address ours, toward the proxy
   */
  async connect(
    platform: Platform,
    options: UserAgentOptions & { readonly proxy: Hop },
    address: string,
    openTransport: (platform: Platform) => Promise<Transport>,
  ): Promise<UserAgent> {
    const { sim, privateIdentity, linkOf } = this.options;
    const knownAs = options.identity.uri;
    const [card, uri] = await this.#identify(platform, knownAs);
    const link = linkOf?.(address);
    let cell: Cell | undefined;
    const agreement = await this.#agree(platform, address, options.proxy);
    const access: ImsAccess = new ImsAccess(platform, {
      knownAs,
      privateIdentity:
        card?.privateIdentity ??
        privateIdentity ??
        (sim ? undefined : options.credentials?.username) ??
        `${uri.user}@${uri.host}`,
      domain: card?.domain ?? uri.host,
      password: options.credentials?.password,
      authenticate: sim && ((rand, autn) => this.#authenticate(platform, sim, rand, autn)),
      agreement,
      accessNetwork: () => this.options.accessNetwork ?? accessNetwork(link, cell),
      answersQueries: () => ![...this.#open].some(({ isRegistered }) => isRegistered),
      refused: () => {
        this.#card = undefined;
      },
      closed: () => this.#open.delete(access),
    });
    try {
      access.transport = await openTransport({
        ...platform,
        network: agreement?.network ?? platform.network,
      });
    } catch (error) {
      access.close();
      throw error;
    }
    this.#open.add(access);
    const identity = { ...options.identity, uri };
    const agent = new UserAgent(platform, access.transport, {
      ...options,
      identity,
      domain: card?.domain,
      // A Contact reaches other users, who must not learn the IMSI.
      contactUser: card?.application === 'USIM' ? 'radio' : undefined,
      access,
    });
    const follow = async (): Promise<void> => {
      cell = await this.cell(platform);
      if (!agent.closed) agent.clock.after(CELL_MS, () => void follow());
    };
    if (sim?.cell) void follow();
    return agent;
  }

  /** For an agent that `connect` gave. @param unprotected the kernel has dropped its security associations */
  watch(agent: UserAgent, owner: WatchOwner, unprotected: () => void): RegistrationWatch {
    const access = [...this.#open].find((each) => each === agent.options.access);
    if (access?.agreement) access.agreement.onLost = unprotected;
    const lost = (): void => {
      access?.forget();
      owner.lost();
    };
    return new RegistrationWatch(agent, { ...owner, lost }, () => access?.challengesRefreshes === true);
  }

  /** Undefined without a card. Throws `SimError`. */
  async identities(platform: Platform): Promise<Identities | undefined> {
    const { sim } = this.options;
    this.#card ??= sim && (await inTime(platform, sim.identities()));
    return this.#card;
  }

  /** The P-CSCFs that the bearer and the ISIM name (TS 24.229 9.2.1), with the port and transport of `configured`. */
  async proxies(platform: Platform, configured: Uri): Promise<Uri[]> {
    const { sim, findsProxy } = this.options;
    if (!findsProxy) return [];
    // A fault of the SIM shows when the radio connects.
    const card = await this.identities(platform).catch(() => undefined);
    const ofBearer = sim?.proxies ? await inTime(platform, sim.proxies()).catch(() => []) : [];
    const { scheme, port, params } = configured;
    const rest = `${port === undefined ? '' : `:${port}`}${formatParams(params)}`;
    const hosts = [...new Set([...ofBearer, ...(card?.proxies ?? [])])].slice(0, MOST_PROXIES);
    return hosts.map((host) => Uri.parse(`${scheme}:${formatHost(host)}${rest}`));
  }

  async cell(platform: Platform): Promise<Cell | undefined> {
    const { sim, accessNetwork: stated } = this.options;
    return stated || !sim?.cell ? undefined : inTime(platform, sim.cell()).catch(() => undefined);
  }

  /** Lets go of the modem, once what it is doing is done. */
  close(): void {
    void this.options.sim?.close();
  }

  async #identify(platform: Platform, configured: Uri): Promise<[Identities | undefined, Uri]> {
    try {
      const card = await this.identities(platform);
      return [card, card ? publicIdentityOf(card, configured) : configured];
    } catch (error) {
      throw error instanceof SimError ? new RefusedError('credentials', error.message) : error;
    }
  }

  async #agree(platform: Platform, address: string, proxy: Hop): Promise<SecurityAgreement | undefined> {
    const { ipsec } = this.options;
    try {
      return ipsec && (await SecurityAgreement.open(platform, ipsec, address, proxy));
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      if (ipsec?.required) throw new RefusedError('security', error.message);
      platform.log.warn({ cause: error.message }, 'registering without IPsec');
      return undefined;
    }
  }

  /** The card sees each challenge once, since it would take a second for a replay. */
  #authenticate(platform: Platform, sim: Sim, rand: Buffer, autn: Buffer): Promise<AkaResult> {
    const challenge = Buffer.concat([rand, autn]).toString('hex');
    const now = platform.clock.now();
    if (this.#last?.challenge !== challenge || now > this.#last.until) {
      const last = { challenge, until: now + REPEAT_MS, result: sim.authenticate(rand, autn) };
      this.#last = last;
      last.result.catch(() => {
        if (this.#last === last) this.#last = undefined;
      });
    }
    return inTime(platform, this.#last.result);
  }
}

function inTime<Result>({ clock }: Platform, work: Promise<Result>): Promise<Result> {
  const limit = new Countdown(clock);
  const late = new Promise<never>((_, reject) =>
    limit.start(CARD_MS, () =>
      reject(
        new SimError(
          'The SIM does not answer.',
          'Check the card, its reader or modem, and the disk of state_dir.',
        ),
      ),
    ),
  );
  return Promise.race([work, late]).finally(() => limit.stop());
}
