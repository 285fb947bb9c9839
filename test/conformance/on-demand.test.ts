import { describe, expect, test } from 'vitest';
import {
  ADHOC,
  ALICE,
  BOB,
  bench,
  CALL,
  CAROL,
  DIALECTS,
  FIRE_1,
  GROUP,
  ON_DEMAND,
  POC,
  PRIVATE,
} from './bench.ts';
import { entriesOf, warning } from './bodies.ts';

describe.each(POC)('%s', (dialect) => {
  // Conformance row R40, AD1 9.3.1.1
  test('a pre-arranged call is an INVITE to the group', async () => {
    const invite = await (await bench(dialect, ON_DEMAND)).dial();
    expect(invite.line).toBe(`INVITE ${FIRE_1};session=prearranged SIP/2.0`);
    expect(invite.get('P-Preferred-Identity')).toContain(`<${ALICE}>`);
    expect(invite.get('Accept-Contact')).toBe('*;+g.poc.talkburst;require;explicit');
    expect(invite.get('Contact')).toContain('>;+g.poc.talkburst');
    expect(invite.body).toMatch(/AMR\/8000.*m=application [1-9]\d* udp TBCP/s);
  });

  // Conformance row R42, AD1 9.3.1.1
  test('180 is ringing, and RTP waits for the 200 and a grant', async () => {
    const b = await bench(dialect, ON_DEMAND);
    await b.dial({ ...GROUP, answer: 'override' });
    await b.press(300);
    await b.server.reply('INVITE', 180);
    expect([b.count('call.ringback'), b.status.call.state]).toEqual([1, 'calling']);
    const call = await b.answer();
    expect([b.status.call.confirmed, call.speech]).toEqual([true, []]);
    await call.control(b.packets.granted());
    expect(call.speech).not.toEqual([]);
  });

  // Conformance row R46, AD1 9.7.1
  test.each([true, false])('a user is added by REFER (pre-established: %s)', async (preEstablished) => {
    const b = await bench(dialect, preEstablished ? {} : ON_DEMAND);
    await (preEstablished ? b.inCall() : b.dial());
    const call = b.session ?? (await b.answer());
    await call.control(b.packets.idle());
    const add = async (status, headers) => {
      await b.do('call.invite', { targets: [CAROL] });
      const refer = call.all('REFER').at(-1);
      expect([refer.line, refer.get('Refer-To')]).toEqual([`REFER ${CALL} SIP/2.0`, `<${CAROL}>`]);
      await b.server.reply(refer, 202);
      if (status) expect((await call.notify(refer, status, headers)).statuses).toEqual([200]);
      else await b.clock.run(180_000);
      return b.told('call.invited').refusal?.reason;
    };
    expect(await add(486, [warning('102 Too many participants')])).toBe('too-many-participants');
    expect(await add(200)).toBeUndefined();
    expect(await add()).toBe('no-answer');
    expect(b.status.call.state).toBe('active');
  });

  // Conformance row C19, AD1 9.3.1.1, 9.7.2.1
  test('1-many-1 is optional, and an added user rings with 180', async () => {
    const b = await bench(dialect, ON_DEMAND);
    expect((await b.dial()).text).not.toContain('dispatch');
    expect((await b.invite([], { uriParameters: ';session=prearranged' })).invite.statuses).toEqual([180]);
  });
});

// Conformance row R43, AD1 9.3.1.2
test.each(DIALECTS)('an unconfirmed call talks at once, and may end unanswered (%s)', async (dialect) => {
  const b = await bench(dialect, ON_DEMAND);
  await b.press(300);
  const parameters = dialect === 'mcptt' ? 'mc_granted;mc_implicit_request' : 'tb_granted=1';
  const call = await b.answer({ headers: ['P-Answer-State: Unconfirmed'], parameters });
  expect([b.status.call.confirmed, call.speech.length > 0]).toEqual([false, true]);
  await call.request('BYE');
  expect([b.status.call, b.radio.microphone.capturing, b.told('call.ended').cause]).toEqual([
    null,
    false,
    'ended',
  ]);
});

test.each(DIALECTS)('an unconfirmed call is confirmed once another talks (%s)', async (dialect) => {
  const b = await bench(dialect, ON_DEMAND);
  await b.dial();
  const call = await b.answer({ headers: ['P-Answer-State: Unconfirmed'] });
  await call.control(b.packets.taken(BOB));
  expect(b.status.call.confirmed).toBe(true);
});

// Conformance row R41, AD1 9.2.2.1; CP1 7.3.2.2.3 (1)
test.each([ADHOC, GROUP])('override is MAO ($type)', async (call) => {
  const invite = await (await bench('poc1', ON_DEMAND)).dial({ ...call, answer: 'override' });
  expect(invite.get('P-Alerting-Mode')).toBe('MAO');
  expect(entriesOf(invite).map(({ address }) => address)).toEqual(call === ADHOC ? [BOB, CAROL] : []);
});

// Conformance row C4, CP1 7.3.2.2.3, CP2 6.1.3.2.2 (9)
test.each([
  ['poc1', ['P-Alerting-Mode: MAO', 'Priv-Answer-Mode: Auto']],
  ['poc2', ['Priv-Answer-Mode: Auto']],
  ['mcptt', ['Priv-Answer-Mode: Auto']],
])('override is sent as %s wants it', async (dialect, expected) => {
  const invite = await (await bench(dialect, ON_DEMAND)).dial({ ...PRIVATE, answer: 'override' });
  expect(invite.pick('P-Alerting-Mode', 'Priv-Answer-Mode', 'Answer-Mode')).toEqual(expected);
});

// Conformance row R44, AD1 9.3.1
test('1-many-1 can be chosen, and its refusal is reported', async () => {
  const b = await bench('poc2', { ...ON_DEMAND, poc: { dispatcher: true } });
  const invite = await b.dial({ ...GROUP, dispatch: true });
  expect(invite.line).toContain(';session=prearranged;dispatch=entire-group');
  await b.server.reply(invite, 403, [warning('113 User is not a dispatcher for the group')]);
  expect(b.told('call.failed').refusal.reason).toBe('not-a-dispatcher');
  expect((await b.dial()).line).not.toContain('dispatch');
});

// Conformance row C3, AD1 9.3.1
test('against a 1.0 server, 1-many-1 is refused before anything is sent', async () => {
  const b = await bench('poc1', ON_DEMAND);
  await expect(b.do('call.start', { ...GROUP, dispatch: true })).rejects.toThrow('no Dispatch');
  await b.server.turn();
  expect(b.server.all('INVITE')).toEqual([]);
});

// Conformance row C13, CP2 7.3.1.2, 24.379 6.3.2.2.6.2
test.each(DIALECTS)('180 and 183 ring, 500 and 503 are congestion (%s)', async (dialect) => {
  const b = await bench(dialect, ON_DEMAND);
  for (const [ringing, status] of [
    [180, 500],
    [183, 503],
  ]) {
    await b.server.reply(await b.dial(), ringing);
    await b.server.reply('INVITE', status);
    expect(b.told('call.failed').refusal).toMatchObject({ status, reason: 'congested' });
  }
  expect(b.count('call.ringback')).toBe(2);
});
