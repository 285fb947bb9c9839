// Changes that the kernel tells of: links, addresses, suspend and the clock.
import { describe, expect, test } from 'vitest';
import { labTls } from '../support/certificates.ts';
import { scriptedWorld } from '../support/scripted-lab.ts';
import { DIALECTS, FIRE_1, uriOf } from '../support/station.ts';
import { expectHeard, LAB, world } from '../support/world.ts';

const CELLULAR = '127.0.1.3';
const HEARING_ALICE = { service: 'ready', floor: 'listening', talker: { uri: uriOf('alice') } };

function move(net, { address }) {
  net.unreachable.add(address);
  net.moved.set(address, CELLULAR);
  net.announce(address);
}

function setLink(net, { address }, state) {
  for (const set of [net.down, net.unreachable]) set[state === 'down' ? 'add' : 'delete'](address);
  net.announce(address);
}

/** Bob listens to Alice, who holds her button. */
async function midBurst(dialect, transport = 'udp', changes = {}) {
  const scene = await world({ dialect, lab: { tls: labTls() } });
  const alice = await scene.radio('alice', changes);
  const bob = await scene.radio('bob', {
    ...changes,
    account: { proxy: `sip:${LAB};transport=${transport}`, ...changes.account },
  });
  const carol = await scene.radio('carol', changes);
  alice.press();
  await scene.clock.run(500);
  expect(bob.status).toMatchObject(HEARING_ALICE);
  return { ...scene, alice, bob, carol };
}

describe.each(DIALECTS)('%s', (dialect) => {
  test.each(['udp', 'tcp', 'tls'])(
    'over %s, a radio that moves is back in the call within 2 s',
    async (transport) => {
      const { bob, net, clock, sipFrom } = await midBurst(dialect, transport);
      move(net, bob);
      await clock.run(2000);
      expect(bob.status).toMatchObject({ ...HEARING_ALICE, preEstablished: true });
      expect(bob.told('call.started')).toHaveLength(2);
      expect(sipFrom(CELLULAR).join()).not.toContain(bob.address);
    },
  );

  test('in a chat group, where no server would invite it', async () => {
    const channel = [{ name: 'Fire 1', group: FIRE_1, type: 'chat' }];
    const { radio, net, clock, say } = await world({ dialect });
    const [alice, bob] = [await radio('alice', { channel }), await radio('bob', { channel })];
    for (const each of [alice, bob]) await each.call('call.start', { type: 'chat', targets: [] });
    await clock.run(500);
    move(net, bob);
    await clock.run(2000);
    await say(alice);
    expectHeard(bob.speaker.heard, alice.microphone.pcm);
  });

  test('a talker who moves is cut off, and must press again', async () => {
    const { alice, bob, net, clock, speechFrom, say } = await midBurst(dialect);
    move(net, alice);
    await clock.run(2000);
    expect([alice.microphone.capturing, speechFrom(CELLULAR), bob.status.floor]).toEqual([false, [], 'idle']);
    alice.release();
    bob.speaker.clear();
    await say(alice);
    expectHeard(bob.speaker.heard, alice.microphone.pcm);
  });

  test.each(['before', 'after'])(
    'a press that wakes the radio, seen %s the resume, loses no word',
    async (order) => {
      const { radios, net, clock } = await world({ dialect });
      const [alice, bob] = await radios('alice', 'bob');
      if (order === 'before') alice.press();
      net.announce(alice.address, 'resume');
      if (order === 'after') alice.press();
      await clock.run(alice.microphone.pcm.length / 16);
      alice.release();
      await clock.run(2000);
      expectHeard(bob.speaker.heard, alice.microphone.pcm);
      expect([alice.told('call.failed'), alice.told('speech.discarded')]).toEqual([[], []]);
    },
  );
});

test('a radio in an ad-hoc call re-joins it, though nobody invites it again', async () => {
  const { radios, net, clock, say } = await world({ dialect: 'poc2' });
  const [alice, bob] = await radios('alice', 'bob', 'carol');
  await alice.call('call.start', { type: 'adhoc', targets: [uriOf('bob'), uriOf('carol')] });
  await clock.run(1000);
  move(net, bob);
  await clock.run(2000);
  await say(alice);
  expectHeard(bob.speaker.heard, alice.microphone.pcm);
});

