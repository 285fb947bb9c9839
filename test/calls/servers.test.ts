// Finding a server, failing over, and going back.
import { describe, expect, test } from 'vitest';
import { Uri } from '../../src/sip/messages/uri.ts';
import { locate } from '../../src/sip/transport/location.ts';
import { scriptedWorld, secondLab } from '../support/scripted-lab.ts';
import { SimulatedNetwork } from '../support/simulated-network.ts';
import { expectHeard, LAB, world } from '../support/world.ts';

const BACKUP = '127.0.9.1';
const DEAD = '127.0.9.9';
const srv = (name, priority, weight = 1, port = 5060) => ({ name, priority, weight, port });
const serverOf = ({ packets }, { address }) =>
  packets.findLast(({ from, data }) => from.address === address && data.includes('PUBLISH sip')).to.address;

test.each([
  ['sip:example.org', 'udp 127.0.1.1:5070'],
  ['sip:example.org;transport=tcp', 'tcp 127.0.1.2:5060'],
  ['sips:example.org', 'tls 127.0.1.1:5071'],
  ['sip:example.org:5060', 'udp 127.0.1.2:5060'],
  ['sip:tcp.example.org', 'tcp 127.0.1.1:5072'],
  ['sip:none.example.org;transport=tls', 'tls ::1:5061,tls 127.0.1.3:5061'],
])('RFC 3263: %s is at %s', async (uri, expected) => {
  const net = new SimulatedNetwork();
  net.names
    .set('a', '127.0.1.1')
    .set('example.org', '127.0.1.2')
    .set('none.example.org', ['::1', '127.0.1.3']);
  net.services.set('_sip._udp.example.org', [srv('a', 0, 1, 5070), srv('gone', 0)]);
  net.services.set('_sips._tcp.example.org', [srv('a', 0, 1, 5071)]);
  net.services.set('_sip._tcp.tcp.example.org', [srv('a', 0, 1, 5072)]);
  net.services.set('_sips._tcp.none.example.org', [srv('', 0, 0, 0)]);
  const found = await locate(net.host(LAB), Uri.parse(uri));
  expect(found.map(({ protocol, address, port }) => `${protocol} ${address}:${port}`).join()).toBe(expected);
});

describe('NAPTR', () => {
  const naptr = (order, service, replacement, preference = 1, flags = 's') => ({
    order,
    preference,
    flags,
    service,
    replacement,
  });
  const [UDP, TCP, TLS] = [
    naptr(30, 'SIP+D2U', 'u.example.net'),
    naptr(20, 'sip+d2t', 't.example.net', 1, 'S'),
    naptr(10, 'SIPS+D2T', 's.example.net'),
  ];

  function domain(records) {
    const net = new SimulatedNetwork();
    net.names.set('a', '127.0.1.1').set('example.org', '127.0.1.2');
    net.pointers.set('example.org', records);
    for (const [index, name] of ['u', 't', 's'].entries())
      net.services.set(`${name}.example.net`, [srv('a', 0, 1, 6001 + index)]);
    net.services.set('_sip._udp.example.org', [srv('a', 0, 1, 5070)]);
    return net;
  }
  const places = (found) => found.map(({ protocol, port }) => `${protocol} ${port}`).join();

  test.each([
    ['the lowest order wins', 'sip:example.org', [UDP, TCP], 'tcp 6002'],
    [
      'then the lowest preference',
      'sip:example.org',
      [TCP, { ...UDP, order: 20, preference: 0 }],
      'udp 6001',
    ],
    ['one with no servers is passed over', 'sip:example.org', [naptr(1, 'SIP+D2T', 'gone'), UDP], 'udp 6001'],
    ['sip: does not move to TLS', 'sip:example.org', [TLS, UDP], 'udp 6001'],
    ['unless there is nothing else', 'sip:example.org', [TLS], 'tls 6003'],
    ['sips: takes only TLS', 'sips:example.org', [UDP, TCP, { ...TLS, order: 99 }], 'tls 6003'],
    ['sips: stays on TLS when none offers it', 'sips:example.org', [UDP, TCP], 'tls 5061'],
    ['transport=tls does not ask', 'sip:example.org;transport=tls', [UDP, TLS], 'tls 5061'],
    ['nor does a port', 'sip:example.org:5080', [TCP], 'udp 5080'],
    [
      'other services and flags leave SRV',
      'sip:example.org',
      [
        { ...TCP, service: 'SIP+D2S' },
        { ...TCP, flags: 'u' },
      ],
      'udp 5070',
    ],
  ])('%s', async (_, uri, records, expected) => {
    expect(places(await locate(domain(records).host(LAB), Uri.parse(uri)))).toBe(expected);
  });

  test('a name server that never answers it costs half a second', async () => {
    const net = domain([TCP]);
    const host = net.host(LAB);
    const network = { ...host.network, pointers: () => new Promise(() => {}) };
    const found = locate({ ...host, network }, Uri.parse('sip:example.org'), true);
    await net.clock.run(500);
    expect(places(await found)).toBe('udp 5070');
  });

  test('a radio comes into service by it', async () => {
    const { radio, net } = await world();
    net.names.set('a', LAB);
    net.pointers.set('example.org', [TCP]);
    net.services.set(TCP.replacement, [srv('a', 0)]);
    await radio('alice', { account: { proxy: 'sip:example.org' } });
    expect(net.packets.find(({ data }) => data.includes('REGISTER sip')).protocol).toBe('tcp');
  });
});

