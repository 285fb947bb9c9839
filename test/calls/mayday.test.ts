// An emergency reaches the user's own crew, whatever the radio was doing, and every press after it is marked.
import { describe, expect, test } from 'vitest';
import { parseRadioConfig } from '../../src/config/radio-config.ts';
import { FIRE_1, FIRE_2, radioToml, uriOf } from '../support/station.ts';
import { expectHeard, world } from '../support/world.ts';

const COMMAND = uriOf('command');

/** Alice is on Fire 1 with Bob, scans Carol's higher Command, and does not listen to Dave's Fire 2. */
async function fireground(dialect, changes = {}) {
  const members = { [FIRE_1]: 'bob', [COMMAND]: 'carol', [FIRE_2]: 'dave' };
  const group = Object.entries(members).map(([uri, name]) => ({ uri, members: ['alice', name].map(uriOf) }));
  const scene = await world({ dialect, lab: { group } });
  const channel = [
    { name: 'Fire 1', group: FIRE_1 },
    { name: 'Command', group: COMMAND, priority: 2, scan: true },
    { name: 'Fire 2', group: FIRE_2 },
  ];
  const radios = { alice: await scene.radio('alice', { channel, ...changes }) };
  for (const [uri, name] of Object.entries(members))
    radios[name] = await scene.radio(name, { channel: [{ name: 'Own', group: uri }] });
  return { ...scene, ...radios };
}

const DOING = {
  'a scanned burst plays': ({ carol }) => carol.press(),
  'it is in a private call': ({ carol }) =>
    carol.call('call.start', { type: 'private', targets: [uriOf('alice')] }),
  'it calls someone in private': ({ alice }) =>
    alice.call('call.start', { type: 'private', targets: [uriOf('carol')] }),
  'it calls another group': ({ alice }) =>
    alice.call('call.start', { type: 'prearranged', targets: [COMMAND] }),
};

describe.each(['mcptt', 'poc2'])('%s', (dialect) => {
  test.each(Object.keys(DOING))('raised while %s, it goes to the selected channel', async (doing) => {
    const scene = await fireground(dialect);
    const { alice, bob, carol, clock, say } = scene;
    await DOING[doing](scene);
    await clock.run(600);
    await alice.call('emergency.start');
    await clock.run(500);
    await say(alice);
    expectHeard(bob.speaker.heard, alice.microphone.pcm);
    expect(alice.status.call).toMatchObject({ group: { uri: FIRE_1 }, priority: 'emergency' });
    expect([bob.status.alerts.length, carol.status.alerts]).toEqual([dialect === 'mcptt' ? 1 : 0, []]);
    expect(carol.speaker.heard).toHaveLength(0);
  });

  test('emergency.channel takes it, also after its call has ended and the knob has moved', async () => {
    const { alice, bob, dave, clock, say } = await fireground(dialect, { emergency: { channel: 'fire 2' } });
    await say(bob);
    await alice.call('emergency.start');
    await clock.run(500);
    expect([dave.status.call?.state, dave.status.alerts.length]).toEqual([
      'active',
      dialect === 'mcptt' ? 1 : 0,
    ]);
    await alice.call('channel.select', { name: 'Command' });
    await clock.until(() => dave.status.call === null);
    await clock.run(1000);
    await say(alice);
    expectHeard(dave.speaker.heard, alice.microphone.pcm);
    expect([bob.speaker.heard.length, alice.told('emergency.refused')]).toEqual([0, []]);
  });
});

test('words for a private call stop when the emergency is raised', async () => {
  const { alice, bob, clock } = await fireground('mcptt');
  await alice.call('call.start', { type: 'private', targets: [uriOf('carol')] });
  await clock.run(500);
  alice.press();
  await clock.run(300);
  await alice.call('emergency.start');
  await clock.run(2000);
  expect([alice.microphone.capturing, bob.speaker.heard.length]).toEqual([false, 0]);
  expect(bob.status.call?.priority).toBe('emergency');
});

