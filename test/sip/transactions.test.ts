import { describe, expect, test } from 'vitest';
import { bench, times } from './support.ts';

const UP_TO_T2 = [0, 500, 1500, 3500, 7500, 11_500, 15_500, 19_500, 23_500, 27_500, 31_500];

async function expectLastTimer(clock: { pending: number; run(ms: number): Promise<void> }, ms: number) {
  await clock.run(ms - 1);
  expect(clock.pending).toBe(1);
  await clock.run(1);
  expect(clock.pending).toBe(0);
}

describe('INVITE client', () => {
  test.each([
    ['udp', [0, 500, 1500, 3500, 7500, 15_500, 31_500]],
    ['tcp', [0]],
  ] as const)('over %s, timers A and B', async (protocol, sent) => {
    const { send, peer, clock } = await bench({ protocol });
    const responses = await send('INVITE');
    await clock.run(31_999);
    expect(responses).toEqual([]);
    await clock.run(1);
    expect([times(peer.heard), responses]).toMatchObject([sent, [{ status: 408, local: true }]]);
  });

  test('a provisional response stops both', async () => {
    const { send, peer, clock } = await bench();
    const responses = await send('INVITE');
    await peer.answer('INVITE', 100);
    await clock.run(100_000);
    expect([peer.kinds, responses]).toEqual([['INVITE'], []]);
  });

  test('a refusal is reported once and acknowledged each time, until timer D', async () => {
    const { send, peer, clock } = await bench();
    const responses = await send('INVITE');
    await peer.answer('INVITE', 486);
    await peer.answer('INVITE', 486);
    await expectLastTimer(clock, 32_000);
    await peer.answer('INVITE', 486);
    const ack = peer.last('ACK');
    expect([peer.kinds, responses.length]).toEqual([['INVITE', 'ACK', 'ACK'], 1]);
    expect([ack.get('Via'), ack.tag('To'), ack.get('CSeq')]).toEqual([
      peer.heard[0].get('Via'),
      'far',
      '1 ACK',
    ]);
  });

  test('every 2xx is passed up until timer M, and a late refusal is not', async () => {
    const { send, peer, clock } = await bench();
    const responses = await send('INVITE');
    for (const status of [200, 486, 200]) await peer.answer('INVITE', status);
    await expectLastTimer(clock, 32_000);
    await peer.answer('INVITE', 200);
    expect([responses.map(({ status }) => status), peer.kinds]).toEqual([[200, 200], ['INVITE']]);
  });
});

describe('non-INVITE client', () => {
  test.each([
    ['udp', UP_TO_T2],
    ['tcp', [0]],
  ] as const)('over %s, timers E and F', async (protocol, sent) => {
    const { send, peer, clock } = await bench({ protocol });
    const responses = await send();
    await clock.run(31_999);
    expect(responses).toEqual([]);
    await clock.run(1);
    expect([times(peer.heard), responses]).toMatchObject([sent, [{ status: 408, local: true }]]);
  });

  test('a provisional response slows the repeats to T2', async () => {
    const { send, peer, clock } = await bench();
    await send();
    await peer.answer('MESSAGE', 100);
    await clock.run(9000);
    expect(times(peer.heard)).toEqual([0, 500, 4500, 8500]);
  });

  test('repeats of the response are absorbed until timer K', async () => {
    const { send, peer, clock } = await bench();
    const responses = await send();
    await peer.answer('MESSAGE', 200);
    await peer.answer('MESSAGE', 200);
    await expectLastTimer(clock, 5000);
    expect(responses).toHaveLength(1);
  });

  test('a response with another branch, method or a second Via is not ours', async () => {
    const { send, peer } = await bench();
    const responses = await send();
    const ok = peer.last('MESSAGE').text.replace(/^.*/, 'SIP/2.0 200 OK');
    await peer.say(ok.replace('z9hG4bK', 'z9hG4bKx'));
    await peer.say(ok.replace('1 MESSAGE', '1 INFO'));
    await peer.answer('MESSAGE', 200, ['Via: SIP/2.0/UDP 127.0.0.9;branch=z9hG4bKy']);
    expect(responses).toEqual([]);
    await peer.say(ok);
    expect(responses).toHaveLength(1);
  });
});

test.each(['INVITE', 'MESSAGE'])('over TCP neither end of a refused %s lingers', async (method) => {
  const { send, peer, clock, requests } = await bench({ protocol: 'tcp' });
  await send(method);
  await peer.answer(method, 403);
  await peer.connect();
  const request = await peer.dialog().send(method);
  requests[0].respond(403);
  if (method === 'INVITE') await peer.follow(request, 'ACK');
  await clock.run();
  expect([peer.all(403).length, clock.pending]).toEqual([1, 0]);
});

describe('INVITE server', () => {
  test('says 100, and answers a repeat with its latest provisional response', async () => {
    const { peer, requests } = await bench();
    const invite = await peer.dialog().send('INVITE');
    requests[0].respond(180);
    await peer.say(invite.text);
    expect([peer.kinds, requests.length]).toEqual([['100', '180', '180'], 1]);
  });

  test('repeats a refusal on timer G until timer H', async () => {
    const { peer, requests, clock } = await bench();
    await peer.dialog().send('INVITE');
    requests[0].respond(486);
    await clock.run(32_000);
    expect([times(peer.all(486)), clock.pending]).toEqual([UP_TO_T2, 0]);
  });

  test('the ACK stops that, and repeats are absorbed until timer I', async () => {
    const { peer, requests, clock } = await bench();
    const invite = await peer.dialog().send('INVITE');
    requests[0].respond(486);
    await peer.follow(invite, 'ACK');
    await peer.say(invite.text);
    await expectLastTimer(clock, 5000);
    expect([peer.kinds, requests.length]).toEqual([['100', '486'], 1]);
  });

  test('after a 2xx, repeats are absorbed until timer L', async () => {
    const { peer, requests, clock } = await bench();
    const invite = await peer.dialog().send('INVITE');
    requests[0].respond(200);
    await peer.say(invite.text);
    await expectLastTimer(clock, 32_000);
    expect([peer.kinds, requests.length]).toEqual([['100', '200'], 1]);
  });

  test('the same INVITE by a second path gets 482', async () => {
    const { peer, requests } = await bench();
    const invite = await peer.dialog().send('INVITE');
    await peer.say(invite.text.replace('z9hG4bK', 'z9hG4bKother'));
    expect([peer.kinds, requests.length]).toEqual([['100', '482'], 1]);
  });
});

describe('non-INVITE server', () => {
  test('is silent until answered, then answers each repeat until timer J', async () => {
    const { peer, requests, clock } = await bench();
    const message = await peer.dialog().send('MESSAGE');
    await peer.say(message.text);
    requests[0].respond(200);
    requests[0].respond(500);
    await peer.say(message.text);
    await expectLastTimer(clock, 32_000);
    expect([peer.kinds, requests.length]).toEqual([['200', '200'], 1]);
  });

  test('tells requests apart by CSeq when the branch has no cookie', async () => {
    const { peer, requests } = await bench();
    const far = peer.dialog();
    const [first, second] = [1, 2].map(() => far.write('MESSAGE').replace(/;branch=\w+/, ''));
    for (const text of [first, first, second]) await peer.say(text);
    expect(requests).toHaveLength(2);
  });
});
