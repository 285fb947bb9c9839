import { storeChanges } from '../../src/station/radio-options.ts';
import { labTls } from '../support/certificates.ts';
import { seededRandom } from '../support/simulated-network.ts';
import { DIALECTS, uriOf } from '../support/station.ts';
import { openWorld } from '../support/world.ts';
import { FaultLog } from './fault-log.ts';
import { codecsWith, SPEECH } from './sound.ts';
import { Storage } from './storage.ts';

/** The invariants are checked this often, and after each act. */
const CHECK_MS = 1000;

/** One run: a world, the people in it, what has been done to them, and the invariants that watch. */
export class Incident {
  readonly seed;
  readonly random;
  readonly dialect;
  /** The radio that each user has now. */
  readonly radios = [];
  readonly story = [];
  /** How many times each invariant had something to judge. */
  readonly judged = {};
  /** Each ends a fault that is still going on. */
  readonly faultEnds = new Set<() => void>();
  world;
  faults: FaultLog;
  /** Each may have `check()`, `acted(radio, act)`, `started(radio, cleanly)` and `told(radio, event)`. */
  invariants = [];
  #violation: Error | undefined;
  #loss;

  constructor(seed) {
    this.seed = seed;
    this.random = seededRandom(Math.imul(seed, 0x9e3779b1));
    this.dialect = DIALECTS[seed % DIALECTS.length];
  }

  async open(lab = {}) {
    const { dialect, seed } = this;
    this.world = await openWorld({ dialect, seed, lab: { tls: labTls(), ...lab } });
    this.faults = new FaultLog(this.world.clock);
  }

  get now() {
    return this.world.clock.now();
  }

  pick(choices) {
    return choices[Math.floor(this.random() * choices.length)];
  }

  chance(probability) {
    return this.random() < probability;
  }

  note(text) {
    this.story.push(`${Math.round(this.now)} ${text}`);
  }

  /** What the server holds about a user, and their calls there. */
  onServer({ name }) {
    const { lab } = this.world;
    const uri = uriOf(name);
    return { subscriber: lab.subscriber(uri), session: lab.sessionOf(uri), calls: lab.callsOf(uri) };
  }

  /** The run stops at the next check. */
  violated(invariant, text) {
    this.note(`VIOLATED: ${text}`);
    this.#violation ??= Object.assign(new Error(`At ${Math.round(this.now)} ms, ${text}`), { invariant });
  }

  count(what) {
    this.judged[what] = (this.judged[what] ?? 0) + 1;
  }

  async wait(ms) {
    const until = this.now + ms;
    do {
      await this.world.clock.run(Math.min(CHECK_MS, until - this.now));
      for (const invariant of this.invariants) invariant.check?.();
      if (this.#violation) throw this.#violation;
    } while (this.now < until);
  }

  /** Does one of the acts of acts.ts. A refusal is an answer. Any other error is a fault. */
  async act(radio, name, act) {
    this.note(`${radio.name} ${name}`);
    for (const invariant of this.invariants) invariant.acted?.(radio, name);
    await Promise.resolve(act(this, radio)).catch((error) => error.code === -32_000 || Promise.reject(error));
  }

  async addUser(name, changes) {
    this.note(`${name} has ${JSON.stringify(changes)}`);
    const voice = this.radios.length + 1;
    const storage = new Storage(`urn:uuid:00000000-0000-4000-8000-00000000000${voice}`);
    await this.switchOn({ name, changes, voice, storage, presses: [], addresses: [], raised: false }, true);
  }

  /** @param user what outlasts a power cut: the configuration, the storage, and what the checks need to know */
  async switchOn(user, wait = false) {
    const { clock } = this.world;
    const store = user.storage.open(clock);
    const hardware = { codecs: codecsWith(user.voice), speech: SPEECH, state: store.state };
    const radio = await this.world.radio(user.name, user.changes, { ...hardware, wait: false });
    storeChanges(radio.radio, radio.config, store);
    user.addresses.push(radio.address);
    // `shown` is the status as the user last saw it.
    Object.assign(radio, user, { user, store, shown: radio.status });
    radio.radio.listen((event) => {
      if (this.radios.includes(radio)) this.#told(radio, event);
    });
    this.note(`${user.name} is on at ${radio.address}`);
    const former = this.radios[user.voice - 1];
    this.radios[user.voice - 1] = radio;
    if (former) for (const invariant of this.invariants) invariant.started?.(radio, former.stoppedCleanly);
    if (!wait) return;
    await clock.until(() => radio.shown.service === 'ready');
    await clock.run(50);
  }

  endFaultAfter(ms, undo) {
    const end = () => {
      timer.cancel();
      this.faultEnds.delete(end);
      undo();
    };
    const timer = this.world.clock.after(ms, end);
    this.faultEnds.add(end);
  }

  /** Loses a share of the datagrams, delays some by up to `spread` ms, and sends a few twice. */
  degradeNetwork(loss, spread) {
    const { random } = this;
    const lateness = () => 5 + spread * random() ** 4;
    this.note(`loss ${loss}, spread ${spread} ms`);
    this.world.net.fate = () =>
      random() < loss ? [] : random() < 0.03 ? [lateness(), lateness()] : [lateness()];
    if (loss > 0) this.#loss = this.faults.add('loss', undefined, Number.POSITIVE_INFINITY);
  }

  restoreNetwork() {
    this.world.net.fate = () => undefined;
    if (this.#loss) this.#loss.until = this.now;
    this.#loss = undefined;
  }

  #told(radio, event) {
    const { type, refusal, cause } = event;
    if (type !== 'status') this.note(`  ${radio.name} ${type} ${refusal?.reason ?? cause ?? ''}`);
    else {
      const shows = summary(event);
      if (shows !== summary(radio.shown)) this.note(`  ${radio.name} shows ${shows}`);
      radio.shown = event;
    }
    for (const invariant of this.invariants) invariant.told?.(radio, event);
  }
}

const summary = ({ service, problem, channel, call, floor }) =>
  `${service}${problem ? ` (${problem.reason})` : ''} on ${channel}, ` +
  (call
    ? `${call.priority ?? 'normal'} call ${call.group?.uri ?? call.type} ${call.state}, ${floor}`
    : 'no call');
