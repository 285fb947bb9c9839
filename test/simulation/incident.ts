import { parseRadioConfig } from '../../src/config/radio-config.ts';
import { FRAME_SAMPLES } from '../../src/media/ports.ts';
import { stateOf } from '../../src/station/radio-options.ts';
import { labTls } from '../support/certificates.ts';
import { seededRandom } from '../support/simulated-network.ts';
import { DIALECTS, FIRE_1, FIRE_2, radioToml, uriOf } from '../support/station.ts';
import { LAB, world } from '../support/world.ts';

const NAMES = ['alice', 'bob', 'carol', 'dave'];
const STEPS = 40;
const HOT_SECONDS = 1;

/** Frames of the right sizes with nothing in them, since real codecs would take most of the time. */
const FRAME_BYTES = { AMR: [12, 13, 15, 17, 19, 20, 26, 31], 'AMR-WB': [17, 23, 32, 36, 40, 46, 50, 58, 60] };
const codecs = {
  encoder: (codec) => ({
    encode: (_, type) => ({ type, bits: new Uint8Array(FRAME_BYTES[codec][type]) }),
    close() {},
  }),
  decoder: () => ({ decode: () => new Int16Array(FRAME_SAMPLES), close() {} }),
};

/** Radios whose users do anything at all, on a network that does too. Returns once the faults have ended. */
export async function incident(seed) {
  const random = seededRandom(Math.imul(seed, 0x9e3779b1));
  const pick = (choices) => choices[Math.floor(random() * choices.length)];
  const dialect = DIALECTS[seed % DIALECTS.length];
  const scene = await world({ dialect, seed, lab: { tls: labTls() } });
  const { net, clock } = scene;
  const story = [];

  /** @param user what outlasts a power cut: the configuration, and what the checks need to know */
  async function switchOn(user, options = {}) {
    const radio = await scene.radio(user.name, user.changes, {
      codecs,
      speech: new Int16Array(0),
      ...options,
    });
    user.addresses.push(radio.address);
    radio.radio.listen(({ type, refusal, cause }) => {
      if (type !== 'status')
        story.push(`${Math.round(clock.now())}   ${user.name} ${type} ${refusal?.reason ?? cause ?? ''}`);
    });
    story.push(`${Math.round(clock.now())} ${user.name} is on at ${radio.address}`);
    return Object.assign(radio, user, { user });
  }

  const radios = [];
  for (const name of NAMES) {
    const account = {
      pre_established: random() < 0.7,
      answer_mode: pick(['auto', 'auto', 'auto', 'manual']),
      proxy: `sip:${LAB};transport=${pick(['udp', 'udp', 'tcp', 'tls'])}`,
      // The checks read the wire.
      srtp: 'off',
    };
    const channel = [
      { name: 'Fire 1', group: FIRE_1, scan: random() < 0.3, priority: 1 },
      { name: 'Fire 2', group: FIRE_2, scan: random() < 0.3 },
    ];
    const emergency = { hot_microphone_seconds: random() < 0.2 ? HOT_SECONDS : 0 };
    const changes = {
      account,
      channel,
      emergency,
      floor: { queueing: random() < 0.7 },
      audio: { replay_seconds: 0 },
    };
    story.push(`${name} ${dialect} ${JSON.stringify(changes)}`);
    radios.push(await switchOn({ name, changes, presses: [], addresses: [], raised: false }));
  }

  const loss = pick([0, 0, 0.05, 0.3]);
  const spread = pick([0, 30, 400]);
  story.push(`loss ${loss}, spread ${spread} ms`);
  const lateness = () => 5 + spread * random() ** 4;
  net.fate = () => (random() < loss ? [] : random() < 0.03 ? [lateness(), lateness()] : [lateness()]);

  const release = (radio) => {
    for (const press of radio.presses.filter(({ hot }) => !hot))
      press.until = Math.min(press.until, clock.now());
    radio.release();
  };
  const press = (radio) => {
    radio.presses.push({ from: clock.now(), until: Number.POSITIVE_INFINITY });
    clock.after(pick([10, 100, 400, 1200]), () => release(radio));
    return radio.call('ptt.press');
  };
  const setLink = (host, down) => {
    net.down[down](host);
    net.announce(host);
  };
  const other = (radio) => uriOf(pick(NAMES.filter((name) => name !== radio.name)));
  const asks = (method, params) => (radio) => radio.call(method, params?.(radio));
  const acts = {
    press: [12, press],
    leave: [2, asks('call.leave')],
    answer: [3, asks('call.answer')],
    decline: [1, asks('call.decline')],
    rejoin: [1, asks('call.rejoin')],
    channel: [2, asks('channel.select', () => ({ name: pick(['Fire 1', 'Fire 2']) }))],
    private: [2, asks('call.start', (radio) => ({ type: 'private', targets: [other(radio)] }))],
    modify: [1, asks('session.modify', () => ({ ptime: pick([20, 60, 160]) }))],
    settings: [1, asks('settings.set', () => ({ answerMode: pick(['auto', 'manual']) }))],
    emergency: [
      1,
      (radio) => {
        const { user, presses, changes } = radio;
        user.raised = !user.raised;
        // A hot microphone opens once the call is up, however late that is.
        for (const press of presses.filter(({ hot }) => hot))
          press.until = Math.min(press.until, clock.now() + 1000 * HOT_SECONDS);
        if (user.raised && changes.emergency.hot_microphone_seconds)
          presses.push({ from: clock.now(), until: Number.POSITIVE_INFINITY, hot: true });
        return radio.call(user.raised ? 'emergency.start' : 'emergency.cancel');
      },
    ],
    tunnel: [
      1,
      ({ address: host, addresses }) => {
        const address = addresses.at(-1);
        const seen = random() < 0.5;
        net.unreachable.add(address);
        if (seen) setLink(host, 'add');
        clock.after(pick([500, 5000, 70_000]), () => {
          if (addresses.at(-1) === address) net.unreachable.delete(address);
          if (seen) setLink(host, 'delete');
        });
      },
    ],
    move: [
      0.4,
      ({ address, addresses }) => {
        net.unreachable.add(addresses.at(-1));
        addresses.push(address.replace('.0.0.', `.0.${addresses.length}.`));
        net.moved.set(address, addresses.at(-1));
        if (random() < 0.7) net.announce(address);
      },
    ],
    resume: [0.3, ({ address }) => net.announce(address, 'resume')],
    reset: [0.2, () => net.resetConnections()],
    powerCut: [
      0.3,
      async (radio) => {
        const config = parseRadioConfig(radioToml(radio.name, `sip:${LAB}`, radio.changes), 'radio.toml');
        const state = { ...stateOf(radio.status, config), clientId: radio.clientId };
        net.unreachable.add(radio.addresses.at(-1));
        void radio.radio.stop();
        radios[radios.indexOf(radio)] = await switchOn(radio.user, { wait: false, state });
      },
    ],
    restart: [0.3, () => scene.restartLab()],
  };
  const deck = Object.entries(acts).flatMap(([name, [weight]]) => Array(Math.round(10 * weight)).fill(name));

  for (let step = 0; step < STEPS; step++) {
    const [radio, act] = [pick(radios), pick(deck)];
    story.push(`${Math.round(clock.now())} ${radio.name} ${act}`);
    // A refusal is an answer. Any other error is a fault.
    await Promise.resolve(acts[act][1](radio)).catch(
      (error) => error.code === -32_000 || Promise.reject(error),
    );
    await clock.run(pick([0, 3, 15, 200, 700, 2000, 6000]));
  }
  await clock.run(1200);
  net.fate = () => undefined;
  for (const { address, addresses } of radios) {
    net.unreachable.delete(addresses.at(-1));
    setLink(address, 'delete');
  }
  story.push(`${Math.round(clock.now())} the faults end`);
  return { ...scene, dialect, radios, story };
}
