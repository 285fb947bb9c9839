// "Ready" means that the radio can hear and be heard on its selected channel.
import { describe, expect, test } from 'vitest';
import { scriptedWorld } from '../support/scripted-lab.ts';
import { FIRE_1, FIRE_2, uriOf } from '../support/station.ts';
import { expectHeard, world } from '../support/world.ts';

const KEEP_ALIVE_MS = 20_000;
const PARTS = {
  mcptt: ['registration', 'authorisation', 'affiliation', 'session'],
  poc2: ['registration', 'authorisation', 'session'],
};

describe.each(Object.entries(PARTS))('%s', (dialect, parts) => {
  test.each(parts)('a radio hears within a keep-alive of the server forgetting its %s', async (part) => {
    const { radios, server, clock, say } = await world({ dialect });
    const [alice, bob] = await radios('alice', 'bob');
    server.forget('alice', part);
    await clock.run(KEEP_ALIVE_MS);
    await say(bob);
    expectHeard(alice.speaker.heard, bob.microphone.pcm);
    expect(alice.status).toMatchObject({ service: 'ready', problem: null });
  });

  test.each(parts)('a press just after the server has forgotten the %s loses no word', async (part) => {
    const { radios, server, clock, say } = await world({ dialect });
    const [alice, bob] = await radios('alice', 'bob');
    server.forget('alice', part);
    await say(alice);
    await clock.run(1000);
    expectHeard(bob.speaker.heard, alice.microphone.pcm);
    expect([alice.told('call.failed'), alice.told('speech.discarded')]).toEqual([[], []]);
  });

  test('a press in a call that the server has forgotten loses no word', async () => {
    const { radios, server, clock, say } = await world({ dialect });
    const [alice, bob] = await radios('alice', 'bob', 'carol');
    await say(bob);
    server.forget('alice', 'session');
    await say(alice);
    await clock.run(2000);
    expectHeard(bob.speaker.heard, alice.microphone.pcm);
  });

  test('a press that a frozen server does not answer puts the service in doubt until it thaws', async () => {
    const { radios, server, clock, say } = await world({ dialect });
    const [alice, bob] = await radios('alice', 'bob');
    await say(bob);
    server.freeze();
    alice.press();
    await clock.until(() => alice.told('floor.denied').length > 0, 6000);
    await clock.run(10);
    expect(alice.status).toMatchObject({ service: 'connecting', problem: { reason: 'timeout' } });
    alice.release();
    server.thaw();
    await clock.run(2000);
    expect(alice.status).toMatchObject({ service: 'ready', problem: null, call: { state: 'active' } });
  });

  test('a radio whose process stood still past its leases is heard and hears at once', async () => {
    const { radios, server, net, clock, say } = await world({ dialect });
    server.leaseSeconds = 60;
    const [alice, bob] = await radios('alice', 'bob');
    net.pause(alice.address, 120_000);
    await clock.run(122_000);
    await say(bob);
    expectHeard(alice.speaker.heard, bob.microphone.pcm);
  });

  test('barring shows, and its end brings the radio into the running call', async () => {
    const { radios, clock } = await world({ dialect });
    const [alice, bob] = await radios('alice', 'bob', 'carol');
    await alice.call('settings.set', { barring: true });
    await clock.run(100);
    bob.press();
    await clock.run(500);
    expect(alice.status).toMatchObject({ problem: { reason: 'barred' }, call: null });
    await alice.call('settings.set', { barring: false });
    await clock.run(1000);
    expect(alice.status).toMatchObject({ problem: null, floor: 'listening', monitoring: [], waiting: null });
  });

  test('a chat channel that cannot be entered is not ready, and is entered once it can be', async () => {
    const { radio, clock, rule } = await scriptedWorld({ dialect });
    rule.answer = ({ method }) => method === 'REFER' && [503];
    const channel = [{ name: 'Fire 1', group: FIRE_1, type: 'chat', join: true }];
    const alice = await radio('alice', { channel }, { wait: false });
    await clock.run(20_000);
    expect(alice.status).toMatchObject({ service: 'connecting', unheard: [{ channel: 'Fire 1' }] });
    expect(alice.told('call.failed')).toHaveLength(1);
    rule.answer = () => undefined;
    await clock.run(20_000);
    expect(alice.status).toMatchObject({ service: 'ready', unheard: [], call: { state: 'active' } });
  });

  test('a chat channel is entered again after a private call, but not after the user has left it', async () => {
    const { radio, clock } = await world({ dialect });
    const channel = [{ name: 'Fire 1', group: FIRE_1, type: 'chat', join: true }];
    const alice = await radio('alice', { channel });
    await radio('bob');
    await clock.run(500);
    await alice.call('call.start', { type: 'private', targets: [uriOf('bob')] });
    await clock.run(500);
    await alice.call('call.leave');
    await clock.run(1000);
    expect(alice.status.call).toMatchObject({ type: 'chat', state: 'active' });
    await alice.call('call.leave');
    await clock.run(30_000);
    expect(alice.status.call).toBeNull();
  });
});

