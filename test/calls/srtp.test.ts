import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { nativeSrtp } from '../../src/device/srtp.ts';
import { Trace } from '../../src/trace/trace.ts';
import { behindNat } from '../media/nat.ts';
import { derive, unseal } from '../media/reference-srtp.ts';
import { labTls } from '../support/certificates.ts';
import { SimulatedNetwork } from '../support/simulated-network.ts';
import { DIALECTS, uriOf } from '../support/station.ts';
import { expectHeard, LAB, world } from '../support/world.ts';

const ALICE = '127.0.0.2';
const APP_NAMES = /MCPT|MCPC|PoC1/;

/** A world over TLS. `lab.rewrite` stands for a server that says something else, at the same length. */
async function secure({ dialect = 'mcptt', ...lab } = {}) {
  const server = { rewrite: (text: string) => text };
  let trace: Trace;
  const { host } = SimulatedNetwork.prototype;
  const spy = vi.spyOn(SimulatedNetwork.prototype, 'host').mockImplementation(function (address) {
    const platform = host.call(this, address);
    const rewriting = (accept) => (connection) => {
      const { write } = connection;
      connection.write = (data) => write(Buffer.from(server.rewrite(Buffer.from(data).toString())));
      accept(connection);
    };
    const listen = (local, accept, ...rest) => platform.network.listen(local, rewriting(accept), ...rest);
    if (address === ALICE) trace = new Trace(this.clock);
    const network = address === ALICE ? trace.tap(platform.network) : { ...platform.network, listen };
    return { ...platform, network, srtp: nativeSrtp };
  });
  onTestFinished(() => spy.mockRestore());
  const made = await world({ dialect, lab: { tls: labTls(), ...lab } });
  return {
    ...made,
    server,
    trace: () => trace,
    radio: (name, account = {}, options = {}) =>
      made.radio(name, { account: { proxy: `sips:${LAB}`, ...account } }, options),
    media: () => made.net.packets.filter(({ protocol }) => protocol === 'udp'),
    keysFrom: (address) => made.sipFrom(address).flatMap((text) => text.match(/(?<=inline:)\S+/g) ?? []),
  };
}

const withoutKeys = (text: string) =>
  text.replaceAll('a=crypto', 'a=hidden').replaceAll('RTP/SAVP', 'RTP/AVP ');
const dropped = async (radio) => (await radio.call('statistics')).dropped;

test('ICE shares the ports with SRTP, and finds the way through NAT', async () => {
  const { radio, say, net, clock } = await secure({ srtp: 'required' });
  behindNat(net, ALICE, '127.0.9.1');
  const [alice, bob] = [await radio('alice', { ice: true }), await radio('bob')];
  await clock.run(60_000);
  await say(bob);
  await say(alice);
  expectHeard(alice.speaker.heard, bob.microphone.pcm);
  expectHeard(bob.speaker.heard, alice.microphone.pcm);
  expect(await dropped(alice)).toMatchObject({ floor: 0, speech: 0 });
});

