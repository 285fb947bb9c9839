import { describe, expect, test } from 'vitest';
import { FIRE_1, uriOf } from '../support/station.ts';
import { expectHeard, world } from '../support/world.ts';

describe.each([true, false])('pre-established %s', (pre_established) => {
  const set = (poc = {}, account = {}) => ({ poc, account: { pre_established, ...account } });

  test.each(['poc2', 'poc1'])(
    '%s: an ad-hoc call reaches its list, and a user can be added',
    async (dialect) => {
      const { radio, say, clock } = await world({ dialect });
      const [alice, bob, carol, dave] = [
        await radio('alice', set()),
        await radio('bob'),
        await radio('carol'),
        await radio('dave'),
      ];
      await alice.call('call.start', { type: 'adhoc', targets: ['bob', 'carol'].map(uriOf) });
      await clock.run(300);
      expect([bob, carol, dave].map(({ status }) => status.call?.type)).toEqual([
        'adhoc',
        'adhoc',
        undefined,
      ]);

      await alice.call('call.invite', { targets: [uriOf('nobody')] });
      await alice.call('call.invite', { targets: [uriOf('dave')] });
      await clock.run(300);
      expect(alice.told('call.invited').map(({ refusal }) => refusal?.reason)).toEqual([
        'not-found',
        undefined,
      ]);
      await say(alice);
      expectHeard(dave.speaker.heard, alice.microphone.pcm);
    },
  );

  test('a ringing invitee sees the subject, links, media and the other invitees', async () => {
    const { radio, radios, clock } = await world({ dialect: 'poc2' });
    const alice = await radio('alice', set({ subject_limit: 64, media_limit: 1000 }));
    const bob = await radio('bob', set({}, { answer_mode: 'manual' }));
    await radios('carol', 'dave');
    const subject = 'Gas <leak> & "smoke"; 3° étage';
    await alice.call('call.start', {
      type: 'adhoc',
      targets: ['bob', 'carol', 'dave'].map(uriOf),
      hidden: [uriOf('dave')],
      subject,
      callInfo: 'https://example.org/map?x=1&y=2',
      items: [{ type: 'image/png', base64: 'iVBORw0KGgoA' }],
    });
    await clock.run(300);
    expect(bob.told('call.incoming')[0].call).toMatchObject({
      type: 'adhoc',
      caller: { uri: uriOf('alice'), name: 'Alice' },
      subject,
      callInfo: 'https://example.org/map?x=1&y=2',
      items: [{ type: 'image/png', content: Buffer.from('iVBORw0KGgoA', 'base64') }],
      invitees: [{ uri: uriOf('carol') }, { uri: 'sip:anonymous@anonymous.invalid', count: 1 }],
    });
  });

  test('an anonymous caller is named nowhere in what the callee gets', async () => {
    const { radio, say, net, clock } = await world({ dialect: 'poc2' });
    const [alice, bob] = [await radio('alice', set()), await radio('bob', set())];
    await alice.call('call.start', { type: 'private', targets: [uriOf('bob')], anonymous: true });
    await clock.run(300);
    await say(alice);
    expectHeard(bob.speaker.heard, alice.microphone.pcm);
    expect(
      net.packets.filter(({ to, data }) => to.address === bob.address && /alice/i.test(String(data))),
    ).toEqual([]);
  });

  test.each([true, false])(
    'in a Dispatch call only the dispatcher hears a reply (members with the tag: %s)',
    async (dispatcher) => {
      const { radio, say, clock } = await world({ dialect: 'poc2' });
      const alice = await radio('alice', set({ dispatcher: true }));
      const [bob, carol] = [
        await radio('bob', set({ dispatcher })),
        await radio('carol', set({ dispatcher })),
      ];
      await alice.call('call.start', { type: 'prearranged', dispatch: true });
      await clock.run(300);
      expect([alice, bob, carol].map(({ status }) => status.call?.dispatch)).toEqual([
        'dispatcher',
        'member',
        'member',
      ]);
      await say(bob);
      expectHeard(alice.speaker.heard, bob.microphone.pcm);
      expect(carol.speaker.heard).toHaveLength(0);
      await say(alice);
      expectHeard(carol.speaker.heard, alice.microphone.pcm);
    },
  );

  test("a fleet member's press calls the dispatcher alone", async () => {
    const user = ['alice', 'bob', 'carol'].map((name) => ({
      uri: uriOf(name),
      dispatcher: name === 'alice',
    }));
    const { radio, say } = await world({
      dialect: 'poc2',
      lab: { user, group: [{ uri: FIRE_1, dispatch: true }] },
    });
    const [alice, bob, carol] = [
      await radio('alice', set({ dispatcher: true })),
      await radio('bob', set()),
      await radio('carol'),
    ];
    await say(bob);
    expectHeard(alice.speaker.heard, bob.microphone.pcm);
    expect([alice.status.call?.dispatch, carol.status.call]).toEqual(['dispatcher', null]);
  });

  test('Discrete Media reaches the call, one user, and not one who has withdrawn the tag', async () => {
    const { radio, say, clock } = await world({ dialect: 'poc2' });
    const texting = set({ discrete_media: true });
    const [alice, bob, carol] = [
      await radio('alice', texting),
      await radio('bob', texting),
      await radio('carol', texting),
    ];
    const texts = (who) =>
      who.told('message.received').map(({ from, items }) => `${from.uri} ${items[0].content}`);
    await carol.call('session.modify', { discreteMedia: false });
    await clock.run(100);
    await say(alice);
    await alice.call('message.send', { text: 'Hydrant 4\r\n--part is dry' });
    await bob.call('message.send', { target: uriOf('alice'), text: 'Copy' });
    await bob.call('message.send', { target: uriOf('carol'), text: 'Copy' });
    await clock.run(200);
    expect([texts(alice), texts(bob), texts(carol)]).toEqual([
      [`${uriOf('bob')} Copy`],
      [`${uriOf('alice')} Hydrant 4\r\n--part is dry`],
      [],
    ]);
    expect(bob.told('message.sent').map(({ refusal }) => refusal?.reason)).toEqual([
      undefined,
      'content-unsupported',
    ]);
  });

  test('a call of higher resource priority ends the one that the callee is in', async () => {
    const { radio, say, clock } = await world({ dialect: 'poc2' });
    const [alice, bob] = [await radio('alice', set()), await radio('bob', set())];
    const carol = await radio('carol', set({ qoe: 'government', resource_priority: 'ets.1' }));
    await alice.call('call.start', { type: 'private', targets: [uriOf('bob')] });
    await clock.run(300);
    await carol.call('call.start', { type: 'private', targets: [uriOf('bob')] });
    await clock.run(300);
    expect(bob.status.call).toMatchObject({ state: 'active', caller: { uri: uriOf('carol') } });
    expect(alice.status.call).toBeNull();
    await say(carol);
    expectHeard(bob.speaker.heard, carol.microphone.pcm);
  });
});

