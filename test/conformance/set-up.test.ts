// Falling back to an on-demand call, and abandoning a call that is being set up.
import { describe, expect, test } from 'vitest';
import { BOBS, bench, DIALECTS, FIRE_1, ON_DEMAND, starting } from './bench.ts';
import { warning } from './bodies.ts';

/** Says a short message, and lets go before any answer. */
async function sayBriefly(b) {
  await b.press(500);
  b.radio.release();
}

/** Answers the on-demand call, and expects the kept half second on it and nowhere else. */
async function expectKeptSpeech(b) {
  await b.clock.run(200);
  const request = b.server.all('INVITE').findLast(({ text }) => text.includes(FIRE_1));
  const call = await b.answer({ request, speechLines: ['a=ptime:20'] });
  await call.control(b.packets.granted());
  await b.clock.run(700);
  expect(call.speech.length).toBeGreaterThanOrEqual(20);
  expect([call.words.at(-1), b.session?.speech ?? [], b.count('speech.discarded')]).toEqual([
    'release',
    [],
    0,
  ]);
}

describe.each(DIALECTS)('%s', (dialect) => {
  test('the session was refused: the kept speech goes on demand', async () => {
    const b = await starting(dialect);
    await sayBriefly(b);
    await b.server.reply('INVITE', 403);
    await expectKeptSpeech(b);
  });

  test('the session is lost: the kept speech goes on demand, and the session is made again', async () => {
    const b = await bench(dialect);
    await sayBriefly(b);
    await b.server.reply('REFER', 481);
    await b.clock.run(200);
    await b.establish();
    await expectKeptSpeech(b);
    expect([b.status.preEstablished, b.server.all('REGISTER').length]).toEqual([true, 2]);
  });

  test('the session is busy ringing: the kept speech goes on demand', async () => {
    const b = await bench(dialect);
    await b.reinvite();
    await b.dial();
    await sayBriefly(b);
    await expectKeptSpeech(b);
    expect(b.server.all('REFER')).toEqual([]);
  });

  test('the session is busy with a call that crossed ours: the kept speech goes on demand', async () => {
    const b = await bench(dialect);
    await sayBriefly(b);
    await b.connect(BOBS);
    await b.server.reply('REFER', 486);
    await expectKeptSpeech(b);
  });

  test('404 to a REFER has the session checked, and made again if it is gone', async () => {
    const b = await bench(dialect);
    await b.server.reply(await b.refer(), 404);
    await b.server.reply('UPDATE', 481);
    await b.clock.run(1200);
    expect([b.told('call.failed').refusal.reason, b.server.all('INVITE').length]).toEqual(['not-found', 2]);
  });

  // Conformance row R37, CP2 6.1.3.2.2 note 4
  test.each(['before', 'after'])('abandoning %s the 2xx is BYE and a new session', async (when) => {
    const b = await bench(dialect);
    const refer = await b.refer();
    if (when === 'after') await b.server.reply(refer, 202);
    await b.do('call.leave');
    expect([b.session.all('BYE').length, b.server.all('CANCEL'), b.status.call]).toEqual([1, [], null]);
    await b.establish();
    if (when === 'before') await b.server.reply(refer, 481);
    await b.inCall();
    expect([b.server.all('INVITE').length, b.count('call.failed')]).toEqual([2, 0]);
  });

  test('abandoning an on-demand call sends CANCEL once there is a provisional response', async () => {
    const b = await bench(dialect, ON_DEMAND);
    await b.dial();
    await b.do('call.leave');
    expect(b.server.all('CANCEL')).toEqual([]);
    await b.server.reply('INVITE', 180);
    await b.server.reply('INVITE', 487);
    expect([b.server.all('CANCEL').length, b.status.call, b.count('call.failed')]).toEqual([1, null, 0]);
  });

  test('a 200 that crosses the CANCEL is acknowledged and hung up', async () => {
    const b = await bench(dialect, ON_DEMAND);
    await b.press(300);
    await b.server.reply('INVITE', 180);
    await b.do('call.leave');
    const call = await b.answer();
    expect([call.all('ACK').length, call.all('BYE').length, call.speech]).toEqual([1, 1, []]);
    expect([b.status.call, b.radio.microphone.capturing]).toEqual([null, false]);
  });

  test('an on-demand call that rings for too long is cancelled', async () => {
    const b = await bench(dialect, ON_DEMAND);
    await b.server.reply(await b.dial(), 180);
    await b.clock.run(35_000);
    expect([b.server.all('CANCEL').length, b.told('call.failed').refusal.reason]).toEqual([1, 'no-answer']);
  });

  test('changing channel abandons the call and its speech', async () => {
    const b = await bench(dialect);
    await sayBriefly(b);
    await b.do('channel.select', { name: 'Fire 2' });
    expect([b.session.all('BYE').length, b.status.call, b.count('speech.discarded')]).toEqual([1, null, 1]);
  });
});

test('a server that no longer knows the user is authorised with again, and gets the kept speech', async () => {
  const b = await bench('mcptt');
  await sayBriefly(b);
  await b.server.reply('REFER', 404, [warning('141 user unknown to the participating function')]);
  await b.clock.run(200);
  await b.establish();
  await expectKeptSpeech(b);
  expect(b.server.all('PUBLISH').filter((each) => each.get('Event') === 'poc-settings')).toHaveLength(2);
});
