// What people, networks and servers do. Each act takes the incident and a radio.
import { STATE_PARTS } from '../support/awkward-server.ts';
import { uriOf } from '../support/station.ts';
import { checkNothingLeft } from './invariants/nothing-left.ts';

export const HOT_SECONDS = 1;

const asks = (method, params?) => (incident, radio) => radio.call(method, params?.(incident, radio));

export function press(incident, radio, ms = incident.pick([10, 100, 400, 1200])) {
  const { clock, net } = incident.world;
  const release = () => {
    for (const press of radio.presses.filter(({ hot }) => !hot))
      press.until = Math.min(press.until, clock.now());
    radio.release();
  };
  radio.presses.push({ from: clock.now(), until: Number.POSITIVE_INFINITY });
  clock.after(ms, () => net.whenRunning(radio.address, release));
  return radio.call('ptt.press');
}

/** Raises an emergency, or cancels the one that is raised. */
function emergency({ now }, radio) {
  const { user, presses, changes } = radio;
  user.raised = !user.raised;
  // A hot microphone opens once the call is up, however late that is.
  for (const press of presses.filter(({ hot }) => hot))
    press.until = Math.min(press.until, now + 1000 * HOT_SECONDS);
  if (user.raised && changes.emergency.hot_microphone_seconds)
    presses.push({ from: now, until: Number.POSITIVE_INFINITY, hot: true });
  return radio.call(user.raised ? 'emergency.start' : 'emergency.cancel');
}

export const USER_ACTS = {
  press,
  leave: asks('call.leave'),
  answer: asks('call.answer'),
  decline: asks('call.decline'),
  rejoin: asks('call.rejoin'),
  channel: asks('channel.select', (incident, { changes }) => ({ name: incident.pick(changes.channel).name })),
  private: asks('call.start', (incident, { name }) => ({
    type: 'private',
    targets: [uriOf(incident.pick(incident.radios.filter((other) => other.name !== name)).name)],
  })),
  modify: asks('session.modify', (incident) => ({ ptime: incident.pick([20, 60, 160]) })),
  settings: asks('settings.set', (incident) => ({ answerMode: incident.pick(['auto', 'manual']) })),
  scan: asks('settings.set', (_, { shown }) => ({ scan: !shown.settings.scan })),
  barring: asks('settings.set', (_, { shown }) => ({ barring: !shown.settings.barring })),
  emergency,

  /** Switches the radio off as one should, and on again. */
  async reboot(incident, radio) {
    await switchOff(incident, radio);
    incident.faults.add('reboot', radio);
    await incident.switchOn(radio.user);
  },
};

export async function switchOff(incident, radio) {
  radio.stopping = true;
  void radio.radio
    .stop()
    .then(() => radio.store.close())
    .then(() => {
      radio.stoppedCleanly = true;
    });
  await incident.world.clock.until(() => radio.stoppedCleanly, 10_000);
  // Its last words are still on their way.
  await incident.world.clock.run(500);
  checkNothingLeft(incident, radio);
}

export function setLink({ net }, host, up) {
  net.down[up ? 'delete' : 'add'](host);
  net.announce(host);
}

/** Of the radio and its network. */
export const RADIO_FAULTS = {
  tunnel(incident, radio) {
    const { world, faults } = incident;
    const { address: host, addresses } = radio;
    const address = addresses.at(-1);
    const seen = incident.chance(0.5);
    const ms = incident.pick([500, 5000, 70_000]);
    faults.add('tunnel', radio, ms);
    world.net.unreachable.add(address);
    if (seen) setLink(world, host, false);
    incident.endFaultAfter(ms, () => {
      if (addresses.at(-1) === address) world.net.unreachable.delete(address);
      if (seen) setLink(world, host, true);
    });
  },
  move(incident, radio) {
    const { net } = incident.world;
    const { address, addresses } = radio;
    incident.faults.add('move', radio);
    net.unreachable.add(addresses.at(-1));
    addresses.push(address.replace('.0.0.', `.0.${addresses.length}.`));
    net.moved.set(address, addresses.at(-1));
    if (incident.chance(0.7)) net.announce(address);
  },
  resume({ world, faults }, radio) {
    faults.add('resume', radio);
    world.net.announce(radio.address, 'resume');
  },
  reset({ world, faults }) {
    faults.add('close');
    world.net.resetConnections();
  },
  async powerCut(incident, radio) {
    incident.faults.add('powerCut', radio);
    incident.world.net.unreachable.add(radio.addresses.at(-1));
    radio.stopping = true;
    void radio.radio.stop();
    await incident.switchOn(radio.user);
    void radio.store.close();
  },
  storage(incident, radio) {
    const { storage } = radio;
    const ms = incident.pick([1000, 5000, 20_000]);
    const trouble = incident.pick([{ full: true }, { writeMs: 250 }, { writeMs: 2500 }]);
    incident.note(`  ${JSON.stringify(trouble)} for ${ms} ms`);
    // The write that is under way at the end is still a slow one.
    incident.faults.add('storage', radio, ms + (trouble.writeMs ?? 0));
    Object.assign(storage, trouble);
    incident.endFaultAfter(ms, () => Object.assign(storage, { full: false, writeMs: 5 }));
  },
  pause(incident, radio) {
    const ms = incident.pick([300, 3000, 15_000, 45_000]);
    incident.note(`  for ${ms} ms`);
    incident.faults.add('pause', radio, ms);
    incident.world.net.pause(radio.address, ms);
  },
};

