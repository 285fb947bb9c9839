import { describe, expect, test } from 'vitest';
import { recordField } from '../../src/field-log/recorder/record.ts';
import { DIALECTS, FIRE_1, uriOf } from '../support/station.ts';
import { LAB, world } from '../support/world.ts';

/** A radio whose field log is kept from its first moment. */
async function logged(scene, name, changes, hardware) {
  const station = await scene.radio(name, changes, { ...hardware, wait: false });
  const entries = [];
  const stop = recordField(station.radio, scene.clock, (entry) => entries.push(entry));
  if (hardware?.wait !== false) await scene.clock.until(() => station.status.service === 'ready');
  await scene.clock.run(50);
  return Object.assign(station, {
    entries,
    stop,
    of: (type) => entries.filter((each) => each.type === type),
  });
}

async function pair(options, changes) {
  const scene = await world(options);
  return {
    ...scene,
    scene,
    alice: await logged(scene, 'alice', changes),
    bob: await logged(scene, 'bob', changes),
  };
}

const isSpeech = ({ data }) => data[0] === 0x80 && (data[1] & 0x7f) >= 96;

describe.each(DIALECTS)('%s', (dialect) => {
  test('each burst is logged once by its talker and once by its listener', async () => {
    const { alice, bob, say } = await pair({ dialect });
    await say(alice);
    await say(alice);
    const [first, second] = alice.told('floor.granted');
    expect(alice.entries).toMatchObject([
      { type: 'start' },
      { type: 'press', outcome: 'sent', beganCall: true, accessMs: first.accessMs, target: FIRE_1 },
      { type: 'press', outcome: 'sent', beganCall: false, accessMs: second.accessMs, queued: false },
    ]);
    const clean = { outcome: 'played', talker: uriOf('alice'), lost: 0, concealed: 0 };
    expect(bob.of('heard')).toMatchObject(
      bob.told('speech.played').map(({ frames }) => ({ ...clean, frames })),
    );
    expect(bob.entries).toHaveLength(3);
  });

  test('a press while another talks is denied as busy', async () => {
    const { alice, bob, clock } = await pair({ dialect }, { floor: { queueing: false } });
    alice.press();
    await clock.run(500);
    bob.press();
    await clock.run(500);
    bob.release();
    alice.release();
    await clock.run(1500);
    expect(bob.of('press')).toMatchObject([{ outcome: 'denied', cause: 'busy', beganCall: false }]);
    expect(bob.of('heard')).toMatchObject([{ talker: uriOf('alice'), lost: 0 }]);
  });

  test('of two who press at once, one is queued, and each has one record', async () => {
    const { alice, bob, clock, say } = await pair({ dialect });
    await say(alice);
    alice.press();
    bob.press();
    await clock.run(1000);
    alice.release();
    await clock.run(1500);
    bob.release();
    await clock.run(3000);
    expect(alice.of('press')).toHaveLength(2);
    expect(bob.of('press')).toMatchObject([{ outcome: 'sent', queued: true }]);
  });
});

test('loss and jitter belong to the burst that suffered them', async () => {
  const { alice, bob, net, say } = await pair();
  await say(alice);
  let count = 0;
  let dropped = 0;
  net.fate = (packet) => {
    if (packet.from.address !== LAB || !isSpeech(packet)) return undefined;
    if (++count % 10 !== 5 || count > 50) return [5 + 15 * (count % 2)];
    dropped++;
    return [];
  };
  await say(alice);
  net.fate = () => undefined;
  await say(alice);
  const [before, during, after] = bob.of('heard');
  expect([before.lost, during.lost, after.lost]).toEqual([0, 5, 0]);
  expect(during.packets).toBe(count - dropped);
  expect(during.concealed).toBeGreaterThanOrEqual(5);
  expect(during.jitterMs).toBeGreaterThan(5);
  expect(after.jitterMs).toBeLessThan(during.jitterMs / 4);
});

