import { describe, expect, test } from 'vitest';
import { DIALECTS, FIRE_1, uriOf } from '../support/station.ts';
import { expectHeard, LAB, world } from '../support/world.ts';

const methods = (messages) =>
  messages.map((text) => text.split(' ')[0]).filter((method) => method !== 'SIP/2.0');

test('an MCPTT radio registers, publishes its settings, affiliates and opens a session, in that order', async () => {
  const { radio, sipFrom } = await world({ lab: { user: [{ uri: uriOf('alice') }] } });
  const alice = await radio('alice');
  expect(methods(sipFrom(alice.address))).toEqual([
    'REGISTER',
    'PUBLISH',
    'SUBSCRIBE',
    'PUBLISH',
    'INVITE',
    'ACK',
  ]);
  expect(alice.told('status').map(({ service }) => service)).toEqual(
    expect.arrayContaining(['connecting', 'ready']),
  );
  expect(alice.told('status').find(({ service }) => service === 'ready')).toMatchObject({
    preEstablished: true,
    affiliations: [{ group: FIRE_1, status: 'affiliated' }],
  });
});

test('a radio that is not a member of its channel is told, and does not say that it is ready', async () => {
  const { radio, clock } = await world({ lab: { group: [{ uri: FIRE_1, members: [uriOf('bob')] }] } });
  const alice = await radio('alice', {}, { wait: false });
  await clock.run(3000);
  expect(alice.status).toMatchObject({ service: 'connecting', problem: { reason: 'not-a-member' } });
  expect(alice.told('affiliation.refused')).toMatchObject([
    { group: FIRE_1, refusal: { reason: 'not-a-member' } },
  ]);
});

test.each(['MD5', 'SHA-256'])(
  'digest with %s: a wrong password is named, and not tried in a loop',
  async (algorithm) => {
    const { radio, clock, sipFrom } = await world({ lab: { digest: [algorithm] } });
    const bob = await radio('bob');
    const alice = await radio('alice', { account: { password: 'wrong' } }, { wait: false });
    await clock.run(50_000);
    expect(bob.status.service).toBe('ready');
    expect(alice.status).toMatchObject({ service: 'offline', problem: { reason: 'credentials' } });
    expect(sipFrom(alice.address, 'REGISTER')).toHaveLength(2);
    await expect(alice.call('ptt.press')).rejects.toMatchObject({ data: { reason: 'out-of-service' } });
    expect(alice.microphone.capturing).toBe(false);
  },
);

test('a radio that starts before its name server keeps trying', async () => {
  const { radio, net, clock } = await world();
  const alice = await radio('alice', { account: { proxy: 'sip:ptt.example.org' } }, { wait: false });
  await clock.run(30_000);
  expect(alice.status.problem?.message).toContain('ptt.example.org');
  net.names.set('ptt.example.org', LAB);
  await clock.until(() => alice.status.service === 'ready', 31_000);
  await clock.run();
  expect(alice.status.problem).toBeNull();
});

describe.each(DIALECTS)('%s', (dialect) => {
  test('a press while the radio is still coming into service loses no word', async () => {
    const { radio, say } = await world({ dialect });
    const bob = await radio('bob');
    const alice = await radio('alice', {}, { wait: false });
    expect(alice.status.service).toBe('connecting');
    await say(alice);
    expectHeard(bob.speaker.heard, alice.microphone.pcm);
  });

  test('a press after the server has restarted gets back into service and is heard', async () => {
    const { radio, say, clock, restartLab } = await world({ dialect });
    const alice = await radio('alice');
    await restartLab();
    await clock.run(100);
    const bob = await radio('bob');
    await say(alice);
    expectHeard(bob.speaker.heard, alice.microphone.pcm);
    expect(alice.status).toMatchObject({ service: 'ready', preEstablished: true });
  });

  test('a radio on TCP notices the restart by itself', async () => {
    const { radio, say, clock, restartLab } = await world({ dialect });
    const bob = await radio('bob', { account: { proxy: `sip:${LAB};transport=tcp` } });
    await restartLab();
    await clock.run(3000);
    const alice = await radio('alice');
    await say(alice);
    expectHeard(bob.speaker.heard, alice.microphone.pcm);
    expect(bob.status.preEstablished).toBe(true);
  });

  test('stopping in mid-burst frees the floor, leaves the call and unregisters', async () => {
    const { radios, clock, sipFrom } = await world({ dialect });
    const [alice, bob] = await radios('alice', 'bob', 'carol');
    alice.press();
    await clock.run(500);
    const before = sipFrom(alice.address).length;
    const stopped = alice.radio.stop();
    await clock.run(300);
    await stopped;
    const last = sipFrom(alice.address).slice(before);
    expect(methods(last).filter((method) => ['REFER', 'BYE', 'REGISTER'].includes(method))).toEqual([
      'REFER',
      'BYE',
      'REGISTER',
    ]);
    expect(last.at(-1)).toMatch(/^Expires: 0\r$/m);
    expect(bob.status).toMatchObject({ floor: 'idle', call: { state: 'active' } });
  });

  test('stopping takes at most three seconds when the server is gone', async () => {
    const { radios, say, net, clock } = await world({ dialect });
    const [alice] = await radios('alice', 'bob');
    await say(alice);
    net.delay = 3_000;
    let stopped = false;
    alice.radio.stop().then(() => {
      stopped = true;
    });
    await clock.run(3000);
    net.delay = 5;
    expect(stopped).toBe(true);
    await clock.run(40_000);
  });
});
