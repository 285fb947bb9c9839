import { describe, expect, test } from 'vitest';
import { parseRadioConfig } from '../../src/config/radio-config.ts';
import { soundOf } from '../../src/radio/tones.ts';
import { stateOf } from '../../src/station/radio-options.ts';
import { button, Light, loudestAt } from '../radio/hardware.ts';
import { FIRE_1, FIRE_2, radioToml, uriOf } from '../support/station.ts';
import { expectHeard, LAB, world } from '../support/world.ts';

const PARIS = { latitude: 48.85, longitude: 2.35 };
const near = ({ latitude, longitude }) => ({
  latitude: expect.closeTo(latitude, 4),
  longitude: expect.closeTo(longitude, 4),
});
const at = (fix) => ({ locator: { fix: () => fix } });
const RAISED = { emergency: true, distress: { alert: 'received', call: 'granted' } };

describe.each([true, false])('pre-established %s', (pre_established) => {
  const usual = { account: { pre_established } };

  test('an emergency alerts the group with the location, calls it, and is cancelled for everyone', async () => {
    const { radio, say, clock, sipFrom } = await world();
    const alice = await radio('alice', usual, at(PARIS));
    const bob = await radio('bob', { account: { pre_established, answer_mode: 'manual', barring: true } });
    await alice.call('emergency.start');
    await clock.run(500);
    expect(alice.status).toMatchObject({
      ...RAISED,
      floor: 'idle',
      call: { state: 'active', priority: 'emergency' },
    });
    expect(bob.status).toMatchObject({
      emergency: false,
      alerts: [{ from: { uri: uriOf('alice') }, group: FIRE_1, location: near(PARIS) }],
      call: { state: 'active', priority: 'emergency', caller: { uri: uriOf('alice') } },
    });
    expect(sipFrom(alice.address, pre_established ? 'REFER' : 'INVITE').at(-1)).toContain(
      'Resource-Priority: mcpttp.15',
    );
    await say(alice);
    expectHeard(bob.speaker.heard, alice.microphone.pcm);

    await alice.call('emergency.cancel');
    await clock.run(500);
    expect(alice.status).toMatchObject({ emergency: false, distress: null, call: { priority: 'normal' } });
    expect(bob.status).toMatchObject({ alerts: [], call: { state: 'active', priority: 'normal' } });
    await alice.call('call.leave');
    await clock.run(500);
    expect([alice.status.preEstablished, bob.status.preEstablished]).toEqual([
      pre_established,
      pre_established,
    ]);
  });

  test.each(['emergency', 'imminent-peril'])(
    '%s upgrades the running call, fetches one who left, and takes the floor',
    async (kind) => {
      const { radio, say, clock } = await world();
      const [alice, bob, carol] = [
        await radio('alice', usual),
        await radio('bob', usual),
        await radio('carol', usual),
      ];
      bob.press();
      await clock.run(500);
      await carol.call('call.leave');
      await clock.run(100);
      await alice.call('emergency.start', { kind });
      await clock.run(300);
      expect([alice, bob, carol].map(({ status }) => status.call?.priority)).toEqual([kind, kind, kind]);
      expect(bob.status.alerts).toHaveLength(kind === 'emergency' ? 1 : 0);
      expect(alice.told('call.started')).toHaveLength(1);
      await say(alice);
      expect(bob.told('floor.revoked')).toMatchObject([{ cause: 'pre-empted' }]);
      expectHeard(carol.speaker.heard, alice.microphone.pcm);
    },
  );

  test('a private emergency call takes the callee out of their group call, and they go back to it', async () => {
    const { radio, say, clock } = await world();
    const [bob, carol] = [await radio('bob', usual), await radio('carol', usual)];
    await say(carol);
    const alice = await radio('alice', { ...usual, channel: [{ name: 'Other', group: uriOf('other') }] });
    await alice.call('emergency.start', { target: uriOf('bob') });
    await clock.run(500);
    expect(bob.status).toMatchObject({
      call: { type: 'private', priority: 'emergency' },
      monitoring: [{ group: { uri: FIRE_1 } }],
    });
    await say(bob);
    expectHeard(alice.speaker.heard, bob.microphone.pcm);
    expect(carol.speaker.heard).toHaveLength(0);
    await alice.call('emergency.cancel');
    await alice.call('call.leave');
    await clock.run(500);
    expect([alice.status.distress, bob.status.call?.group?.uri]).toEqual([null, FIRE_1]);
  });

  test.each(['set up', 'upgraded'])(
    'cancelled while its call is being %s, it ends for everyone',
    async (how) => {
      const { radio, say, clock, net } = await world();
      const [alice, bob] = [await radio('alice', usual), await radio('bob', usual)];
      await radio('carol', usual);
      if (how === 'upgraded') await say(bob);
      net.delay = 200;
      await alice.call('emergency.start');
      await clock.run(100);
      await alice.call('emergency.cancel');
      await clock.run(8000);
      net.delay = 5;
      expect([alice.status.distress, bob.status.alerts]).toEqual([null, []]);
      expect([alice, bob].map(({ status }) => status.call?.priority)).not.toContain('emergency');
    },
  );

  test.each(['press', 'second start'])(
    'carried to another channel by a %s, it is cancelled on both',
    async (how) => {
      const { radio, say, clock } = await world();
      const [alice, bob] = [await radio('alice', usual), await radio('bob', usual)];
      await radio('dave', usual);
      const carol = await radio('carol', { ...usual, channel: [{ name: 'Fire 2', group: FIRE_2 }] });
      await alice.call('emergency.start');
      await clock.run(500);
      await alice.call('channel.select', { name: 'Fire 2' });
      await clock.run(500);
      if (how === 'second start') await alice.call('emergency.start');
      await say(alice);
      const seen = () => [bob, carol].map(({ status }) => status.call?.priority);
      expect(seen()).toEqual(['emergency', 'emergency']);
      await alice.call('emergency.cancel');
      await clock.run(500);
      expect(seen()).toEqual(['normal', 'normal']);
      expect([alice.status.distress, bob.status.alerts, carol.status.alerts]).toEqual([null, [], []]);
    },
  );

  test('a call with a forced answer does not take the user out of their emergency call', async () => {
    const { radio, say, clock } = await world();
    const [alice, bob] = [await radio('alice', usual), await radio('bob', usual)];
    const carol = await radio('carol', { ...usual, channel: [{ name: 'Fire 2', group: FIRE_2 }] });
    await alice.call('emergency.start');
    await clock.run(500);
    await carol.call('call.start', { type: 'private', targets: [uriOf('alice')], answer: 'override' });
    await clock.run(500);
    await say(alice);
    expect(carol.status.call).toBeNull();
    expectHeard(bob.speaker.heard, alice.microphone.pcm);
  });

  test("raised during another's broadcast, it gets a call that the user can talk in", async () => {
    const { radio, clock } = await world();
    const alice = await radio('alice', { ...usual, emergency: { hot_microphone_seconds: 2 } });
    const bob = await radio('bob', usual);
    await bob.call('call.start', { type: 'prearranged', broadcast: true });
    bob.press();
    await clock.run(500);
    await alice.call('emergency.start');
    await clock.run(1000);
    bob.release();
    await clock.run(6000);
    expect(alice.status).toMatchObject({ ...RAISED, call: { state: 'active', priority: 'emergency' } });
    expect(bob.speaker.heard.length).toBeGreaterThan(0);
  });

  test.each(['poc2', 'poc1'])(
    'in %s an emergency forces an answer and has the pre-emptive priority',
    async (dialect) => {
      const { radio, say, clock } = await world({ dialect });
      const [alice, bob] = [
        await radio('alice', usual),
        await radio('bob', { account: { pre_established, answer_mode: 'manual' } }),
      ];
      await alice.call('emergency.start');
      await clock.run(500);
      expect(alice.status).toMatchObject({ emergency: true, distress: { alert: null, call: 'granted' } });
      bob.press();
      await clock.run(500);
      await say(alice);
      expect(bob.told('floor.revoked')).toMatchObject([{ cause: 'pre-empted' }]);

      await alice.call('emergency.cancel');
      await clock.run(500);
      bob.release();
      bob.press();
      await clock.run(500);
      alice.press();
      await clock.run(500);
      expect([alice.status.distress, alice.status.floor]).toEqual([null, 'queued']);
    },
  );
});