test('RFC 2782: priority comes first, and weight shares the load', async () => {
  const net = new SimulatedNetwork();
  net.names.set('a', '127.0.1.1');
  net.services.set('_sip._udp.example.org', [srv('a', 20, 99, 3), srv('a', 10, 10, 1), srv('a', 10, 30, 2)]);
  const draws = [];
  for (let count = 0; count < 1000; count++)
    draws.push(await locate(net.host(LAB), Uri.parse('sip:example.org')));
  expect(draws.every((found) => found[2].port === 3)).toBe(true);
  expect(draws.filter(([first]) => first.port === 2).length / 1000).toBeCloseTo(0.75, 1);
});

test.each(['udp', 'tcp'])('over %s, a dead SRV target costs under 5 s', async (transport) => {
  const { radio, net, clock } = await world();
  net.names.set('a', DEAD).set('b', LAB);
  net.services.set(`_sip._${transport}.example.org`, [srv('b', 20), srv('a', 10)]);
  const alice = await radio('alice', { account: { proxy: `sip:example.org;transport=${transport}` } });
  expect(clock.now()).toBeLessThan(5000);
  expect(alice.told('service.failed')).toMatchObject([{ retryInMs: 0 }]);
});

test('an address with no route is passed over without a word', async () => {
  const { radio, net } = await world();
  net.names.set('ptt.example.org', ['::1', LAB]);
  const alice = await radio('alice', { account: { proxy: 'sip:ptt.example.org' } });
  expect(alice.told('service.failed')).toEqual([]);
});

test('the backup serves while the server is gone, and is left once that is back and the call is over', async () => {
  const { radio, net, clock, say } = await world({ lab: { limits: { inactivity_seconds: 200 } } });
  const first = '127.0.9.1';
  await secondLab(net, first);
  const account = { proxy: `sip:${first}`, backup_proxy: `sip:${LAB}` };
  const radios = [await radio('alice', { account }), await radio('bob', { account })];
  const [alice, bob] = radios;
  const servers = () => radios.map((each) => serverOf(net, each));
  expect(servers()).toEqual([first, first]);

  net.unreachable.add(first);
  await clock.run(30_000);
  await say(alice);
  expectHeard(bob.speaker.heard, alice.microphone.pcm);
  net.unreachable.delete(first);
  await clock.run(190_000);
  expect([servers(), alice.status.call?.state]).toEqual([[LAB, LAB], 'active']);
  await clock.run(90_000);
  expect(servers()).toEqual([first, first]);
});

