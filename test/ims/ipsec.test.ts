import { describe, expect, onTestFinished, test } from 'vitest';
import { UserError } from '../../src/common/errors.ts';
import { chooseMechanism } from '../../src/ims/security-headers.ts';
import { Headers } from '../../src/sip/messages/headers.ts';
import { uriOf } from '../support/station.ts';
import { expectHeard, LAB, world } from '../support/world.ts';
import { KEYS, memoryStores, OP } from './card.ts';
import { header, Pcscf, PORT_S } from './p-cscf.ts';

const PCSCF = '127.0.0.200';

/** A radio behind a P-CSCF, with a kernel that only keeps a list. */
async function protectedWorld({ user = {}, pcscf: traits = {}, tcp = true, seed = 1 } = {}) {
  const w = await world({
    seed,
    lab: { user: [{ uri: uriOf('alice'), ...KEYS, ...user }, { uri: uriOf('bob') }] },
  });
  const pcscf = Object.assign(
    new Pcscf(w.net.host(PCSCF).network, PCSCF, { address: LAB, port: 5060 }),
    traits,
  );
  await pcscf.start({ tcp });
  onTestFinished(() => pcscf.close());
  const kernel = { held: new Set(), added: [], running: true, stop() {} };
  const helperAt = () => async (lost) => {
    if (!kernel.running) throw new UserError('The IPsec helper does not answer.');
    const close = () => kernel.held.clear();
    kernel.stop = () => {
      kernel.running = false;
      close();
      lost();
    };
    const add = async (associations) => {
      kernel.held.add(associations.local.spiC);
      kernel.added.push(associations);
    };
    return { add, remove: (spiC) => kernel.held.delete(spiC), close };
  };
  const devices = { ...memoryStores(), helperAt, linkOf: () => 'eth0' };
  const alice = ({ ipsec = 'required', account = {}, wait = true } = {}) =>
    w.radio(
      'alice',
      { sim: { ...KEYS, ipsec }, account: { password: undefined, proxy: `sip:${PCSCF}`, ...account } },
      { wait, ims: devices },
    );
  const problemOf = async (options) => {
    const radio = await alice({ ...options, wait: false });
    await w.clock.until(() => radio.status.problem);
    return radio.status.problem;
  };
  const inClear = () => pcscf.requests.filter(({ set }) => !set).map(({ method }) => method);
  return { ...w, current: () => w.lab, pcscf, kernel, alice, problemOf, inClear };
}

async function talkBothWays(w, alice) {
  const bob = await w.radio('bob', { account: { pre_established: false } });
  await w.say(bob);
  expectHeard(alice.speaker.heard, bob.microphone.pcm);
  await w.say(alice);
  expectHeard(bob.speaker.heard, alice.microphone.pcm);
}

test.each([
  ['UDP, with large requests by TCP', 'udp', true, ['tcp', 'udp']],
  ['UDP alone', 'udp', false, ['udp']],
  ['TCP', 'tcp', true, ['tcp']],
])('over %s, all but the first REGISTER goes by the associations', async (_, transport, tcp, protocols) => {
  const w = await protectedWorld({
    tcp,
    pcscf: { algorithms: ['hmac-md5-96/null', 'hmac-sha-1-96/aes-cbc'] },
  });
  const alice = await w.alice({
    account: { proxy: `sip:${PCSCF};transport=${transport}`, pre_established: false },
  });
  await talkBothWays(w, alice);
  await w.clock.run(60_000);
  const { pcscf, kernel } = w;
  const [{ ue, own, ck, ik }] = pcscf.sets;
  expect(kernel.added).toEqual([{ local: ue, remote: own, ck, ik, algorithms: 'hmac-md5-96/null' }]);
  expect([w.inClear(), pcscf.faults, alice.told('service.failed')]).toEqual([['REGISTER'], [], []]);
  expect([...new Set(pcscf.requests.slice(1).map(({ protocol }) => protocol))].sort()).toEqual(protocols);
  expect(w.sipFrom(alice.address).length).toBe(
    w.net.packets.filter(
      ({ from, to, data }) =>
        from.address === alice.address && to.address === PCSCF && data.includes('SIP/2.0'),
    ).length,
  );
  expect(pcscf.requests.slice(0, 2).map(({ text }) => header(text, 'P-Access-Network-Info'))).toEqual([
    undefined,
    'IEEE-802.3',
  ]);
  expect(header(pcscf.requests.find(({ method }) => method === 'PUBLISH').text, 'Route')).toContain(
    `${PCSCF}:${PORT_S}`,
  );
});

