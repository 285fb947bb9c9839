import { describe, expect, test } from 'vitest';
import { ADHOC, BOB, bench, CALL, CAROL, FIRE_1, FIRE_2, GROUP, OURS, POC, PRIVATE } from './bench.ts';
import { entriesOf, referTo, warning } from './bodies.ts';

const BOXES = [
  '*;automata;actor="msg-taker";require;explicit',
  '*;automata;actor="principal";description="<poc recording device>";require;explicit',
];

/** Leaves the group call, and gives the REFER that enters it again. */
async function rejoin(b, params) {
  await b.do('call.leave');
  await b.server.reply('REFER', 200);
  await b.do('call.rejoin', params);
  return b.server.last('REFER');
}

describe.each(POC)('%s', (dialect) => {
  // Conformance row R16, CP2 6.1.3.2.2 (4)
  test.each([
    [BOB, BOB],
    [`${BOB};session=chat;uriusage=group`, `${BOB};uriusage=user`],
  ])('a 1-1 call to %s refers to a user', async (typed, sent) => {
    const b = await bench(dialect);
    expect((await b.refer({ type: 'private', targets: [typed] })).get('Refer-To')).toBe(`<${sent}>`);
  });

  // Conformance row R17, CP2 6.1.3.2.2 (5)
  test('an ad-hoc call refers to a list of users and groups', async () => {
    const b = await bench(dialect);
    const targets = [BOB, `${FIRE_2};session=prearranged`];
    const refer = await b.refer({ type: 'adhoc', targets });
    expect(refer.get('Refer-To')).toBe(refer.get('Content-ID').replace('<', '<cid:'));
    expect(refer.get('Require')).toContain('multiple-refer');
    expect(refer.get('Content-Disposition')).toBe('recipient-list');
    expect(entriesOf(refer).map(({ address }) => address)).toEqual(targets);
  });

  // Conformance row R18, CP2 6.1.3.2.2 (5b)
  test('a hidden invitee is anonymised', async () => {
    const b = await bench(dialect);
    const { body } = await b.refer({ ...ADHOC, hidden: [CAROL] });
    expect(body).toContain(`<entry uri="${BOB}" cp:copyControl="to"/>`);
    expect(body).toContain(`<entry uri="${CAROL}" cp:copyControl="to" cp:anonymize="true"/>`);
  });

  // Conformance row R19, CP2 6.1.3.2.2 (6, 7)
  test.each([
    ['several', ADHOC, [true, 'false']],
    ['one user', PRIVATE, [false, undefined]],
    ['a group', GROUP, [false, undefined]],
  ])('norefersub and Refer-Sub go together, for %s', async (_, call, expected) => {
    const refer = await (await bench(dialect)).refer(call);
    expect([refer.all('Require').join().includes('norefersub'), refer.get('Refer-Sub')]).toEqual(expected);
  });

  // Conformance row R20, CP2 6.1.3.2.3 (4)
  test.each(['prearranged', 'chat'])('a %s call names its session type', async (type) => {
    const refer = await (await bench(dialect)).refer({ ...GROUP, type });
    expect(refer.get('Refer-To')).toBe(`<${FIRE_1};session=${type}>`);
  });

  // Conformance row R21, CP2 6.1.5.2 (4)
  test.each([CALL, `${CALL};session=prearranged`])('a rejoin of %s gives the type once', async (identity) => {
    const b = await bench(dialect);
    await b.connect({ ...OURS, identity });
    expect((await rejoin(b)).get('Refer-To')).toBe(`<${CALL};session=prearranged>`);
    await b.connect({ ...OURS, identity, caller: BOB });
    expect(b.status.call).toMatchObject({ state: 'active', direction: 'outgoing' });
  });

  // Conformance row R23, CP2 6.1.3.2.2 (8), 6.1.5.2 (6)
  test('an anonymous call or rejoin has Privacy', async () => {
    const b = await bench(dialect);
    expect((await b.refer({ ...GROUP, anonymous: true })).get('Privacy')).toBe('id');
    await b.connect();
    expect((await rejoin(b, { anonymous: true })).get('Privacy')).toBe('id');
  });

  // Conformance row R24, CP2 6.1.3.2.2 (9)
  test.each([PRIVATE, GROUP])('override is embedded ($type)', async (call) => {
    const refer = await (await bench(dialect)).refer({ ...call, answer: 'override' });
    expect(referTo(refer).headers).toContain('Priv-Answer-Mode: Auto');
  });

  // Conformance row R25, CP2 6.1.3.2.2 (10)
  test.each([PRIVATE, GROUP])('manual answer is embedded, escaped ($type)', async (call) => {
    const refer = await (await bench(dialect)).refer({ ...call, answer: 'manual' });
    expect(refer.get('Refer-To')).toMatch(/\?Answer-Mode=Manual%3BRequire>$/);
  });

  // Conformance row R32, CP2 7.3.1.5 (6, 11, 18)
  test('a 2xx is no answer, and no RTP goes before a grant', async () => {
    const b = await bench(dialect);
    await b.press();
    await b.server.reply('REFER', 202);
    await b.clock.run(300);
    expect([b.status.call.state, b.count('call.started')]).toEqual(['calling', 0]);
    await b.connect();
    expect(b.session.speech).toEqual([]);
    await b.session.control(b.packets.granted());
    expect(b.session.speech).not.toEqual([]);
  });

  // Conformance row R33, CP2 7.3.1.5 (7, 19)
  test('each NOTIFY gets 200, and counts for its own REFER', async () => {
    const b = await bench(dialect);
    const first = await b.refer(PRIVATE);
    await b.server.reply(first, 202);
    await b.session.control(b.packets.disconnect());
    const second = await b.refer(PRIVATE);
    await b.server.reply(second, 202);
    expect((await b.session.notify(first, 486)).statuses).toEqual([200]);
    expect((await b.session.notify(second, 180)).statuses).toEqual([200]);
    expect([b.status.call.state, b.count('call.ringback')]).toEqual(['calling', 1]);
  });

  // Conformance row R33, CP2 6.1.3.2.2 note 5
  test('after Refer-Sub: false, no NOTIFY is waited for', async () => {
    const b = await bench(dialect);
    await b.inCall();
    await b.clock.run(200_000);
    expect([b.status.call.state, b.count('call.failed')]).toEqual(['active', 0]);
  });

  // Conformance row R34, CP2 7.3.1.5
  test('a failure by NOTIFY ends the attempt, and the session serves the next', async () => {
    const b = await bench(dialect);
    for (const [status, reason, ...headers] of [
      [403, 'no-focus', warning('105 Isfocus already assigned')],
      [417, 'unknown-priority'],
      [486, 'busy'],
      [488, 'no-common-media'],
      [503, 'congested'],
    ]) {
      const refer = await b.refer(PRIVATE);
      await b.server.reply(refer, 202);
      await b.session.notify(refer, status, headers);
      expect([b.told('call.failed').refusal, b.status.call]).toMatchObject([{ status, reason }, null]);
    }
    expect([b.session.all('REFER').length, b.server.all('BYE')]).toEqual([5, []]);
  });

  // Conformance row R35, CP2 7.3.1.5
  test('silence after the 2xx ends in a failure', async () => {
    const b = await bench(dialect);
    await b.server.reply(await b.refer(), 202);
    await b.clock.run(35_000);
    expect([b.told('call.failed').refusal.reason, b.status.call]).toEqual(['no-answer', null]);
  });

  // Conformance row R36, CP2 7.3.1.5 (1-3, 8)
  test('a refused REFER fails that call only', async () => {
    const b = await bench(dialect);
    for (const [status, reason, ...headers] of [
      [486, 'too-many-sessions', warning('104 Too many Simultaneous PoC Sessions')],
      [403, 'not-authorised', warning('121 Function not allowed due to local policy')],
      [403, 'qoe-not-authorised', warning('115 premium QoE Profile not authorized')],
      [403, 'not-authorised'],
    ]) {
      await b.server.reply(await b.refer(), status, headers);
      expect([b.told('call.failed').refusal, b.status.call]).toMatchObject([{ status, reason }, null]);
    }
    expect([b.session.all('REFER').length, b.server.all('BYE')]).toEqual([4, []]);
  });

  // Conformance row R39, CP2 7.3.2.2 (1-12, 19)
  test('each refusal by the callee is reported with its numbers', async () => {
    const b = await bench(dialect);
    for (const [status, reason, code] of [
      [403, 'no-focus', 106],
      [403, 'qoe-not-authorised', 115],
      [403, 'not-authorised', 121],
      [403, 'conflicting-uri', 130],
      [480, 'unavailable'],
      [480, 'not-a-dispatcher', 117],
      [413, 'content-too-large'],
      [415, 'content-unsupported'],
      [433, 'anonymity-refused'],
      [487, 'cancelled'],
      [488, 'no-common-media'],
      [503, 'congested'],
    ]) {
      const refer = await b.refer(PRIVATE);
      await b.server.reply(refer, 202);
      await b.session.notify(refer, status, code ? [warning(`${code} Refused`)] : []);
      const { refusal } = b.told('call.failed');
      expect([refusal.status, refusal.reason, refusal.warning?.code]).toEqual([status, reason, code]);
    }
  });

  // Conformance row C15, CP2 6.1.3.2.2 (4)
  test('one user needs no list, and a list has the headers on each entry', async () => {
    const b = await bench(dialect);
    const single = await b.refer({ ...PRIVATE, answer: 'manual' });
    await b.server.reply(single, 403);
    const several = await b.refer({ ...ADHOC, answer: 'manual' });
    expect([single.body, referTo(several).headers]).toEqual(['', []]);
    expect(entriesOf(several).map(({ headers }) => headers)).toEqual(
      Array(2).fill(['Answer-Mode: Manual;Require']),
    );
  });

  // Conformance row C16, CP2 7.3.1.5 (3)
  test('override is in Refer-To, not among the headers of the REFER', async () => {
    const refer = await (await bench(dialect)).refer({ ...GROUP, answer: 'override' });
    expect([refer.get('Priv-Answer-Mode'), referTo(refer).headers.at(-1)]).toEqual([
      undefined,
      'Priv-Answer-Mode: Auto',
    ]);
  });

  // Conformance row C17, CP2 7.3.1.5 (19)
  test('progress is reported, and does not stop the set-up timer', async () => {
    const b = await bench(dialect, { call: { setup_seconds: 5 } });
    const refer = await b.refer(PRIVATE);
    await b.server.reply(refer, 202);
    await b.session.notify(refer, 180);
    await b.clock.run(5000);
    expect([b.count('call.ringback'), b.told('call.failed').refusal.reason]).toEqual([1, 'no-answer']);
  });
});