test('a call that starts while the first server is being asked keeps the radio on the backup', async () => {
  const { radio, net, clock } = await world();
  const first = '127.0.9.1';
  await secondLab(net, first);
  net.unreachable.add(first);
  const alice = await radio('alice', { account: { proxy: `sip:${first}`, backup_proxy: `sip:${LAB}` } });
  await radio('bob');
  net.unreachable.delete(first);
  net.fate = ({ from }) => (from.address === first ? [1000] : undefined);
  await clock.until(() => net.packets.some(({ from }) => from.address === first));
  alice.press();
  await clock.run(5000);
  expect([alice.status.floor, serverOf(net, alice)]).toEqual(['talking', LAB]);
});

test('a radio that has only lost coverage comes back to the first server, or soon goes there', async () => {
  const { radio, net, clock } = await world();
  await secondLab(net, '127.0.9.1');
  const alice = await radio('alice', { account: { backup_proxy: 'sip:127.0.9.1' } });
  net.unreachable.add(alice.address);
  await clock.run(100_000);
  net.unreachable.clear();
  await clock.until(() => alice.status.service === 'ready', 20_000);
  await clock.run(61_000);
  expect(serverOf(net, alice)).toBe(LAB);
});

test('a name server that is down does not keep a radio from the server that it knew', async () => {
  const { radio, net, clock } = await world();
  net.names.set('ptt.example.org', LAB);
  const alice = await radio('alice', { account: { proxy: 'sip:ptt.example.org' } });
  net.names.clear();
  net.announce(alice.address, 'resume');
  await clock.run(1000);
  expect(alice.status).toMatchObject({ service: 'ready', preEstablished: true });
});

test('a fleet that lost its server does not return all at once', async () => {
  const { radio, net, clock, restartLab } = await world();
  const fleet = [];
  for (let count = 0; count < 12; count++)
    fleet.push(await radio(`r${count}`, {}, { speech: new Int16Array(0) }));
  net.unreachable.add(LAB);
  await clock.run(100_000);
  await restartLab();
  net.unreachable.clear();
  const inService = [];
  for (let second = 0; second < 20; second++) {
    await clock.run(1000);
    inService.push(fleet.filter(({ status }) => status.service === 'ready').length);
  }
  expect(inService.at(-1)).toBe(12);
  expect(new Set(inService).size).toBeGreaterThan(3);
});

test('a press out of service is refused, and makes the radio try at once', async () => {
  const { radio, net, clock } = await world();
  const alice = await radio('alice', { account: { proxy: 'sip:ptt.example.org' } }, { wait: false });
  await clock.until(() => alice.told('service.failed').length === 8, 200_000);
  net.names.set('ptt.example.org', LAB);
  expect(alice.press).toThrow('not in service');
  await clock.run(500);
  expect(alice.status.service).toBe('ready');
});

test("neither a press nor a change of link cuts short the wait after a server's refusal", async () => {
  const { radio, net, clock, sipFrom } = await world();
  const alice = await radio('alice', { account: { password: 'wrong' } }, { wait: false });
  await clock.run(1000);
  const sent = sipFrom(alice.address).length;
  net.announce(alice.address);
  expect(alice.press).toThrow('password');
  await clock.run(55_000);
  expect(sipFrom(alice.address)).toHaveLength(sent);
});

const withBackup = { account: { backup_proxy: `sip:${BACKUP}` } };

test.each([500, 503])('a server that answers everything with %i is left for the backup', async (status) => {
  const { radio, net, clock, rule } = await scriptedWorld();
  await secondLab(net, BACKUP);
  const alice = await radio('alice', withBackup);
  rule.answer = (_, at) => at === LAB && [status];
  await clock.run(120_000);
  expect([alice.status.service, serverOf(net, alice)]).toEqual(['ready', BACKUP]);
});

