import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { eventually } from '../support/processes.ts';
import {
  BOB,
  BOBS,
  bench,
  CALL,
  CAROL,
  CONFERENCE,
  FIRE_1,
  GROUP,
  MANUAL,
  ON_DEMAND,
  OTHER_CALL,
  PRIVATE,
  SERVICE,
  starting,
} from './bench.ts';
import { entriesOf, mcpttInfo, multipart, referTo, warning } from './bodies.ts';

// Conformance row R60, 24.379 10.1.1.3.1.1 (5, 7, 11)
test.each([undefined, 'mcpttp.4'])('the offer has AMR-WB and a floor (priority %s)', async (priority) => {
  const b = await bench('mcptt', { ...ON_DEMAND, mcptt: priority ? { resource_priority: priority } : {} });
  const invite = await b.dial();
  expect(invite.body).toMatch(/i=speech.*AMR-WB\/16000.*m=application [1-9]\d* udp MCPTT/s);
  expect(invite.get('Resource-Priority')).toBe(priority);
  expect(invite.get('Accept-Contact')).toBe('*;+g.3gpp.mcptt;require;explicit');
});

// Conformance row R61, 24.379 10.1.1.3.1.1
test('the 200 gives identities, warnings and the session timer', async () => {
  const b = await bench('mcptt', ON_DEMAND);
  await b.dial();
  const call = await b.answer({
    headers: [
      `P-Asserted-Identity: <${FIRE_1}>`,
      warning('111 group call proceeded without all required group members'),
      warning('122 too many participants'),
      'Require: timer',
      'Session-Expires: 90;refresher=uac',
    ],
  });
  expect(b.status.call).toMatchObject({ state: 'active', identity: CALL, group: { uri: FIRE_1 } });
  expect(b.told('call.started').warnings.map(({ code }) => code)).toEqual([111, 122]);
  await b.clock.run(46_000);
  expect(call.all('UPDATE')).toHaveLength(1);
});

// Conformance row R62, 24.379 10.1.1.3.1.1 (3-6), 10.1.1.3.1.2 (2, 4)
test.each(['REFER', 'INVITE'])('refusals of a %s are told apart', async (method) => {
  const b = await bench('mcptt', method === 'INVITE' ? ON_DEMAND : {});
  for (const [status, reason, text] of [
    [403, 'not-authorised', '101 user not authorised to make group calls'],
    [486, 'too-many-affiliations', '102 too many simultaneous affiliations'],
    [486, 'too-many-group-calls', '103 maximum simultaneous MCPTT group calls reached'],
    [403, 'no-focus', '104 isfocus not assigned'],
    [486, 'too-many-sessions', '105 too many simultaneous sessions'],
    [488, 'no-common-media'],
  ]) {
    await b.do('call.start', GROUP);
    await b.server.reply(method, status, text ? [warning(text)] : []);
    expect(b.told('call.failed').refusal).toMatchObject({ status, reason });
  }
  expect([b.server.all(method).length, b.server.all('BYE')]).toEqual([6, []]);
});

// Conformance row R63, 24.379 10.1.1.3.1.1 (1)
test('500 is temporary, and Retry-After is obeyed', async () => {
  const b = await starting('mcptt');
  await b.server.reply('INVITE', 500, ['Retry-After: 60']);
  await b.clock.run(59_000);
  expect(b.server.all('INVITE')).toHaveLength(1);
  await b.clock.run(2500);
  await b.establish();
  await b.server.reply(await b.refer(), 500, ['Retry-After: 60']);
  await b.clock.run(59_000);
  expect(b.told('call.failed').refusal).toMatchObject({ reason: 'congested', retryAfter: 60 });
  expect([b.server.all('INVITE').length, b.server.all('REFER').length]).toEqual([2, 1]);
});