test('a PoC user who may not force an answer still gets an emergency call', async () => {
  const { radios, clock } = await world({ dialect: 'poc2', lab: { any_user: { override: false } } });
  const [alice, bob] = await radios('alice', 'bob');
  await alice.call('emergency.start');
  await clock.run(4000);
  expect([alice.status.distress?.call, bob.status.call?.state]).toEqual(['granted', 'active']);
});

test('"sent" is the 200, and "received" is the receipt', async () => {
  const { radios, clock, net } = await world();
  const [alice] = await radios('alice', 'bob');
  net.fate = ({ data }) => (data.includes('alert-ind-rcvd') && clock.now() < start + 400 ? [] : undefined);
  const start = clock.now();
  await alice.call('emergency.start');
  await clock.run(3000);
  const seen = alice.told('status').flatMap(({ distress }) => distress?.alert ?? []);
  expect([...new Set(seen)]).toEqual(['pending', 'sent', 'received']);
});

test('raised out of coverage, it goes out when the radio is back', async () => {
  const { radio, clock, net } = await world();
  const bob = await radio('bob');
  const alice = await radio('alice', { account: { proxy: 'sip:ptt.example.org' } }, { wait: false });
  await alice.call('emergency.start');
  await clock.run(600_000);
  expect(alice.status).toMatchObject({ emergency: true, distress: { alert: 'pending', call: 'pending' } });
  net.names.set('ptt.example.org', LAB);
  await clock.until(() => alice.status.distress?.call === 'granted');
  await clock.run(200);
  expect(alice.status).toMatchObject(RAISED);
  expect(bob.status.alerts).toHaveLength(1);
});

