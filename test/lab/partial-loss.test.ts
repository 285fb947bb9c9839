import { describe, expect, test } from 'vitest';
import { DIALECTS, uriOf } from '../support/station.ts';
import { LAB, world } from '../support/world.ts';

/** Alice has no keep-alive, so the request that a test provokes is the first to meet the loss. */
async function forgetful(dialect, part, account = {}) {
  const scene = await world({ dialect });
  const alice = await scene.radio('alice', { account: { keep_alive_seconds: 0, ...account } });
  const bob = await scene.radio('bob');
  scene.net.packets.length = 0;
  scene.server.forget('alice', part);
  await scene.clock.run(100);
  expect(scene.net.packets.filter(({ from }) => from.address === LAB)).toEqual([]);

  /** The status and numbered warning of the lab's first refusal after an act. */
  async function refusalOf(act) {
    await act();
    await scene.clock.run(300);
    const refusal = scene.sipFrom(LAB, 'SIP/2.0 4').find((text) => !/^SIP\/2.0 40[17]/.test(text)) ?? '';
    return [/\d{3}/.exec(refusal)?.[0], /Warning: \d+ \S+ "(\d{3})/.exec(refusal)?.[1]].join(' ').trim();
  }
  return { ...scene, alice, bob, refusalOf };
}

describe.each([true, false])('with pre_established %s', (pre_established) => {
  test.each([
    ['authorisation', '404 141'],
    ['affiliation', '403 120'],
  ])('an MCPTT call after the lab has lost the %s gets %s', async (part, expected) => {
    const { alice, refusalOf } = await forgetful('mcptt', part, { pre_established });
    expect(await refusalOf(alice.press)).toBe(expected);
  });
});

describe.each(DIALECTS)('%s', (dialect) => {
  test('a request from a user whose registration is lost gets the bare 403 of a SIP core', async () => {
    const { alice, refusalOf } = await forgetful(dialect, 'registration', { pre_established: false });
    expect(await refusalOf(alice.press)).toBe('403');
  });

  test('a call to a user whose registration is lost gets 480', async () => {
    const { bob, clock } = await forgetful(dialect, 'registration');
    await bob.call('call.start', { type: 'private', targets: [uriOf('alice')] });
    await clock.run(300);
    expect(bob.told('call.failed')).toMatchObject([{ refusal: { status: 480 } }]);
  });

  test('a change to settings that are lost gets 412', async () => {
    const { alice, refusalOf } = await forgetful(dialect, 'authorisation');
    expect(await refusalOf(() => alice.call('settings.set', { answerMode: 'manual' }))).toBe('412');
  });

  test('a call over a pre-established session that is lost gets 481', async () => {
    const { alice, refusalOf } = await forgetful(dialect, 'session');
    expect(await refusalOf(alice.press)).toBe('481');
  });

  test('registering again after the registration alone was lost leaves the rest standing', async () => {
    const { clock, server, radio, lab } = await world({ dialect });
    await radio('alice', { account: { keep_alive_seconds: 0, register_seconds: 10 } });
    const [session, { settings }] = [lab.sessionOf(uriOf('alice')), lab.subscriber(uriOf('alice'))];
    const { state } = settings;
    server.forget('alice', 'registration');
    await clock.until(() => lab.subscriber(uriOf('alice')).binding, 6000);
    expect([session.sip.state, settings.state === state]).toEqual(['established', true]);
  });
});

test('a change to an affiliation that is lost gets 412', async () => {
  const { alice, refusalOf } = await forgetful('mcptt', 'affiliation');
  expect(await refusalOf(() => alice.call('channel.select', { name: 'Fire 2' }))).toBe('412');
});

test('the end of a subscription that is lost gets 481', async () => {
  const { alice, refusalOf } = await forgetful('mcptt', 'subscription');
  expect(await refusalOf(() => void alice.radio.stop())).toBe('481');
});
