// The simulation is only as good as its faults, so each must be seen on the wire.
import { expect, test } from 'vitest';
import { FIRE_1, uriOf } from '../support/station.ts';
import { expectHeard, LAB, world } from '../support/world.ts';

const onDemand = { account: { pre_established: false } };

test('a refused request does not reach the lab, and the next one does', async () => {
  const { server, radio, lab, clock, sipFrom } = await world();
  server.refuse({ status: 503, methods: ['REGISTER'], user: 'bob', retryAfter: 4 });
  await radio('alice');
  const bob = await radio('bob', {}, { wait: false });
  await clock.run(3000);
  expect(server.refused).toMatchObject([{ user: 'bob', method: 'REGISTER', status: 503 }]);
  expect(sipFrom(LAB, 'SIP/2.0 503')).toEqual([expect.stringContaining('Retry-After: 4')]);
  expect(lab.subscriber(uriOf('bob'))).toBeUndefined();
  await clock.until(() => bob.status.service === 'ready');
});

test('a tiny lease is granted, and lapses while the radio is paused', async () => {
  const { server, radio, lab, clock, net } = await world();
  server.leaseSeconds = 6;
  const alice = await radio('alice');
  await clock.run(20_000);
  expect(lab.subscriber(uriOf('alice')).secondsBound).toBeLessThanOrEqual(6);
  net.pause(alice.address, 7000);
  await clock.run(6500);
  expect(lab.subscriber(uriOf('alice')).binding).toBeUndefined();
  await clock.until(() => lab.subscriber(uriOf('alice')).binding);
});

test('speech sent by the numbers of a renumbered answer is relayed', async () => {
  const { server, radio, say, speechFrom } = await world();
  const bob = await radio('bob');
  server.renumber = (type) => type + 16;
  const alice = await radio('alice');
  await say(alice);
  expect(speechFrom(alice.address)[0].data[1] & 0x7f).toBeGreaterThanOrEqual(112);
  expectHeard(bob.speaker.heard, alice.microphone.pcm);
});

test.each([
  ['server', '<sip:as7@core.example.org>\r'],
  ['alias', `<tel:+15550100>, <${FIRE_1}>\r`],
])('the answer to a call asserts the %s', async (asserts, identity) => {
  const { server, radio, clock, sipFrom } = await world();
  const [alice] = [await radio('alice', onDemand), await radio('bob')];
  server.asserts = asserts;
  alice.press();
  await clock.run(200);
  expect(sipFrom(LAB, 'SIP/2.0 200').join()).toContain(`P-Asserted-Identity: ${identity}`);
});

test('a held BYE follows the next INVITE', async () => {
  const { server, radio, clock, net, say } = await world();
  const [alice, bob] = [await radio('alice'), await radio('bob', onDemand)];
  await say(alice);
  server.holdsByeMs = 2000;
  net.packets.length = 0;
  await alice.call('call.leave');
  await clock.run(200);
  alice.press();
  await clock.run(200);
  const toBob = net.packets.filter(({ to }) => to.address === bob.address);
  expect(toBob.flatMap(({ data }) => /^(BYE|INVITE)(?= )/.exec(data)?.[0] ?? [])).toEqual(['INVITE', 'BYE']);
});

test('a frozen server says nothing, and then answers what has waited', async () => {
  const { server, radios, clock, net } = await world();
  const [alice, bob] = await radios('alice', 'bob');
  net.packets.length = 0;
  server.freeze(1000);
  alice.press();
  await clock.run(990);
  expect(net.packets.filter(({ from }) => from.address === LAB)).toEqual([]);
  await clock.run(300);
  expect(bob.status.floor).toBe('listening');
});

test('connections are closed on demand and on a ping', async () => {
  const { server, radio, clock, net } = await world();
  const alice = await radio('alice', { account: { proxy: `sip:${LAB};transport=tcp` } });
  const connections = () =>
    new Set(
      net.packets.flatMap(({ protocol, from }) =>
        protocol === 'tcp' && from.address === alice.address ? from.port : [],
      ),
    ).size;
  server.closeConnections(alice.address);
  await clock.run(25_000);
  expect(connections()).toBe(2);
  server.closesOnPing = true;
  await clock.run(25_000);
  expect(connections()).toBeGreaterThan(2);
});

test('more affiliations than the cap are refused with warning 102', async () => {
  const { server, radio, clock, sipFrom } = await world();
  server.capAffiliations(0);
  await radio('alice', {}, { wait: false });
  await clock.run(500);
  expect(sipFrom(LAB, 'SIP/2.0 486')[0]).toContain('"102 ');
});