describe.each(DIALECTS)('%s', (dialect) => {
  test('calls are heard, and each datagram opens only with the key of its own m-line', async () => {
    const { radio, say, media, sipFrom, clock } = await secure({ dialect, srtp: 'required' });
    const alice = await radio('alice', { srtp: 'required' });
    const bob = await radio('bob', { pre_established: false });
    await say(alice);
    expectHeard(bob.speaker.heard, alice.microphone.pcm);
    await clock.run(21_000);
    await say(bob);
    expectHeard(alice.speaker.heard, bob.microphone.pcm);

    const lines = [ALICE, bob.address, LAB]
      .flatMap((address) => sipFrom(address))
      .flatMap((text) => text.split('\nm='));
    const opened = media().map(({ from, data }) => {
      const line = lines.find((each) =>
        new RegExp(`^(audio ${from.port & ~1}|application ${from.port}) .*inline:`, 's').test(each),
      );
      const [, suite, secret] = /a=crypto:1 (\S+) inline:(\S+)/.exec(line);
      const kind = data[1] >= 200 && data[1] <= 204 ? 'rtcp' : 'rtp';
      return unseal(kind, derive(suite, Buffer.from(secret, 'base64'), kind), data);
    });
    const readable = (packets) =>
      packets.filter((data) => APP_NAMES.test(data.toString('latin1', 8, 12)) || data.includes('radio-'));
    expect(readable(opened).length).toBeGreaterThan(10);
    expect(readable(media().map(({ data }) => data))).toEqual([]);
    for (const each of [alice, bob]) expect(await dropped(each)).toMatchObject({ floor: 0, speech: 0 });
  });

  test('replays, forgeries and plain packets from the server’s own ports are counted, and do nothing', async () => {
    const { radio, say, media, net, clock } = await secure({ dialect });
    const [alice, bob] = [await radio('alice'), await radio('bob')];
    await say(bob);
    alice.speaker.clear();
    const told = alice.events.length;
    const real = media().filter(({ to }) => to.address === ALICE);
    for (const { data, from, to } of real) {
      const forged = Buffer.from(data);
      forged[3] ^= 0x40;
      for (const each of [data, forged, data.subarray(0, -20)]) net.inject(each, from, to);
    }
    await clock.run(500);
    expect([alice.speaker.heard.length, alice.events.slice(told)]).toEqual([0, []]);
    const { floor, speech } = await dropped(alice);
    expect(floor + speech).toBe(3 * real.length);
    await say(bob);
    expectHeard(alice.speaker.heard, bob.microphone.pcm);
  });

  test('an override, which may replace the session, and a call that rings, stay protected', async () => {
    const { radio, say, media, clock } = await secure({ dialect, any_user: { override: true } });
    const [alice, bob] = [await radio('alice'), await radio('bob', { answer_mode: 'manual' })];
    for (const answer of ['manual', 'override']) {
      await alice.call('call.start', { type: 'private', targets: [uriOf('bob')], answer });
      await clock.run(500);
      if (answer === 'manual') await bob.call('call.answer');
      await clock.run(500);
      bob.speaker.clear();
      await say(alice);
      expectHeard(bob.speaker.heard, alice.microphone.pcm);
      await alice.call('call.leave');
      await clock.run(1000);
    }
    expect(media().filter(({ data }) => APP_NAMES.test(data.toString('latin1', 8, 12)))).toEqual([]);
    expect(await dropped(bob)).toMatchObject({ floor: 0, speech: 0 });
  });

  test.each([
    ['srtp-lacking', { srtp: 'off' }, { srtp: 'required' }],
    ['srtp-demanded', { srtp: 'required' }, { srtp: 'off' }],
    ['srtp-demanded', { srtp: 'required' }, { proxy: `sip:${LAB}` }],
  ])('%s: a lab with %o and a radio with %o make no call', async (reason, lab, account) => {
    const { radio, say, media } = await secure({ dialect, ...lab });
    const alice = await radio('alice', account);
    await radio('bob', { srtp: 'optional' });
    await say(alice);
    const refusals = alice.events.flatMap(({ refusal }) => refusal ?? []);
    expect(new Set(refusals.map((each) => each.reason))).toEqual(new Set([reason]));
    expect(refusals[0].message).toContain('account.srtp');
    expect(
      media().filter(
        ({ from, data }) => from.address === ALICE && !data.includes('SIP/2.0') && data.length > 4,
      ),
    ).toEqual([]);
  });
});

test('a radio that requires SRTP refuses a plain call', async () => {
  const { radio, say, sipFrom } = await secure({ srtp: 'off' });
  const [alice, bob] = [
    await radio('alice', { srtp: 'required', pre_established: false }),
    await radio('bob'),
  ];
  await say(bob);
  expect(sipFrom(ALICE, 'SIP/2.0 488')[0]).toContain('"SRTP over TLS signalling is required"');
  expect([alice.status.call, alice.speaker.heard.length]).toEqual([null, 0]);
});

test('a radio that requires SRTP hangs up on a plain answer', async () => {
  const { radio, server, sipFrom, media } = await secure();
  server.rewrite = withoutKeys;
  const alice = await radio('alice', { srtp: 'required' });
  expect(alice.told('session.failed')[0].refusal.reason).toBe('srtp-lacking');
  expect([sipFrom(ALICE, 'BYE').length > 0, media()]).toEqual([true, []]);
});

