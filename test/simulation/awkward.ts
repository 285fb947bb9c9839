// A crew at work, against a server that does what real ones do. Bursts of acts alternate with lulls, and each lull
// ends in a radio check.
import { ACTS, deckOf, endFaults } from './acts.ts';
import { RECOVERY_MS } from './fault-log.ts';
import { callFailures, expectAtRest } from './invariants/at-rest.ts';
import { randomConfiguration } from './polite.ts';

const ROUNDS = 3;
const STEPS = 7;
const LONGEST_SETTLING_MS = 150_000;
const COMMAND = { name: 'Command', group: 'sip:command@example.org' };

const USERS = deckOf({
  press: 9,
  leave: 1,
  answer: 1.5,
  decline: 0.3,
  rejoin: 0.5,
  channel: 2,
  private: 1.5,
  modify: 0.3,
  settings: 0.3,
  scan: 1,
  barring: 0.4,
  emergency: 1.5,
  reboot: 0.5,
});
const FAULTS = {
  refuse: 3,
  forget: 4,
  tinyLeases: 1,
  close: 1.5,
  freeze: 1,
  lateBye: 1.5,
  restart: 0.7,
  pause: 1.5,
  tunnel: 0.7,
  move: 0.5,
  resume: 0.3,
  powerCut: 0.7,
  storage: 1,
};

/** What this server always does. None of it excuses a radio from anything. */
function chooseHabits(incident) {
  const { server } = incident.world;
  const affiliations = incident.pick([1, 2, 32, 32]);
  const habits = {
    asserts: incident.pick([undefined, undefined, 'server', 'alias']),
    renumber: incident.chance(0.25) ? (type) => (type < 112 ? type + 16 : type) : undefined,
    closesOnPing: incident.chance(0.1),
  };
  Object.assign(server, habits).capAffiliations(affiliations);
  incident.note(`the server has ${JSON.stringify({ ...habits, renumber: !!habits.renumber, affiliations })}`);
  server.onRefusal = ({ user, retryAfter = 0 }) =>
    incident.faults.add('refuse', { name: user }, 1000 * retryAfter);
}

function configuration(incident) {
  const changes = randomConfiguration(incident);
  changes.account.answer_mode = incident.chance(0.1) ? 'manual' : 'auto';
  changes.account.register_seconds = incident.pick([3600, 3600, 40]);
  // Nothing could keep up a connection that is closed on each ping.
  if (incident.world.server.closesOnPing)
    changes.account.proxy = changes.account.proxy.replace(/tcp|tls/, 'udp');
  changes.channel.push({ ...COMMAND, priority: incident.pick([0, 2]) });
  for (const channel of changes.channel) channel.scan = incident.chance(0.5);
  if (incident.chance(0.3)) changes.emergency.channel = incident.pick(changes.channel).name;
  return changes;
}

/** Waits until the calls have run out, and no longer, since idle time is most of a run's cost. */
async function settle(incident) {
  const deadline = incident.now + LONGEST_SETTLING_MS;
  const idle = ({ shown, user }) =>
    shown.service === 'ready' &&
    !shown.call &&
    shown.monitoring.length === 0 &&
    incident.faults.recovered(user);
  for (;;) {
    const failures = callFailures(incident);
    await incident.wait(2000);
    if (incident.now >= deadline) return expectAtRest(incident, failures);
    if (!incident.radios.every(idle)) continue;
    try {
      return expectAtRest(incident, failures);
    } catch {
      // A BYE or a new session may still be under way.
    }
  }
}

export async function awkwardRun(incident, watch) {
  await incident.open({
    limits: { inactivity_seconds: incident.pick([10, 10, 30]) },
    // Digest costs a tenth of a run, and few faults depend on it.
    any_user: { password: incident.chance(0.25) ? 'secret' : undefined },
  });
  const { radioCheck } = watch();
  const { radios, world } = incident;
  chooseHabits(incident);
  for (const name of ['alice', 'bob', 'carol']) await incident.addUser(name, configuration(incident));

  // With only a few kinds of fault in a run, one kind does not hide what another has done (swarm testing).
  const kinds = Array.from({ length: incident.pick([1, 1, 2, 3, 8]) }, () => incident.pick(deckOf(FAULTS)));
  const [loss, spread] = [incident.pick([0, 0, 0, 0, 0.05, 0.3]), incident.pick([0, 0, 30, 400])];
  for (let round = 0; round < ROUNDS; round++) {
    incident.degradeNetwork(loss, spread);
    for (let step = 0; step < STEPS; step++) {
      const radio = incident.pick(radios);
      const act = incident.pick(incident.chance(0.22) ? kinds : USERS);
      if (!world.net.isPaused(radio.address)) await incident.act(radio, act, ACTS[act]);
      await incident.wait(incident.pick([0, 15, 200, 700, 2000, 4000]));
    }
    incident.restoreNetwork();
    const recovered = radios.every((radio) => incident.faults.recovered(radio));
    await incident.wait(recovered || incident.chance(0.25) ? 7000 : RECOVERY_MS + 500);
    await radioCheck.perform();
    await incident.wait(0);
  }
  endFaults(incident);
  for (const radio of radios) {
    await incident.act(radio, 'settings', () =>
      radio.call('settings.set', { answerMode: 'auto', barring: false }),
    );
    if (radio.user.raised) await incident.act(radio, 'emergency', ACTS.emergency);
  }
  await settle(incident);
}
