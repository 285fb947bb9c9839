import { codeOf, messageOf } from '../../common/errors.ts';
import type { Platform } from '../../common/platform.ts';
import { RefusedError } from '../../dialect/refusal.ts';
import { Uri } from '../../sip/messages/uri.ts';
import type { Hop } from '../../sip/transport/hop.ts';
import { locate } from '../../sip/transport/location.ts';
import { Transport } from '../../sip/transport/transport.ts';
import { UserAgent } from '../../sip/user-agent.ts';
import { explainConnection } from './connection-faults.ts';
import type { LinkOptions } from './link.ts';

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
  readonly #lastKnown = new Map<Uri, Server[]>();

  constructor(platform: Platform, options: LinkOptions, product: string) {
    this.#platform = platform;
    this.#options = options;
    this.#product = product;
  }

  get anotherLeft(): boolean {
    return this.#untried.length > 0;
  }

  startOver(): void {
    this.#untried = [];
  }

  /** Opens the way to the next that has a route. Throws `RefusedError`. */
  async next(): Promise<UserAgent> {
    if (!this.anotherLeft) this.#untried = [...this.#options.proxies];
    const turn = ++this.#turn;
    const first = this.#untried.shift();
    const [server, ...rest] = first instanceof Uri ? await this.find(first) : first ? [first] : [];
    // A slow name server has been overtaken by a later attempt.
    if (!server || turn !== this.#turn) throw new RefusedError('unreachable');
    this.#untried.unshift(...rest);
    this.current = server;
    return this.open(server, this.#options.localPort);
  }

  /** Those that are preferred to the current one. */
  async better(): Promise<Server[]> {
    const rank = this.current?.rank ?? 0;
    const looked = this.#options.proxies.filter((_, at) => at * BACKUP_RANK < rank);
    const found = await Promise.all(looked.map((uri) => this.find(uri).catch(() => [])));
    return found.flat().filter((server) => server.rank < rank);
  }

  /** Looks a proxy up afresh. A name server that is down does not keep us from a server that is up. */
  async find(uri: Uri): Promise<Server[]> {
    const base = BACKUP_RANK * this.#options.proxies.indexOf(uri);
    try {
      const found = await locate(this.#platform, uri);
      this.#lastKnown.set(
        uri,
        found.map(({ priority, ...hop }) => ({ uri, hop, rank: base + priority })),
      );
    } catch (error) {
      const mend = 'Check the network, the name servers and account.proxy.';
      if (!this.#lastKnown.has(uri))
        throw new RefusedError(
          'unreachable',
          `The name ${uri.host} does not resolve (${codeOf(error)}). ${mend}`,
        );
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
    const { identity, credentials } = this.#options;
    try {
      const address = await platform.network.sourceAddress(proxy);
      const tls = proxy.protocol === 'tls' && this.#options.tls();
      // The name is the configured one, and not the SRV target that anyone could have forged (RFC 5922 7.3).
      const transport = await (tls
        ? Transport.secure(platform, proxy, { ...tls, name: tls.name ?? uri.host })
        : Transport.open(platform, { address, port }));
      transport.confine(proxy.address);
      const product = this.#product;
      const options = { identity, proxy, credentials, product, methods: METHODS, extensions: EXTENSIONS };
      return new UserAgent(platform, transport, options);
    } catch (error) {
      const code = codeOf(error) ?? messageOf(error);
      const inUse = `Port ${port} is in use. Stop the program that has it, or change account.local_port.`;
      const { reason, message } = explainConnection(uri.host, code, platform.clock.wall());
      throw new RefusedError(reason, code === 'EADDRINUSE' ? inUse : message);
    }
  }
}
