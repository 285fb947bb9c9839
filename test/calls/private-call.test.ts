import { describe, expect, test } from 'vitest';
import { DIALECTS, uriOf } from '../support/station.ts';
import { expectHeard, world } from '../support/world.ts';

const toBob = { type: 'private', targets: [uriOf('bob')] };
const manual = { account: { answer_mode: 'manual' } };

describe.each(
  DIALECTS.flatMap((dialect) => [true, false].map((pre_established) => ({ dialect, pre_established }))),
)('$dialect, pre-established $pre_established', ({ dialect, pre_established }) => {
  async function pair(bobChanges = {}, lab = {}) {
    const stage = await world({ dialect, lab });
    const alice = await stage.radio('alice', { account: { pre_established } });
    const bob = await stage.radio('bob', {
      ...bobChanges,
      account: { pre_established, ...bobChanges.account },
    });
    return { ...stage, alice, bob };
  }

  test('a private call reaches only the callee, and ends for both when one leaves', async () => {
    const { alice, bob, radio, say, clock } = await pair();
    const carol = await radio('carol');
    await alice.call('call.start', toBob);
    await clock.run(300);
    expect(bob.status).toMatchObject({
      floor: 'idle',
      call: { state: 'active', type: 'private', caller: { uri: uriOf('alice') } },
    });
    await say(alice);
    expectHeard(bob.speaker.heard, alice.microphone.pcm);
    expect(carol.status.call).toBeNull();
    await bob.call('call.leave');
    await clock.run(200);
    expect(alice.told('call.ended')).toMatchObject([{ cause: 'ended' }]);
    expect([alice.status.preEstablished, bob.status.preEstablished]).toEqual([
      pre_established,
      pre_established,
    ]);
  });

  test('a radio set to manual rings, and a press answers it and talks', async () => {
    const { alice, bob, say, clock } = await pair(manual);
    await alice.call('call.start', toBob);
    await clock.run(5000);
    expect([alice.status.call?.state, bob.status.call?.state]).toEqual(['calling', 'ringing']);
    await say(bob);
    await clock.run(1000);
    expect(bob.told('call.started')).toHaveLength(1);
    expectHeard(alice.speaker.heard, bob.microphone.pcm);
  });

  test('a declined call fails for the caller, and the next one rings again', async () => {
    const { alice, bob, clock } = await pair(manual);
    for (const round of [1, 2]) {
      await alice.call('call.start', toBob);
      await clock.run(300);
      await bob.call('call.decline');
      await clock.run(300);
      expect(alice.told('call.failed')).toHaveLength(round);
    }
    expect([alice.status.call, bob.status.call]).toEqual([null, null]);
  });

  test('a call that rings too long is missed', async () => {
    const { alice, bob, clock } = await pair({ ...manual, call: { ring_seconds: 5 } });
    await alice.call('call.start', toBob);
    await clock.run(6000);
    expect(bob.told('call.ended')).toMatchObject([{ cause: 'missed' }]);
    expect(alice.told('call.failed')).toMatchObject([{ refusal: { reason: 'unavailable' } }]);
  });

  test('abandoning a call stops its ringing', async () => {
    const { alice, bob, clock } = await pair(manual);
    await alice.call('call.start', toBob);
    await clock.run(300);
    await alice.call('call.leave');
    await clock.run(500);
    expect(bob.told('call.ended')).toMatchObject([{ cause: 'missed' }]);
    expect(alice.status).toMatchObject({ call: null, preEstablished: pre_established });
  });

  test('an override is answered at once, and never opens the microphone', async () => {
    const { alice, bob, say, clock, speechFrom } = await pair(manual);
    await alice.call('call.start', { ...toBob, answer: 'override' });
    await clock.run(300);
    await say(alice);
    expectHeard(bob.speaker.heard, alice.microphone.pcm);
    expect(speechFrom(bob.address)).toEqual([]);
    await alice.call('call.leave');
    await clock.run(500);
    expect(bob.status).toMatchObject({ call: null, preEstablished: pre_established });
  });

  test('an override without the right to it is refused, or in PoC 1.0 rings', async () => {
    const { alice, bob, clock } = await pair(manual, { any_user: { override: false } });
    await alice.call('call.start', { ...toBob, answer: 'override' });
    await clock.run(300);
    expect(bob.status.call?.state).toBe(dialect === 'poc1' ? 'ringing' : undefined);
    expect(alice.told('call.failed').map(({ refusal }) => refusal.reason)).toEqual(
      dialect === 'poc1' ? [] : ['override-not-allowed'],
    );
  });

  test('a caller can insist that an automatic radio rings', async () => {
    const { alice, bob, clock } = await pair();
    await alice.call('call.start', { ...toBob, answer: 'manual' });
    await clock.run(300);
    expect(bob.status.call?.state).toBe('ringing');
  });

  test('barring and answer mode take effect as soon as they are set', async () => {
    const { alice, bob, clock } = await pair();
    await bob.call('settings.set', { barring: true });
    await clock.run(100);
    await alice.call('call.start', toBob);
    await clock.run(300);
    expect(alice.told('call.failed')).toMatchObject([{ refusal: { reason: 'unavailable', status: 480 } }]);
    await bob.call('settings.set', { barring: false, answerMode: 'manual' });
    await clock.run(100);
    await alice.call('call.start', toBob);
    await clock.run(300);
    expect(bob.status.call?.state).toBe('ringing');
  });

  test('a second call waits, and answering it leaves the first', async () => {
    const { alice, bob, radios, say, clock } = await pair();
    const [carol] = await radios('carol');
    await alice.call('call.start', toBob);
    await clock.run(300);
    await carol.call('call.start', toBob);
    await clock.run(300);
    expect(bob.status).toMatchObject({
      call: { state: 'active' },
      waiting: { state: 'ringing', caller: { uri: uriOf('carol') } },
    });
    await bob.call('call.answer');
    await clock.run(300);
    await say(carol);
    expectHeard(bob.speaker.heard, carol.microphone.pcm);
    expect(alice.status.call).toBeNull();
  });
});