test('it is repeated until somebody is there, and one who comes late is alerted too', async () => {
  const { radio, clock } = await world();
  const alice = await radio('alice');
  await alice.call('emergency.start');
  await clock.run(20_000);
  expect(alice.status.distress).toMatchObject({ alert: 'received', call: 'pending' });
  const bob = await radio('bob');
  await clock.run(4000);
  expect(bob.status).toMatchObject({
    alerts: [{ from: { uri: uriOf('alice') } }],
    call: { priority: 'emergency' },
  });
});

test('its repeats do not take the user out of a call that they have made since', async () => {
  const { radio, clock } = await world();
  const alice = await radio('alice');
  const bob = await radio('bob', { channel: [{ name: 'Fire 2', group: FIRE_2 }] });
  await alice.call('emergency.start');
  await clock.run(1000);
  await alice.call('call.start', { type: 'private', targets: [uriOf('bob')] });
  await clock.run(10_000);
  expect(alice.status.distress?.call).toBe('pending');
  expect([alice.status.call?.type, bob.status.call?.state]).toEqual(['private', 'active']);
});

test('a server that restarts is told again', async () => {
  const { radio, clock, restartLab } = await world();
  const tcp = { account: { proxy: `sip:${LAB};transport=tcp` } };
  const [alice] = [await radio('alice', tcp), await radio('bob', tcp)];
  await alice.call('emergency.start');
  await clock.run(500);
  await restartLab();
  await clock.run(10_000);
  const carol = await radio('carol');
  await clock.run(4000);
  expect(carol.status).toMatchObject({
    alerts: [{ from: { uri: uriOf('alice') } }],
    call: { priority: 'emergency' },
  });
});