test('one who is in a chat group anonymously is still anonymous after a move', async () => {
  const channel = [{ name: 'Fire 1', group: FIRE_1, type: 'chat' }];
  const { radio, net, clock } = await world({ dialect: 'poc2' });
  const [alice, bob] = [await radio('alice', { channel }), await radio('bob', { channel })];
  await alice.call('call.start', { type: 'chat', targets: [], anonymous: true });
  await bob.call('call.start', { type: 'chat', targets: [] });
  await clock.run(500);
  move(net, alice);
  await clock.run(2000);
  alice.press();
  await clock.run(500);
  expect(bob.status.floor).toBe('listening');
  expect(JSON.stringify(bob.status.talker)).not.toMatch(/alice/i);
});

test('a link that goes down is told within 4 s, and the radio is back within 2 s of its return', async () => {
  const { bob, net, clock } = await midBurst('mcptt');
  setLink(net, bob, 'down');
  await clock.run(3500);
  expect(bob.status).toMatchObject({ service: 'offline', problem: { reason: 'unreachable' }, call: null });
  await clock.run(40_000);
  setLink(net, bob, 'up');
  await clock.run(2000);
  expect(bob.status).toMatchObject(HEARING_ALICE);
});

test('a hand-over of two seconds does not end a burst', async () => {
  const { alice, bob, net, clock } = await midBurst('mcptt');
  setLink(net, alice, 'down');
  await clock.run(2000);
  setLink(net, alice, 'up');
  await clock.run(10_000);
  expect([alice.status.floor, alice.told('call.ended'), bob.status.floor]).toEqual([
    'talking',
    [],
    'listening',
  ]);
});

test('with no route for 5 s in a burst, the next press is heard', async () => {
  const { alice, bob, net, clock, say } = await midBurst('mcptt');
  setLink(net, alice, 'down');
  await clock.run(5000);
  expect(alice.microphone.capturing).toBe(false);
  alice.release();
  setLink(net, alice, 'up');
  await clock.run(2000);
  bob.speaker.clear();
  await say(alice);
  expectHeard(bob.speaker.heard, alice.microphone.pcm);
});

test('changes to other links cost a keep-alive at most, and never the call', async () => {
  const { alice, net, clock, sipFrom } = await midBurst('mcptt');
  const before = sipFrom(alice.address).length;
  for (let count = 0; count < 100; count++) net.announce(alice.address);
  await clock.run(1000);
  expect([alice.status.floor, sipFrom(alice.address).length - before]).toEqual(['talking', 1]);
});

test('after a suspend that outlasted its registration, the radio can be called within 2 s', async () => {
  const { radios, net, clock, restartLab, say } = await world();
  const [alice, bob] = await radios('alice', 'bob');
  await restartLab();
  for (const { address } of [alice, bob]) net.announce(address, 'resume');
  await clock.run(2000);
  await say(alice);
  expectHeard(bob.speaker.heard, alice.microphone.pcm);
});

test('a call that the user leaves while out of service is not returned to', async () => {
  const { radios, net, clock } = await world({ dialect: 'poc2' });
  const [alice, bob] = await radios('alice', 'bob', 'carol');
  await alice.call('call.start', { type: 'adhoc', targets: [uriOf('bob'), uriOf('carol')] });
  await clock.run(1000);
  setLink(net, bob, 'down');
  await clock.run(5000);
  await bob.call('call.leave');
  setLink(net, bob, 'up');
  await clock.run(2000);
  expect(bob.status).toMatchObject({ service: 'ready', call: null });
});

test('words kept for one channel over a break do not go to the next', async () => {
  const { radios, net, clock, speechFrom } = await world();
  const [alice] = await radios('alice', 'bob');
  net.announce(alice.address, 'resume');
  alice.press();
  alice.radio.selectChannel('Fire 2');
  await clock.run(3000);
  expect([speechFrom(alice.address), alice.microphone.capturing]).toEqual([[], false]);
});

test('a press that no link comes for is given up, and the user is told', async () => {
  const { radio, net, clock } = await world();
  const alice = await radio('alice');
  alice.press();
  net.down.add(alice.address);
  net.announce(alice.address, 'resume');
  await clock.run(3000);
  expect(alice.microphone.capturing).toBe(false);
  expect(alice.told('call.failed')).toMatchObject([{ refusal: { reason: 'out-of-service' } }]);
  expect(alice.told('speech.discarded')).toHaveLength(1);
});