// Conformance row R22, CP2 7.3.1.5 (2)
test('a REFER has the Discrete Media tag only if it is wanted and agreed', async () => {
  const b = await bench('poc2');
  const tagged = async () => {
    const refer = await b.refer();
    await b.server.reply(refer, 403);
    return refer.get('Contact').includes('+g.poc.discretemedia');
  };
  await b.do('session.modify', { discreteMedia: true });
  expect(await tagged()).toBe(false);
  await b.server.reply('UPDATE', 200, [], b.sdp());
  expect(await tagged()).toBe(true);
  await b.do('session.modify', { discreteMedia: false });
  await b.server.reply('INVITE', 488);
  expect(await tagged()).toBe(false);
});

// Conformance row R26, CP2 6.1.3.2.2 (11)
test.each([PRIVATE, GROUP])('two Reject-Contacts avoid a PoC Box ($type)', async (call) => {
  const refer = await (await bench('poc2')).refer({ ...call, pocBox: 'never' });
  expect(referTo(refer).headers).toEqual(BOXES.map((box) => `Reject-Contact: ${box}`));
});

// Conformance row R27, CP2 6.1.3.2.2 (12)
test.each([PRIVATE, GROUP])('two Accept-Contacts ask for one ($type)', async (call) => {
  const refer = await (await bench('poc2')).refer({ ...call, pocBox: 'only' });
  expect(referTo(refer).headers).toEqual(BOXES.map((box) => `Accept-Contact: ${box}`));
});