test.each([false, true])(
  'it survives a restart of the radio, with no hot microphone (cancelling: %s)',
  async (cancelling) => {
    const { radio, clock, speechFrom } = await world();
    const changes = {
      emergency: { hot_microphone_seconds: 5 },
      account: { proxy: 'sip:nowhere.example.org' },
    };
    const before = await radio('alice', changes, { wait: false });
    await before.call('emergency.start');
    if (cancelling) await before.call('emergency.cancel');
    const state = JSON.parse(
      JSON.stringify(stateOf(before.status, parseRadioConfig(radioToml('alice', 'sip:x'), 'radio.toml'))),
    );
    const bob = await radio('bob');
    const alice = await radio('alice', { emergency: changes.emergency }, { state });
    await clock.run(1000);
    expect(alice.status).toMatchObject(cancelling ? { emergency: false, distress: null } : RAISED);
    expect(bob.told('emergency.alert').map(({ active }) => active)).toEqual([!cancelling]);
    expect(speechFrom(alice.address)).toEqual([]);
  },
);

test('a refusal is reported, and the radio keeps asking', async () => {
  const { radios, clock } = await world({ lab: { any_user: { emergency: false } } });
  const [alice] = await radios('alice', 'bob');
  await alice.call('emergency.start');
  await clock.run(10_000);
  expect(alice.told('emergency.refused').length).toBeGreaterThan(2);
  expect(alice.status).toMatchObject({ emergency: true, distress: { alert: 'pending' } });
});

test.each([0, 2])('a hot microphone of %i s talks for that long, once', async (seconds) => {
  const { radio, clock, speechFrom } = await world();
  const alice = await radio('alice', seconds ? { emergency: { hot_microphone_seconds: seconds } } : {});
  await radio('bob');
  await alice.call('emergency.start');
  await clock.run(20_000);
  expect(speechFrom(alice.address).length / 50).toBeCloseTo(seconds, 0);
  expect(alice.microphone.capturing).toBe(false);
});

test('a hot microphone does not open on an ordinary call that the user has turned to meanwhile', async () => {
  const { radio, say, clock } = await world();
  const fire2 = { name: 'Fire 2', group: FIRE_2 };
  const alice = await radio('alice', {
    channel: [
      { name: 'Fire 1', group: FIRE_1 },
      { ...fire2, scan: true },
    ],
    emergency: { hot_microphone_seconds: 2 },
  });
  const [bob, carol] = [await radio('bob'), await radio('carol', { channel: [fire2] })];
  await say(carol);
  await say(bob);
  await alice.call('emergency.start');
  await alice.call('call.start', { type: 'prearranged', targets: [FIRE_2] });
  await clock.run(10_000);
  expect([carol.speaker.heard.length > 0, bob.speaker.heard.length > 0]).toEqual([false, true]);
});

test('the button raises only when held, and cancels only when let go at the tone', async () => {
  const { radio, clock } = await world();
  const { line, ...wiring } = button('emergency');
  const light = new Light();
  const alice = await radio(
    'alice',
    {},
    { buttons: [{ ...wiring, line }], outputs: [{ shows: 'emergency', line: light }] },
  );
  await radio('bob');
  const seen = [];
  for (const ms of [500, 12_000, 300, 3000, 20_000, 5500]) {
    line.set(true);
    await clock.run(ms);
    line.set(false);
    await clock.run(500);
    seen.push([alice.status.emergency, light.on]);
  }
  expect(seen).toEqual([false, true, true, true, true, false].map((raised) => [raised, raised]));
});

test('a button that is unplugged before it has been held long enough raises nothing', async () => {
  const { radio, clock } = await world();
  const wiring = button('emergency');
  const alice = await radio('alice', {}, { buttons: [wiring] });
  wiring.line.set(true);
  await clock.run(300);
  wiring.line.unplug();
  await clock.run(2000);
  expect(alice.status.emergency).toBe(false);
});

test('in imminent peril, the button still raises an emergency', async () => {
  const { radio, clock } = await world();
  const wiring = button('emergency');
  const [alice, bob] = [await radio('alice', {}, { buttons: [wiring] }), await radio('bob')];
  await alice.call('emergency.start', { kind: 'imminent-peril' });
  await clock.run(500);
  wiring.line.set(true);
  await clock.run(1500);
  expect(bob.status).toMatchObject({ alerts: [{}], call: { priority: 'emergency' } });
});

