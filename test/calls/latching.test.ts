import { describe, expect, test } from 'vitest';
import { behindNat } from '../media/nat.ts';
import { DIALECTS, uriOf } from '../support/station.ts';
import { expectHeard, LAB, world } from '../support/world.ts';

/** Alice is behind NAT, and Bob is not. */
async function natted({ dialect = 'mcptt', latch = true, account = {} } = {}) {
  const made = await world({ dialect, lab: { latch } });
  const nat = behindNat(made.net, '127.0.0.2', '127.0.9.1');
  return { ...made, nat, alice: await made.radio('alice', { account }), bob: await made.radio('bob') };
}

describe.each(DIALECTS)('%s', (dialect) => {
  test('behind NAT, a session that was idle for 120 s still gets its call, floor and speech', async () => {
    const { alice, bob, clock, say } = await natted({ dialect });
    await clock.run(120_000);
    expect(bob.status.call).toBeNull();
    await say(bob);
    expect(alice.status.call).toMatchObject({ state: 'active', carrier: 'pre-established' });
    expectHeard(alice.speaker.heard, bob.microphone.pcm);
    await say(alice);
    expectHeard(bob.speaker.heard, alice.microphone.pcm);
  });
});

test('without latching, that radio hears nothing', async () => {
  const { alice, bob, say } = await natted({ latch: false });
  await say(bob);
  expect(alice.status.service).toBe('ready');
  expect(alice.speaker.heard).toHaveLength(0);
});

test('called on demand, it gets what the lab sent before its first packet showed the way', async () => {
  const { alice, bob, net, clock, say } = await natted({ account: { pre_established: false } });
  net.fate = ({ data }) => (data.length === 0 ? [300] : undefined);
  bob.press();
  await clock.run(600);
  expect(alice.status.floor).toBe('listening');
  await clock.run(bob.microphone.pcm.length / 16 - 600);
  bob.release();
  await clock.run(2000);
  expectHeard(alice.speaker.heard, bob.microphone.pcm);
  await say(alice);
  expectHeard(bob.speaker.heard, alice.microphone.pcm);
});

test('when the NAT gives new ports, the next keep-alive moves the latches', async () => {
  const { alice, bob, nat, clock, say } = await natted();
  nat.forgetMedia();
  await clock.run(20_000);
  await say(bob);
  expectHeard(alice.speaker.heard, bob.microphone.pcm);
});

describe.each([
  ['keep-alive', Buffer.alloc(0)],
  ['report', Buffer.from('80c9000112345678', 'hex')],
])('the %s of a dead session behind the same NAT', (_, stray) => {
  test.each([['floor'], ['rtp', 'rtcp']])('does not take the latch of the %s port', async (...names) => {
    const { alice, bob, lab, net, clock, say } = await natted();
    const { speech } = lab.sessionOf(uriOf('alice')).media;
    await clock.run(5000);
    const floor = net.packets.findLast(
      ({ from, to }) =>
        from.address === '127.0.9.1' && to.port > 10_000 && !Object.values(speech.ports).includes(to.port),
    ).to.port;
    for (const name of names)
      net.inject(
        stray,
        { address: '127.0.9.1', port: 9000 },
        { address: LAB, port: { ...speech.ports, floor }[name] },
      );
    await clock.run(100);
    await say(bob);
    expectHeard(alice.speaker.heard, bob.microphone.pcm);
  });
});

test('a new session whose first keep-alives are lost is not deaf until the next interval', async () => {
  const { net, clock, radio, say } = await world({ lab: { latch: true } });
  behindNat(net, '127.0.0.2', '127.0.9.1');
  net.fate = ({ data }) => (data.length === 0 ? [] : undefined);
  const [alice, bob] = [await radio('alice'), await radio('bob')];
  await clock.run(1000);
  net.fate = () => undefined;
  await clock.run(1500);
  await say(bob);
  expectHeard(alice.speaker.heard, bob.microphone.pcm);
});
