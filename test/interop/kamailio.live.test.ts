import { describe, expect, test } from 'vitest';
import { compareSpeech } from '../support/speech.ts';
import { DIALECTS, uriOf } from '../support/station.ts';
import { labBehindKamailio } from './kamailio.ts';
import { until } from './processes.ts';

const NETWORKS = [
  { name: 'UDP alone', transport: 'udp', tcp: false, used: ['udp'] },
  { name: 'TCP', transport: 'tcp', used: ['tcp'] },
];

const inService = (...radios) => until(() => radios.every(({ status }) => status.service === 'ready'));
const inCall = (...radios) => until(() => radios.every(({ status }) => status.call?.state === 'active'));
const outOfCall = (...radios) => until(() => radios.every(({ status }) => status.call === null));

/** Holds the button until the listener has played the whole phrase, however late, and compares the two. */
async function expectSpeechToCarry(talker, listener) {
  const spoken = talker.microphone.pcm;
  listener.speaker.clear();
  talker.press();
  await until(() => listener.speaker.heard.length >= spoken.length);
  talker.release();
  await until(() => listener.status.floor === 'idle' && !listener.speaker.playing);
  const { found, windows } = compareSpeech(spoken, listener.speaker.heard);
  // A starved machine makes gaps. Silence, noise or other words score next to nothing.
  expect(found / windows).toBeGreaterThan(0.6);
}

/** Kamailio's log comes by a pipe, so it may lag behind the calls. */
async function expectRelayed(core, requests, transports) {
  await expect
    .poll(() => core.relayed().map(({ request }) => request), { timeout: 10_000 })
    .toEqual(expect.arrayContaining(requests));
  expect(new Set(core.relayed().flatMap((each) => each.transports))).toEqual(new Set(transports));
  expect(core.complaints()).toEqual([]);
}

describe.each(NETWORKS)('behind Kamailio over $name', (network) => {
  describe.each(DIALECTS)('%s', (dialect) => {
    test('a group call on pre-established sessions carries speech, and leaving keeps the sessions', async () => {
      const core = await labBehindKamailio(network);
      const [alice, bob] = ['alice', 'bob'].map((name) => core.radio(name, { dialect }));
      await inService(alice, bob);

      await expectSpeechToCarry(alice, bob);
      for (const radio of [alice, bob]) {
        expect(radio.status.call).toMatchObject({ type: 'prearranged', carrier: 'pre-established' });
      }

      await alice.call('call.leave');
      await outOfCall(alice);
      if (bob.status.call) await bob.call('call.leave');
      await until(() => core.lab.callCount === 0);
      expect([alice.status.preEstablished, bob.status.preEstablished]).toEqual([true, true]);
      expect(alice.told('session.failed')).toEqual([]);

      await alice.radio.stop();
      const referral =
        dialect === 'mcptt'
          ? ['initial REFER from radio', 'in-dialog NOTIFY from lab']
          : ['in-dialog REFER from radio'];
      await expectRelayed(
        core,
        ['in-dialog ACK from radio', 'in-dialog BYE from radio', ...referral],
        network.used,
      );
    });

    test('an on-demand private call rings, is answered by hand, carries speech and is hung up', async () => {
      const core = await labBehindKamailio(network);
      const alice = core.radio('alice', { dialect, pre_established: false });
      const bob = core.radio('bob', { dialect, pre_established: false, answer_mode: 'manual' });
      await inService(alice, bob);

      await alice.call('call.start', { type: 'private', targets: [uriOf('bob')] });
      await until(() => bob.status.call?.state === 'ringing' && alice.told('call.ringback').length > 0);
      expect(bob.status.call).toMatchObject({ type: 'private', caller: { uri: uriOf('alice') } });
      await bob.call('call.answer');
      await inCall(alice, bob);
      await until(() => alice.status.floor === 'idle' && bob.status.floor === 'idle');
      await expectSpeechToCarry(bob, alice);

      await bob.call('call.leave');
      await outOfCall(alice, bob);
      expect(alice.told('call.ended')).toMatchObject([{ cause: 'ended' }]);
      await expectRelayed(
        core,
        [
          'initial INVITE from lab',
          'in-dialog ACK from lab',
          'in-dialog BYE from radio',
          'in-dialog BYE from lab',
        ],
        network.used,
      );
    });
  });

  test('a wrong password is reported as such, and nothing reaches the lab', async () => {
    const core = await labBehindKamailio(network);
    const alice = core.radio('alice', { password: 'guess' });
    await until(() => alice.status.problem);
    expect(alice.status.problem).toMatchObject({
      reason: 'credentials',
      status: 401,
      message: expect.stringContaining('password'),
    });
    expect(core.relayed()).toEqual([]);
  });
});

test('a UDP radio moves its large requests to TCP, and is rung inside its pre-established session', async () => {
  const core = await labBehindKamailio({ transport: 'udp' });
  const alice = core.radio('alice', { dialect: 'mcptt' });
  const bob = core.radio('bob', { dialect: 'mcptt', answer_mode: 'manual' });
  await inService(alice, bob);

  await alice.call('call.start', { type: 'private', targets: [uriOf('bob')] });
  await until(() => bob.status.call?.state === 'ringing');
  await bob.call('call.answer');
  await inCall(alice, bob);
  expect(bob.status.call.carrier).toBe('pre-established');
  await expectSpeechToCarry(alice, bob);

  await alice.call('call.leave');
  await outOfCall(alice, bob);
  await expectRelayed(core, ['in-dialog INVITE from lab', 'in-dialog ACK from lab'], ['udp', 'tcp']);
});
