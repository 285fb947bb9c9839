// Faults of the network, for the tests to judge and the bench to time.
import { hail, type Incident, type Outcome } from './incident.ts';
import { type Family, type Link, serveNames } from './network.ts';
import { SITE_NAME } from './site.ts';
import { until } from './until.ts';

export interface Scenario {
  readonly name: string;
  /** What tells the radio that there is a path again. */
  readonly cue: 'kernel' | 'keep-alive' | 'none';
  /** It harms its site, or needs another kind, and so shares none. */
  readonly ownSite?: Family;
  /** The server loses the call, so there is none to return to. */
  readonly endsCall?: boolean;
  play(incident: Incident): Promise<Outcome>;
}

const sipLapses = (link: Link): Promise<unknown> =>
  until(
    'the NAT to forget',
    async () => !(await link.mappings()).some((flow) => /dport=506[01] /.test(flow)),
    1000,
  );

/** A name server that the radio has been told of. */
async function nameServer({ rig, wifi }: Incident, records: readonly string[]): Promise<void> {
  const server = await rig.network.server();
  await serveNames(server, records);
  wifi.host.write('resolv.conf', `nameserver ${server.address}\n`);
}

const natForgets: Scenario = {
  name: 'the NAT forgets its mappings, and gives new ports',
  cue: 'keep-alive',
  async play(incident) {
    await incident.begin();
    const before = incident.registrations;
    await incident.wifi.forgetMappings();
    return incident.outcomeOnceRegistered(before);
  },
};

const linkDrops: Scenario = {
  name: 'the link goes down for longer than the NAT remembers',
  cue: 'kernel',
  async play(incident) {
    await incident.begin();
    await incident.wifi.carrier('down');
    await sipLapses(incident.wifi);
    await incident.wifi.carrier('up');
    return incident.outcome();
  },
};

const coverageFades: Scenario = {
  name: 'nothing gets through for longer than the NAT remembers, with the link up',
  cue: 'keep-alive',
  async play(incident) {
    await incident.begin();
    await incident.wifi.silence(true);
    await sipLapses(incident.wifi);
    const before = incident.registrations;
    await incident.wifi.silence(false);
    return incident.outcomeOnceRegistered(before);
  },
};

const coverageIsLost: Scenario = {
  name: 'nothing gets through until the radio says that it is out of service',
  cue: 'keep-alive',
  async play(incident) {
    await incident.begin();
    await incident.wifi.silence(true);
    await incident.radio.reaches('out of service', ({ service, problem }) => service !== 'ready' && problem);
    await incident.wifi.silence(false);
    return incident.outcome();
  },
};

const addressChanges: Scenario = {
  name: 'Wi-Fi gives way to cellular in a call',
  cue: 'kernel',
  async play(incident) {
    await incident.begin();
    await incident.wifi.deconfigure();
    await incident.cell.configure();
    return incident.outcome();
  },
};

const addressChangesForTwo: Scenario = {
  name: 'Wi-Fi gives way to cellular in a call of only two',
  cue: 'kernel',
  async play(incident) {
    await incident.begin();
    await incident.chief.call('call.leave');
    await incident.site.lab.printed(new RegExp(`${incident.chief.name}.*"left"`));
    await incident.wifi.deconfigure();
    await incident.cell.configure();
    return incident.outcome();
  },
};

const routeGoes: Scenario = {
  name: 'there is no route for a while in mid-burst',
  cue: 'kernel',
  async play(incident) {
    await incident.begin();
    const { radio, dispatcher, wifi } = incident;
    const heard = dispatcher.listen();
    await radio.call('ptt.press');
    await until('the burst to be heard', heard);
    await wifi.route('delete');
    await dispatcher.reaches('told that the talker is lost', ({ floor }) => floor === 'idle');
    await radio.call('ptt.release');
    await wifi.route('add');
    return incident.outcome();
  },
};

const startsEarly: Scenario = {
  name: 'the radio starts before DHCP and DNS',
  cue: 'kernel',
  async play(incident) {
    const { site } = incident;
    await incident.prepare();
    await hail(incident.dispatcher, incident.chief);
    await incident.switchOn({ account: { proxy: site.proxy.replace(site.link.address, SITE_NAME) } });
    // By then its back-off is longer than the 2 s that it is allowed.
    await until('its back-off to grow', () =>
      incident.radio.told('service.failed').some(({ retryInMs }) => retryInMs > 2000),
    );
    await nameServer(incident, [`host-record=${SITE_NAME},${site.link.address}`]);
    await incident.wifi.configure();
    return incident.outcome();
  },
};

const coreRestarts: Scenario = {
  name: 'Kamailio is killed and started again',
  cue: 'keep-alive',
  ownSite: 4,
  async play(incident) {
    await incident.begin();
    await incident.site.kamailio.kill();
    await incident.site.startKamailio();
    return incident.outcomeOnceRegistered(0);
  },
};

const labRestarts: Scenario = {
  name: 'the lab is killed and started again',
  cue: 'keep-alive',
  ownSite: 4,
  endsCall: true,
  async play(incident) {
    await incident.begin();
    await incident.site.lab.kill();
    await incident.site.startLab();
    return incident.outcome();
  },
};

const firstTargetIsDead: Scenario = {
  name: 'the first target in DNS SRV is dead, from switching on',
  cue: 'none',
  async play(incident) {
    const { rig, site } = incident;
    await incident.prepare();
    await hail(incident.dispatcher, incident.chief);
    const dead = await rig.network.server();
    await dead.silence(true);
    const [service, port, suffix] = site.authority
      ? ['_sips._tcp', 5061, ';transport=tls']
      : ['_sip._udp', 5060, ''];
    await nameServer(incident, [
      `srv-host=${service}.${SITE_NAME},first.example.org,${port},10`,
      `srv-host=${service}.${SITE_NAME},second.example.org,${port},20`,
      `host-record=first.example.org,${dead.address}`,
      `host-record=second.example.org,${site.link.address}`,
    ]);
    await incident.wifi.configure();
    await incident.switchOn({ account: { proxy: `sip:${SITE_NAME}${suffix}` } });
    return incident.outcome();
  },
};

const primaryDies: Scenario = {
  name: 'the server falls silent for good, and there is a backup',
  cue: 'none',
  async play(incident) {
    const { rig, site: backup } = incident;
    const [primary] = await Promise.all([rig.newSite(Boolean(backup.authority)), incident.prepare()]);
    await hail(incident.dispatcher, incident.chief);
    await incident.wifi.configure();
    await incident.switchOn({ account: { proxy: primary.proxy, backup_proxy: backup.proxy } });
    await incident.radio.inService();
    if (backup.registrations(incident.radio.name) > 0)
      throw new Error('The radio went to the backup with no need');
    await primary.link.silence(true);
    return incident.outcome();
  },
};

const ipv6LinkDrops: Scenario = {
  name: 'the address is lost and comes back, on IPv6 alone',
  cue: 'kernel',
  ownSite: 6,
  async play(incident) {
    await incident.begin(6);
    await incident.wifi.deconfigure();
    await sipLapses(incident.wifi);
    await incident.wifi.configure();
    return incident.outcome();
  },
};

/** The longest first, since they run side by side. */
export const SCENARIOS: readonly Scenario[] = [
  coverageIsLost,
  primaryDies,
  firstTargetIsDead,
  coverageFades,
  linkDrops,
  ipv6LinkDrops,
  natForgets,
  addressChanges,
  addressChangesForTwo,
  routeGoes,
  startsEarly,
  coreRestarts,
  labRestarts,
];