// Conformance row R28, CP2 6.1.3.2.2 (13)
test.each([
  ['government', ['Resource-Priority: ets.2']],
  ['premium', []],
])('Resource-Priority on a session that got the %s profile', async (qoe, expected) => {
  const b = await bench('poc2', { poc: { qoe: 'government', resource_priority: 'ets.2' } }, { qoe });
  const refer = await b.refer();
  expect([refer.pick('Resource-Priority'), referTo(refer).headers]).toEqual([expected, expected]);
});

// Conformance row R29, CP2 6.1.3.2.2 (14)
test('included media keep within their limit', async () => {
  const b = await bench('poc2', { poc: { media_limit: 8 } });
  const items = [{ text: 'plan' }, { text: 'maps' }];
  await expect(b.do('call.start', { ...GROUP, items: [...items, { text: '!' }] })).rejects.toThrow('9 bytes');
  expect((await b.refer({ ...GROUP, items })).body).toMatch(/plan.*maps/s);
});

// Conformance row R29, CP2 6.1.3.2.3 (13)
test.each([
  ['prearranged', 0],
  ['chat', 100],
])('a %s call with a limit of %i includes no media', async (type, limit) => {
  const b = await bench('poc2', { poc: { media_limit: limit } });
  const { omitted } = await b.do('call.start', { ...GROUP, type, items: [{ text: 'plan' }] });
  expect([omitted.length, b.server.last('REFER').body]).toEqual([1, '']);
});