// Conformance row R64, 24.379 10.1.1.3.1.2
test('the REFER names the group, with mcptt-info as its body header', async () => {
  const b = await bench('mcptt');
  const refer = await b.refer();
  const [{ address, headers }] = entriesOf(refer);
  expect([refer.line, address]).toEqual([`REFER ${CONFERENCE} SIP/2.0`, FIRE_1]);
  expect(refer.get('Refer-To')).toBe(refer.get('Content-ID').replace('<', '<cid:'));
  expect(refer.get('Target-Dialog')).toBe(
    `${b.session.callId};local-tag=server;remote-tag=${b.session.radioTag}`,
  );
  expect(b.session.all('REFER')).toEqual([]);
  expect(headers.at(-1)).toMatch(
    /^body: .*Content-Type: application\/vnd.3gpp.mcptt-info\+xml.*<session-type>prearranged</s,
  );
});

// Conformance row C9, 24.379 10.1.1.3.1.2
test('a setting gives the draft REFER, and the draft spelling is read', async () => {
  const b = await bench('mcptt', { mcptt: { refer_form: 'draft' } });
  const refer = await b.refer();
  const { address, headers } = referTo(refer);
  expect([address, refer.body, refer.get('Call-ID')]).toEqual([FIRE_1, '', b.session.callId]);
  expect(headers).toContain('Content-Type: application/vnd.3gpp.mcptt-info');
  expect(headers.at(-1)).toMatch(/^body: .*<session-type>pre-arranged</s);
  const info = mcpttInfo({ type: 'pre-arranged', caller: BOB }, 'application/vnd.3gpp.mcptt-info');
  await b.invite([], { content: multipart(b.sdp(), info) });
  expect(b.status.waiting).toMatchObject({ type: 'prearranged', caller: { uri: BOB } });
});

// Conformance row R65, 24.379 10.1.1.3.1.2 (5, 6)
test('no subscription, and the media plane or a timer decides', async () => {
  const b = await bench('mcptt');
  const refer = await b.refer();
  expect([refer.get('Refer-Sub'), refer.get('Supported')]).toEqual(['false', 'norefersub']);
  await b.server.reply(refer, 200, ['Refer-Sub: false']);
  await b.session.control(b.packets.disconnect(CALL));
  expect(b.told('call.failed').refusal.reason).toBe('unavailable');
  await b.server.reply(await b.refer(), 200, ['Refer-Sub: false']);
  await b.clock.run(35_000);
  expect([b.told('call.failed').refusal.reason, b.status.call]).toEqual(['no-answer', null]);
});

// Conformance row R66, 24.379 10.1.1.3.1.2 (11, 12)
test.each([true, false])('a REFER that asks for the floor (%s)', async (implicit) => {
  const b = await bench('mcptt');
  await (implicit ? b.press() : b.refer());
  expect(entriesOf(b.server.last('REFER'))[0].headers.at(-1).includes('mc_implicit_request')).toBe(implicit);
  await b.server.reply('REFER', 200, ['Refer-Sub: false']);
  await b.connect();
  await b.press();
  expect(b.session.speech).toEqual([]);
  await b.session.control(b.packets.granted());
  expect(b.session.words).toEqual(implicit ? ['accepted'] : ['accepted', 'request']);
  expect(b.session.speech).not.toEqual([]);
});

// Conformance row R67, 24.379 10.1.1.3.2 (3, 4)
test.each([
  ['auto', ['Answer-Mode: Auto'], 200],
  ['auto', ['Answer-Mode: Manual'], 180],
  ['auto', [], 200],
  ['manual', ['Answer-Mode: Auto'], 180],
  ['manual', [], 180],
])('set to %s, %j gets %i', async (mode, headers, status) => {
  const b = await bench('mcptt', { account: { answer_mode: mode } });
  expect((await b.invite(headers)).invite.statuses).toEqual([status]);
});

// Conformance row R68, 24.379 6.3.2.2.6.2
test.each([
  ['private', 180],
  ['prearranged', 183],
])('a %s call waits with %i, at either end', async (type, status) => {
  const b = await bench('mcptt', { account: { ...MANUAL.account, ...ON_DEMAND.account } });
  const { invite } = await b.invite([], { type });
  await b.do('call.answer');
  await invite.ack();
  expect([invite.statuses, invite.final.get('Content-Type')]).toEqual([[status, 200], 'application/sdp']);
  await b.server.reply(await b.dial({ type, targets: [CAROL] }), status, ['P-Answer-State: Unconfirmed']);
  expect([b.status.call.state, b.count('call.ringback')]).toEqual(['calling', 1]);
});

