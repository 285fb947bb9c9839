import { describe, expect, test } from 'vitest';
import { DIALECTS, FIRE_1, uriOf } from '../support/station.ts';
import { expectHeard, LAB, world } from '../support/world.ts';

const KEEP_ALIVE_MS = 20_000;
const IN_SERVICE = { service: 'ready', preEstablished: true };

describe.each(DIALECTS)('%s', (dialect) => {
  test('idle radios notice a restarted server within a keep-alive, and can be called', async () => {
    const { radios, clock, restartLab, say } = await world({ dialect });
    const [alice, bob] = await radios('alice', 'bob');
    await restartLab();
    await clock.run(KEEP_ALIVE_MS + 2000);
    expect([alice.status, bob.status]).toMatchObject([IN_SERVICE, IN_SERVICE]);
    await say(alice);
    expectHeard(bob.speaker.heard, alice.microphone.pcm);
  });

  test('a radio whose address changes is back in the running call, and never names the old one', async () => {
    const { radios, clock, net, sipFrom } = await world({ dialect });
    const [alice, bob] = await radios('alice', 'bob', 'carol');
    alice.press();
    await clock.run(500);
    net.unreachable.add(bob.address);
    net.moved.set(bob.address, '127.0.1.3');
    await clock.run(KEEP_ALIVE_MS + 2000);
    expect(bob.status).toMatchObject({ ...IN_SERVICE, floor: 'listening', talker: { uri: uriOf('alice') } });
    expect(sipFrom('127.0.1.3').join()).not.toContain(bob.address);
    alice.release();
  });

  async function missTheEnd(account) {
    const scene = await world({ dialect });
    const { radio, clock, net, say } = scene;
    const [alice, bob] = [await radio('alice', { account }), await radio('bob')];
    await say(bob);
    await clock.run(20_000);
    const isEnd = (data) => data[1] === 204 || / (BYE|OPTIONS)\r\n/.test(data);
    net.fate = ({ to, data }) => (to.address === alice.address && isEnd(data) ? [] : undefined);
    await clock.until(() => bob.status.call === null);
    await clock.run(4000);
    expect(alice.status.call?.state).toBe('active');
    return { ...scene, alice, bob };
  }

  test.each([true, false])(
    'a call whose end was missed is found to be over (pre-established: %s)',
    async (pre_established) => {
      const { alice, clock } = await missTheEnd({ pre_established });
      await clock.run(2 * KEEP_ALIVE_MS + 5000);
      expect([alice.status.call, alice.told('call.failed')]).toEqual([null, []]);
    },
  );

  test('a press in a call whose end was missed is heard in a new one', async () => {
    const { alice, bob, clock, net, say } = await missTheEnd({ keep_alive_seconds: 0 });
    await clock.run(30_000);
    net.fate = () => undefined;
    await say(alice);
    await clock.run(6000);
    expectHeard(bob.speaker.heard, alice.microphone.pcm);
    expect([alice.told('speech.discarded'), alice.told('floor.denied')]).toEqual([[], []]);
  });

  test('a chat group is entered again after the server has restarted', async () => {
    const { radio, clock, restartLab, say } = await world({ dialect });
    const channel = [{ name: 'Fire 1', group: FIRE_1, type: 'chat', join: true }];
    const [alice, bob] = [await radio('alice', { channel }), await radio('bob', { channel })];
    await restartLab();
    await clock.run(KEEP_ALIVE_MS + 2000);
    await say(alice);
    expectHeard(bob.speaker.heard, alice.microphone.pcm);
  });

  test('a call that ended with the server is not begun anew, and the user is not bothered', async () => {
    const scene = await world({ dialect });
    const [alice, bob] = await scene.radios('alice', 'bob');
    await scene.say(alice);
    await scene.restartLab();
    await scene.clock.run(KEEP_ALIVE_MS + 2000);
    expect([scene.lab.callCount, alice.status.call, bob.status.call]).toEqual([0, null, null]);
    expect([alice.told('call.failed'), bob.told('call.failed')]).toEqual([[], []]);
  });
});

test('lost coverage is reported, and the radio is back within a keep-alive of its return', async () => {
  const { radio, clock, net } = await world();
  const alice = await radio('alice');
  net.unreachable.add(alice.address);
  await clock.run(KEEP_ALIVE_MS + 32_000);
  expect(alice.status.service).not.toBe('ready');
  await clock.run(600_000);
  net.unreachable.clear();
  await clock.until(() => alice.status.preEstablished, KEEP_ALIVE_MS);
});

test.each([20, 0])('with keep_alive_seconds = %i, each port is kept open, or none', async (seconds) => {
  const { radio, clock, net } = await world();
  const alice = await radio('alice', { account: { keep_alive_seconds: seconds } });
  await clock.run(1000);
  for (let round = 0; round < 5; round++) {
    net.packets.length = 0;
    await clock.run(KEEP_ALIVE_MS);
    const sent = net.packets.filter(
      ({ from, protocol }) => from.address === alice.address && protocol === 'udp',
    );
    expect(new Set(sent.map(({ from }) => from.port)).size).toBe(seconds && 4);
    expect(sent.filter(({ data }) => data[1] === 204)).toEqual([]);
  }
});

test("the connection of a UDP radio's large requests is pinged, and its dialogs are renewed if it is lost", async () => {
  const { radio, clock, net, sipFrom } = await world();
  const alice = await radio('alice');
  await clock.run(KEEP_ALIVE_MS);
  const streamed = net.packets.filter(
    ({ protocol, from }) => protocol === 'tcp' && from.address === alice.address,
  );
  expect(String(streamed.at(-1).data)).toBe('\r\n\r\n');
  net.resetConnections();
  await clock.run(3 * KEEP_ALIVE_MS);
  expect([sipFrom(alice.address, 'UPDATE').length, alice.status.preEstablished]).toEqual([1, true]);
});

test('a new public port, as from a NAT that forgot, makes the radio register and open its session anew', async () => {
  const { radio, clock, net, sipFrom } = await world();
  const alice = await radio('alice');
  const sent = () => [
    new Set(sipFrom(alice.address, 'REGISTER').map((text) => /^Contact: .*/m.exec(text)[0])).size,
    sipFrom(alice.address, 'INVITE').length,
  ];
  const before = sent();
  await clock.run(3 * KEEP_ALIVE_MS);
  expect(sent()).toEqual(before);
  net.fate = ({ from, data }) => {
    if (from.address === LAB) data.write(data.toString('latin1').replace(/rport=4/, 'rport=5'), 'latin1');
    return undefined;
  };
  await clock.run(KEEP_ALIVE_MS + 1000);
  expect(sent()).toEqual(before.map((count) => 2 * count));
  expect(alice.status).toMatchObject(IN_SERVICE);
});

test.each([true, false])(
  'under loss, frames are repeated only if audio.redundancy is set (%s)',
  async (redundancy) => {
    const { radio, clock, net, speechFrom } = await world();
    const [alice, bob] = [await radio('alice', { audio: { redundancy } }), await radio('bob')];
    let count = 0;
    net.fate = (packet) =>
      packet.from.address === alice.address && packet.data[1] === 97 && ++count % 10 === 0 ? [] : undefined;
    for (let burst = 0; burst < 4; burst++) {
      alice.press();
      await clock.run(4000);
      alice.release();
      await clock.run(1500);
    }
    const sizes = speechFrom(alice.address).map(({ data }) => data.length);
    expect(sizes.at(-1) > 1.5 * sizes[0]).toBe(redundancy);
    expect(bob.told('speech.played').at(-1).concealed < 5).toBe(redundancy);
  },
);
