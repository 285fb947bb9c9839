import { expect, test } from 'vitest';
import { BOB, BOBS, bench, CONFERENCE, DIALECTS, GROUP, POC, SERVICE, starting } from './bench.ts';
import { body, warning } from './bodies.ts';

const GOVERNMENT = { poc: { qoe: 'government', resource_priority: 'ets.2' } };
const settingsOf = (b) => b.server.all('PUBLISH').filter((each) => each.get('Event') === 'poc-settings');

// Conformance row R1, CP2 7.3.2.2 (4)
test.each(POC)('settings are published after registering, and refreshed (%s)', async (dialect) => {
  const b = await bench(dialect, { account: { session_seconds: 86_400 } });
  expect(b.server.heard.slice(0, 3).map(({ kind }) => kind)).toEqual(['REGISTER', 'PUBLISH', 'INVITE']);
  await b.clock.run(3_500_000);
  const [first, refresh] = settingsOf(b);
  expect(first.body).toContain('<answer-mode>automatic</answer-mode>');
  expect([refresh.get('SIP-If-Match'), refresh.body]).toEqual(['e1', first.body]);
});

// Conformance row R2, CP2 7.3.2.2 (7, 20)
test.each(POC)('a new answer mode or barring is published (%s)', async (dialect) => {
  const b = await bench(dialect);
  await b.do('settings.set', { answerMode: 'manual' });
  expect(b.server.last('PUBLISH').body).toContain('<answer-mode>manual</answer-mode>');
  await b.do('settings.set', { barring: true });
  expect(b.server.last('PUBLISH').body).toContain('<incoming-session-barring active="true"/>');
});

// Conformance row R3, CP2 6.1.3.2.1
test.each(POC)('the session INVITE goes to the factory, with only SDP (%s)', async (dialect) => {
  const b = await bench(dialect);
  const invite = b.server.last('INVITE');
  expect(invite.line).toBe(`INVITE ${SERVICE} SIP/2.0`);
  expect(invite.get('Content-Type')).toBe('application/sdp');
  expect(invite.body).toMatch(/m=audio [1-9].*AMR\/8000.*m=application [1-9]\d* udp TBCP/s);
  expect(b.server.last('ACK').line).toContain(CONFERENCE);
  expect(b.status.preEstablished).toBe(true);
});

// Conformance row R4, CP2 6.1.3.2.1 (4)
test.each(POC)('privacy on the session does not reach its calls (%s)', async (dialect) => {
  const b = await bench(dialect, { poc: { privacy: true } });
  expect(b.server.last('INVITE').get('Privacy')).toBe('id');
  expect((await b.refer()).get('Privacy')).toBeUndefined();
});

// Conformance row R5, CP2 6.1.3.2.1 (5)
test.each([true, false])('the dispatcher tag follows the setting (%s)', async (dispatcher) => {
  const b = await bench('poc2', { poc: { dispatcher } });
  expect(b.server.last('INVITE').get('Contact').includes(';+g.poc.dispatcher')).toBe(dispatcher);
});

// Conformance row R6, CP2 7.3.1.2 (10)
test.each([true, false])('the Discrete Media tag follows the setting (%s)', async (wanted) => {
  const b = await bench('poc2', { poc: { discrete_media: wanted } });
  const tags = b.server.last('INVITE').get('Contact').split('>')[1];
  expect(tags).toBe(`;+g.poc.talkburst${wanted ? ';+g.poc.discretemedia' : ''}`);
});

// Conformance row R7, CP2 6.1.3.2.2 (2)
test.each(POC)('every REFER goes to the conference URI, in its dialog (%s)', async (dialect) => {
  const b = await bench(dialect);
  await b.server.reply(await b.refer(), 403);
  const reinvite = await b.reinvite([`Contact: <${BOBS.identity}>;isfocus`]);
  await b.do('call.answer');
  await reinvite.ack();
  await b.connect(BOBS);
  await b.session.control(b.packets.disconnect());
  await b.refer();
  const sent = b.session.all('REFER').map((refer) => [refer.line, refer.tag('To')]);
  expect(sent).toEqual(Array(2).fill([`REFER ${CONFERENCE} SIP/2.0`, 'server']));
});

// Conformance row R8, CP2 6.1.3.2.1 note 2
test.each([
  [';+g.poc.dispatcher', 'dispatcher'],
  ['', undefined],
])('dispatcher bits count only if the 200 had the tag (%j)', async (tags, role) => {
  const b = await bench('poc2', { poc: { dispatcher: true } }, { tags });
  await b.connect({ ...BOBS, indications: 0x60 });
  expect([b.status.call.state, b.status.call.dispatch]).toEqual(['active', role]);
});

// Conformance row R9, CP2 7.3.1.2 (12, 15)
test.each(DIALECTS)('the session is refreshed with the same Contact (%s)', async (dialect) => {
  const changes = dialect === 'poc2' ? { poc: { dispatcher: true, discrete_media: true } } : {};
  const b = await bench(dialect, changes, {
    headers: ['Require: timer', 'Session-Expires: 120;refresher=uac'],
  });
  b.server.obliging.UPDATE = () => ['Session-Expires: 120;refresher=uac'];
  await b.clock.run(130_000);
  const contacts = b.session.all('UPDATE').map((update) => update.get('Contact'));
  expect(contacts).toEqual(Array(2).fill(b.server.last('INVITE').get('Contact')));
  expect(b.status.preEstablished).toBe(true);
});

