import { describe, expect, test } from 'vitest';
import {
  BOB,
  BOBS,
  bench,
  CALL,
  CAROL,
  DIALECTS,
  FIRE_1,
  MANUAL,
  ON_DEMAND,
  OTHER_CALL,
  OURS,
  POC,
  SERVICE,
} from './bench.ts';
import { body, multipart, resourceList } from './bodies.ts';

describe.each(DIALECTS)('%s', (dialect) => {
  // Conformance row R47, AD1 9.2.2.1
  test.each(['P-Alerting-Mode: Auto', 'Answer-Mode: Auto'])('%s is answered unaided', async (header) => {
    const b = await bench(dialect, ON_DEMAND);
    const { invite, dialog } = await b.invite([header]);
    expect(invite.statuses).toEqual([200]);
    expect(invite.final.body).toMatch(
      /m=audio [1-9].*octet-align=1.*m=application [1-9]\d* udp (TBCP|MCPTT)/s,
    );
    expect([await b.hears(dialog), b.radio.microphone.capturing]).toEqual([true, false]);
  });

  // Conformance row R48, AD1 9.2.2.1 (7); CP2 7.3.2.2 (20a)
  test.each([
    [['P-Alerting-Mode: MAO']],
    [['Priv-Answer-Mode: Auto']],
    [['P-Alerting-Mode: Auto, MAO']],
    [['Answer-Mode: Auto', 'Priv-Answer-Mode: Auto']],
  ])('%j is answered though set to manual', async (headers) => {
    const b = await bench(dialect, MANUAL);
    expect((await b.invite(headers)).invite.statuses).toEqual([200]);
  });

  // Conformance row R49, CP1 7.3.2.2.3 (5)
  test.each(['P-Alerting-Mode: Manual', 'Answer-Mode: Manual;require'])(
    '%s waits for the user',
    async (header) => {
      const b = await bench(dialect);
      const first = await b.invite([header]);
      await b.clock.run(5000);
      expect(first.invite.statuses).toEqual([180]);
      await b.do('call.answer');
      await first.invite.ack();
      const second = await b.invite([header]);
      await b.do('call.decline');
      expect([first.invite.statuses, second.invite.statuses]).toEqual([
        [180, 200],
        [180, 480],
      ]);
      expect(b.status.call.state).toBe('active');
    },
  );

  // Conformance row R50, CP2 7.3.2.2a
  test('a new INVITE has its own dialog and media, and the session stays', async () => {
    const b = await bench(dialect);
    const { dialog } = await b.invite();
    expect(await b.talk(dialog)).not.toEqual([]);
    await dialog.request('BYE');
    expect([b.session.speech, b.session.all('BYE')]).toEqual([[], []]);
    await b.inCall();
  });

  // Conformance row R51, CP1 7.3.2.2.3 (3, 4)
  test('the route, the SDP addresses and a=rtcp are followed', async () => {
    const b = await bench(dialect, ON_DEMAND);
    const routes = ['<sip:127.0.0.1;lr>', '<sip:edge.example.org;lr>'];
    const { invite, dialog } = await b.invite([`Record-Route: ${routes.join(', ')}`], {
      payloadType: 110,
      payloadTypes: '0 111 110',
      speechLines: ['a=rtpmap:111 EVRC/8000', 'a=rtcp:7777'],
    });
    expect(invite.final.body).toMatch(/m=audio \d+ RTP\/AVP 110\r/);
    expect(invite.final.all('Record-Route').join(', ')).toBe(routes.join(', '));
    expect(await b.talk(dialog)).not.toEqual([]);
    await b.clock.run(8000);
    expect([dialog.words, dialog.reportsAt(7777).length > 0]).toEqual([['request', 'release'], true]);
    await b.do('call.leave');
    expect(b.server.last('BYE').all('Route')).toEqual(routes);
  });

  // Conformance row R53, CP2 7.3.2.2.2
  test('Connect starts a call with no SIP, and each repeat is acknowledged', async () => {
    const b = await bench(dialect);
    const before = b.server.heard.length;
    await b.connect(BOBS);
    await b.connect(BOBS);
    expect([b.session.words, b.count('call.started')]).toEqual([['accepted', 'accepted'], 1]);
    expect([await b.hears(), b.server.heard.length]).toEqual([true, before]);
  });

  // Conformance row R55, CP2 7.3.2.2.4 (1-6)
  test('a call re-INVITE rings, and a refusal keeps the session', async () => {
    const b = await bench(dialect);
    const refused = await b.reinvite();
    await b.do('call.decline');
    await refused.ack();
    const taken = await b.reinvite();
    await b.do('call.answer');
    await taken.ack();
    expect([refused.statuses, taken.statuses]).toEqual([
      [180, 480],
      [180, 200],
    ]);
    expect([taken.final.get('Content-Type'), await b.hears()]).toEqual(['application/sdp', true]);
  });

  // Conformance row R56, CP2 7.3.2.2.4 note 4
  test('the Connect after the 200 names that call', async () => {
    const b = await bench(dialect);
    const reinvite = await b.reinvite();
    await b.do('call.answer');
    await reinvite.ack();
    await b.connect(BOBS);
    expect([b.status.call.identity, b.count('call.incoming'), b.count('call.started')]).toEqual([
      OTHER_CALL,
      1,
      1,
    ]);
  });

  // Conformance row R58, CP2 7.3.2.2.4
  test('b2bua is never copied into our Contact', async () => {
    const b = await bench(dialect);
    const reinvite = await b.reinvite([`Contact: <${CALL};b2bua>;isfocus`], {
      uri: 'sip:alice@example.org;b2bua',
    });
    await b.do('call.answer');
    expect(reinvite.final.kind).toBe('200');
    expect(reinvite.final.get('Contact')).not.toContain('b2bua');
  });

  // Conformance row R59, CP2 7.3.2.2 (16-18)
  test('a call is ended in mid-burst for another, which gets none of it', async () => {
    const b = await bench(dialect);
    await b.connect();
    await b.press();
    await b.session.control(b.packets.granted());
    await b.session.control(b.packets.disconnect(CALL), b.packets.connect(BOBS));
    const sent = b.session.speech.length;
    expect([b.status.call.identity, await b.hears()]).toEqual([OTHER_CALL, true]);
    expect([b.session.speech.length, b.radio.microphone.capturing]).toEqual([sent, false]);
  });

  // Conformance row R59, CP2 7.3.2.2 (16-18)
  test('an on-demand call is ended in mid-burst for another, which gets none of it', async () => {
    const b = await bench(dialect, ON_DEMAND);
    const first = await b.invite();
    await first.dialog.request('BYE');
    const second = await b.invite([], { port: 7100 });
    expect([second.invite.statuses, await b.hears(second.dialog)]).toEqual([[200], true]);
  });

  // Conformance row C1, AD1 9.3.2.2, CP1 7.3.2.2.3
  test('a manual call may come by re-INVITE or by INVITE', async () => {
    const b = await bench(dialect, MANUAL);
    const reinvite = await b.reinvite();
    await reinvite.cancel();
    await reinvite.ack();
    expect([reinvite.statuses, b.told('call.ended').cause]).toEqual([[180, 487], 'missed']);
    expect((await b.invite()).invite.statuses).toEqual([180]);
  });

  // Conformance row C2, AD1 9.3.2.2
  test.each([
    ['P-Alerting-Mode: MAO', 200],
    ['Priv-Answer-Mode: Auto', 180],
    ['Answer-Mode: Auto', 180],
  ])('a re-INVITE with %s gets %i', async (header, status) => {
    expect((await (await bench(dialect)).reinvite([header])).statuses).toEqual([status]);
  });

  // Conformance row C12, CP2 7.3.2.2.4, 24.379 6.3.2.2.6.3
  test.each(['sip:alice@example.org', 'sip:alice@127.0.0.2:5060'])(
    'a re-INVITE to %s is matched by dialog',
    async (uri) => {
      expect((await (await bench(dialect)).reinvite([], { uri })).statuses).toEqual([180]);
    },
  );

  // Conformance row C6, AD1 9.3.2.1.1
  test('an early Taken is kept for its Connect', async () => {
    const b = await bench(dialect);
    await b.session.control(b.packets.taken(BOB));
    expect(b.status.call).toBeNull();
    await b.connect(BOBS);
    expect(b.status).toMatchObject({ floor: 'listening', talker: { uri: BOB } });
  });

  // Conformance row C6, AD1 9.3.2.1.1
  test('only in PoC 1.0 does a Taken start a call by itself', async () => {
    const b = await bench(dialect);
    await b.session.control(b.packets.taken(BOB));
    await b.clock.run(1500);
    expect([b.status.call?.state, b.status.call?.identity]).toEqual([
      dialect === 'poc1' ? 'active' : undefined,
      undefined,
    ]);
  });

  test('barring refuses a call in each way that it comes', async () => {
    const b = await bench(dialect, { account: { barring: true } });
    expect((await b.invite(['Priv-Answer-Mode: Auto'])).invite.statuses).toEqual([480]);
    expect((await b.reinvite()).statuses).toEqual([480]);
    await b.connect(BOBS);
    await b.session.control(b.packets.taken(BOB));
    await b.clock.run(1500);
    expect([b.session.words, b.count('call.started'), await b.hears()]).toEqual([['not accepted'], 0, false]);
  });

  test.each(['INVITE', 're-INVITE'])('an unanswered %s rings out', async (way) => {
    const b = await bench(dialect, { ...MANUAL, call: { ring_seconds: 5 } });
    const invite = way === 'INVITE' ? (await b.invite()).invite : await b.reinvite();
    await b.clock.run(5000);
    expect([invite.statuses, b.told('call.ended').cause, b.status.preEstablished]).toEqual([
      [180, 480],
      'missed',
      true,
    ]);
  });

  test('a second call waits, a third is busy, and answering leaves the first', async () => {
    const b = await bench(dialect);
    await b.inCall();
    const second = await b.invite(['Answer-Mode: Auto']);
    expect([b.status.call.identity, b.status.waiting.state]).toEqual([CALL, 'ringing']);
    expect((await b.invite()).invite.statuses).toEqual([486]);
    await b.do('call.answer');
    await second.invite.ack();
    expect(b.server.last('REFER').get('Refer-To')).toBe(`<${CALL};method=BYE>`);
    expect([await b.talk(second.dialog), b.session.speech]).toEqual([
      expect.arrayContaining([expect.anything()]),
      [],
    ]);
  });

  test('a call re-INVITE while the last call is being left is not answered unheard', async () => {
    const b = await bench(dialect);
    await b.inCall();
    await b.do('call.leave');
    expect((await b.reinvite()).statuses).toEqual([486]);
  });

  test('an INVITE with no offer is a call once the ACK has answered, and the press is kept', async () => {
    const b = await bench(dialect, MANUAL);
    const { invite, dialog } = await b.invite([], { content: null });
    await b.press();
    await invite.ack(b.sdp({ port: 7000 }));
    expect([b.status.call.state, dialog.words]).toEqual(['active', ['request']]);
  });

  test('an ACK that owes an answer and brings none ends the call', async () => {
    const b = await bench(dialect);
    const { invite, dialog } = await b.invite([], { content: null });
    await invite.ack();
    expect([b.status.call, dialog.all('BYE').length]).toEqual([null, 1]);
  });

  test.each(['idle', 'in a call'])(
    'an INVITE with Replaces takes over a session that is %s',
    async (state) => {
      const b = await bench(dialect);
      if (state !== 'idle') await b.connect(OURS);
      const old = b.session;
      const ports = (message) => message.body.match(/m=\w+ \d+/g);
      const replaces = `Replaces: ${old.callId};to-tag=${old.radioTag};from-tag=server`;
      const { invite, dialog } = await b.invite([replaces, 'Priv-Answer-Mode: Auto'], { port: 5000 });
      expect(ports(invite.final)).toEqual(ports(old.all('INVITE')[0]));
      expect(b.server.heard.indexOf(old.all('BYE')[0])).toBeGreaterThan(b.server.heard.indexOf(invite.final));
      expect([b.server.all('REFER'), await b.hears(dialog)]).toEqual([[], true]);
      await dialog.request('BYE');
      await b.establish();
      expect(b.session.callId).not.toBe(old.callId);
      await b.inCall();
    },
  );

  test('Replaces of an unknown dialog gets 481', async () => {
    const b = await bench(dialect);
    expect((await b.invite(['Replaces: other;to-tag=a;from-tag=b'])).invite.statuses).toEqual([481]);
  });
});

