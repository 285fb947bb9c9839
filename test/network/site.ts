import { join, resolve } from 'node:path';
import { stringify } from 'smol-toml';
import type { Authority } from './certificates.ts';
import type { Family, Link, Network } from './network.ts';
import type { Daemon } from './sandbox.ts';

const root = resolve(import.meta.dirname, '../..');
export const TALKBURST = [process.execPath, join(root, 'dist/talkburst.cjs')];
/** The name in the certificate of every site. */
export const SITE_NAME = 'ptt.example.org';

export interface SiteOptions {
  readonly family?: Family;
  /** With one, Kamailio also takes TLS, from radios that it has certified, and the lab requires SRTP. */
  readonly authority?: Authority;
  /** Laid over the lab's `[limits]`. */
  readonly limits?: object;
}

/** Kamailio, and the lab behind it, on a host of their own. */
export class Site {
  readonly link: Link;
  readonly authority: Authority | undefined;
  kamailio!: Daemon;
  lab!: Daemon;
  readonly #options: SiteOptions;
  readonly #host: string;
  readonly #labSide: string;

  private constructor(link: Link, options: SiteOptions) {
    this.link = link;
    this.authority = options.authority;
    this.#options = options;
    this.#host = options.family === 6 ? `[${link.address}]` : link.address;
    this.#labSide = `${options.family === 6 ? '[::1]' : '127.0.0.1'}:5070`;
  }

  static async open(network: Network, options: SiteOptions = {}): Promise<Site> {
    const site = new Site(await network.server(options.family), options);
    await Promise.all([site.startKamailio(), site.startLab()]);
    return site;
  }

  /** For `account.proxy`. */
  get proxy(): string {
    return this.authority ? `sip:${this.#host}:5061;transport=tls` : `sip:${this.#host}:5060`;
  }

  /** How often the Kamailio that is running has registered the user. */
  registrations(user: string): number {
    return this.kamailio.output.split(`registered ${user} `).length - 1;
  }

  /** How many addresses and ports a user has registered from. */
  flows(user: string): number {
    return new Set(this.kamailio.output.match(new RegExp(`registered ${user} .*`, 'g'))).size;
  }

  async startLab(): Promise<void> {
    const { host } = this.link;
    const config = stringify({
      listen: `${this.#host}:5080`,
      core: `sip:${this.#labSide}`,
      latch: true,
      srtp: this.authority ? 'required' : 'optional',
      limits: { ...this.#options.limits },
    });
    this.lab = await host.start([...TALKBURST, 'lab', '--config', host.write('lab.toml', config)]);
    await this.lab.printed(/listening on/);
  }

  async startKamailio(): Promise<void> {
    const { host } = this.link;
    const defines = [
      'WITH_NAT',
      'PASSWORD="secret"',
      `RADIO_SIDE=${this.#host}:5060`,
      // The NAT's addresses and the servers'.
      `RADIO_NET="${this.#options.family === 6 ? '2001:db8::/32' : '192.0.0.0/4'}"`,
      `LAB_SIDE=${this.#labSide}`,
      `LAB="sip:${this.#host}:5080"`,
      ...this.#tlsDefines(),
    ];
    const config = join(root, 'test/interop/kamailio.cfg');
    const args = ['-DD', '-E', '-f', config, '-Y', host.folder, ...defines.flatMap((each) => ['-A', each])];
    this.kamailio = await host.start(['kamailio', ...args]);
    await this.kamailio.printed(/listening for radios/);
  }

  #tlsDefines(): string[] {
    if (!this.authority) return [];
    const { certificate, key } = this.authority.issue(SITE_NAME);
    return [
      `TLS_SIDE=${this.#host}:5061`,
      `TLS_CERTIFICATE="${certificate}"`,
      `TLS_KEY="${key}"`,
      `TLS_CA="${this.authority.certificate}"`,
    ];
  }
}
