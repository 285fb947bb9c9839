import { describe, expect, test } from 'vitest';
import { compareSpeech } from '../support/speech.ts';
import { DIALECTS, FIRE_1, FIRE_2, uriOf } from '../support/station.ts';
import { expectHeard, world } from '../support/world.ts';

const COMMAND = uriOf('command');
const groupOf = ({ status }) => status.call?.group?.uri;
const share = (spoken, heard) => {
  const { found, windows } = compareSpeech(spoken, heard);
  return found / windows;
};

describe.each(['mcptt', 'poc2'])('scanning in %s', (dialect) => {
  /** Alice is on Fire 1 with Bob, and scans Carol's higher Command and Dave's lower Fire 2. */
  async function fleet() {
    const members = { [FIRE_1]: 'bob', [COMMAND]: 'carol', [FIRE_2]: 'dave' };
    const group = Object.entries(members).map(([uri, name]) => ({
      uri,
      members: ['alice', name].map(uriOf),
    }));
    const stage = await world({ dialect, lab: { group } });
    const alice = await stage.radio('alice', {
      channel: [
        { name: 'Fire 1', group: FIRE_1, priority: 1 },
        { name: 'Command', group: COMMAND, priority: 2, scan: true },
        { name: 'Fire 2', group: FIRE_2, scan: true },
      ],
    });
    const others = {};
    for (const [uri, name] of Object.entries(members))
      others[name] = await stage.radio(name, { channel: [{ name: 'Own', group: uri }] });
    return { ...stage, alice, ...others };
  }

  test('a higher channel takes over from its first word, and the radio goes back afterwards', async () => {
    const { alice, bob, carol, say, clock } = await fleet();
    bob.microphone.pcm = new Int16Array(0);
    bob.press();
    await clock.run(1000);
    await say(carol);
    expectHeard(alice.speaker.heard, carol.microphone.pcm);
    expect(alice.status).toMatchObject({
      call: { group: { uri: COMMAND } },
      monitoring: [{ group: { uri: FIRE_1 } }],
    });
    await clock.run(4000);
    expect(alice.status).toMatchObject({
      call: { group: { uri: FIRE_1 } },
      floor: 'listening',
      talker: { uri: uriOf('bob') },
    });

    alice.speaker.clear();
    await say(carol);
    expectHeard(alice.speaker.heard, carol.microphone.pcm);
  });

  test('a lower channel is heard only while the selected one is quiet', async () => {
    const { alice, bob, dave, say, clock } = await fleet();
    bob.press();
    await clock.run(200);
    await say(dave);
    bob.release();
    await clock.run(5000);
    expectHeard(alice.speaker.heard, bob.microphone.pcm);
    expect(share(dave.microphone.pcm, alice.speaker.heard)).toBeLessThan(0.5);
    await say(dave);
    expectHeard(alice.speaker.heard, dave.microphone.pcm);
  });

  test('a press shortly after a scanned call answers it, and a later one goes to the selected channel', async () => {
    const { alice, bob, dave, say, clock } = await fleet();
    await say(dave);
    await say(alice);
    expectHeard(dave.speaker.heard, alice.microphone.pcm);
    expect(bob.speaker.heard).toHaveLength(0);
    await clock.run(4000);
    dave.speaker.clear();
    await say(alice);
    expectHeard(bob.speaker.heard, alice.microphone.pcm);
    expect(dave.speaker.heard).toHaveLength(0);
  });

  test('nothing takes the radio from one who is talking', async () => {
    const { alice, bob, carol, clock } = await fleet();
    alice.press();
    await clock.run(300);
    carol.press();
    await clock.run(alice.microphone.pcm.length / 16);
    expect([groupOf(alice), alice.status.floor]).toEqual([FIRE_1, 'talking']);
    alice.release();
    await clock.run(1000);
    expectHeard(bob.speaker.heard, alice.microphone.pcm);
    expect([groupOf(alice), carol.speaker.heard.length]).toEqual([COMMAND, 0]);
  });

  test('selecting a scanned channel keeps its call, and turning scan off leaves the rest', async () => {
    const { alice, carol, dave, say, clock } = await fleet();
    await say(carol);
    await clock.run(4000);
    await say(dave);
    await alice.call('channel.select', { name: 'Command' });
    await clock.run(100);
    expect(alice.status).toMatchObject({ call: { group: { uri: COMMAND } }, scanned: ['Fire 2'] });
    await alice.call('settings.set', { scan: false });
    await clock.run(500);
    expect(alice.status).toMatchObject({ call: { group: { uri: COMMAND } }, monitoring: [], scanned: [] });
    expect(alice.told('call.started')).toHaveLength(2);
  });

  if (dialect !== 'mcptt') return;

  test('affiliation follows the selected channel and the scan list', async () => {
    const { alice, clock } = await fleet();
    const affiliated = () => alice.status.affiliations.map(({ group }) => group).sort();
    expect(affiliated()).toEqual([COMMAND, FIRE_1, FIRE_2]);
    await alice.call('channel.select', { name: 'Fire 2' });
    await clock.run(100);
    expect(affiliated()).toEqual([COMMAND, FIRE_2]);
  });

  test('an emergency raised just after a scanned burst leaves that channel alone', async () => {
    const { alice, bob, dave, say, clock } = await fleet();
    await say(dave);
    await alice.call('emergency.start');
    await clock.run(6000);
    expect([groupOf(alice), dave.status.alerts]).toEqual([FIRE_1, []]);
    await alice.call('emergency.cancel');
    await clock.run(5000);
    await say(alice);
    expect(dave.speaker.heard).toHaveLength(0);
    expectHeard(bob.speaker.heard, alice.microphone.pcm);
  });

  test('a slow upgrade keeps the radio on its emergency call', async () => {
    const { alice, bob, dave, say, clock, net } = await fleet();
    await say(dave);
    await clock.run(4000);
    await say(bob);
    net.unreachable.add(alice.address);
    await alice.call('emergency.start');
    await clock.run(3400);
    net.unreachable.clear();
    await clock.run(3000);
    expect([alice.status.distress?.call, groupOf(alice)]).toEqual(['granted', FIRE_1]);
  });

  test("another's emergency takes over from the user's imminent peril", async () => {
    const { alice, dave, say, clock } = await fleet();
    await alice.call('emergency.start', { kind: 'imminent-peril' });
    await clock.run(500);
    await dave.call('emergency.start');
    await clock.run(300);
    await say(dave);
    expectHeard(alice.speaker.heard, dave.microphone.pcm);
    await clock.run(4000);
    expect(groupOf(alice)).toBe(FIRE_1);
  });

  test('an emergency on the lowest channel takes over from the highest', async () => {
    const { alice, carol, dave, say, clock } = await fleet();
    carol.microphone.pcm = new Int16Array(0);
    carol.press();
    await clock.run(500);
    await dave.call('emergency.start');
    await clock.run(300);
    await say(dave);
    expect(alice.status.call).toMatchObject({ group: { uri: FIRE_2 }, priority: 'emergency' });
    expectHeard(alice.speaker.heard, dave.microphone.pcm);
  });
});