describe.each(POC)('%s', (dialect) => {
  // Conformance row R45, AD1 9.3.2, 9.7.2
  test.each(['INVITE', 're-INVITE'])('a 1-many-1 call by %s is shown, and outlasts silence', async (way) => {
    const b = await bench(dialect, MANUAL);
    const contact = [`Contact: <${CALL};session=prearranged;dispatch=entire-group>;isfocus`];
    const invite = way === 'INVITE' ? (await b.invite(contact)).invite : await b.reinvite(contact);
    expect(b.told('call.incoming').call.dispatch).toBe('member');
    await b.do('call.answer');
    await invite.ack();
    await b.clock.run(600_000);
    expect(b.status.call).toMatchObject({ state: 'active', dispatch: 'member' });
  });

  // Conformance row R52, CP1 7.3.2.2.3 (6)
  test.each([
    [[`Referred-By: "Bob" <${BOB}>`], { uri: BOB, name: 'Bob' }],
    [[`Referred-By: <${BOB}>`, 'Privacy: id'], undefined],
    [[`P-Asserted-Identity: <${SERVICE}>`], undefined],
    [[`P-Asserted-Identity: <${FIRE_1};session=prearranged>`], undefined],
  ])('the inviter that %j shows', async (headers, caller) => {
    const b = await bench(dialect, ON_DEMAND);
    await b.invite(headers, { content: b.sdp() });
    expect([b.status.call.state, b.status.call.caller]).toEqual(['active', caller]);
  });

  // Conformance row R54, AD1 9.2.2.1 (14, 15)
  test('Taken gives the address and name of the talker', async () => {
    const b = await bench(dialect, ON_DEMAND);
    await (await b.invite()).dialog.control(b.packets.taken(CAROL, 'Carol Ødegård'));
    expect(b.status.talker).toEqual({ uri: CAROL, name: 'Carol Ødegård' });
  });

  // Conformance row R57, CP2 7.3.2.2.4 (7)
  test('what an invitation encloses is shown', async () => {
    const b = await bench(dialect);
    const hidden = 'sip:anonymous@anonymous.invalid';
    const list = resourceList(
      `<entry uri="${CAROL}"/><entry uri="${hidden}" c:copyControl="to" c:count="2"/>`,
    );
    const headers = ['Subject: Roof', 'Alert-Info: <cid:tone>', 'Call-Info: <cid:map>;purpose=info'];
    const reinvite = await b.session.request(
      'INVITE',
      headers,
      multipart(list, body('text/plain', 'plan'), b.sdp()),
    );
    expect(b.told('call.incoming').call).toMatchObject({
      subject: 'Roof',
      alertInfo: 'cid:tone',
      callInfo: 'cid:map',
      items: [{ type: 'text/plain', content: Buffer.from('plan') }],
      invitees: [{ uri: CAROL }, { uri: hidden, count: 2 }],
    });
    await b.do('call.answer');
    expect(reinvite.statuses).toEqual([180, 200]);
  });
});

// Conformance row R45, CP2 7.3.2.2.2
test('a Dispatch call by Connect is shown too', async () => {
  const b = await bench('poc2', {}, { tags: ';+g.poc.dispatcher' });
  await b.connect({ ...OURS, caller: BOB, indications: 0x40 });
  expect(b.told('call.started').call.dispatch).toBe('member');
});
