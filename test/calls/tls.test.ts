import { expect, test } from 'vitest';
import { labTls } from '../support/certificates.ts';
import { DIALECTS } from '../support/station.ts';
import { expectHeard, LAB, world } from '../support/world.ts';

const account = { proxy: `sips:${LAB}` };
const plainSip = ({ packets }) =>
  packets.filter(({ protocol, data }) => protocol !== 'tls' && data.includes('SIP/2.0'));

test.each(DIALECTS)('%s: a call over TLS is heard, and no SIP goes any other way', async (dialect) => {
  const { radio, net, say, sipFrom } = await world({ dialect, lab: { tls: labTls() } });
  const alice = await radio('alice', { account });
  const bob = await radio('bob', { account: { ...account, pre_established: false } });
  await say(alice);
  expectHeard(bob.speaker.heard, alice.microphone.pcm);
  expect(plainSip(net)).toEqual([]);
  expect(sipFrom(alice.address, 'REGISTER')[0]).toMatch(
    /Via: SIP\/2.0\/TLS .*Contact: <[^>]*;transport=tls>/s,
  );
});

test('a server with no TLS is tried again and again, and never in plain text', async () => {
  const { radio, net, clock } = await world();
  const alice = await radio('alice', { account }, { wait: false });
  await clock.run(120_000);
  expect(alice.told('service.failed').length).toBeGreaterThan(8);
  expect([alice.status.problem.reason, net.packets]).toEqual(['unreachable', []]);
});

test('a broken connection is made again, under a Contact that names the new one', async () => {
  const { radio, net, clock, say, sipFrom } = await world({ lab: { tls: labTls() } });
  const [alice, bob] = [await radio('alice', { account }), await radio('bob', { account })];
  net.resetConnections();
  await clock.run(1500);
  await say(bob);
  expectHeard(alice.speaker.heard, bob.microphone.pcm);
  const { port } = net.packets.findLast(
    ({ from, protocol }) => protocol === 'tls' && from.address === alice.address,
  ).from;
  expect(sipFrom(alice.address, 'REGISTER').at(-1)).toContain(`:${port};transport=tls>`);
  expect(plainSip(net)).toEqual([]);
});
