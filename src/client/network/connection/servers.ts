import { Countdown } from '../../../common/clock.ts';
import { codeOf, messageOf } from '../../../common/errors.ts';
import { formatEndpoint, sameEndpoint } from '../../../common/network.ts';
import type { Platform } from '../../../common/platform.ts';
import { RefusedError } from '../../../dialect/refusal.ts';
import { Uri } from '../../../sip/messages/uri.ts';
import { RADIO_LIMITS } from '../../../sip/transactions/limits.ts';
import type { Hop } from '../../../sip/transport/hop.ts';
import { locate } from '../../../sip/transport/location.ts';
import { Transport } from '../../../sip/transport/transport.ts';
import { UserAgent } from '../../../sip/user-agent.ts';
import type { LinkOptions } from '../link.ts';
import { explainConnection } from './connection-errors.ts';

/** One address of a configured proxy. */
export interface Server {
  readonly uri: Uri;
  readonly hop: Hop;
  /** The lower is preferred, and equals share the load. */
  readonly rank: number;
}

const METHODS = ['INVITE', 'ACK', 'CANCEL', 'BYE', 'UPDATE', 'NOTIFY', 'MESSAGE', 'INFO', 'OPTIONS'];
const EXTENSIONS = ['timer', 'replaces', 'norefersub', 'tdialog', 'answermode', 'pref', 'resource-priority'];
/** Above any SRV priority. */
const BACKUP_RANK = 0x10000;
const STALE_AFTER_MS = 1000;

/** Finds the servers of an account, and goes through them in rounds: by SRV and address, then the backup. */
export class Servers {
  /** The one that was opened last. */
  current: Server | undefined;
  readonly #platform: Platform;
  readonly #options: LinkOptions;
  readonly #product: string;
  /** What is left of this round. A proxy is looked up when its turn comes. */
  #untried: (Uri | Server)[] = [];
  #turn = 0;
  /** Until when, by endpoint. */
  readonly #blocked = new Map<string, number>();
  readonly #lastKnown = new Map<Uri, Server[]>();

  constructor(platform: Platform, options: LinkOptions, product: string) {
    this.#platform = platform;
    this.#options = options;
    this.#product = product;
  }

  get anotherLeft(): boolean {
    return this.#untried.some((each) => this.#waitMs(each) === 0);
  }

