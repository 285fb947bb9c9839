// The server refuses part of what an emergency asks for. The crew must hear all the same.
import { expect, test, vi } from 'vitest';
import { Network } from '../../src/client/network/network.ts';
import { FIRE_1, FIRE_2, uriOf } from '../support/station.ts';
import { expectHeard, world } from '../support/world.ts';

const ON_FIRE_2 = { emergency: { channel: 'Fire 2' } };

test.each([true, false])(
  'a user with no right to emergency calls is heard (pre-established: %s)',
  async (pre_established) => {
    const { radio, say, clock } = await world({ lab: { any_user: { emergency: false } } });
    const [alice, bob] = [await radio('alice', { account: { pre_established } }), await radio('bob')];
    await alice.call('emergency.start');
    await clock.run(5000);
    await say(alice);
    expectHeard(bob.speaker.heard, alice.microphone.pcm);
    expect([alice.status.distress.call, alice.status.call.priority]).toEqual(['pending', 'normal']);
  },
);

test.each(['mcptt', 'poc2'])(
  '%s: a refused emergency.channel gives way to the selected one',
  async (dialect) => {
    const group = [{ uri: FIRE_1 }, { uri: FIRE_2, members: [uriOf('dave')] }];
    const { radio, say, clock } = await world({ dialect, lab: { group } });
    const [alice, bob] = [await radio('alice', ON_FIRE_2), await radio('bob')];
    await alice.call('emergency.start');
    // PoC first tries to force an answer.
    await clock.run(dialect === 'mcptt' ? 500 : 3500);
    expect(alice.status.distress).toMatchObject({ call: 'granted', request: { targets: [FIRE_1] } });
    expect(bob.status.alerts).toHaveLength(dialect === 'mcptt' ? 1 : 0);
    await clock.until(() => alice.status.distress.awaitsPress);
    await say(alice);
    expectHeard(bob.speaker.heard, alice.microphone.pcm);
  },
);

test('an emergency does not wait for a refused lease while a call works', async () => {
  const { radios, clock, say, server } = await world({ lab: { limits: { inactivity_seconds: 300 } } });
  const [alice, bob] = await radios('alice', 'bob');
  await say(bob);
  server.refuse({ methods: ['PUBLISH'], user: 'alice', forMs: 120_000 });
  await alice.call('settings.set', { answerMode: 'manual' });
  await clock.until(() => alice.status.service !== 'ready');
  await alice.call('emergency.start');
  await clock.run(500);
  expect(bob.status).toMatchObject({ alerts: [{}], call: { priority: 'emergency' } });
});

test('a private call that comes in after one 503 to the emergency call does not keep the user', async () => {
  const { radios, clock, say, server } = await world();
  const [alice, bob, dave] = await radios('alice', 'bob', 'dave');
  server.refuse({ methods: ['REFER', 'INVITE'], user: 'alice', forMs: 1000 });
  await alice.call('emergency.start');
  await clock.run(1200);
  await dave.call('call.start', { type: 'private', targets: [uriOf('alice')] });
  await clock.run(6000);
  await say(alice);
  expectHeard(bob.speaker.heard, alice.microphone.pcm);
});

test('the knob does not close the hot microphone on emergency.channel', async () => {
  const { radio, clock } = await world();
  const alice = await radio('alice', { emergency: { channel: 'Fire 1', hot_microphone_seconds: 10 } });
  await radio('bob');
  await alice.call('emergency.start');
  await clock.run(1000);
  await alice.call('channel.select', { name: 'Fire 2' });
  await clock.run(1000);
  expect(alice.status.floor).toBe('talking');
});

test('an emergency outlasts a fault in its own machine', async () => {
  const { radios, clock, errors } = await world();
  const [alice, bob] = await radios('alice', 'bob');
  await alice.call('emergency.start');
  await clock.run(500);
  vi.spyOn(Network.prototype, 'worthTrying', 'get').mockImplementationOnce(() => {
    throw new Error('planted');
  });
  await alice.call('emergency.start');
  await clock.run(10_000);
  expect(errors.splice(0)).toHaveLength(1);
  expect(alice.status.distress).toMatchObject({ alert: 'received', call: 'granted' });
  await alice.call('emergency.cancel');
  await clock.run(1000);
  expect([alice.status.emergency, bob.status.alerts]).toEqual([false, []]);
});
