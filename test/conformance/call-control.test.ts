// The machine of TS 24.380 9.2.2, which PoC's Connect and Disconnect share.
import { describe, expect, test } from 'vitest';
import { ALICE, BOB, BOBS, bench, CALL, DIALECTS, FIRE_2, GROUP, OTHER_CALL, OURS } from './bench.ts';

const NO_SUBSCRIPTION = ['Refer-Sub: false'];

describe.each(DIALECTS)('%s', (dialect) => {
  test('9.2.2.3.2: Connect is refused as busy during an on-demand call, and its speech is not played', async () => {
    const b = await bench(dialect);
    await b.invite();
    await b.connect();
    expect([b.session.words, b.status.call.carrier, await b.hears()]).toEqual([['busy'], 'on-demand', false]);
  });

  test('9.2.2.4.5, 9.2.2.3.4: Disconnect ends the call, and its repeat is acknowledged too', async () => {
    const b = await bench(dialect);
    await b.connect();
    await b.session.control(b.packets.disconnect(CALL), b.packets.disconnect(CALL));
    expect([b.session.words, b.count('call.ended')]).toEqual([Array(3).fill('accepted'), 1]);
    expect(b.status).toMatchObject({ call: null, preEstablished: true });
  });

  test('9.2.2.4.2: Connect may overtake the 200, and its repeat changes nothing', async () => {
    const b = await bench(dialect);
    await b.press();
    await b.connect();
    await b.session.control(b.packets.granted());
    await b.server.reply('REFER', 200, NO_SUBSCRIPTION);
    await b.connect();
    expect([b.session.words, b.count('call.started'), b.status.floor]).toEqual([
      ['accepted', 'accepted'],
      1,
      'talking',
    ]);
  });

  test.each(['before', 'after'])('9.2.2.3.5: Granted comes before Connect, and %s the 200', async (order) => {
    const b = await bench(dialect);
    await b.press();
    const steps = [
      () => b.session.control(b.packets.granted()),
      () => b.server.reply('REFER', 200, NO_SUBSCRIPTION),
    ];
    for (const step of order === 'before' ? steps : steps.reverse()) await step();
    expect(b.status.floor).toBe('talking');
    await b.connect();
    expect([b.status.call.identity, b.count('call.started')]).toEqual([CALL, 1]);
  });

  test('9.2.2.4.2: a Connect for another call is busy, and ours goes on', async () => {
    const b = await bench(dialect);
    await b.connect();
    await b.connect(BOBS);
    expect([b.session.words, b.status.call.identity]).toEqual([['accepted', 'busy'], CALL]);
  });

  test('9.2.2.4.6: the 2xx to the leaving REFER frees the session', async () => {
    const b = await bench(dialect);
    await b.inCall();
    await b.do('call.leave');
    expect([b.server.last('REFER').get('Refer-To'), b.status.call.state]).toEqual([
      `<${CALL};method=BYE>`,
      'leaving',
    ]);
    await b.server.reply('REFER', 200, NO_SUBSCRIPTION);
    expect([b.status.call, b.server.all('BYE')]).toEqual([null, []]);
    await b.inCall();
  });

  test('9.2.2.3.3: the release of the session ends its call and its press, and it is made again', async () => {
    const b = await bench(dialect);
    await b.connect();
    await b.press();
    await b.session.request('BYE');
    expect([b.told('call.ended').cause, b.radio.microphone.capturing]).toEqual(['lost', false]);
    // Or the radio would try to get back in.
    await b.do('call.leave');
    await b.clock.run(1000);
    await b.establish();
    await b.inCall();
  });

  test("another's call crosses our REFER: it neither takes our speech nor fails our call", async () => {
    const b = await bench(dialect);
    await b.press(300);
    await b.session.control(b.packets.connect(BOBS), b.packets.taken(BOB));
    await b.server.reply('REFER', 200, NO_SUBSCRIPTION);
    await b.connect(BOBS);
    expect(await b.hears()).toBe(false);
    await b.session.control(b.packets.disconnect(OTHER_CALL));
    expect([b.session.words, b.status.call.state]).toEqual([['busy', 'busy', 'accepted'], 'calling']);
    await b.connect();
    expect(b.status).toMatchObject({ floor: 'requesting', talker: null });
    await b.session.control(b.packets.granted());
    expect([b.status.floor, b.count('speech.played')]).toEqual(['talking', 0]);
  });

  test("floor messages that prove to be of another's call do not lead us into it", async () => {
    const b = await bench(dialect);
    await b.server.reply(await b.refer(), 200, NO_SUBSCRIPTION);
    await b.session.control(b.packets.taken(BOB));
    await b.connect(BOBS);
    expect([b.session.words.at(-1), b.status.call]).toEqual(['busy', null]);
  });

  test('a late repeat of the last Connect is not taken for the next call', async () => {
    const b = await bench(dialect);
    await b.connect({ ...OURS, caller: ALICE });
    await b.session.control(b.packets.disconnect(CALL));
    await b.refer({ ...GROUP, targets: [FIRE_2] });
    await b.connect({ ...OURS, caller: ALICE });
    expect(b.status.call.state).toBe('calling');
  });
});

test('a Disconnect for another session is acknowledged, and the call stays', async () => {
  const b = await bench('mcptt');
  await b.connect();
  await b.session.control(b.packets.disconnect(OTHER_CALL));
  expect([b.session.words, b.status.call.state]).toEqual([['accepted', 'accepted'], 'active']);
});

test('9.2.2.4.5: a Disconnect that asks for no acknowledgement gets none', async () => {
  const b = await bench('mcptt');
  await b.connect();
  await b.session.control(b.packets.disconnect(CALL, { ack: false }));
  expect([b.session.words, b.status.call]).toEqual([['accepted'], null]);
});

test('9.2.2.3.2: a Connect that names no control stream gives a call without a floor', async () => {
  const b = await bench('mcptt');
  await b.connect({ ...BOBS, streams: [1, 0] });
  await b.press(100);
  expect([b.session.words, b.session.speech.length > 0]).toEqual([['accepted'], true]);
});
