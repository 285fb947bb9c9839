import { describe, expect, test } from 'vitest';
import { parseAmrPayload } from '../../src/media/amr-payload.ts';
import { compareSpeech } from '../support/speech.ts';
import { DIALECTS, FIRE_1, FIRE_2, uriOf } from '../support/station.ts';
import { expectHeard, LAB, world } from '../support/world.ts';

describe.each(DIALECTS)('%s', (dialect) => {
  test('a press calls the group, another radio answers, and leaving keeps the session', async () => {
    const { radios, say, clock, sipFrom } = await world({ dialect });
    const [alice, bob, carol] = await radios('alice', 'bob', 'carol');
    expect(alice.status).toMatchObject({
      preEstablished: true,
      channel: 'Fire 1',
      call: null,
      floor: 'idle',
    });

    alice.press();
    await clock.run(300);
    expect(alice.status).toMatchObject({
      floor: 'talking',
      call: { state: 'active', carrier: 'pre-established' },
    });
    for (const { status } of [bob, carol]) {
      expect(status).toMatchObject({
        floor: 'listening',
        talker: { uri: uriOf('alice') },
        call: { state: 'active', type: 'prearranged', group: { uri: FIRE_1 }, carrier: 'pre-established' },
      });
    }
    await clock.run(alice.microphone.pcm.length / 16 - 300);
    alice.release();
    await clock.run(1500);
    expectHeard(bob.speaker.heard, alice.microphone.pcm);
    expectHeard(carol.speaker.heard, alice.microphone.pcm);
    expect(alice.speaker.heard).toHaveLength(0);
    expect(bob.status).toMatchObject({ floor: 'idle', talker: null });

    await say(bob);
    expectHeard(alice.speaker.heard, bob.microphone.pcm);

    await alice.call('call.leave');
    await clock.run(100);
    expect(alice.status).toMatchObject({ call: null, preEstablished: true });
    expect(bob.status.call?.state).toBe('active');
    expect(sipFrom(alice.address, 'BYE')).toEqual([]);
    expect(
      sipFrom(alice.address, 'INVITE').filter((text) => text.includes('Authorization')),
    ).not.toHaveLength(0);

    carol.speaker.clear();
    await say(alice);
    expectHeard(carol.speaker.heard, alice.microphone.pcm);
  });

  test('radios without a pre-established session call and are called on demand', async () => {
    const { radio, say } = await world({ dialect });
    const alice = await radio('alice', { account: { pre_established: false } });
    const bob = await radio('bob', { account: { pre_established: false } });
    const carol = await radio('carol');
    await say(alice);
    expect([alice, bob, carol].map(({ status }) => status.call?.carrier)).toEqual([
      'on-demand',
      'on-demand',
      'pre-established',
    ]);
    expectHeard(bob.speaker.heard, alice.microphone.pcm);
    await say(carol);
    expectHeard(alice.speaker.heard, carol.microphone.pcm);
  });

  test('a radio whose session is refused says so once, and calls on demand', async () => {
    const { radios, say, clock } = await world({ dialect, lab: { any_user: { pre_established: false } } });
    const [alice, bob] = await radios('alice', 'bob');
    await clock.run(120_000);
    expect(alice.told('session.failed')).toMatchObject([
      { refusal: { reason: 'not-authorised', status: 403 } },
    ]);
    await say(alice);
    expectHeard(bob.speaker.heard, alice.microphone.pcm);
  });

  test('a short message is heard though the button is up before the grant', async () => {
    const { radios, net, clock } = await world({ dialect });
    const [dave, bob] = await radios('dave', 'bob');
    net.delay = 700;
    dave.press();
    await clock.run(dave.microphone.pcm.length / 16);
    expect(dave.status.floor).toBe('requesting');
    dave.release();
    await clock.run(8000);
    net.delay = 5;
    expectHeard(bob.speaker.heard, dave.microphone.pcm);
    expect(bob.status.floor).toBe('idle');
  });

  test('the first word survives a lost Connect', async () => {
    const { radios, say, net, clock } = await world({ dialect });
    const [alice, bob] = await radios('alice', 'bob');
    const spared = new Set();
    net.fate = ({ from, to, data }) => {
      const isConnect = from.address === LAB && data[1] === 204 && [0x8f, 0x90].includes(data[0]);
      if (!isConnect || spared.has(to.address)) return undefined;
      spared.add(to.address);
      return [];
    };
    await say(alice);
    await clock.run(2000);
    expect(spared.size).toBe(2);
    expect(alice.told('floor.granted')[0].accessMs).toBeLessThan(100);
    expectHeard(bob.speaker.heard, alice.microphone.pcm);
    expect(alice.status.call?.identity).toBe(bob.status.call?.identity);
  });

  test('of two who press at once, one talks and the other is queued and then heard', async () => {
    const { radios, clock } = await world({ dialect });
    const [dave, bob, carol] = await radios('dave', 'bob', 'carol');
    dave.press();
    bob.press();
    await clock.run(dave.microphone.pcm.length / 16);
    expect([dave.status.floor, bob.status.floor, bob.status.queuePosition]).toEqual(['talking', 'queued', 1]);
    dave.release();
    await clock.run(3000);
    expect(bob.status.floor).toBe('talking');
    bob.release();
    await clock.run(3000);
    expectHeard(carol.speaker.heard, dave.microphone.pcm);
    // Catching up compresses it, which the comparison sees as a change of shape here and there.
    expect(compareSpeech(bob.microphone.pcm, carol.speaker.heard)).toMatchObject({ firstFound: true });
    expect(carol.told('speech.played').at(-1)).toMatchObject({ concealed: 0, late: 0 });
  });

  test('without queueing a second talker is denied, and none of their speech leaves', async () => {
    const { radio, clock, speechFrom } = await world({ dialect });
    const alice = await radio('alice');
    const bob = await radio('bob', { floor: { queueing: false } });
    alice.press();
    await clock.run(500);
    bob.press();
    await clock.run(500);
    expect(bob.told('floor.denied')).toMatchObject([{ cause: 'busy' }]);
    expect(bob.microphone.capturing).toBe(false);
    alice.release();
    await clock.run(2000);
    expect(bob.status.floor).toBe('idle');
    expect(speechFrom(bob.address)).toEqual([]);
  });

  test('a higher priority takes the floor from the talker', async () => {
    const { radio, say, clock } = await world({ dialect });
    const alice = await radio('alice');
    const bob = await radio('bob', { floor: { priority: dialect === 'mcptt' ? 15 : 3, preemptive: true } });
    alice.press();
    await clock.run(500);
    await say(bob);
    expect(alice.told('floor.revoked')).toMatchObject([{ cause: 'pre-empted' }]);
    expect(alice.microphone.capturing).toBe(false);
    expectHeard(alice.speaker.heard, bob.microphone.pcm);
  });

  test('a stuck button is cut off at the limit, and needs a new press', async () => {
    const { radio, clock, speechFrom } = await world({ dialect, lab: { limits: { talk_seconds: 65_534 } } });
    const alice = await radio('alice', { floor: { talk_limit_seconds: 3 } });
    const bob = await radio('bob');
    alice.press();
    await clock.run(3200);
    const sent = speechFrom(alice.address).length;
    await clock.run(10_000);
    expect(alice.told('floor.revoked')).toMatchObject([{ cause: 'talk-limit' }]);
    expect(speechFrom(alice.address)).toHaveLength(sent);
    expect([alice.status.floor, bob.status.floor]).toEqual(['idle', 'idle']);
  });

  test('a call that nobody talks in ends, and the next press starts another', async () => {
    const { radios, say, clock, lab } = await world({ dialect });
    const [alice, bob] = await radios('alice', 'bob');
    await say(alice);
    await clock.run(31_000);
    expect([alice.status.call, bob.status.call, lab.callCount]).toEqual([null, null, 0]);
    await say(bob);
    expectHeard(alice.speaker.heard, bob.microphone.pcm);
  });

  test('a radio alone on its channel is told that nobody is there', async () => {
    const { radio, say, speechFrom } = await world({ dialect });
    const alice = await radio('alice');
    await say(alice);
    expect(alice.told('call.failed')).toMatchObject([{ refusal: { reason: 'unavailable', status: 480 } }]);
    expect(alice.status).toMatchObject({ call: null, floor: 'idle', preEstablished: true });
    expect(speechFrom(alice.address)).toEqual([]);
  });

  test('a chat call invites nobody, and those who join hear each other', async () => {
    const { radio, say } = await world({ dialect });
    const channel = (join) => ({ channel: [{ name: 'Lobby', group: uriOf('lobby'), type: 'chat', join }] });
    const alice = await radio('alice', channel(false));
    const bob = await radio('bob', channel(true));
    const carol = await radio('carol', channel(false));
    await say(alice);
    expectHeard(bob.speaker.heard, alice.microphone.pcm);
    expect(carol.status.call).toBeNull();
  });

  test('one who left re-joins, and the member list follows', async () => {
    const { radios, say, clock } = await world({ dialect });
    const [alice, bob, carol] = await radios('alice', 'bob', 'carol');
    const members = () => alice.status.call?.members?.map(({ uri }) => uri).sort();
    await say(alice);
    const listed = alice.call('call.members');
    await clock.run(100);
    expect((await listed).members).toHaveLength(3);
    await bob.call('call.leave');
    await clock.run(100);
    expect(members()).toEqual(['alice', 'carol'].map(uriOf));

    await bob.call('call.rejoin');
    await clock.run(200);
    expect(members()).toEqual(['alice', 'bob', 'carol'].map(uriOf));
    expect(bob.status).toMatchObject({
      floor: 'idle',
      call: { state: 'active', identity: alice.status.call?.identity },
    });
    await say(carol);
    expectHeard(bob.speaker.heard, carol.microphone.pcm);
  });

  test('a day in service keeps the registration, settings and session alive', async () => {
    const { radio, say, clock } = await world({ dialect });
    // At the usual interval, the keep-alives of a day take ten seconds to simulate.
    const account = { keep_alive_seconds: 240 };
    const [alice, bob] = [await radio('alice', { account }), await radio('bob', { account })];
    const changes = alice.told('status').length;
    await clock.run(24 * 3_600_000);
    expect(alice.told('status')).toHaveLength(changes);
    await say(alice);
    expectHeard(bob.speaker.heard, alice.microphone.pcm);
  });

  test('junk on every port in mid-burst is counted, and disturbs nothing', async () => {
    const { radios, net, clock, speechFrom } = await world({ dialect });
    const [alice, bob] = await radios('alice', 'bob');
    alice.press();
    await clock.run(400);
    const flows = new Map(
      net.packets
        .filter((each) => each.protocol === 'udp')
        .map((each) => [`${each.to.address}:${each.to.port}`, each]),
    );
    for (const { from, to, data } of flows.values()) {
      for (const junk of [Buffer.from('junk!'), data.subarray(0, 13), Buffer.alloc(1400, 0xff)])
        net.inject(junk, from, to);
    }
    await clock.run(alice.microphone.pcm.length / 16 - 400);
    alice.release();
    await clock.run(1500);
    expect(speechFrom(alice.address).length).toBeGreaterThan(5);
    expectHeard(bob.speaker.heard, alice.microphone.pcm);
    expect((await bob.call('statistics')).dropped).toEqual({ sip: 3, floor: 3, speech: 3 });
  });

  test.each([1, 2, 3])(
    'with datagrams lost, repeated and overtaken, every burst is heard (seed %i)',
    async (seed) => {
      const { radios, say, net, clock, speechFrom } = await world({ dialect, seed });
      const packing = { codec: dialect === 'mcptt' ? 'AMR-WB' : 'AMR', octetAligned: dialect !== 'mcptt' };
      const framesFrom = (address) =>
        speechFrom(address).flatMap(({ data }) => parseAmrPayload(data.subarray(12), packing).frames).length;
      const all = await radios('alice', 'bob', 'carol');
      const delay = () => 10 + 50 * net.random();
      net.fate = ({ data }) => {
        const dice = net.random();
        const speech = data[0] === 0x80 && (data[1] & 0x7f) >= 96;
        return dice < 0.15 && !speech ? [] : dice > 0.9 ? [delay(), delay()] : [delay()];
      };
      for (const [index, talker] of all.entries()) {
        const listener = all[(index + 1) % all.length];
        await say(talker);
        await clock.run(6000);
        // A frame that is filled in, or sped up to catch up, hides its window from the comparison.
        const { found, windows } = compareSpeech(talker.microphone.pcm, listener.speaker.heard);
        const played = listener.told('speech.played').at(-1);
        expect(found / windows).toBeGreaterThan(0.8);
        expect(played.late).toBeLessThan(2);
        expect(played.frames + played.late).toBe(framesFrom(talker.address));
      }
      expect(all.map(({ status }) => status.floor)).toEqual(['idle', 'idle', 'idle']);
    },
  );
});