test.each(['poc2', 'poc1'])('%s: a personal alert arrives, unless alerts are barred', async (dialect) => {
  const { radios, clock } = await world({ dialect });
  const [alice, bob] = await radios('alice', 'bob');
  await alice.call('alert.send', { target: uriOf('bob') });
  await clock.run(100);
  await bob.call('settings.set', { alertBarring: true });
  await clock.run(100);
  await alice.call('alert.send', { target: uriOf('bob') });
  await clock.run(100);
  expect(bob.told('alert.received')).toMatchObject([{ from: { uri: uriOf('alice'), name: 'Alice' } }]);
  expect(alice.told('message.sent').map(({ refusal }) => refusal?.status)).toEqual([undefined, 480]);
});

test.each(['mcptt', 'poc2'])(
  '%s: a session modified to another codec carries the next call in it',
  async (dialect) => {
    const { radios, say, clock } = await world({ dialect });
    const [alice, bob] = await radios('alice', 'bob');
    const codec = dialect === 'mcptt' ? 'AMR' : 'AMR-WB';
    for (const each of [alice, bob]) await each.call('session.modify', { codecs: [codec], ptime: 40 });
    await clock.run(100);
    await say(alice);
    expect(bob.status.call).toMatchObject({ codec, carrier: 'pre-established' });
    expectHeard(bob.speaker.heard, alice.microphone.pcm);
  },
);
