import { expect, test } from 'vitest';
import { bench } from './support.ts';

const OURS = ['Allow: INVITE, UPDATE', 'Session-Expires: 100;refresher=uac'];

test('we refresh at half time by UPDATE, again and again', async () => {
  const { call, peer, clock } = await bench();
  const { session } = await call(OURS);
  for (const at of [50_000, 100_000, 150_000]) {
    await clock.run(50_000);
    expect([peer.last('UPDATE').at, peer.last('UPDATE').body]).toEqual([at, '']);
    await peer.answer('UPDATE', 200, OURS);
  }
  expect(session.state).toBe('established');
});

test('a peer with no timer and no UPDATE gets a re-INVITE with the same description', async () => {
  const { call, peer, clock } = await bench();
  const { invite } = await call([], { interval: 200 });
  await clock.run(100_000);
  expect([peer.last('INVITE').at, peer.last('INVITE').body]).toEqual([100_000, invite.body]);
});

test('a peer that should refresh and stops is hung up 32 s early', async () => {
  const { call, peer, clock } = await bench();
  const { far, ends } = await call(['Session-Expires: 300;refresher=uas']);
  await clock.run(150_000);
  await far.send('UPDATE', ['Supported: timer', 'Session-Expires: 300;refresher=uac']);
  expect(peer.last(200).pick('Require', 'Session-Expires')).toEqual([
    'Require: timer',
    'Session-Expires: 300;refresher=uac',
  ]);
  await clock.run(268_000);
  expect([peer.last('BYE').at, ends]).toEqual([418_000, [{ cause: 'expired' }]]);
});

test('422 is retried with Min-SE in the same call, unless it asks no more', async () => {
  const { dial, peer } = await bench();
  const { invite, ends } = await dial();
  await peer.reply(invite, 422, ['Min-SE: 3600']);
  expect(peer.last('INVITE').pick('Call-ID', 'CSeq', 'Session-Expires', 'Min-SE')).toEqual([
    ...invite.pick('Call-ID'),
    'CSeq: 2 INVITE',
    'Session-Expires: 3600;refresher=uac',
    'Min-SE: 3600',
  ]);
  await peer.answer('INVITE', 422, ['Min-SE: 3600']);
  expect(ends).toMatchObject([{ cause: 'refused', response: { status: 422 } }]);
});

test.each([
  [481, 0],
  [408, 1],
])('%i to a refresh loses the session, with %i BYE', async (status, byes) => {
  const { call, peer, clock } = await bench();
  const { ends } = await call(OURS);
  await clock.run(50_000);
  await peer.answer('UPDATE', status);
  expect([ends, peer.all('BYE').length]).toMatchObject([[{ cause: 'lost', response: { status } }], byes]);
});

test('an unanswered refresh loses the session', async () => {
  const { call, clock } = await bench();
  const { ends } = await call(OURS);
  await clock.run(82_000);
  expect(ends).toMatchObject([{ cause: 'lost', response: { status: 408, local: true } }]);
});

test('a refused UPDATE is followed by a re-INVITE', async () => {
  const { call, peer, clock } = await bench();
  await call(OURS);
  await clock.run(50_000);
  await peer.answer('UPDATE', 405, ['Retry-After: 3']);
  await clock.run(3000);
  expect(peer.last('INVITE').at).toBe(53_000);
});

test('an interval under 90 s gets 422', async () => {
  const { ring, peer, agent } = await bench();
  await ring(['Supported: timer', 'Session-Expires: 30']);
  expect([peer.last(422).get('Min-SE'), agent.dialogCount]).toEqual(['90', 0]);
});

test.each([
  [[], '1800;refresher=uas', undefined],
  [['Supported: timer', 'x: 120;refresher=uac'], '120;refresher=uac', 'timer'],
  [['Supported: timer', 'Min-SE: 3600'], '3600;refresher=uas', 'timer'],
])('an INVITE with %j is granted %s', async (headers, granted, required) => {
  const { ring, peer } = await bench();
  await (await ring(headers)).accept();
  expect([peer.last(200).get('Session-Expires'), peer.last(200).get('Require')]).toEqual([granted, required]);
});

test("as callee we refresh, and repeat the caller's Min-SE", async () => {
  const { ring, peer, clock } = await bench();
  const { accept, far } = await ring([
    'Supported: timer',
    'Session-Expires: 200',
    'Min-SE: 150',
    'Allow: UPDATE',
  ]);
  await accept();
  await far.send('ACK');
  await clock.run(100_000);
  expect(peer.last('UPDATE').pick('Session-Expires', 'Min-SE')).toEqual([
    'Session-Expires: 200;refresher=uac',
    'Min-SE: 150',
  ]);
});

test.each([404, 410, 482, 604])('%i to a refresh shows that the dialog has no route', async (status) => {
  const { call, peer, clock } = await bench();
  const { ends } = await call(OURS);
  await clock.run(50_000);
  await peer.answer('UPDATE', status);
  expect(ends).toMatchObject([{ cause: 'lost', response: { status } }]);
});

test.each([
  [[], 'established'],
  [['Session-Expires: 100;refresher=uac'], 'ended'],
])('a session granted with %j, whose refreshes are all refused, is later %s', async (headers, state) => {
  const { call, peer, clock } = await bench();
  const { session } = await call(['Allow: UPDATE', ...headers], { interval: 100 });
  await clock.run(50_000);
  for (let turn = 0; turn < 30; turn++) {
    await peer.answer('UPDATE', 403);
    await clock.run(10_000);
  }
  expect(session.state).toBe(state);
});

test('an interval under 90 s that cannot be refused is met', async () => {
  const { call, ring, peer, clock } = await bench();
  await call(['Allow: UPDATE', 'Session-Expires: 30;refresher=uac']);
  const { accept, far } = await ring(['Allow: UPDATE', 'Session-Expires: 40']);
  await accept();
  await far.send('ACK');
  expect(peer.last(200).get('Session-Expires')).toBe('40;refresher=uas');
  await clock.run(15_000);
  await peer.answer('UPDATE', 200);
  await clock.run(5000);
  expect(peer.all('UPDATE').map(({ at }) => at)).toEqual([15_000, 20_000]);
});
