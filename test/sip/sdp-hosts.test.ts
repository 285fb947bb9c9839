import { expect, test } from 'vitest';
import { bench, SDP } from './support.ts';

const NAMED = 'v=0\r\nc=IN IP4 media.example.org\r\n';

async function withSlowDns() {
  const made = await bench();
  const lookups = [];
  made.platform.network.resolve = () => new Promise((resolve) => lookups.push(resolve));
  return { ...made, lookups };
}

test('while a name is looked up, its dialog waits in order and others go on', async () => {
  const { peer, dial, lookups, clock, requests } = await withSlowDns();
  const { invite, answers, ends } = await dial();
  for (let repeat = 0; repeat < 2; repeat++) await peer.reply(invite, 200, [SDP], NAMED);
  await peer.dialog(invite).send('BYE');
  await peer.dialog().send('MESSAGE');
  expect([lookups.length, answers, ends, requests.length]).toEqual([1, [], [], 1]);
  lookups[0](['::1', '127.0.0.9']);
  await clock.run();
  expect(answers[0].parts[0].addresses.get('media.example.org')).toBe('127.0.0.9');
  expect(ends).toEqual([{ cause: 'peer-hung-up' }]);
});

test('a look-up that never ends holds a message for four seconds', async () => {
  const { peer, dial, clock } = await withSlowDns();
  await peer.reply((await dial()).invite, 200, [SDP], NAMED);
  await clock.run(4000);
  expect(peer.last('ACK').at).toBe(4000);
});

test('many names start no more than two look-ups at once', async () => {
  const { peer, lookups } = await withSlowDns();
  for (let n = 0; n < 6; n++) await peer.dialog().send('INVITE', [SDP], NAMED.replace('media', `m${n}`));
  expect(lookups).toHaveLength(2);
});