export const SERVER_FAULTS = {
  restart({ world, faults }) {
    faults.add('restart');
    return world.restartLab();
  },
  refuse(incident, { name }) {
    const pick = (choices) => incident.pick(choices);
    const status = pick([503, 503, 408, 500]);
    const rule = {
      status,
      user: pick([name, name, undefined]),
      methods: pick([['REGISTER'], ['PUBLISH'], ['REGISTER', 'PUBLISH', 'SUBSCRIBE']]),
      retryAfter: status === 408 ? undefined : pick([undefined, undefined, 2, 10]),
      times: pick([1, 1, 2, Number.POSITIVE_INFINITY]),
      forMs: 22_000,
    };
    incident.note(`  ${JSON.stringify(rule)}`);
    // It enters the fault log with each request that it refuses.
    incident.world.server.refuse(rule);
  },
  forget(incident, radio) {
    const parts = new Set([incident.pick(STATE_PARTS), ...STATE_PARTS.filter(() => incident.chance(0.15))]);
    incident.note(`  ${[...parts].join(', ')}`);
    for (const part of parts) incident.faults.add(`forget ${part}`, radio);
    incident.world.server.forget(radio.name, ...parts);
  },
  tinyLeases(incident) {
    const { server } = incident.world;
    server.leaseSeconds = incident.pick([4, 10, 30]);
    incident.note(`  of ${server.leaseSeconds} s`);
    incident.endFaultAfter(22_000, () => {
      server.leaseSeconds = undefined;
    });
  },
  close({ world, faults }, radio) {
    faults.add('close', radio);
    world.server.closeConnections(radio.addresses.at(-1));
  },
  freeze(incident) {
    const ms = incident.pick([300, 3000, 10_000, 40_000]);
    incident.note(`  for ${ms} ms`);
    incident.faults.add('freeze', undefined, ms);
    incident.world.server.freeze(ms);
  },
  /** The server ends the radio's calls, and someone starts the next before the BYEs have left. */
  async lateBye(incident, radio) {
    const { server, clock, net } = incident.world;
    const caller = incident.pick(incident.radios);
    if (net.isPaused(incident.world.lab.endpoint.address) || net.isPaused(caller.address)) return;
    for (const { conference } of incident.onServer(radio).calls) {
      // The caller must know at once.
      server.holdsByeMs = 0;
      incident
        .onServer(caller)
        .calls.find((call) => call.conference === conference)
        ?.release();
      server.holdsByeMs = 1000;
      conference.end();
    }
    await clock.run(100);
    server.holdsByeMs = 0;
    await incident.act(caller, 'press', press);
  },
};

/** Each act's name, as many times as its weight has tenths. */
export const deckOf = (weights) =>
  Object.entries(weights).flatMap(([name, weight]) => Array(Math.round(10 * weight)).fill(name));

export const ACTS = { ...USER_ACTS, ...RADIO_FAULTS, ...SERVER_FAULTS };

export function endFaults(incident) {
  const { world, radios, faults } = incident;
  incident.restoreNetwork();
  world.server.behave();
  for (const end of incident.faultEnds) end();
  for (const { address, addresses } of radios) {
    world.net.pause(address)();
    world.net.unreachable.delete(addresses.at(-1));
    setLink(world, address, true);
  }
  faults.endAll();
  incident.note('the faults end');
}
