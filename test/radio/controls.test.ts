import { expect, test } from 'vitest';
import { expectHeard, world } from '../support/world.ts';
import { button, Knob, Light, Line } from './hardware.ts';

const [REQUEST, RELEASE] = [0x80, 0x84];

/** Alice, with the given hardware, already in a call with Bob. */
async function inCall(hardware, changes = {}) {
  const stage = await world();
  const alice = await stage.radio('alice', changes, hardware);
  const bob = await stage.radio('bob');
  await stage.say(bob);
  const sent = (subtype) =>
    stage.net.packets.filter(
      ({ from, data }) => from.address === alice.address && data[0] === subtype && data.includes('MCPT'),
    );
  return { ...stage, alice, bob, sent };
}

async function drive(clock, line, edges) {
  let now = 0;
  for (const [at, level] of edges) {
    await clock.run(at - now);
    now = at;
    line.set(level);
  }
  await clock.run(1000);
}

test('with no limit from the server and no release, the local limit frees the floor for good', async () => {
  const ptt = button('ptt');
  const { clock, sent, alice } = await inCall({ buttons: [ptt] }, { floor: { talk_limit_seconds: 2 } });
  ptt.line.set(true);
  await clock.run(20_000);
  expect([sent(REQUEST).length, sent(RELEASE).length, alice.microphone.capturing]).toEqual([1, 1, false]);
});

test('an input that goes away ends the press, and works again when it is back', async () => {
  const ptt = button('ptt');
  const { clock, sent, alice, speechFrom } = await inCall({ buttons: [ptt] });
  ptt.line.set(true);
  await clock.run(300);
  ptt.line.unplug();
  const packets = speechFrom(alice.address).length;
  await clock.run(1000);
  expect([sent(RELEASE).length, speechFrom(alice.address).length]).toEqual([1, packets]);
  expect(alice.told('fault')).toMatchObject([{ part: 'button' }]);

  ptt.line.level = false;
  ptt.line.plug();
  await drive(clock, ptt.line, [[0, true]]);
  expect(alice.status.floor).toBe('talking');
});

test('a bouncing press is one Request, at its first edge, and one Release', async () => {
  const ptt = button('ptt');
  const { clock, sent } = await inCall({ buttons: [ptt] });
  const start = clock.now();
  await drive(clock, ptt.line, [
    [0, true],
    [2, false],
    [4, true],
    [500, false],
    [502, true],
    [504, false],
  ]);
  expect(sent(REQUEST).map(({ at }) => at - start)).toEqual([0]);
  expect(sent(RELEASE)).toHaveLength(1);
});

test('a press whose first edge is read within a bounce counts from the next', async () => {
  const ptt = button('ptt');
  const { clock, sent } = await inCall({ buttons: [ptt] });
  const start = clock.now();
  await drive(clock, ptt.line, [
    [0, false],
    [1, true],
  ]);
  expect(sent(REQUEST).map(({ at }) => at - start)).toEqual([1]);
});

test('a line that never settles does not keep the radio keyed', async () => {
  const ptt = button('ptt');
  const { clock, sent, alice } = await inCall({ buttons: [ptt] });
  await drive(clock, ptt.line, [[0, true]]);
  for (let edge = 0; edge < 100; edge++) {
    ptt.line.set(edge % 2 === 1);
    await clock.run(10);
  }
  expect([sent(REQUEST).length, sent(RELEASE).length, alice.microphone.capturing]).toEqual([1, 1, false]);
  expect(alice.told('fault')).toMatchObject([{ message: expect.stringContaining('does not settle') }]);
  await drive(clock, ptt.line, [
    [0, false],
    [100, true],
  ]);
  expect(alice.status.floor).toBe('talking');
});

test('a release within the bounce time is not lost', async () => {
  const ptt = button('ptt');
  const { clock, alice } = await inCall({ buttons: [ptt] });
  await drive(clock, ptt.line, [
    [0, true],
    [10, false],
  ]);
  expect([alice.status.floor, alice.microphone.capturing]).toEqual(['idle', false]);
});

test('repeated edges are one press, a missing one is found by reading, and an idle line is not read', async () => {
  const ptt = button('ptt');
  const { clock, sent } = await inCall({ buttons: [ptt] });
  await drive(clock, ptt.line, [
    [0, true],
    [50, true],
    [100, true],
  ]);
  ptt.line.level = false;
  await clock.run(130);
  expect([sent(REQUEST).length, sent(RELEASE).length]).toEqual([1, 1]);
  const { reads } = ptt.line;
  await clock.run(60_000);
  expect(ptt.line.reads).toBe(reads);
});