test.each([
  ['udp', false],
  ['udp', true],
  ['tcp', false],
])(
  'over %s, a new challenge brings new associations with no break, and the old go (same client port: %s)',
  async (transport, keepsClientPort) => {
    const w = await protectedWorld({ user: { reauthenticate: true }, pcscf: { keepsClientPort } });
    const alice = await w.alice({
      account: { register_seconds: 10, proxy: `sip:${PCSCF};transport=${transport}` },
    });
    await talkBothWays(w, alice);
    await w.clock.run(40_000);
    expect(w.kernel.added.length).toBeGreaterThan(5);
    expect(new Set(w.kernel.added.map(({ local }) => local.portS)).size).toBe(1);
    expect(w.kernel.held.size).toBeLessThanOrEqual(3);
    expect([w.inClear(), w.pcscf.faults, alice.told('service.failed')]).toEqual([['REGISTER'], [], []]);
  },
);

test('a challenge that the card turns down makes no associations, and the next offer is new', async () => {
  const w = await protectedWorld();
  const alice = await w.alice();
  await w.restartLab();
  await w.clock.run(60_000);
  expect(alice.status.service).toBe('ready');
  expect(w.pcscf.requests.filter(({ text }) => text.includes('auts='))).toHaveLength(1);
  expect([w.pcscf.sets.length, w.kernel.added.length, w.pcscf.faults]).toEqual([3, 2, []]);
});

test.each(Array.from({ length: Number(process.env.RUNS ?? 2) }, (_, run) => run + 1))(
  'through loss, tunnels and restarts, nothing but REGISTER goes in clear, and the radio comes back (seed %i)',
  async (seed) => {
    const w = await protectedWorld({ user: { reauthenticate: seed % 2 === 0 }, tcp: seed % 3 === 0, seed });
    const alice = await w.alice({ account: { register_seconds: 40 } });
    const { net, clock } = w;
    const upsets = [
      () => net.unreachable.add(alice.address),
      () => w.pcscf.forget(),
      () => w.restartLab(),
      () => w.server.refuse({ status: 500, times: 2 }),
      () => w.kernel.stop(),
      () => w.current().subscriber(uriOf('alice')).forget(),
    ];
    net.fate = () =>
      net.random() < 0.2 ? [] : [300 * net.random(), 600 * net.random()].slice(net.random() < 0.9);
    for (let step = 0; step < 8; step++) {
      await upsets[Math.floor(net.random() * upsets.length)]();
      await clock.run(45_000 * net.random());
      net.unreachable.clear();
      w.kernel.running = true;
    }
    net.fate = () => undefined;
    w.server.behave();
    await clock.run(120_000);
    expect(alice.status.service).toBe('ready');
    expect(new Set(w.inClear())).toEqual(new Set(['REGISTER']));
    expect(w.kernel.held.size).toBeLessThanOrEqual(3);
    await talkBothWays(w, alice);
  },
);

test('a forged challenge makes no associations', async () => {
  const w = await protectedWorld({ user: { k: OP } });
  expect((await w.problemOf()).reason).toBe('credentials');
  expect(w.kernel.added).toEqual([]);
});

test('a P-CSCF that has lost the associations is registered with afresh', async () => {
  const w = await protectedWorld();
  const alice = await w.alice();
  w.pcscf.forget();
  await w.clock.run(70_000);
  expect([w.inClear(), w.pcscf.faults]).toEqual([['REGISTER', 'REGISTER'], []]);
  await talkBothWays(w, alice);
});

