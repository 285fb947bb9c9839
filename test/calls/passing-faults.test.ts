// A dialog depends on neither its registration nor the connection that carried it (RFC 3261 12).
import { describe, expect, test } from 'vitest';
import { labTls } from '../support/certificates.ts';
import { uriOf } from '../support/station.ts';
import { expectHeard, LAB, world } from '../support/world.ts';

async function inPrivateCall(dialect, account = {}, prepare = (_server) => {}) {
  const scene = await world({ dialect, lab: { tls: labTls(), limits: { inactivity_seconds: 600 } } });
  prepare(scene.server);
  const [alice, bob] = [await scene.radio('alice', { account }), await scene.radio('bob')];
  await alice.call('call.start', { type: 'private', targets: [uriOf('bob')] });
  await scene.clock.run(500);
  const expectCallToLast = async () => {
    await scene.say(bob);
    expectHeard(alice.speaker.heard, bob.microphone.pcm);
    expect([alice.told('call.ended'), alice.status.service]).toEqual([[], 'ready']);
  };
  return { ...scene, alice, bob, expectCallToLast };
}

describe.each(['mcptt', 'poc2'])('%s', (dialect) => {
  test.each([503, 408, 500, 403])('one %i to a refresh does not end a call', async (status) => {
    const { server, clock, expectCallToLast } = await inPrivateCall(dialect, {}, (server) => {
      server.leaseSeconds = 12;
    });
    for (const method of ['REGISTER', 'PUBLISH']) server.refuse({ status, methods: [method], user: 'alice' });
    await clock.run(25_000);
    expect(server.refused).toHaveLength(2);
    await expectCallToLast();
  });

  test('a minute of refusals shows in the status, and does not end a call', async () => {
    const { alice, server, clock, expectCallToLast } = await inPrivateCall(dialect);
    server.refuse({ user: 'alice', forMs: 60_000 });
    await clock.run(40_000);
    expect(alice.status).toMatchObject({ service: 'connecting', problem: { reason: 'congested' } });
    await clock.run(40_000);
    await expectCallToLast();
  });

  test.each(['udp', 'tcp', 'tls'])('over %s, a closed connection does not end a call', async (transport) => {
    const { alice, bob, server, clock, expectCallToLast } = await inPrivateCall(dialect, {
      proxy: `sip:${LAB};transport=${transport}`,
    });
    server.closeConnections(alice.address);
    await clock.run(1000);
    await expectCallToLast();
    await bob.call('call.leave');
    await clock.run(500);
    expect(alice.told('call.ended')).toMatchObject([{ cause: 'ended' }]);
  });

  test('a server that closes the connection of large requests at each ping goes unnoticed', async () => {
    const { alice, server, clock, expectCallToLast } = await inPrivateCall(dialect);
    const before = alice.told('status').length;
    server.closesOnPing = true;
    await clock.run(70_000);
    expect(alice.told('status')).toHaveLength(before);
    await expectCallToLast();
  });

  test.each([500, 403])(
    'after a %i to PUBLISH the radio has one Call-ID, and one binding',
    async (status) => {
      const { radio, server, clock, sipFrom } = await world({ dialect });
      server.refuse({ status, methods: ['PUBLISH'] });
      const alice = await radio('alice', {}, { wait: false });
      await clock.until(() => alice.status.service === 'ready', 70_000);
      const sent = sipFrom(alice.address, 'REGISTER');
      const values = (name, texts) =>
        new Set(texts.map((text) => new RegExp(`^${name}: [^>\r]*`, 'm').exec(text)[0]));
      const removed = values(
        'Contact',
        sent.filter((text) => /^Expires: 0\r/m.test(text)),
      );
      expect([values('Call-ID', sent).size, values('Contact', sent).size - removed.size]).toEqual([1, 1]);
    },
  );

  test("the channel's next call is answered though it overtakes the end of the last", async () => {
    const { radio, server, clock, say } = await world({ dialect });
    const alice = await radio('alice', { account: { pre_established: false } });
    const bob = await radio('bob');
    await say(bob);
    server.holdsByeMs = 5000;
    await clock.until(() => bob.status.call === null);
    alice.speaker.clear();
    await say(bob);
    expectHeard(alice.speaker.heard, bob.microphone.pcm);
    expect(alice.told('call.incoming')).toEqual([]);
  });

  test('an automatic call that had to ring is answered as soon as the radio is free', async () => {
    const { radio, clock, server } = await world({ dialect });
    const alice = await radio('alice', { account: { pre_established: false } });
    const [bob, carol] = [await radio('bob'), await radio('carol')];
    await bob.call('call.start', { type: 'private', targets: [uriOf('alice')] });
    await clock.run(500);
    server.holdsByeMs = 5000;
    await bob.call('call.leave');
    await clock.run(100);
    await carol.call('call.start', { type: 'private', targets: [uriOf('alice')] });
    await clock.run(500);
    expect(alice.status.call).toMatchObject({ state: 'active', peer: { uri: uriOf('carol') } });
  });
});