// Conformance row R69, 24.379 6.3.2.2.6.3
test.each([[[]], [['Privacy: id']]])(
  'a call re-INVITE with %j is manual, and its codec is used',
  async (headers) => {
    const b = await bench('mcptt');
    const reinvite = await b.reinvite(headers, { codec: 'AMR', payloadType: 112 });
    expect(reinvite.statuses).toEqual([180]);
    await b.do('call.answer');
    await reinvite.ack();
    await b.connect(BOBS);
    expect([b.session.words, b.status.call.identity]).toEqual([['accepted'], OTHER_CALL]);
    expect((await b.talk())[0][1] & 0x7f).toBe(112);
    expect(await b.hears(b.session, 112, 'AMR')).toBe(true);
  },
);

// Conformance row R70, 24.379 6.3.2.2.6.1
test.each([
  [SERVICE, BOB, BOB],
  [CAROL, undefined, CAROL],
])('a new INVITE asserting %s, with %s in the body', async (asserted, caller, shown) => {
  const b = await bench('mcptt');
  const content = multipart(mcpttInfo({ type: 'private', caller }), b.sdp({ port: 7000 }));
  await b.invite([`P-Asserted-Identity: <${asserted}>`], { content });
  expect(b.status).toMatchObject({
    preEstablished: true,
    call: { carrier: 'on-demand', caller: { uri: shown } },
  });
});

// Conformance row C8, 24.379 4.4
test.each([
  ['poc2', 486, '104 Too many Simultaneous PoC Sessions', 'too-many-sessions'],
  ['mcptt', 403, '104 isfocus not assigned', 'no-focus'],
  ['mcptt', 480, '105 subscription not allowed in a broadcast group call', 'not-authorised'],
  ['mcptt', 403, '109 user not authorised to make prearranged group calls', 'not-authorised'],
])('in %s, %i with "%s" is %s', async (dialect, status, text, reason) => {
  const b = await bench(dialect);
  await b.server.reply(await b.refer(), status, [warning(text)]);
  expect(b.told('call.failed').refusal).toMatchObject({ reason, warning: { text: text.slice(4) } });
});

// Conformance row C8, 24.379 4.4
test.each([
  ['101 service authorisation failed', ['first', 'renewed']],
  ['101 user not authorised to make pre-arranged group calls', ['first']],
])('after "%s", the tokens sent from the file are %j', async (text, expected) => {
  const folder = mkdtempSync(join(tmpdir(), 'token-'));
  const file = join(folder, 'token');
  onTestFinished(() => rmSync(folder, { recursive: true }));
  writeFileSync(file, 'first\n');
  const b = await bench('mcptt', { account: { access_token_file: file } });
  writeFileSync(file, 'renewed\n');
  await eventually(() => expect(b.logged).toContain('The access token has been renewed.'));
  await b.server.reply(await b.refer(PRIVATE), 403, [warning(text)]);
  const token = /<mcptt-access-token type="Normal"><mcpttString>(\w+)</;
  expect(b.server.all('PUBLISH').flatMap(({ body }) => token.exec(body)?.[1] ?? [])).toEqual(expected);
});

// Conformance row C10, 24.379 10.1.1.3.1.1
test.each([
  ['service', SERVICE],
  ['group', FIRE_1],
])('the Request-URI names the %s, and the body the group', async (choice, uri) => {
  const mcptt = choice === 'group' ? { group_request_uri: choice } : {};
  const invite = await (await bench('mcptt', { ...ON_DEMAND, mcptt })).dial();
  expect(invite.line).toBe(`INVITE ${uri} SIP/2.0`);
  expect(invite.body).toContain(`<mcptt-request-uri type="Normal"><mcpttURI>${FIRE_1}<`);
});

// Conformance row C11, 24.380 8.3
test('call control is MCPC, and MCCP is ignored', async () => {
  const b = await bench('mcptt');
  await b.connect({ ...BOBS, name: 'MCCP' });
  expect(b.status.call).toBeNull();
  await b.connect(BOBS);
  expect(b.session.controlPackets.map((packet) => packet.toString('hex'))).toEqual([
    expect.stringMatching(/^82cc0003.{8}4d43504306020000$/),
  ]);
});