test('a burst of which nothing arrives is logged as silent', async () => {
  const { alice, bob, net, say } = await pair();
  net.fate = (packet) => (packet.from.address === LAB && isSpeech(packet) ? [] : undefined);
  await say(alice);
  expect(bob.of('heard')).toMatchObject([{ outcome: 'silent', talker: uriOf('alice'), frames: 0 }]);
});

test('the talk limit is a revocation', async () => {
  const { alice, clock } = await pair({}, { floor: { talk_limit_seconds: 1 } });
  alice.press();
  await clock.run(3000);
  expect(alice.of('press')).toMatchObject([{ outcome: 'revoked', cause: 'talk-limit' }]);
});

test('a call that nobody takes fails, with its cause', async () => {
  const scene = await world();
  const alice = await logged(scene, 'alice');
  await scene.say(alice);
  const [{ refusal }] = alice.told('call.failed');
  expect(alice.of('press')).toMatchObject([
    { outcome: 'call-failed', cause: refusal.reason, beganCall: true },
  ]);
});

test('a floor request that is never answered is denied for that', async () => {
  const { alice, net, clock, say } = await pair();
  await say(alice);
  net.fate = () => [];
  alice.press();
  await clock.until(() => alice.told('floor.denied').length > 0);
  expect(alice.of('press').slice(1)).toMatchObject([{ outcome: 'denied', cause: 'no-answer' }]);
});

test('speech that waited too long for a call is discarded', async () => {
  const { alice, net, clock, say } = await pair();
  net.fate = () => [];
  await say(alice);
  await clock.run(8000);
  expect(alice.of('press')).toMatchObject([{ outcome: 'discarded', ms: 8000 }]);
});

test('an outage has its start, length and cause, and is noted while it lasts', async () => {
  const { alice, scene, net, clock } = await pair({}, { account: { register_seconds: 60 } });
  const startedAt = clock.now() - alice.entries[0].t;
  net.fate = () => [];
  await clock.until(() => alice.status.service !== 'ready', 600_000);
  const lostAt = clock.now();
  await clock.run(3_600_000);
  const notes = alice.of('outage');
  expect(notes.at(-1)).toMatchObject({
    outcome: 'open',
    cause: alice.told('service.failed')[0].refusal.reason,
  });
  expect(notes.at(-1).ms).toBeGreaterThan(2_900_000);
  expect(notes.length).toBeLessThan(15);
  net.fate = () => undefined;
  await scene.clock.until(() => alice.status.service === 'ready', 600_000);
  const { outcome, ms, since } = alice.of('outage').at(-1);
  expect(outcome).toBe('restored');
  expect(Math.abs(ms - (clock.now() - lostAt))).toBeLessThanOrEqual(1);
  expect(Math.abs(since - (lostAt - startedAt))).toBeLessThan(500);
});

test('a radio that never gets into service is out from its start, and a press then has failed', async () => {
  const scene = await world();
  const alice = await logged(scene, 'alice', { account: { password: 'wrong' } }, { wait: false });
  await scene.clock.run(5000);
  expect(alice.press).toThrow('not in service');
  await scene.clock.run(100);
  alice.stop();
  expect(alice.entries.slice(-3)).toMatchObject([
    { type: 'press', outcome: 'call-failed', cause: 'out-of-service' },
    { type: 'outage', since: 0, ms: 5150, cause: 'credentials', outcome: 'stopped' },
    { type: 'stop' },
  ]);
});

test('stopping cuts the burst, and signing off is no outage', async () => {
  const { alice, clock } = await pair();
  alice.press();
  await clock.run(500);
  alice.stop();
  void alice.radio.stop();
  await clock.run(4000);
  expect(alice.entries).toMatchObject([
    { type: 'start' },
    { outcome: 'cut', cause: 'stopped' },
    { type: 'stop' },
  ]);
});

test('an idle radio writes nothing and sets no timer', async () => {
  const scene = await world();
  const alice = await scene.radio('alice');
  const entries = [];
  const timers = scene.clock.pending;
  recordField(alice.radio, scene.clock, (entry) => entries.push(entry));
  expect(scene.clock.pending).toBe(timers);
  await scene.clock.run(7_200_000);
  expect(entries).toEqual([{ t: 0, type: 'start' }]);
});