test('a line that is pressed at the start is reported, and ignored until it is let go', async () => {
  const ptt = button('ptt', Object.assign(new Line(), { level: true }));
  const { clock, sent, alice } = await inCall({ buttons: [ptt] });
  await drive(clock, ptt.line, [[0, true]]);
  expect(alice.told('fault')).toMatchObject([
    { message: expect.stringContaining('Line PTT reads as pressed') },
  ]);
  expect(sent(REQUEST)).toEqual([]);
  await drive(clock, ptt.line, [
    [0, false],
    [100, true],
  ]);
  expect(alice.status.floor).toBe('talking');
});

test('a line that does not exist is one clear error, and calls still play', async () => {
  const { alice, bob } = await inCall({
    buttons: [button('ptt', Object.assign(new Line(), { present: false }))],
  });
  expect(alice.told('fault')).toMatchObject([{ message: 'There is no line "PTT". Check its name.' }]);
  expectHeard(alice.speaker.heard, bob.microphone.pcm);
});

test('a microphone lost in mid-burst frees the floor, keeps the call, and the next press works', async () => {
  const { clock, sent, alice, bob, say } = await inCall({});
  alice.press();
  await clock.run(300);
  alice.microphone.fail(new Error('The card was unplugged.'));
  await clock.run(3000);
  expect(sent(RELEASE)).toHaveLength(1);
  expect(alice.told('fault')).toMatchObject([{ part: 'microphone' }]);
  alice.release();
  await say(alice);
  expectHeard(bob.speaker.heard, alice.microphone.pcm);
  expect(alice.told('call.started')).toHaveLength(1);
});

test('with two talk buttons the press lasts until both are up, but one that was cut off holds nothing', async () => {
  const [side, remote] = [button('ptt'), button('ptt')];
  const { clock, alice } = await inCall({ buttons: [side, remote] }, { floor: { talk_limit_seconds: 5 } });
  await drive(clock, side.line, [[0, true]]);
  await drive(clock, remote.line, [[0, true]]);
  await drive(clock, side.line, [[0, false]]);
  expect(alice.status.floor).toBe('talking');
  await clock.run(3000);
  await drive(clock, side.line, [
    [0, true],
    [500, false],
  ]);
  expect([alice.told('floor.granted').length, alice.status.floor]).toEqual([2, 'idle']);
});

test('buttons and knobs change channel and volume, and go round or stop at the ends', async () => {
  const buttons = ['channel-up', 'channel-down', 'volume-up', 'volume-down'].map((action) => button(action));
  const knobs = [
    { action: 'channel', dial: new Knob(), reversed: false },
    { action: 'volume', dial: new Knob(), reversed: true },
  ];
  const { clock, alice } = await inCall({ buttons, knobs });
  const seen = [];
  for (const { line } of buttons) {
    await drive(clock, line, [
      [0, true],
      [100, false],
    ]);
    seen.push([alice.status.channel, alice.status.settings.volume]);
  }
  expect(seen).toEqual([
    ['Fire 2', 100],
    ['Fire 1', 100],
    ['Fire 1', 100],
    ['Fire 1', 90],
  ]);
  knobs[0].dial.listener.turned(-3);
  knobs[1].dial.unplug();
  knobs[1].dial.plug();
  knobs[1].dial.listener.turned(4);
  expect(alice.status).toMatchObject({ channel: 'Fire 2', settings: { volume: 50 } });
});

test('the answer button takes a ringing call, and the decline button refuses one or leaves', async () => {
  const [answer, decline] = [button('answer'), button('decline')];
  const { radio, clock } = await world();
  const alice = await radio('alice', { account: { answer_mode: 'manual' } }, { buttons: [answer, decline] });
  const bob = await radio('bob');
  const tap = ({ line }) =>
    drive(clock, line, [
      [300, true],
      [400, false],
    ]);
  for (const taps of [[decline], [answer, decline]]) {
    await bob.call('call.start', { type: 'private', targets: ['alice@example.org'] });
    for (const each of taps) await tap(each);
  }
  expect(alice.told('call.ended').map(({ cause }) => cause)).toEqual(['declined', 'left']);
});

test('the lights follow the radio, and the amplifier is on only around sound', async () => {
  const lights = Object.fromEntries(
    ['transmit', 'receive', 'service', 'amplifier'].map((shows) => [shows, new Light()]),
  );
  const outputs = Object.entries(lights).map(([shows, line]) => ({ shows, line }));
  const lit = () => Object.keys(lights).filter((name) => lights[name].on);
  const { clock, alice, bob } = await inCall({ outputs });
  await clock.run(2000);
  expect(lit()).toEqual(['service']);
  alice.press();
  await clock.run(100);
  expect(lit()).toEqual(['transmit', 'service']);
  alice.release();
  await clock.run(500);
  bob.press();
  await clock.run(200);
  expect(lit()).toEqual(['receive', 'service', 'amplifier']);
  alice.radio.stop();
  await clock.run(500);
  expect(lit()).toEqual([]);
});