test('a protected session is not made plain by a later offer or answer', async () => {
  const { radio, server, clock, sipFrom } = await secure({ dialect: 'poc2' });
  const [alice, bob] = [
    await radio('alice', { answer_mode: 'manual', session_seconds: 90 }),
    await radio('bob'),
  ];
  server.rewrite = withoutKeys;
  await bob.call('call.start', { type: 'private', targets: [uriOf('alice')] });
  await clock.run(500);
  expect(sipFrom(ALICE, 'SIP/2.0 488')).toHaveLength(1);
  expect(alice.status).toMatchObject({ call: null, preEstablished: true });
  await alice.call('session.modify', { ptime: 40 });
  await clock.run(500);
  expect(alice.told('session.failed')[0].refusal.reason).toBe('srtp-lacking');
});

test('a session whose key has reached its lifetime is made again, with new keys', async () => {
  const { radio, server, say, clock } = await secure();
  // The lifetime takes the place of a line that may be left out.
  server.rewrite = (text) =>
    text.replace(/a=maxptime:\d+\r\n(.*?inline:\S+)/s, (all, rest) => `${rest}|20`.padEnd(all.length));
  const alice = await radio('alice');
  server.rewrite = (text) => text;
  const bob = await radio('bob');
  await say(bob);
  expect(alice.told('session.failed')[0].refusal.message).toContain('keys are used up');
  await clock.run(40_000);
  alice.speaker.clear();
  await say(bob);
  expectHeard(alice.speaker.heard, bob.microphone.pcm);
});

test('no key goes by plain signalling, and such a radio shares a call with a protected one', async () => {
  const { radio, say, net, keysFrom } = await secure();
  const [alice, bob] = [
    await radio('alice'),
    await radio('bob', { proxy: `sip:${LAB}`, pre_established: false }),
  ];
  await say(alice);
  expectHeard(bob.speaker.heard, alice.microphone.pcm);
  expect(keysFrom(ALICE)).not.toHaveLength(0);
  expect(net.packets.filter(({ protocol, data }) => protocol !== 'tls' && data.includes('inline'))).toEqual(
    [],
  );
});

test('keys differ between two runs of one seed', async () => {
  const { radio, keysFrom } = await secure();
  await radio('alice');
  const again = await world({ lab: { tls: labTls() } });
  await again.radio('alice', { account: { proxy: `sips:${LAB}` } });
  const [first, second] = [keysFrom(ALICE)[0], again.sipFrom(ALICE, 'INVITE')[0]];
  expect([first.length, second.includes('inline:'), second.includes(first)]).toEqual([60, true, false]);
});

test('the trace has no key, and shows floor messages as they read', async () => {
  const { radio, say, keysFrom, trace } = await secure();
  const [alice] = [await radio('alice'), await radio('bob')];
  await say(alice);
  const shown = trace().toPcap().toString('latin1') + JSON.stringify([alice.status, alice.events]);
  expect(shown).toContain('inline:XXXX');
  expect([...keysFrom(ALICE), ...keysFrom(LAB)].filter((key) => shown.includes(key.slice(0, 12)))).toEqual(
    [],
  );
  const names = trace().packets.flatMap(({ protocol, data }) =>
    protocol === 'floor' ? data.toString('latin1', 8, 12) : [],
  );
  expect(new Set(names)).toEqual(new Set(['MCPT', 'MCPC']));
});

test('behind NAT, the radio’s keep-alives move the latches and a neighbour’s datagrams do not', async () => {
  const { radio, say, net, clock, media } = await secure({ latch: true });
  const nat = behindNat(net, ALICE, ALICE);
  const [alice, bob] = [await radio('alice'), await radio('bob')];
  nat.forgetMedia();
  await clock.run(20_000);
  for (const { data, to } of media().filter(({ from }) => from.address === ALICE)) {
    for (const each of [data, Buffer.alloc(0)]) net.inject(each, { address: ALICE, port: 9 }, to);
  }
  await clock.run(50);
  await say(bob);
  expectHeard(alice.speaker.heard, bob.microphone.pcm);
});