test('steps of the wall clock in a burst change nothing on the wire', async () => {
  const { alice, net, clock, sipFrom, speechFrom } = await midBurst('mcptt');
  const before = sipFrom(alice.address).length;
  const { wall } = clock;
  let offset = 0;
  clock.wall = () => wall.call(clock) + offset;
  for (const step of [365 * 86_400_000, -3_600_000]) {
    offset += step;
    net.announce(alice.address, 'clock');
    await clock.run(2000);
  }
  const stamps = speechFrom(alice.address).map(({ data }) => data.readUInt32BE(4));
  expect(new Set(stamps.slice(1).map((stamp, at) => (stamp - stamps[at]) >>> 0))).toEqual(new Set([320]));
  expect([alice.status.floor, sipFrom(alice.address).length]).toEqual(['talking', before]);
});

async function inAdHocCall() {
  const scene = await scriptedWorld({ dialect: 'poc2' });
  const [alice, bob, , dave] = await scene.radios('alice', 'bob', 'carol', 'dave');
  await alice.call('call.start', { type: 'adhoc', targets: [uriOf('bob'), uriOf('carol')] });
  await scene.clock.run(1000);
  return { ...scene, alice, bob, dave };
}

test.each([0, 15, 40])(
  'a press %i ms into the return to an ad-hoc call is heard there, and not on the channel',
  async (ms) => {
    const { alice, bob, dave, net, clock, say } = await inAdHocCall();
    net.announce(bob.address, 'resume');
    if (ms > 0) await clock.run(ms);
    await say(bob);
    expectHeard(alice.speaker.heard, bob.microphone.pcm);
    expect(dave.speaker.playbacks).toBe(0);
  },
);

test('words for a private call that a break has ended do not go to the channel', async () => {
  const { radios, net, clock, say } = await world();
  const [alice, bob, dave] = await radios('alice', 'bob', 'dave');
  await alice.call('call.start', { type: 'private', targets: [uriOf('bob')] });
  await clock.run(1000);
  net.announce(bob.address, 'resume');
  await say(bob);
  expect([dave.speaker.playbacks, bob.told('call.failed').length]).toEqual([0, 1]);
  await say(bob);
  expectHeard(dave.speaker.heard, bob.microphone.pcm);
});

test.each([481, 504])('a re-join that is answered %i is not repeated without end', async (status) => {
  const { bob, net, clock, rule } = await inAdHocCall();
  rule.answer = ({ method, uri }) =>
    (method === 'REFER' || (method === 'INVITE' && uri.user !== 'ptt')) && [status];
  net.announce(bob.address, 'resume');
  await clock.run(5000);
  expect(rule.count).toBeGreaterThan(0);
  expect(rule.count).toBeLessThan(4);
});

test('a lost call whose type the server never told is no fault', async () => {
  const { radios, net, clock, say } = await world();
  const [alice, bob] = await radios('alice', 'bob');
  net.fate = ({ data, to }) => {
    if (to.address === bob.address && data.toString('latin1', 8, 12) === 'MCPC' && data[12] === 1)
      data[14] = 0;
  };
  await say(alice);
  expect(bob.status.call).toMatchObject({ state: 'active', type: undefined });
  setLink(net, bob, 'down');
  await clock.run(100_000);
  setLink(net, bob, 'up');
  await clock.run(3000);
  expect([bob.status.service, bob.told('fault')]).toEqual(['ready', []]);
});

test("a radio that is still asking after its lost call takes the group's new one", async () => {
  const { radios, clock, say, restartLab, net, rule } = await scriptedWorld();
  const [alice, bob] = await radios('alice', 'bob');
  await say(alice);
  await restartLab();
  rule.answer = ({ method, uri, from }) =>
    method === 'INVITE' && uri.user.startsWith('call-') && from.uri.user === 'bob' && [100];
  for (const { address } of [alice, bob]) net.announce(address, 'resume');
  await clock.run(1000);
  expect(rule.count).toBe(1);
  bob.speaker.clear();
  await say(alice);
  expectHeard(bob.speaker.heard, alice.microphone.pcm);
});