test('what arrives outside the associations is dropped, at every port', async () => {
  const w = await protectedWorld();
  const alice = await w.alice();
  const [{ ue, own }] = w.pcscf.sets;
  const clearPort = Number(/:(\d+)/.exec(header(w.pcscf.requests[0].text, 'Via'))[1]);
  const answers = async (from, to) => {
    const id = `${from}-${to}`;
    const lines = [
      `Via: SIP/2.0/UDP ${PCSCF};branch=z9hG4bK${id}`,
      'From: <sip:a@b>;tag=1',
      'To: <sip:c@d>',
      `Call-ID: ${id}`,
    ];
    const request = ['OPTIONS sip:c@d SIP/2.0', ...lines, 'CSeq: 1 OPTIONS', '', ''].join('\r\n');
    w.net.inject(Buffer.from(request), { address: PCSCF, port: from }, { address: alice.address, port: to });
    await w.clock.run(100);
    return w.sipFrom(alice.address, 'SIP/2.0').some((text) => text.includes(id));
  };
  for (const port of [clearPort, ue.portC, ue.portS]) expect(await answers(5060, port)).toBe(false);
  expect(await answers(own.portC, ue.portS)).toBe(true);
});

test('when the helper stops, the radio falls silent at once, and comes back with it', async () => {
  const w = await protectedWorld();
  const alice = await w.alice();
  const before = w.sipFrom(alice.address).length;
  w.kernel.stop();
  await w.clock.run(10);
  expect(alice.status.problem.reason).toBe('security');
  await w.clock.run(30_000);
  expect(w.sipFrom(alice.address)).toHaveLength(before);
  w.kernel.running = true;
  await w.clock.until(() => alice.status.service === 'ready');
  expect(w.pcscf.faults).toEqual([]);
});

describe.each([
  ['refuses sec-agree', { pcscf: { algorithms: [] } }],
  ['ignores sec-agree', { pcscf: { algorithms: [], strict: false } }],
  [
    'does not even challenge',
    { pcscf: { algorithms: [], strict: false }, user: { k: undefined, opc: undefined } },
  ],
])('on a network that %s', (_, network) => {
  test('"required" sends no answer to a challenge and nothing but REGISTER', async () => {
    const w = await protectedWorld(network);
    expect(await w.problemOf()).toMatchObject({
      reason: 'security',
      message: expect.stringContaining('sim.ipsec'),
    });
    await w.clock.run(5000);
    expect(w.pcscf.requests.filter(({ text }) => !/^REGISTER.*response=""/s.test(text))).toEqual([]);
  });

  test('"optional" comes into service without', async () => {
    const w = await protectedWorld(network);
    const alice = await w.alice({ ipsec: 'optional' });
    expect([w.kernel.added, alice.told('service.failed')]).toEqual([[], []]);
  });
});

test('with no helper, "required" sends nothing, and "optional" offers nothing', async () => {
  const w = await protectedWorld({ pcscf: { algorithms: [] } });
  w.kernel.running = false;
  expect((await w.problemOf()).message).toContain('helper');
  expect(w.pcscf.requests).toEqual([]);
  await w.alice({ ipsec: 'optional' });
  expect(w.pcscf.requests.filter(({ text }) => text.includes('sec-agree'))).toEqual([]);
});

test('a network that demands IPsec, or only a kind that the radio lacks, is named as the fault', async () => {
  const w = await protectedWorld({ pcscf: { algorithms: ['hmac-sha-1-96/des-ede3-cbc'] } });
  expect((await w.problemOf({ ipsec: 'off' })).message).toContain('demands IPsec');
  expect((await w.problemOf()).message).toContain('no kind of IPsec');
});

test.each([
  'alg=null;ealg=null',
  'alg=hmac-sha-1-96;mod=UDP-enc-tun',
  'alg=hmac-sha-1-96;prot=ah',
  'alg=hmac-sha-1-96;spi-c=0',
  'alg=hmac-sha-1-96;spi-s=4294967296',
  'alg=hmac-sha-1-96;port-s=22',
  'alg=hmac-sha-1-96;port-c=1e4',
])('a mechanism with %s is passed over', (params) => {
  const chosen = (rest) =>
    chooseMechanism(
      new Headers([['Security-Server', `ipsec-3gpp;spi-c=300;spi-s=301;port-c=5100;port-s=5101;${rest}`]]),
      PCSCF,
    );
  expect([chosen(params), chosen('ALG=HMAC-SHA-1-96')?.algorithms]).toEqual([
    undefined,
    'hmac-sha-1-96/null',
  ]);
});