test('the lab repacks between radios of different dialect and packing', async () => {
  const { radio, say } = await world();
  const alice = await radio('alice');
  const bob = await radio('bob', {
    audio: { packing: 'octet-aligned', ptime: 100, dtx: true, mode_set: [2, 4] },
  });
  const carol = await radio('carol', { account: { dialect: 'poc2' } });
  await say(alice);
  expectHeard(bob.speaker.heard, alice.microphone.pcm);
  expectHeard(carol.speaker.heard, alice.microphone.pcm);
  await say(bob);
  expectHeard(alice.speaker.heard, bob.microphone.pcm);
});

test('changing channel leaves the call, and a press straight after goes to the new group', async () => {
  const { radios, say, clock } = await world();
  const [alice, bob, carol] = await radios('alice', 'bob', 'carol');
  await carol.call('channel.select', { name: 'Fire 2' });
  await clock.run(100);
  await say(bob);
  expect(carol.status).toMatchObject({ call: null, affiliations: [{ group: FIRE_2, status: 'affiliated' }] });

  await alice.call('channel.select', { name: 'Fire 2' });
  await say(alice);
  expect(alice.status.call).toMatchObject({ group: { uri: FIRE_2 }, carrier: 'pre-established' });
  expectHeard(carol.speaker.heard, alice.microphone.pcm);
  expect(bob.speaker.heard).toHaveLength(0);
});

test('a call to a group other than the channel affiliates for as long as it lasts', async () => {
  const { radios, clock } = await world();
  const [alice, bob] = await radios('alice', 'bob');
  await bob.call('channel.select', { name: 'Fire 2' });
  await alice.call('call.start', { type: 'prearranged', targets: [FIRE_2] });
  await clock.run(300);
  expect(bob.status.call?.state).toBe('active');
  await alice.call('call.leave');
  await clock.run(300);
  expect(alice.status.affiliations).toEqual([{ group: FIRE_1, status: 'affiliated' }]);
});
