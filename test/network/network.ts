//   handsets ── wifi, cell ── router: NAT, firewall, loss ── servers: Kamailio and the lab, dnsmasq
import { type Daemon, type Host, Sandbox } from './sandbox.ts';

export type Family = 4 | 6;

/** What the servers see of a handset, by the link that it uses. */
export const PUBLIC = { wifi: '203.0.113.1', cell: '203.0.113.2' };

/** Only what a handset has begun gets back to it, in IPv6 too. */
const RULES = `
  table inet router {
    set dead { type ifname; }
    chain loss {}
    chain unseen {
      type filter hook prerouting priority raw;
      iifname @dead drop
    }
    chain forward {
      type filter hook forward priority filter; policy drop;
      oifname @dead drop
      jump loss
      ct state established,related accept
      ct state new oifname "wan*" accept
    }
    chain nat {
      type nat hook postrouting priority srcnat;
      iifname "wifi*" snat ip to ${PUBLIC.wifi} fully-random
      iifname "cell*" snat ip to ${PUBLIC.cell} fully-random
    }
  }`;

/** A cable from a host to the router. */
export class Link {
  readonly host: Host;
  readonly address: string;
  readonly #router: Host;
  readonly #device: string;
  readonly #port: string;
  readonly #gateway: string;
  readonly #bits: string;

  constructor(router: Host, host: Host, device: 'wifi' | 'cell' | 'wan', serial: number, family: Family) {
    const prefix =
      family === 6 ? `2001:db8:${serial}::` : `${device === 'wan' ? '198.18' : '10.0'}.${serial}.`;
    this.host = host;
    this.address = `${prefix}2`;
    this.#router = router;
    this.#device = device;
    this.#port = device + serial;
    this.#gateway = `${prefix}1`;
    this.#bits = family === 6 ? '64 nodad' : '24';
  }

  async plug(): Promise<this> {
    await this.#router.run(`
      ip link add name ${this.#port} up type veth peer name ${this.#device} netns ${this.host.namespace}
      ip address add ${this.#gateway}/${this.#bits} dev ${this.#port}`);
    return this;
  }

  /** What a DHCP client does with its lease. */
  async configure(): Promise<void> {
    await this.host.run(`
      ip link set ${this.#device} up
      ip address replace ${this.address}/${this.#bits} dev ${this.#device}
      ip route replace default via ${this.#gateway}`);
  }

  async deconfigure(): Promise<void> {
    await this.host.run(`ip address flush dev ${this.#device}; ip link set ${this.#device} down`);
  }

  /** The host keeps its address and its routes. */
  async carrier(state: 'up' | 'down'): Promise<void> {
    await this.#router.run(`ip link set ${this.#port} ${state}`);
  }

  async route(change: 'add' | 'delete'): Promise<void> {
    await this.host.run(`ip route ${change} default via ${this.#gateway}`);
  }

  /** Drops everything, with no sign of it at either end. */
  async silence(silent: boolean): Promise<void> {
    await this.#router.run(`nft ${silent ? 'add' : 'delete'} element inet router dead '{ ${this.#port} }'`);
  }

  /** The flows from this address that the NAT remembers. */
  async mappings(): Promise<string[]> {
    return (await this.#router.run(`conntrack -L -s ${this.address}`)).split('\n').filter(Boolean);
  }

  async forgetMappings(): Promise<void> {
    await this.#router.run(`conntrack -D -s ${this.address}`);
  }
}

export class Network {
  readonly sandbox: Sandbox;
  readonly #router: Host;
  #links = 0;

  private constructor(sandbox: Sandbox, router: Host) {
    this.sandbox = sandbox;
    this.#router = router;
  }

  /** @param natSeconds how long the NAT remembers an idle flow, in UDP and TCP alike */
  static async open(natSeconds = 30): Promise<Network> {
    const sandbox = await Sandbox.open();
    try {
      const router = await sandbox.host('router');
      await router.run(`
        nft -f ${router.write('rules.nft', RULES)}
        ip route add blackhole 203.0.113.0/24
        cd /proc/sys/net
        echo 1 >ipv4/ip_forward
        echo 1 >ipv6/conf/all/forwarding
        for flow in udp_timeout udp_timeout_stream tcp_timeout_established tcp_timeout_unacknowledged tcp_timeout_max_retrans; do
          echo ${natSeconds} >netfilter/nf_conntrack_$flow
        done`);
      return new Network(sandbox, router);
    } catch (error) {
      await sandbox.close();
      throw error;
    }
  }

  /** A host behind the NAT. Neither link is configured yet. */
  async handset(family: Family = 4): Promise<{ host: Host; wifi: Link; cell: Link }> {
    const host = await this.sandbox.host('handset');
    return {
      host,
      wifi: await this.#link(host, 'wifi', family),
      cell: await this.#link(host, 'cell', family),
    };
  }

  /** A host that all can reach. */
  async server(family: Family = 4): Promise<Link> {
    const link = await this.#link(await this.sandbox.host('server'), 'wan', family);
    await link.configure();
    return link;
  }

  /** Loses this share of the packets that cross the router, each by itself and in both directions. */
  async lose(percent: number): Promise<void> {
    const rule = `counter numgen random mod 100 < ${percent} counter drop`;
    await this.#router.run(`nft 'flush chain inet router loss; add rule inet router loss ${rule}'`);
  }

  /** Since `lose`. */
  async losses(): Promise<{ packets: number; lost: number }> {
    const listing = await this.#router.run('nft list chain inet router loss');
    const [packets = 0, lost = 0] = [...listing.matchAll(/packets (\d+)/g)].map(([, count]) => Number(count));
    return { packets, lost };
  }

  close(): Promise<void> {
    return this.sandbox.close();
  }

  #link(host: Host, device: 'wifi' | 'cell' | 'wan', family: Family): Promise<Link> {
    return new Link(this.#router, host, device, ++this.#links, family).plug();
  }
}

/** dnsmasq, which knows these records and no others. Each is one of its options. */
export async function serveNames({ host }: Link, records: readonly string[]): Promise<Daemon> {
  const config = host.write(
    'dnsmasq.conf',
    ['no-resolv', 'no-hosts', 'local=/#/', ...records, ''].join('\n'),
  );
  const dnsmasq = await host.start(['dnsmasq', '--no-daemon', `--conf-file=${config}`]);
  await dnsmasq.printed(/started/);
  return dnsmasq;
}
