import { expect, test } from 'vitest';
import { DIALECTS } from '../support/station.ts';
import { world } from '../support/world.ts';

test.each(DIALECTS)(
  '%s: a member who is in a tunnel as a call begins is brought in after it',
  async (dialect) => {
    const scene = await world({ dialect });
    const { net, clock } = scene;
    const [alice, bob] = await scene.radios('alice', 'bob', 'carol');
    net.unreachable.add(bob.address);
    alice.press();
    await clock.run(6000);
    net.unreachable.delete(bob.address);
    await clock.run(15_000);
    expect(bob.status.floor).toBe('listening');
  },
);

test.each(DIALECTS)(
  '%s: a member who turns barring off is brought into the running call',
  async (dialect) => {
    const { clock, radio, radios } = await world({ dialect });
    const [alice] = await radios('alice', 'carol');
    const bob = await radio('bob', { account: { barring: true } });
    alice.press();
    await clock.run(2000);
    expect(bob.status.call).toBeNull();
    await bob.call('settings.set', { barring: false });
    await clock.run(1000);
    expect(bob.status.floor).toBe('listening');
  },
);

test.each(DIALECTS)(
  '%s: a caller whose members all ring is answered by one who comes into service',
  async (dialect) => {
    const { clock, radio } = await world({ dialect });
    const alice = await radio('alice');
    await radio('bob', { account: { answer_mode: 'manual' } });
    alice.press();
    await clock.run(1000);
    expect(alice.status.call.state).toBe('calling');
    const carol = await radio('carol');
    await clock.run(1000);
    expect([alice.status.floor, carol.status.floor]).toEqual(['talking', 'listening']);
  },
);
