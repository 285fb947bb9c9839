// One shift on an operator's network: tokens expire, documents change, and the web side comes and goes.
import { expect } from 'vitest';
import { operated, webOf } from '../support/operator.ts';
import { seededRandom } from '../support/simulated-network.ts';
import { uriOf } from '../support/station.ts';
import { openWorld } from '../support/world.ts';

const STEPS = 25;
const USERS = ['alice', 'bob', 'carol'];
/** Takes over at a change of shift. */
const RELIEF = { alice: 'dave', bob: 'erin', carol: 'frank' };
/** Every profile keeps it, so that there is a group for the last check. */
const COMMON = { uri: uriOf('all'), name: 'All crews' };
const CHANGES = { operator: { poll_seconds: 30 }, audio: { replay_seconds: 0 } };
/** The longest that a radio may rest a password whose answers were lost, and then some. */
const RECOVERY_MS = 20 * 60_000;

class Shift {
  groups = [COMMON, { uri: uriOf('g0'), name: 'Group 0' }];
  disabled = new Set();
  radios = [];
  serial = 0;
  webIsUp = true;

  constructor(seed) {
    this.random = seededRandom(seed * 7919 + 1);
    for (let warm = 0; warm < 3; warm++) this.random();
    this.seed = seed;
    this.operator = {
      token_seconds: this.pick([40, 120, 600]),
      notify: this.random() < 0.7,
      ...(this.random() < 0.3 && { refresh_seconds: 0 }),
    };
  }

  pick = (options) => options[Math.floor(this.random() * options.length)];

  get tables() {
    const user = [...USERS, ...Object.values(RELIEF)].map((name) => ({
      uri: uriOf(name),
      password: 'secret',
      disabled: this.disabled.has(name),
    }));
    return { operator: this.operator, user, group: this.groups };
  }

  async open() {
    this.w = await openWorld({ seed: this.seed, lab: this.tables });
    this.web = webOf(this.w);
    for (const name of USERS)
      this.radios.push(Object.assign(await operated(this.w, name, CHANGES), { name }));
  }

  change(groups = this.groups) {
    this.groups = groups;
    this.w.changeLab(this.tables);
  }

  async healWeb() {
    this.web.answer = () => undefined;
    if (!this.webIsUp) await this.w.lab.operator.listen({});
    this.webIsUp = true;
  }
}

/** A refusal is an answer that a user may get. Any other error is a fault. */
const attempt = (request) => request.catch((error) => expect(error.code, error.message).toBe(-32_000));

/** None of these may break a call. */
const WEB_ACTS = {
  addGroup: (shift) =>
    shift.change([...shift.groups, { uri: uriOf(`g${++shift.serial}`), name: `Group ${shift.serial}` }]),
  renameGroups: (shift) =>
    shift.change(shift.groups.map((group) => ({ ...group, name: `Name ${++shift.serial}` }))),
  reorderGroups: (shift) => shift.change(shift.groups.toReversed()),
  webDown(shift) {
    shift.w.lab.operator.close();
    shift.webIsUp = false;
  },
  webOverloaded(shift) {
    shift.web.answer = () => (shift.random() < 0.5 ? { status: 503 } : undefined);
  },
  /** The server acts on each request, so a refresh token is used up, and its answer is lost. */
  answersLost(shift) {
    shift.web.answer = (request, own) => own(request) && { status: 502 };
  },
  documentsDamaged(shift) {
    shift.web.answer = ({ path }) =>
      /\/(users|global)\//.test(path) ? { status: 200, body: '<a>' } : undefined;
  },
  webUp: (shift) => shift.healWeb(),
};