test("once its call has ended the status says so, and a press upgrades a colleague's ordinary call", async () => {
  const { alice, bob, clock, say } = await fireground('mcptt');
  await say(bob);
  await clock.run(25_000);
  await alice.call('emergency.start');
  await clock.until(() => alice.status.call === null);
  await clock.run(100);
  expect(alice.status.distress).toMatchObject({ call: 'pending', awaitsPress: true });
  bob.press();
  await clock.run(500);
  await say(alice);
  expectHeard(bob.speaker.heard, alice.microphone.pcm);
  expect([alice.status.distress?.call, bob.status.call?.priority]).toEqual(['granted', 'emergency']);
  expect(bob.told('floor.revoked')).toMatchObject([{ cause: 'pre-empted' }]);
});

test('a press in distress is for the own crew, though a scanned channel was heard last', async () => {
  const { alice, bob, carol, clock, say } = await fireground('mcptt');
  await alice.call('emergency.start');
  await clock.run(500);
  await clock.until(() => alice.status.call === null);
  await say(carol);
  expect(alice.status.call?.group?.uri).toBe(COMMAND);
  await say(alice);
  expectHeard(bob.speaker.heard, alice.microphone.pcm);
  expect([carol.speaker.heard.length, bob.status.call?.priority]).toEqual([0, 'emergency']);
});

test.each(['registration', 'authorisation', 'affiliation', 'session'])(
  'it gets through within seconds when the server has forgotten the %s',
  async (part) => {
    const { alice, bob, clock, server } = await fireground('mcptt');
    await clock.run(6000);
    server.forget('alice', part);
    await alice.call('emergency.start');
    await clock.run(4000);
    expect([bob.status.alerts.length, bob.status.call?.priority]).toEqual([1, 'emergency']);
  },
);

test('an emergency.channel that is no channel is refused, with the likely name', () => {
  const toml = radioToml('alice', 'sip:127.0.0.1', { emergency: { channel: 'Fier 1' } });
  expect(() => parseRadioConfig(toml, 'radio.toml')).toThrow(/emergency\.channel.*Did you mean "Fire 1"/s);
});

test('an emergency call that nobody took is tried again, in silence, beside the call that the user is in', async () => {
  const { radio, clock } = await world({ lab: { limits: { inactivity_seconds: 300 } } });
  const alice = await radio('alice', { emergency: { channel: 'Fire 2' } });
  const bob = await radio('bob');
  await alice.call('emergency.start');
  await clock.run(500);
  await bob.call('call.start', { type: 'private', targets: [uriOf('alice')] });
  await clock.run(500);
  const failures = alice.told('call.failed').length;
  await clock.run(10_000);
  expect([alice.status.call.type, alice.told('call.failed').length]).toEqual(['private', failures]);
  const carol = await radio('carol');
  await carol.call('channel.select', { name: 'Fire 2' });
  await clock.run(4000);
  expect([carol.status.call?.priority, alice.status.distress.call]).toEqual(['emergency', 'granted']);
});

test.each([
  ['its channel', { type: 'prearranged', targets: [FIRE_1] }, {}],
  ['the same user', { type: 'private', targets: [uriOf('bob')] }, { target: uriOf('bob') }],
])('an ordinary call to %s that still rings does not hold up the emergency call', async (_, call, params) => {
  const { radio, clock } = await world();
  const [alice, bob] = [await radio('alice'), await radio('bob', { account: { answer_mode: 'manual' } })];
  await alice.call('call.start', call);
  await clock.run(500);
  expect(bob.status.call.state).toBe('ringing');
  await alice.call('emergency.start', params);
  await clock.run(2000);
  expect(bob.status.call).toMatchObject({ state: 'active', priority: 'emergency' });
  expect(alice.status.distress.call).toBe('granted');
});

test('a press in distress goes to the crew, and does not answer a private call that rings', async () => {
  const { radio, clock, say } = await world({ lab: { limits: { inactivity_seconds: 5 } } });
  const alice = await radio('alice', { account: { answer_mode: 'manual' } });
  const [bob, carol] = [await radio('bob'), await radio('carol')];
  await alice.call('emergency.start');
  await clock.until(() => alice.status.distress.awaitsPress);
  await carol.call('call.start', { type: 'private', targets: [uriOf('alice')] });
  await clock.until(() => alice.status.call?.state === 'ringing');
  await say(alice);
  expectHeard(bob.speaker.heard, alice.microphone.pcm);
});