// Conformance row R10, CP2 7.3.1.2 (2-5)
test.each(
  DIALECTS.flatMap((dialect) => [
    [dialect, 403, 'not-authorised', [warning(`${dialect === 'mcptt' ? 100 : 121} Function not allowed`)]],
    [dialect, 404, 'not-found', []],
    [dialect, 488, 'no-common-media', []],
  ]),
)(
  'a refused session is reported, and calls go on demand (%s, %i)',
  async (dialect, status, reason, headers) => {
    const b = await starting(dialect);
    await b.server.reply('INVITE', status, headers);
    await b.clock.run(600_000);
    expect(b.told('session.failed').refusal).toMatchObject({ reason, status });
    expect(b.server.all('INVITE')).toHaveLength(1);
    await b.dial();
    await b.answer();
    expect(b.status.call).toMatchObject({ state: 'active', carrier: 'on-demand' });
  },
);

// Conformance row R11, CP2 7.3.1.2 (1)
test.each(POC)('Retry-After holds the next attempt back (%s)', async (dialect) => {
  const b = await starting(dialect);
  await b.server.reply('INVITE', 503, ['Retry-After: 120']);
  await b.do('session.modify', { ptime: 200 });
  await b.clock.run(119_000);
  expect(b.server.all('INVITE')).toHaveLength(1);
  await b.clock.run(3000);
  expect(b.server.all('INVITE')).toHaveLength(2);
});

// Conformance row R15, CP2 7.3.1.2 (8, 9)
test.each([true, false])('Resource-Priority goes only with the government profile (%s)', async (official) => {
  const b = await starting('poc2', {
    poc: { ...GOVERNMENT.poc, qoe: official ? 'government' : 'premium' },
  });
  const invite = b.server.last('INVITE');
  expect(invite.get('Resource-Priority')).toBe(official ? 'ets.2' : undefined);
  expect(invite.body).toContain(`a=poc-qoe:${official ? 'government' : 'premium'}`);
});

// Conformance row R15, CP2 7.3.1.2 (8, 9)
test.each([
  ['114 QoE Assignment Error', 'qoe-mismatch'],
  ['115 government QoE Profile not authorized', 'qoe-not-authorised'],
])('%s is a QoE refusal, and a lower profile is tried at once', async (text, reason) => {
  const b = await starting('poc2', GOVERNMENT);
  await b.server.reply('INVITE', 403, [warning(text)]);
  expect(b.told('session.failed').refusal.reason).toBe(reason);
  await b.do('session.modify', { qoe: 'basic' });
  expect(b.server.last('INVITE').body).toContain('a=poc-qoe:basic');
  expect(b.server.last('INVITE').get('Resource-Priority')).toBeUndefined();
});

// Conformance row R15, CP2 7.3.1.3 (3, 4)
test('an answer that names no profile gives Basic', async () => {
  const b = await bench('poc2', GOVERNMENT);
  expect((await b.refer(GROUP)).text).not.toContain('Resource-Priority');
});

// Conformance row R14, CP2 6.1.4.8 (3)
test('Discrete Media goes on by a modification, and off by a re-INVITE', async () => {
  const b = await bench('poc2');
  await b.do('session.modify', { discreteMedia: true });
  expect(b.server.last('UPDATE').get('Contact')).toContain('+g.poc.discretemedia');
  expect(b.server.last('REGISTER').get('Contact')).toContain('+g.poc.discretemedia');
  await b.server.reply('UPDATE', 200, [], b.sdp());
  await b.do('session.modify', { discreteMedia: false });
  expect(b.session.all('INVITE')[1].get('Contact')).toMatch(/>;\+g\.poc\.talkburst$/);
});

// Conformance row C14, CP2 6.1.4.8, 7.3.1.2
test('the tag is on the first INVITE, and once withdrawn media are refused', async () => {
  const b = await bench('poc2', { poc: { discrete_media: true } });
  expect(b.server.last('INVITE').get('Contact')).toContain('+g.poc.discretemedia');
  await b.do('session.modify', { discreteMedia: false });
  await b.server.reply('INVITE', 200, [], b.sdp());
  const message = await b.session.request(
    'MESSAGE',
    [`P-Asserted-Identity: <${BOB}>`],
    body('text/plain', 'Hi'),
  );
  expect([message.statuses, b.count('message.received')]).toEqual([[415], 0]);
});

test.each(DIALECTS)(
  'a session INVITE that gets only 100 is cancelled and made again (%s)',
  async (dialect) => {
    const b = await starting(dialect);
    await b.server.reply('INVITE', 100);
    await b.clock.run(42_000);
    expect([b.server.all('CANCEL').length, b.server.all('INVITE').length]).toEqual([1, 2]);
    expect(b.told('session.failed').refusal.reason).toBe('timeout');
  },
);

test.each(DIALECTS)('an unreadable Contact in the 200 does not strand the session (%s)', async (dialect) => {
  const b = await starting(dialect);
  await b.server.reply('INVITE', 200, ['Contact: <broken'], b.sdp());
  expect(b.status.preEstablished).toBe(true);
});