test("another's emergency is heard at volume zero, and ordinary speech is not", async () => {
  const { radio, say, clock } = await world();
  const [alice, bob] = [await radio('alice'), await radio('bob', { audio: { tones: true, volume: 0 } })];
  await say(alice);
  expect(bob.speaker.heard.some(Boolean)).toBe(false);
  await alice.call('emergency.start');
  await clock.run(2000);
  expect(loudestAt(1440, bob.speaker.heard)).toBeGreaterThan(loudestAt(1440, soundOf('alarm')) / 4);
  await say(alice);
  expectHeard(bob.speaker.heard, alice.microphone.pcm);
});

test('one who was talking when the alert was received hears so afterwards', async () => {
  const { radio, clock } = await world();
  const alice = await radio('alice', { audio: { tones: true, volume: 0 } });
  await radio('bob');
  alice.press();
  await clock.run(500);
  await alice.call('emergency.start');
  await clock.run(2000);
  alice.speaker.clear();
  alice.release();
  await clock.run(3000);
  expect(alice.speaker.heard.some(Boolean)).toBe(true);
});

describe('location', () => {
  test('a first fix follows the alert, even with no periodic reports', async () => {
    const { radio, clock, sipFrom } = await world({ lab: { location_seconds: 0 } });
    let fix: object | undefined;
    const alice = await radio('alice', {}, { locator: { fix: () => fix } });
    const bob = await radio('bob');
    await alice.call('emergency.start');
    await clock.run(12_000);
    fix = PARIS;
    await clock.run(20_000);
    expect(bob.status.alerts).toMatchObject([{ location: near(PARIS) }]);
    expect(sipFrom(alice.address, 'MESSAGE')).toHaveLength(2);
  });

  test('periodic reports do not bring back an alert that was dismissed', async () => {
    const { radio, clock } = await world({ lab: { location_seconds: 10 } });
    const [alice, bob] = [await radio('alice', {}, at(PARIS)), await radio('bob')];
    await alice.call('emergency.start');
    await clock.run(500);
    await bob.call('emergency.dismiss');
    await clock.run(25_000);
    expect(bob.told('emergency.alert')).toHaveLength(1);
  });

  test.each([PARIS, { latitude: -33.8688, longitude: -70.6693 }, { latitude: 90, longitude: -180 }])(
    '%o reaches the server on its request',
    async (fix) => {
      const { radio, lab, clock } = await world();
      await radio('alice', {}, at(fix));
      expect(lab.locationOf(uriOf('alice'))).toBeUndefined();
      lab.requestLocations();
      await clock.run(100);
      expect(lab.locationOf(uriOf('alice'))).toEqual(near(fix));
    },
  );

  test.each([
    [{ location_seconds: 30 }, {}],
    [{ location_seconds: 3600 }, { location: { interval_seconds: 30 } }],
  ])(
    "it is reported at the shorter of the server's interval (%o) and the radio's (%o)",
    async (lab, changes) => {
      const { radio, clock, sipFrom } = await world({ lab });
      const alice = await radio('alice', changes, at(PARIS));
      await clock.run(100_000);
      const reports = sipFrom(alice.address, 'MESSAGE');
      expect(reports).toHaveLength(3);
      expect(reports[0]).toMatch(/ReportType="NonEmergency".*<threebytes>109517<.*<threebytes>4553150</);
    },
  );

  test('with no fix the alert goes at once, and the group learns the place when there is one', async () => {
    const { radio, clock } = await world({ lab: { location_seconds: 10 } });
    let fix: object | undefined;
    const alice = await radio('alice', {}, { locator: { fix: () => fix } });
    const bob = await radio('bob');
    await alice.call('emergency.start');
    await clock.run(50);
    expect(bob.status.alerts).toEqual([
      { from: { uri: uriOf('alice') }, group: FIRE_1, groupName: 'Fire 1', location: undefined },
    ]);
    fix = PARIS;
    await clock.run(10_000);
    expect(bob.status.alerts).toMatchObject([{ location: near(PARIS) }]);
  });
});