const ACTS = {
  ...WEB_ACTS,
  removeGroup(shift) {
    const gone = shift.pick(shift.groups);
    shift.change(shift.groups.filter((group) => group !== gone || group.uri === COMMON.uri));
  },
  toggleProfile(shift, { name }) {
    if (!shift.disabled.delete(name)) shift.disabled.add(name);
    shift.change();
  },
  select: (shift, radio) =>
    radio.status.channel && radio.call('channel.select', { name: shift.pick(radio.status.channels) }),
  async talk(shift, radio) {
    await attempt(radio.call('ptt.press'));
    await shift.w.clock.run(600);
    const { accessToken, obtainedAt, lifetimeMs } =
      JSON.parse(radio.disk.texts['sign-in.json']).session ?? {};
    const lasts = accessToken && obtainedAt + lifetimeMs - shift.w.clock.wall() > 3000;
    const undisturbed =
      lasts &&
      shift.disabled.size === 0 &&
      shift.radios.every(({ status }) => status.service === 'ready' && !status.distress);
    if (radio.status.floor === 'talking' && undisturbed) {
      await shift.pick(Object.values(WEB_ACTS))(shift);
      await shift.w.clock.run(1000);
      expect(radio.status.floor, 'a press is not cut off by the web side').toBe('talking');
    }
    radio.release();
  },
  async emergency(_, radio) {
    const raised = radio.status.emergency;
    await radio.call(raised ? 'emergency.cancel' : 'emergency.start');
    expect(radio.status.emergency, 'an emergency is always taken').toBe(!raised);
  },
  async tunnel({ w, random }, radio) {
    w.net.unreachable.add(radio.address);
    await w.clock.run(5000 + 90_000 * random());
    w.net.unreachable.delete(radio.address);
  },
  async powerCut(shift, radio) {
    radio.disk.boot++;
    shift.w.net.unreachable.add(radio.address);
    const again = await radio.restart(CHANGES, { wait: false });
    shift.radios[shift.radios.indexOf(radio)] = Object.assign(again, { name: radio.name });
  },
  async signOut(_, radio) {
    await attempt(radio.ask('operator.logout'));
    if (radio.status.emergency) return;
    expect(JSON.stringify([radio.status, radio.disk.texts])).not.toMatch(/accessToken|sip:(all|g\d+)@/);
  },
  relieve: (_, radio) =>
    attempt(radio.ask('operator.login', { username: RELIEF[radio.name], password: 'secret' })),
  async restartLab(shift) {
    await shift.w.restartLab();
    shift.web = webOf(shift.w);
    shift.webIsUp = true;
  },
};

/** With everything mended, each radio comes back by itself, unless it needs a person and says so. */
async function checkRecovery(shift) {
  const { w, radios } = shift;
  shift.disabled.clear();
  shift.change();
  await shift.healWeb();
  const names = shift.groups.map(({ name }) => name);
  const needsPerson = ({ status }) => ['signed-out', 'expired'].includes(status.operator.signIn);
  const delivered = ({ status }) => !status.emergency || status.distress.alert !== 'pending';
  const isBack = (radio) =>
    radio.status.service === 'ready' && radio.status.operator.problem === null && delivered(radio);
  const until = async (holds) => {
    for (let ms = 0; ms < RECOVERY_MS && !radios.every(holds); ms += 5000) await w.clock.run(5000);
    expect(
      radios.filter((radio) => !holds(radio)).map(({ status, radio }) => [status, radio.machines]),
    ).toEqual([]);
  };
  for (const _ of ['now', 'once the last token has run out']) {
    await until((radio) => needsPerson(radio) || isBack(radio));
    for (const radio of radios) {
      if (needsPerson(radio)) await radio.call('emergency.cancel');
      if (needsPerson(radio)) await radio.ask('operator.login');
    }
    await until(isBack);
    for (const radio of radios) await radio.call('emergency.cancel');
    await w.clock.run(1000 * shift.operator.token_seconds);
  }
  await until(
    (radio) => isBack(radio) && !radio.status.call && String(radio.status.channels) === String(names),
  );
  const common = shift.groups.find(({ uri }) => uri === COMMON.uri).name;
  for (const radio of radios) await radio.call('channel.select', { name: common });
  await w.clock.run(2000);
  const [talker, ...others] = radios;
  talker.press();
  await w.clock.run(1000);
  expect(others.map(({ status }) => status.talker?.uri)).toEqual(
    others.map(() => talker.status.operator.user),
  );
  for (let count = 0; count < 6; count++) {
    const name = shift.pick(Object.keys(WEB_ACTS));
    await WEB_ACTS[name](shift);
    await talker.call('operator.refresh');
    await w.clock.run(300);
    expect(talker.status.floor, `a press outlasts ${name}`).toBe('talking');
  }
  talker.release();
}

export async function runShift(seed, log = (_line) => {}) {
  const shift = new Shift(seed);
  await shift.open();
  const { w } = shift;
  log(JSON.stringify(shift.operator));
  for (let step = 0; step < STEPS; step++) {
    const [name, radio] = [
      shift.pick([...Object.keys(ACTS), 'talk', 'talk', 'webUp']),
      shift.pick(shift.radios),
    ];
    log(`${w.clock.now()} ms: ${name} ${radio.name}`);
    await ACTS[name](shift, radio);
    await w.clock.run(shift.pick([0, 15, 200, 3000, 30_000]));
  }
  await checkRecovery(shift);
  await w.close();
}
