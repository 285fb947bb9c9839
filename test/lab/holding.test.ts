import { describe, expect, test } from 'vitest';
import { DIALECTS } from '../support/station.ts';
import { world } from '../support/world.ts';

describe.each(DIALECTS)('%s, in a group call of two', (dialect) => {
  async function bobMoves() {
    const scene = await world({ dialect });
    const [alice, bob] = [await scene.radio('alice'), await scene.radio('bob')];
    await scene.say(alice);
    scene.net.unreachable.add(bob.address);
    scene.net.moved.set(bob.address, '127.0.1.3');
    scene.net.announce(bob.address);
    return { ...scene, alice, bob };
  }

  test('the call waits for one who moves', async () => {
    const { alice, bob, clock } = await bobMoves();
    await clock.run(6000);
    expect(alice.told('call.ended')).toEqual([]);
    expect(bob.told('call.started')).toHaveLength(2);
    expect(bob.status.call).toMatchObject({ state: 'active', identity: alice.status.call.identity });
  });

  test('but not for ever', async () => {
    const { alice, clock, net, lab } = await bobMoves();
    // It registers from its new address, and is then heard no more.
    let lost = false;
    net.fate = ({ to, data }) => {
      lost ||= to.address === '127.0.1.3' && String(data).startsWith('SIP/2.0 200');
      return lost && to.address === '127.0.1.3' ? [] : undefined;
    };
    await clock.run(6000);
    expect([lab.callCount, alice.status.call]).toEqual([0, null]);
  });
});