describe('more channels than the server gives', () => {
  const scanList = (count) =>
    Array.from({ length: count }, (_, at) => ({ name: `Scan ${at}`, group: uriOf(`scan${at}`), scan: true }));

  test('the selected channel and the highest scanned ones are kept, and the rest are named', async () => {
    const { radio, server, clock, say } = await world();
    server.capAffiliations(32);
    const scanned = scanList(33).map((each, at) => ({ ...each, priority: at === 3 || at === 7 ? 0 : 1 }));
    const alice = await radio('alice', { channel: [{ name: 'Fire 1', group: FIRE_1 }, ...scanned] });
    const bob = await radio('bob');
    const unheard = () => alice.status.unheard.map(({ channel, reason }) => `${channel} ${reason}`);
    expect(unheard()).toEqual(['Scan 3 too-many-affiliations', 'Scan 7 too-many-affiliations']);
    await say(bob);
    expectHeard(alice.speaker.heard, bob.microphone.pcm);

    await alice.call('channel.select', { name: 'Scan 7' });
    await clock.run(500);
    expect([alice.status.service, unheard()]).toEqual(['ready', ['Scan 3 too-many-affiliations']]);
    server.capAffiliations(64);
    await clock.run(61_000);
    expect([unheard(), alice.status.affiliations.length]).toEqual([[], 33]);
  });

  test('one group for which the server refuses the whole list costs only that group, and no call', async () => {
    const { radio, clock, rule, lab } = await scriptedWorld({ lab: { limits: { inactivity_seconds: 600 } } });
    rule.answer = ({ method, body }) => method === 'PUBLISH' && body.includes('sip:scan1@') && [404];
    const last = { name: 'Fire 2', group: FIRE_2, scan: true };
    const alice = await radio('alice', {
      channel: [{ name: 'Fire 1', group: FIRE_1 }, ...scanList(4), last],
    });
    const bob = await radio('bob', { channel: [last] });
    await bob.call('call.start', { type: 'prearranged', targets: [] });
    await clock.run(130_000);
    expect(alice.status).toMatchObject({ service: 'ready', unheard: [{ channel: 'Scan 1' }] });
    expect([alice.told('call.started').length, alice.told('call.ended')]).toEqual([1, []]);

    await alice.call('channel.select', { name: 'Scan 1' });
    await clock.run(500);
    expect(alice.status).toMatchObject({ service: 'connecting', problem: { reason: 'not-found' } });
    expect(lab.subscriber(uriOf('alice')).isAffiliated(FIRE_2)).toBe(true);
  });
});

test('a call that the server says has ended is ended in the status too', async () => {
  const { radios, clock, say, rule } = await scriptedWorld();
  const [alice, bob] = await radios('alice', 'bob');
  await say(bob);
  const ended = ['Warning', '399 lab "137 the indicated group call does not exist"'];
  rule.answer = ({ headers }) => headers.get('Event') === 'conference' && [404, [ended]];
  const asked = alice.call('call.members').catch(({ data }) => data.reason);
  await clock.run(200);
  expect([await asked, alice.status.call]).toEqual(['call-over', null]);
});

describe.each(['mcptt', 'poc2'])('%s: a call that goes on without the radio', (dialect) => {
  test('is entered once the private call that kept the radio busy has ended', async () => {
    const { radios, clock, say } = await world({ dialect, lab: { limits: { inactivity_seconds: 300 } } });
    const [alice, bob, carol] = await radios('alice', 'bob', 'carol', 'dave');
    await alice.call('call.start', { type: 'private', targets: [uriOf('bob')] });
    await clock.run(500);
    await say(carol);
    await clock.until(() => alice.status.waiting === null);
    await bob.call('call.leave');
    await clock.run(1000);
    await say(carol);
    expect(alice.status.call).toMatchObject({ state: 'active', type: 'prearranged' });
  });

  test('is entered again within a keep-alive when the server forgets only this radio', async () => {
    const { radios, clock, say, server } = await world({
      dialect,
      lab: { limits: { inactivity_seconds: 300 } },
    });
    const [alice, bob] = await radios('alice', 'bob', 'carol');
    await say(bob);
    server.forget('alice', 'session');
    await clock.run(22_000);
    alice.speaker.clear();
    await say(bob);
    expectHeard(alice.speaker.heard, bob.microphone.pcm);
  });

  test('a press in a call whose Disconnect was lost a moment ago is heard in a new one', async () => {
    const { radios, clock, net, say } = await world({ dialect, lab: { limits: { inactivity_seconds: 5 } } });
    const [alice, bob] = await radios('alice', 'bob');
    await say(bob);
    net.fate = ({ to, data }) => (to.address === alice.address && data[1] === 204 ? [] : undefined);
    await clock.until(() => bob.status.call === null);
    await clock.run(8000);
    net.fate = () => undefined;
    expect(alice.status.call.state).toBe('active');
    await say(alice);
    await clock.run(2000);
    expectHeard(bob.speaker.heard, alice.microphone.pcm);
  });
});

test('one refused SUBSCRIBE does not hide a channel that the server refuses later', async () => {
  const group = [{ uri: FIRE_1 }, { uri: FIRE_2, members: [uriOf('dave')] }];
  const { radio, clock, server } = await world({ lab: { group } });
  const alice = await radio('alice');
  server.refuse({ status: 403, methods: ['SUBSCRIBE'] });
  await clock.run(70_000);
  await alice.call('channel.select', { name: 'Fire 2' });
  await clock.run(3000);
  expect([server.refused.length, alice.status.unheard]).toMatchObject([1, [{ channel: 'Fire 2' }]]);
});

test('a scanned chat channel is shown as one that cannot be heard', async () => {
  const { radio } = await world();
  const chat = { name: 'Fire 2', group: FIRE_2, type: 'chat', join: true, scan: true };
  const alice = await radio('alice', { channel: [{ name: 'Fire 1', group: FIRE_1 }, chat] });
  expect(alice.status.unheard).toMatchObject([{ channel: 'Fire 2', reason: 'unsupported' }]);
});