  /** How long until any may be asked. */
  get blockedMs(): number {
    return Math.min(...this.#options.proxies.map((uri) => this.#waitMs(uri)));
  }

  /** Passes the current one over for this long. */
  block(ms: number): void {
    const now = this.#platform.clock.now();
    for (const [where, until] of this.#blocked) if (until <= now) this.#blocked.delete(where);
    if (this.current && ms > 0) this.#blocked.set(formatEndpoint(this.current.hop), now + ms);
  }

  unblock(): void {
    this.#blocked.clear();
  }

  startOver(): void {
    this.#untried = [];
  }

  /** Opens the way to the next that has a route. Throws `RefusedError`. */
  async next(): Promise<UserAgent> {
    this.#untried = this.#due(this.anotherLeft ? this.#untried : this.#options.proxies);
    const turn = ++this.#turn;
    const first = this.#untried.shift();
    const [server, ...rest] = first instanceof Uri ? this.#due(await this.find(first)) : first ? [first] : [];
    // A slow name server has been overtaken by a later attempt.
    if (!server || turn !== this.#turn) throw new RefusedError('unreachable');
    this.#untried.unshift(...rest);
    this.current = server;
    return this.open(server, this.#options.localPort);
  }

  /** All but the current one, or only those that are preferred to it. */
  async others(which: 'all' | 'better'): Promise<Server[]> {
    const { current } = this;
    const worst = which === 'all' ? Number.POSITIVE_INFINITY : (current?.rank ?? 0);
    const proxies = this.#options.proxies.filter((_, at) => at * BACKUP_RANK < worst);
    const found = await Promise.all(
      proxies.map((uri) => this.#lastKnown.get(uri) ?? this.find(uri).catch(() => [])),
    );
    const isOther = ({ hop }: Server): boolean => !current || !sameEndpoint(hop, current.hop);
    return found
      .flat()
      .filter((server) => server.rank < worst && isOther(server) && this.#waitMs(server) === 0);
  }

  /** Looks a proxy up afresh. A name server that is down or slow does not keep us from a server that is up. */
  async find(uri: Uri): Promise<Server[]> {
    const known = this.#lastKnown.has(uri);
    const timeout = new Countdown(this.#platform.clock);
    const stale = new Promise<void>((resolve) => known && timeout.start(STALE_AFTER_MS, resolve));
    try {
      await Promise.race([this.#lookUp(uri, known), stale]);
    } catch (error) {
      const fix = 'Check the network, the name servers and account.proxy.';
      if (!known)
        throw new RefusedError(
          'unreachable',
          `The name ${uri.host} does not resolve (${codeOf(error)}). ${fix}`,
        );
    } finally {
      timeout.stop();
    }
    const servers = this.#lastKnown.get(uri) ?? [];
    const routes = await Promise.allSettled(
      servers.map(({ hop }) => this.#platform.network.sourceAddress(hop)),
    );
    // Such as IPv6 addresses on a network without it.
    const routed = servers.filter((_, at) => routes[at]?.status === 'fulfilled');
    return routed.length > 0 ? routed : servers.slice(0, 1);
  }

  /** An agent on the address that leads to `server`, which listens to nobody else. Throws `RefusedError`. */
  async open({ uri, hop: proxy }: Server, port = 0): Promise<UserAgent> {
    const platform = this.#platform;
    const { identity, credentials, ims } = this.#options;
    try {
      const address = await platform.network.sourceAddress(proxy);
      const tls = proxy.protocol === 'tls' && this.#options.tls();
      // The name is the configured one, and not the SRV target that anyone could have forged (RFC 5922 7.3).
      const openTransport = async (on: Platform): Promise<Transport> => {
        const transport = await (tls
          ? Transport.secure(on, proxy, { ...tls, name: tls.name ?? uri.host })
          : Transport.open(on, { address, port }));
        transport.confine(proxy.address);
        return transport;
      };
      const product = this.#product;
      const options = {
        identity,
        proxy,
        credentials,
        product,
        methods: METHODS,
        extensions: EXTENSIONS,
        limits: RADIO_LIMITS,
      };
      if (ims) return await ims.connect(platform, options, address, openTransport);
      return new UserAgent(platform, await openTransport(platform), options);
    } catch (error) {
      if (error instanceof RefusedError) throw error;
      const code = codeOf(error) ?? messageOf(error);
      const inUse = `Port ${port} is in use. Stop the program that has it, or change account.local_port.`;
      const { reason, message } = explainConnection(uri.host, code, platform.clock.wall());
      throw new RefusedError(reason, code === 'EADDRINUSE' ? inUse : message);
    }
  }

  async #lookUp(uri: Uri, known: boolean): Promise<void> {
    const base = BACKUP_RANK * this.#options.proxies.indexOf(uri);
    const { ims } = this.#options;
    const named = ims && base === 0 ? await this.#namedByNetwork(await ims.proxies(this.#platform, uri)) : [];
    const own = await locate(this.#platform, uri, known).catch((error: unknown) => {
      if (named.length === 0) throw error;
      return [];
    });
    const found = [
      ...named,
      ...own.map((each) => ({ ...each, priority: each.priority + Math.sign(named.length) })),
    ];
    this.#lastKnown.set(
      uri,
      found.map(({ priority, ...hop }) => ({ uri, hop, rank: base + priority })),
    );
  }

  /** The P-CSCFs of a bearer or a card, which come before the configured one. */
  async #namedByNetwork(uris: readonly Uri[]) {
    const found = await Promise.all(uris.map((uri) => locate(this.#platform, uri, false).catch(() => [])));
    return found.flat().map((each) => ({ ...each, priority: 0 }));
  }

  #waitMs(which: Uri | Server): number {
    if (which instanceof Uri)
      return Math.min(...(this.#lastKnown.get(which)?.map((each) => this.#waitMs(each)) ?? [0]));
    return Math.max(0, (this.#blocked.get(formatEndpoint(which.hop)) ?? 0) - this.#platform.clock.now());
  }

  /** Those that may be asked now, or all if none may. */
  #due<Each extends Uri | Server>(all: readonly Each[]): Each[] {
    const due = all.filter((each) => this.#waitMs(each) === 0);
    return due.length > 0 ? due : [...all];
  }
}
