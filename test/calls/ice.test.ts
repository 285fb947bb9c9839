// ICE between whole radios and the lab.
import { describe, expect, test } from 'vitest';
import { formatEndpoint } from '../../src/common/network.ts';
import { parseRadioConfig } from '../../src/config/radio-config.ts';
import { parseStun } from '../../src/media/ice/stun.ts';
import { isStun } from '../../src/media/keep-alive.ts';
import { loadFeatures } from '../../src/station/features.ts';
import { behindNat } from '../media/nat.ts';
import { radioToml, uriOf } from '../support/station.ts';
import { expectHeard, LAB, world } from '../support/world.ts';

const ALICE = '127.0.0.2';
const ICE = { account: { ice: true } };
const stunIn = ({ packets }) => packets.filter(({ data }) => isStun(data));

test.each([
  [{}, false],
  [ICE, true],
  [{ operator: { initial_configuration: 'https://cms.example.org/ue.xml' } }, true],
  [{ operator: { initial_configuration: 'https://cms.example.org/ue.xml' }, account: { ice: false } }, false],
])('with %j, whether ICE is loaded is %s', async (changes, loaded) => {
  const config = parseRadioConfig(radioToml('alice', 'sips:example.org', changes), 'radio.toml');
  expect((await loadFeatures(config)).ice !== undefined).toBe(loaded);
});

test.each([
  ['it is not configured', {}],
  ['calls are made on demand', { account: { ice: true, pre_established: false } }],
])('there is no trace of ICE when %s', async (_, changes) => {
  const { radio, say, net } = await world();
  const [alice, bob] = [await radio('alice', changes), await radio('bob', changes)];
  await say(alice);
  expectHeard(bob.speaker.heard, alice.microphone.pcm);
  expect([stunIn(net), net.packets.filter(({ data }) => /a=(ice|candidate)/.test(data))]).toEqual([[], []]);
});

describe('behind NAT, with a lab that does not latch', () => {
  async function natted(dialect = 'mcptt') {
    const made = await world({ dialect, lab: { latch: false } });
    const nat = behindNat(made.net, ALICE, '127.0.9.1');
    return { ...made, nat, alice: await made.radio('alice', ICE), bob: await made.radio('bob') };
  }

  test.each(['mcptt', 'poc2'])('a radio hears and is heard after two idle minutes (%s)', async (dialect) => {
    const { alice, bob, clock, say } = await natted(dialect);
    await clock.run(120_000);
    await say(bob);
    expectHeard(alice.speaker.heard, bob.microphone.pcm);
    await say(alice);
    expectHeard(bob.speaker.heard, alice.microphone.pcm);
  });

  test('the next keep-alive makes up for new public ports', async () => {
    const { alice, bob, nat, clock, say } = await natted();
    nat.forgetMedia();
    await clock.run(20_000);
    await say(bob);
    expectHeard(alice.speaker.heard, bob.microphone.pcm);
  });

  test('the pairs outlast the offers of an emergency', async () => {
    const { alice, bob, clock, say } = await natted();
    await say(alice);
    await alice.call('emergency.start');
    await clock.run(1000);
    await say(bob);
    expect(alice.status.call).toMatchObject({ priority: 'emergency' });
    expectHeard(alice.speaker.heard, bob.microphone.pcm);
  });
});

/** Presses as the radio is switched on, and gives the time from its REFER to its first speech. */
async function firstWords(changes, fate = (..._) => undefined) {
  const { radio, net, lab, say, speechFrom } = await world();
  const bob = await radio('bob');
  net.fate = (packet) => fate(packet, lab);
  const alice = await radio('alice', changes, { wait: false });
  await say(alice);
  expectHeard(bob.speaker.heard, alice.microphone.pcm);
  expect(alice.status.call.carrier).toBe('pre-established');
  const refer = net.packets.find(
    ({ from, data }) => from.address === alice.address && data.includes('REFER sip'),
  );
  return speechFrom(alice.address)[0].at - refer.at;
}

test('a press at switch-on is sent as soon with ICE as without, even if no check is answered', async () => {
  const plain = await firstWords({});
  expect([
    await firstWords(ICE),
    await firstWords(ICE, ({ data }) => (isStun(data) ? [] : undefined)),
  ]).toEqual([plain, plain]);
});

test.each([
  ['check', false],
  ['nomination', true],
])('words that a server drops for want of a lost %s are sent again', async (_, nomination) => {
  const nominated = new Set();
  let [lost, dropped] = [false, 0];
  await firstWords(ICE, ({ from, to, data }, lab) => {
    const speechPort = lab.sessionOf(uriOf('alice'))?.media.speech.ports.rtp;
    if (to.address !== LAB || to.port !== speechPort) return undefined;
    if (!isStun(data)) {
      if (nominated.has(formatEndpoint(from))) return undefined;
      dropped += Number(data.length > 12);
      return [];
    }
    const { useCandidate } = parseStun(data);
    if (!lost && useCandidate === nomination) {
      lost = true;
      return [];
    }
    if (useCandidate) nominated.add(formatEndpoint(from));
    return undefined;
  });
  expect(dropped).toBeGreaterThan(10);
});
