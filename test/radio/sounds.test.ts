import { expect, test } from 'vitest';
import { soundOf, TALKER_PITCH, TONES } from '../../src/radio/tones.ts';
import { speak } from '../support/speech.ts';
import { FIRE_1, uriOf } from '../support/station.ts';
import { expectHeard, world } from '../support/world.ts';
import { button, Light, loudestAt } from './hardware.ts';

const AUDIBLE = { audio: { tones: true } };

const bytes = ({ buffer, byteOffset, byteLength }) => Buffer.from(buffer, byteOffset, byteLength);
const peak = (pcm) => pcm.reduce((most, sample) => Math.max(most, Math.abs(sample)), 0);

/** The tones that were played whole and alone since the last time of asking. */
function tonesOf({ speaker }) {
  const heard = bytes(speaker.heard);
  speaker.clear();
  return TONES.filter((tone) => heard.includes(bytes(soundOf(tone))));
}

test('no two tones are alike', () => {
  expect(new Set(TONES.map((tone) => bytes(soundOf(tone)).toString('base64'))).size).toBe(TONES.length);
});

test('each turn of events has its tone', async () => {
  const { radio, clock, net, lab } = await world({ lab: { limits: { talk_seconds: 12 } } });
  const alice = await radio(
    'alice',
    { ...AUDIBLE, account: { proxy: 'sip:ptt.example.org;transport=tcp' } },
    { wait: false },
  );
  const after = async (ms, act) => {
    await act?.();
    await clock.run(ms);
    return tonesOf(alice);
  };
  net.names.set('ptt.example.org', '127.0.0.1');
  expect(await after(3000)).toEqual(['service-back']);
  expect(await after(1000, alice.press)).toEqual(['denied']);
  alice.release();

  const bob = await radio('bob');
  bob.microphone.pcm = new Int16Array(0);
  expect(await after(1000, alice.press)).toEqual(['go-ahead']);
  expect(await after(7000)).toEqual(['limit-near']);
  expect(await after(6000)).toEqual(['revoked']);
  alice.release();

  await bob.call('call.leave');
  await after(500, () => alice.call('settings.set', { answerMode: 'manual' }));
  expect(
    await after(3000, () => bob.call('call.start', { type: 'private', targets: [uriOf('alice')] })),
  ).toEqual(['ringing']);
  await after(100, () => alice.call('call.decline'));
  expect(await after(5000)).toEqual([]);

  net.names.clear();
  expect(await after(4000, () => lab.close())).toEqual(['service-lost']);
});

test('a queued press has its own tone, over the speech', async () => {
  const { radio, clock } = await world();
  const [alice, bob] = [await radio('alice', AUDIBLE), await radio('bob')];
  bob.press();
  await clock.run(2500);
  alice.speaker.clear();
  alice.press();
  await clock.run(700);
  const beeps = Array.from(
    { length: 14 },
    (_, step) => loudestAt(TALKER_PITCH, alice.speaker.heard.subarray(800 * step, 800 * (step + 1))) > 3000,
  );
  expect(beeps.filter((on, at) => on && !beeps[at - 1])).toHaveLength(2);
});

test('the go-ahead tone is not transmitted, and the words under it are', async () => {
  const { radio, say } = await world();
  const [alice, bob] = [await radio('alice', AUDIBLE), await radio('bob')];
  const [deaf, carol] = [await radio('dave'), await radio('carol')];
  const words = alice.microphone.pcm;
  const tone = soundOf('go-ahead');
  // The microphone hears the loudspeaker at full level, 100 ms after the press.
  const withTone = words.map((sample, at) => sample / 2 + (tone[at - 1600] ?? 0));
  for (const talker of [alice, deaf]) talker.microphone.pcm = withTone;

  await say(alice);
  const guarded = loudestAt(TALKER_PITCH, bob.speaker.heard.subarray(0, 6400));
  expectHeard(
    bob.speaker.heard,
    words.map((sample) => sample / 2),
  );
  carol.speaker.clear();
  await say(deaf);
  expect(guarded).toBeLessThan(loudestAt(TALKER_PITCH, carol.speaker.heard.subarray(0, 6400)) / 30);
});

test("the channel's name is spoken when it changes, or counted out where there is no voice", async () => {
  const { radio, clock } = await world();
  const alice = await radio('alice', AUDIBLE, { voice: async (text) => speak(text) });
  const bob = await radio('bob', AUDIBLE);
  await clock.run(1000);
  for (const each of [alice, bob]) {
    each.speaker.clear();
    await each.call('channel.select', { name: 'Fire 2' });
  }
  await clock.run(2000);
  expect(bytes(alice.speaker.heard).includes(bytes(speak('Fire 2')))).toBe(true);
  expect(bob.speaker.heard.length / 16).toBe(2 * (90 + 120));
});

test("volume goes through the card's mixer, and is set in software where that fails", async () => {
  const { radio, say } = await world();
  const levels = [];
  const half = { audio: { volume: 50 } };
  const alice = await radio('alice');
  const bob = await radio('bob', half, { mixer: { set: (level) => levels.push(level) } });
  const broken = () => {
    throw new Error('no control');
  };
  const carol = await radio('carol', half, { mixer: { set: broken } });
  await say(alice);
  await bob.call('settings.set', { volume: 20 });
  expect([...new Set(levels)]).toEqual([0.5, 0.2]);
  expect(peak(carol.speaker.heard) / peak(bob.speaker.heard)).toBeCloseTo(0.25, 2);
});

