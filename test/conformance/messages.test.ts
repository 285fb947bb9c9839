// Alerts, Discrete Media and the member list.
import { describe, expect, test } from 'vitest';
import { BOB, bench, CALL, CAROL, DIALECTS, POC } from './bench.ts';
import { body, conferenceInfo } from './bodies.ts';
import { Dialog } from './server.ts';

const TALKBURST = 'Accept-Contact: *;+g.poc.talkburst;require;explicit';
const DISCRETE = 'Accept-Contact: *;+g.poc.discretemedia;require;explicit';
const FROM_BOB = `P-Asserted-Identity: <${BOB}>`;

const dialogOf = (b, request) => new Dialog(b.server, { contact: `<${CALL}>`, request });

describe.each(POC)('%s', (dialect) => {
  test('an Instant Personal Alert is sent, and its refusal reported', async () => {
    const b = await bench(dialect);
    await b.do('alert.send', { target: BOB });
    const alert = b.server.last('MESSAGE');
    expect([alert.line, alert.pick('Accept-Contact'), alert.body]).toEqual([
      `MESSAGE ${BOB} SIP/2.0`,
      [TALKBURST],
      '',
    ]);
    await b.server.reply(alert, 480);
    expect(b.told('message.sent')).toMatchObject({ target: BOB, refusal: { reason: 'unavailable' } });
  });

  test('an Instant Personal Alert is shown, unless alerts are barred', async () => {
    const b = await bench(dialect);
    expect((await dialogOf(b).request('MESSAGE', [TALKBURST, FROM_BOB])).statuses).toEqual([200]);
    await b.do('settings.set', { alertBarring: true });
    expect((await dialogOf(b).request('MESSAGE', [TALKBURST, FROM_BOB])).statuses).toEqual([480]);
    expect(b.radio.told('alert.received')).toMatchObject([{ from: { uri: BOB } }]);
  });
});

test('Discrete Media are sent to a user, and to the call', async () => {
  const b = await bench('poc2', { poc: { discrete_media: true } });
  b.server.obliging.MESSAGE = () => [];
  await b.do('message.send', { target: BOB, text: 'Gate 4' });
  await b.inCall();
  await b.do('message.send', { text: 'Gate 5' });
  expect(
    b.server
      .all('MESSAGE')
      .map((each) => [each.line.split(' ')[1], each.lines.includes(DISCRETE), each.body]),
  ).toEqual([
    [BOB, true, 'Gate 4'],
    [CALL, true, 'Gate 5'],
  ]);
  expect(b.radio.told('message.sent').map(({ refusal }) => refusal)).toEqual([undefined, undefined]);
});

test.each(['in', 'outside'])('Discrete Media are received %s a dialog', async (where) => {
  const b = await bench('poc2', { poc: { discrete_media: true } });
  const dialog = where === 'in' ? b.session : dialogOf(b);
  const message = await dialog.request(
    'MESSAGE',
    [TALKBURST, DISCRETE, FROM_BOB],
    body('text/plain', 'Gate 4'),
  );
  expect(message.statuses).toEqual([200]);
  expect(b.told('message.received')).toMatchObject({
    from: { uri: BOB },
    items: [{ content: Buffer.from('Gate 4') }],
  });
});

// Conformance row R38, CP2 6.1.3.2.2
test.each(DIALECTS)('conference state gives the member list (%s)', async (dialect) => {
  const b = await bench(dialect);
  await b.inCall();
  const listed = b.radio.call('call.members');
  await b.server.turn();
  const subscribe = b.server.last('SUBSCRIBE');
  expect([subscribe.line, subscribe.get('Event')]).toEqual([`SUBSCRIBE ${CALL} SIP/2.0`, 'conference']);
  await b.server.reply(subscribe, 200, ['Expires: 3600', `Contact: <${CALL}>`]);
  const dialog = dialogOf(b, subscribe);
  const notify = (content) =>
    dialog.request('NOTIFY', ['Event: conference', 'Subscription-State: active'], content);
  await notify(conferenceInfo(1, 'full', { [BOB]: 'connected' }));
  expect((await listed).members).toEqual([{ uri: BOB, status: 'connected' }]);
  expect((await notify(body('application/conference-info+xml', '<conference-info'))).statuses).toEqual([400]);
  await notify(conferenceInfo(2, 'partial', { [BOB]: 'disconnected', [CAROL]: 'alerting' }));
  expect(b.status.call.members).toEqual([{ uri: CAROL, status: 'alerting' }]);
  await b.session.control(b.packets.disconnect(CALL));
  expect(dialog.all('SUBSCRIBE').at(-1).get('Expires')).toBe('0');
});