test.each(DIALECTS)(
  '%s: a radio that is switched on enters the call under way, in mid-burst',
  async (dialect) => {
    const { radios, radio, clock } = await world({ dialect });
    const [alice] = await radios('alice', 'bob');
    alice.press();
    await clock.run(1000);
    const carol = await radio('carol');
    await clock.run(1000);
    expect(carol.status).toMatchObject({
      floor: 'listening',
      talker: { uri: uriOf('alice') },
      call: { carrier: 'pre-established' },
    });
    expect(carol.speaker.heard.length).toBeGreaterThan(0);
  },
);

test('turning the knob while talking sends none of those words to the new channel', async () => {
  const { radios, clock } = await world();
  const [alice, bob] = await radios('alice', 'bob', 'carol');
  await bob.call('channel.select', { name: 'Fire 2' });
  await clock.run(100);
  alice.press();
  await clock.run(300);
  await alice.call('channel.select', { name: 'Fire 2' });
  await clock.run(3000);
  expect([alice.microphone.capturing, bob.speaker.heard.length]).toEqual([false, 0]);
});

test.each([true, false])(
  'only the caller talks in a broadcast, which ends with the burst (pre-established %s)',
  async (pre_established) => {
    const { radio, clock } = await world();
    const usual = { account: { pre_established } };
    const [alice, bob, carol] = [
      await radio('alice', usual),
      await radio('bob', usual),
      await radio('carol', usual),
    ];
    await alice.call('call.start', { type: 'prearranged', broadcast: true });
    alice.press();
    await clock.run(300);
    bob.press();
    await clock.run(alice.microphone.pcm.length / 16 - 300);
    expect(bob.status.call?.broadcast).toBe(true);
    expect(bob.told('floor.denied')).toMatchObject([{ cause: 'listen-only' }]);
    alice.release();
    await clock.run(1500);
    expectHeard(carol.speaker.heard, alice.microphone.pcm);
    expect([alice, bob, carol].map(({ status }) => status.call)).toEqual([null, null, null]);
  },
);
