// Radios whose users do anything at all, on a network that does too. The server keeps to the rules, or restarts.
import { expect } from 'vitest';
import { FIRE_1, FIRE_2, uriOf } from '../support/station.ts';
import { LAB } from '../support/world.ts';
import { ACTS, deckOf, endFaults, HOT_SECONDS } from './acts.ts';
import { callFailures, expectAtRest } from './invariants/at-rest.ts';

const STEPS = 40;
const DECK = deckOf({
  press: 12,
  leave: 2,
  answer: 3,
  decline: 1,
  rejoin: 1,
  channel: 2,
  private: 2,
  modify: 1,
  settings: 1,
  emergency: 1,
  tunnel: 1,
  move: 0.4,
  resume: 0.3,
  reset: 0.2,
  powerCut: 0.3,
  restart: 0.3,
});

/** Laid over the usual configuration. */
export function randomConfiguration(incident) {
  const account = {
    pre_established: incident.chance(0.7),
    answer_mode: incident.pick(['auto', 'auto', 'auto', 'manual']),
    proxy: `sip:${LAB};transport=${incident.pick(['udp', 'udp', 'tcp', 'tls'])}`,
    // The checks read the wire.
    srtp: 'off',
  };
  const channel = [
    { name: 'Fire 1', group: FIRE_1, scan: incident.chance(0.3), priority: 1 },
    { name: 'Fire 2', group: FIRE_2, scan: incident.chance(0.3) },
  ];
  const emergency = { hot_microphone_seconds: incident.chance(0.2) ? HOT_SECONDS : 0 };
  return {
    account,
    channel,
    emergency,
    floor: { queueing: incident.chance(0.7) },
    audio: { replay_seconds: 0 },
  };
}

export async function politeRun(incident, watch) {
  await incident.open();
  watch();
  const { radios, world, seed, dialect } = incident;
  for (const name of ['alice', 'bob', 'carol', 'dave'])
    await incident.addUser(name, randomConfiguration(incident));
  incident.degradeNetwork(incident.pick([0, 0, 0.05, 0.3]), incident.pick([0, 30, 400]));
  for (let step = 0; step < STEPS; step++) {
    const [radio, act] = [incident.pick(radios), incident.pick(DECK)];
    await incident.act(radio, act, ACTS[act]);
    await incident.wait(incident.pick([0, 3, 15, 200, 700, 2000, 6000]));
  }
  await incident.wait(1200);
  endFaults(incident);

  // Or an emergency that nobody answers would ring for ever, as it should.
  for (const radio of radios) await radio.call('settings.set', { answerMode: 'auto' });
  await incident.wait(140_000);
  const failures = callFailures(incident);
  await incident.wait(10_000);
  expectAtRest(incident, failures);

  for (const radio of radios) {
    await incident.act(radio, 'scan', () => radio.call('settings.set', { scan: false }));
    await incident.act(radio, 'channel', () => radio.call('channel.select', { name: 'Fire 1' }));
    if (radio.user.raised) await incident.act(radio, 'emergency', ACTS.emergency);
  }
  await incident.wait(45_000);
  const [talker, ...listeners] = [...radios.slice(seed % 4), ...radios.slice(0, seed % 4)];
  talker.press();
  await incident.wait(600);
  expect(listeners.map(({ status }) => [status.floor, status.talker?.uri])).toEqual(
    listeners.map(() => ['listening', uriOf(talker.name)]),
  );
  talker.release();

  // The acts seldom get an alert refused. A server that has just forgotten the radio does refuse it.
  if (dialect === 'mcptt' && seed % 9 === 0) {
    await incident.act(talker, 'restart', ACTS.restart);
    await incident.act(talker, 'emergency', ACTS.emergency);
    await world.clock.until(() => talker.status.distress?.alert === 'received');
  }
}