// Conformance row R30, CP2 6.1.3.2.2 (15, 16)
test.each([
  [5, ['Subject: Feür']],
  [0, []],
])('Subject with a limit of %i bytes, and links', async (limit, subject) => {
  const b = await bench('poc2', { poc: { subject_limit: limit } });
  if (limit) await expect(b.do('call.start', { ...GROUP, subject: 'Feüer' })).rejects.toThrow('6 bytes');
  const refer = await b.refer({ ...GROUP, subject: 'Feür', alertInfo: 'cid:tone', callInfo: 'cid:map' });
  expect(referTo(refer).headers).toEqual([...subject, 'Alert-Info: <cid:tone>', 'Call-Info: <cid:map>']);
});

// Conformance row R31, CP2 6.1.3.2.3 (5)
test.each([
  ['entire-group', []],
  ['sub-group', [BOB]],
])('a Dispatch call to the %s', async (kind, members) => {
  const b = await bench('poc2', { poc: { dispatcher: true } }, { tags: ';+g.poc.dispatcher' });
  const refer = await b.refer({ ...GROUP, targets: [FIRE_1, ...members], dispatch: true });
  expect(refer.get('Refer-To')).toBe(`<${FIRE_1};session=prearranged;dispatch=${kind}>`);
  expect(entriesOf(refer).map(({ address }) => address)).toEqual(members);
});

// Conformance row R38, CP2 6.1.3.2.2
test('the QoE profile that a call really got is reported during it', async () => {
  const b = await bench('poc2', { poc: { qoe: 'premium' } }, { qoe: 'premium' });
  await b.inCall();
  await b.do('session.modify', { qoe: 'basic' });
  expect(b.server.last('UPDATE').body).toContain('a=poc-qoe:basic');
});

// Conformance row C5, CP2 7.3.1.5 (3)
test('a refused override suggests a normal call, and is not redialled', async () => {
  const b = await bench('poc2');
  const refer = await b.refer({ ...PRIVATE, answer: 'override' });
  await b.server.reply(refer, 403, [warning('121 Function not allowed due to local policy')]);
  await b.clock.run(60_000);
  expect(b.told('call.failed').refusal.message).toContain('Make a normal call');
  expect([b.server.all('REFER').length, b.server.all('INVITE').length]).toEqual([1, 1]);
});

// Conformance row C7, CP2 6.1.3.2.2 (6), 24.379 10.1.1.3.1.2 (5)
test.each([
  ['poc2', ADHOC, 'Require'],
  ['mcptt', GROUP, 'Supported'],
])('norefersub follows %s, and the 2xx decides', async (dialect, call, header) => {
  const b = await bench(dialect, { mcptt: { refer_form: 'draft' } });
  const refer = await b.refer(call);
  expect(refer.get(header)).toContain('norefersub');
  await b.server.reply(refer, 202);
  await b.session.notify(refer, 486);
  expect(b.told('call.failed').refusal.reason).toBe('busy');
});

// Conformance row C18, CP2 6.1.3.2.2 (10, 11)
test('tags are sent as RFC 3840 has them, and case is ignored', async () => {
  const b = await bench('poc2', { account: { answer_mode: 'manual' } });
  expect((await b.invite(['Answer-Mode: AUTO;Require'])).invite.statuses).toEqual([403]);
  expect((await b.invite(['Answer-Mode: auto;require'])).invite.statuses).toEqual([403]);
  expect(referTo(await b.refer({ ...PRIVATE, pocBox: 'only' })).headers[0]).toBe(
    `Accept-Contact: ${BOXES[0]}`,
  );
});