test('a keep-alive that is told to wait ten minutes does not leave the radio deaf and "ready"', async () => {
  const { radio, clock, rule, sipFrom } = await scriptedWorld();
  const alice = await radio('alice');
  rule.answer = () => rule.count === 0 && [503, [['Retry-After', '600']]];
  await clock.run(21_000);
  const before = sipFrom(alice.address, 'PUBLISH').length;
  await clock.run(40_000);
  expect(sipFrom(alice.address, 'PUBLISH').length).toBeGreaterThan(before);
});

test('a radio that has been on for a while still obeys a Retry-After', async () => {
  const { radio, clock, rule, net } = await scriptedWorld();
  await clock.run(3_600_000);
  await secondLab(net, BACKUP);
  rule.answer = (_, at) => at === LAB && [503, [['Retry-After', '600']]];
  const alice = await radio('alice', withBackup);
  await clock.run(300_000);
  expect([serverOf(net, alice), rule.count]).toEqual([BACKUP, 1]);
});

test.each([
  [LAB, BACKUP],
  [BACKUP, LAB],
])('the Retry-After of %s is obeyed, and does not keep the radio from %s', async (busy, other) => {
  const { radio, net, clock, rule } = await scriptedWorld();
  await secondLab(net, BACKUP);
  rule.answer = (_, at) => at === busy && [503, [['Retry-After', '3600']]];
  net.unreachable.add(other);
  const alice = await radio('alice', withBackup, { wait: false });
  await clock.run(100_000);
  net.unreachable.clear();
  await clock.run(120_000);
  expect([alice.status.service, serverOf(net, alice), rule.count]).toEqual(['ready', other, 1]);
});

test.each(['resolve', 'services'])(
  'a name server that leaves %s unanswered does not displace the known server',
  async (query) => {
    const { radio, net, clock } = await world();
    const timedOut = Object.assign(new Error('timed out'), { code: 'ETIMEOUT' });
    const host = net.host.bind(net);
    let dead = false;
    net.host = (address) => {
      const platform = host(address);
      const ask = platform.network[query];
      const late = () => new Promise((_, reject) => clock.after(10_000, () => reject(timedOut)));
      return {
        ...platform,
        network: { ...platform.network, [query]: (name) => (dead ? late() : ask(name)) },
      };
    };
    net.names.set('a', LAB).set('example.org', DEAD);
    net.services.set('_sip._udp.example.org', [srv('a', 10)]);
    const alice = await radio('alice', { account: { proxy: 'sip:example.org', backup_proxy: 'sip:b:5060' } });
    dead = true;
    for (let round = 0; round < 2; round++) {
      net.announce(alice.address, 'resume');
      await clock.run(2000);
      expect([alice.status.service, serverOf(net, alice)]).toEqual(['ready', LAB]);
      await clock.run(20_000);
    }
  },
);

test('a TCP connection that is lost while coming into service is registered on again', async () => {
  const { radio, net, clock, rule, sipFrom } = await scriptedWorld();
  rule.answer = ({ method }) => method === 'INVITE' && [100];
  const alice = await radio('alice', { account: { proxy: `sip:${LAB};transport=tcp` } }, { wait: false });
  await clock.run(1000);
  rule.answer = () => undefined;
  net.packets.length = 0;
  net.resetConnections();
  await clock.run(2000);
  expect([alice.status.preEstablished, sipFrom(alice.address, 'REGISTER').length > 0]).toEqual([true, true]);
});

test('a refused affiliation is told once, and asked for until it is granted', async () => {
  const { radio, clock, rule } = await scriptedWorld();
  rule.answer = ({ method, headers }) => method === 'PUBLISH' && headers.get('Event') === 'presence' && [403];
  const alice = await radio('alice', {}, { wait: false });
  await clock.run(130_000);
  rule.answer = () => undefined;
  await clock.run(60_000);
  expect([alice.told('affiliation.refused').length, alice.status.affiliations.length]).toEqual([1, 1]);
});