test('a card that is replugged while the radio is idle gets its volume at once, and again at the next burst', async () => {
  const { radio, say, clock } = await world();
  const card = { level: 1, replugged() {} };
  const mixer = {
    set: (level) => Object.assign(card, { level }),
    watch: (replugged) => Object.assign(card, { replugged }) && (() => {}),
  };
  const alice = await radio('alice');
  await radio('bob', { audio: { volume: 20 } }, { mixer });
  expect(card.level).toBe(0.2);
  card.level = 1;
  card.replugged();
  await clock.run(0);
  expect(card.level).toBe(0.2);
  card.level = 1;
  await say(alice);
  expect(card.level).toBe(0.2);
});

test('a slow card skips to the last volume, and one that stops taking it is reported once', async () => {
  const { radio, clock } = await world();
  const levels = [];
  let stuck = false;
  async function set(level) {
    await new Promise((resolve) => clock.after(250, resolve));
    if (stuck) throw new Error('It is stuck.');
    levels.push(level);
  }
  const bob = await radio('bob', { audio: { volume: 50 } }, { mixer: { set } });
  const faults = [];
  bob.radio.listen((event) => event.type === 'fault' && faults.push(event.message));
  await clock.run(1000);
  for (const volume of [60, 70, 80, 90]) bob.radio.changeSettings({ volume });
  await clock.run(1000);
  expect([...new Set(levels)]).toEqual([0.5, 0.6, 0.9]);
  stuck = true;
  for (const volume of [10, 20]) bob.radio.changeSettings({ volume });
  await clock.run(1000);
  expect(faults).toEqual(['The volume could not be set. It is stuck.']);
});

test('replay lists the last bursts with talker and time, plays one, and keeps no more than its bound', async () => {
  const { radio, radios, say, clock } = await world();
  const replay = button('replay');
  const alice = await radio('alice', { audio: { replay_seconds: 4 } }, { buttons: [replay] });
  const [bob, carol, dave] = await radios('bob', 'carol', 'dave');
  await expect(alice.call('replay.play')).rejects.toThrow('no such burst');
  for (const talker of [bob, carol, bob, dave]) await say(talker);
  const { bursts } = await alice.call('replay.list');
  expect(bursts.map(({ talker }) => talker.uri)).toEqual(['dave', 'bob', 'carol'].map(uriOf));
  expect(bursts.reduce((sum, { durationMs }) => sum + durationMs, 0)).toBe(4000);
  expect(Date.parse(bursts[0].time)).toBeGreaterThan(Date.parse(bursts[1].time));

  alice.speaker.clear();
  replay.line.set(true);
  await clock.run(2000);
  expectHeard(alice.speaker.heard, dave.microphone.pcm);
  await alice.call('replay.play', { id: bursts[1].id });
  await clock.run(2000);
  expectHeard(alice.speaker.heard, bob.microphone.pcm);
});

test('barring has a tone, at the start too, and makes the service light blink', async () => {
  const { radio, clock } = await world();
  const line = new Light();
  const outputs = [{ line, shows: 'service' }];
  const alice = await radio('alice', { ...AUDIBLE, account: { barring: true } }, { outputs });
  const after = async (barring) => {
    await alice.call('settings.set', { barring });
    await clock.run(1000);
    line.history.length = 0;
    await clock.run(3000);
    return { tones: tonesOf(alice), changes: line.history.length };
  };
  expect(await after(true)).toEqual({ tones: ['barred'], changes: 6 });
  expect(await after(false)).toEqual({ tones: ['service-back'], changes: 0 });
  expect(await after(true)).toEqual({ tones: ['barred'], changes: 6 });
});

test('a channel that cannot be heard is told once, and again when it is selected', async () => {
  const { radio, clock, restartLab } = await world({ lab: { group: [{ uri: FIRE_1 }] } });
  const line = new Light();
  const channel = [
    { name: 'Fire 1', group: FIRE_1 },
    { name: 'Typo', group: uriOf('fier2'), scan: true },
  ];
  const alice = await radio('alice', { ...AUDIBLE, channel }, { outputs: [{ line, shows: 'service' }] });
  const after = async (ms, act) => {
    await act?.();
    await clock.run(ms);
    return { tones: tonesOf(alice), told: alice.told('channel.unheard').length };
  };
  expect(await after(10_000)).toEqual({ tones: ['service-back', 'channel-unheard'], told: 1 });
  expect(alice.told('channel.unheard')).toMatchObject([{ channel: 'Typo', group: uriOf('fier2') }]);
  expect(line.history.length).toBeGreaterThan(10);
  expect(await after(600_000)).toEqual({ tones: [], told: 1 });
  expect((await after(120_000, restartLab)).told).toBe(1);

  const select = (name) => () => alice.call('channel.select', { name });
  expect(await after(10_000, select('Typo'))).toEqual({ tones: ['service-lost'], told: 2 });
  expect(line.on).toBe(false);
  expect(await after(300_000)).toEqual({ tones: [], told: 2 });
  expect((await after(10_000, select('Fire 1'))).told).toBe(2);
});

test('an emergency whose call has timed out does not sound again', async () => {
  const { radio, clock } = await world();
  const [alice] = [await radio('alice', AUDIBLE), await radio('bob')];
  await alice.call('emergency.start', { kind: 'imminent-peril' });
  await clock.run(3000);
  tonesOf(alice);
  await clock.until(() => alice.status.distress.awaitsPress);
  await clock.run(3000);
  expect(tonesOf(alice)).toEqual([]);
});
