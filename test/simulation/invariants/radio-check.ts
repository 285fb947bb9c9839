import { press } from '../acts.ts';
import { heardMs } from '../sound.ts';
import { groupOf } from './readiness.ts';

const TALK_MS = 600;
const CLAIM_MS = 2000;
/** Time to find that a call is gone, to start another, and to play the words that were kept. */
const PLAY_MS = 4400;
/** A press answers a scanned channel for `call.scan_hang_seconds` after its burst. */
const QUIET_MS = 5000;
/** By these a user may have left a running call, or kept out of it. */
const OPTING_OUT = ['leave', 'decline', 'private', 'answer', 'rejoin', 'emergency'];

/**
 * A radio that says `ready` is heard by, and hears, its selected channel. One user speaks, and the sound must come out
 * of the loudspeaker of everyone on that channel who is not busy with something else.
 */
export class RadioCheck {
  readonly #incident;
  readonly #emergencies;
  /** When each user last had a reason not to be in the selected channel's call. */
  readonly #engagedAt = new Map();
  /** When each of the server's calls may have begun. */
  readonly #begunAt = new WeakMap();
  #checkedAt = 0;
  #soundAt = 0;
  /** The radios that have not said `ready` all through this check, and those that have asked for the floor. */
  readonly #unready = new Set();
  readonly #talkers = new Set();

  constructor(incident, emergencies) {
    this.#incident = incident;
    this.#emergencies = emergencies;
  }

  acted({ user }, act) {
    if (OPTING_OUT.includes(act)) this.#engagedAt.set(user, this.#incident.now);
  }

  told(radio, { type, service, floor }) {
    if (type !== 'status') return;
    if (service !== 'ready') this.#unready.add(radio);
    if (floor !== 'idle' && floor !== 'listening') this.#talkers.add(radio);
    if (floor !== 'idle') this.#soundAt = Number.POSITIVE_INFINITY;
  }

  check() {
    const { radios, now } = this.#incident;
    for (const radio of radios) {
      const { calls } = this.#incident.onServer(radio);
      for (const { conference } of calls)
        if (!this.#begunAt.has(conference)) this.#begunAt.set(conference, this.#checkedAt);
      const { answerMode, barring } = radio.shown.settings;
      if (
        barring ||
        answerMode === 'manual' ||
        this.#hasOtherCall(radio, groupOf(radio, radio.shown.channel))
      )
        this.#engagedAt.set(radio.user, now);
    }
    if (this.#soundAt > now && radios.every(({ shown }) => shown.floor === 'idle')) this.#soundAt = now;
    this.#checkedAt = now;
  }

  async perform() {
    const incident = this.#incident;
    const { radios, faults } = incident;
    const targetOf = (radio) =>
      radio.user.raised ? this.#emergencies.groupFor(radio) : groupOf(radio, radio.shown.channel);
    const ready = radios.filter((radio) => radio.shown.service === 'ready' && faults.recovered(radio));
    const talker = incident.pick(
      ready.filter((radio) => targetOf(radio) && !this.#hasOtherCall(radio, targetOf(radio))),
    );
    // The floor would go to one who has been calling for longer.
    const contested = radios.some(({ shown }) => shown.call?.state === 'calling' && shown.call.group);
    if (!talker || contested || incident.now - this.#soundAt < QUIET_MS) return;
    const group = targetOf(talker);
    const running = radios
      .flatMap((radio) => incident.onServer(radio).calls)
      .find((call) => call.conference.group?.uri === group);
    const begunAt = running ? this.#begunAt.get(running.conference) : incident.now;
    const inCall = (radio) =>
      incident
        .onServer(radio)
        .calls.some(({ conference, state }) => conference === running?.conference && state === 'connected');
    const members = ready.filter(inCall);
    const free = ready.filter((radio) => !this.#hasOtherCall(radio, group));

    for (const each of [this.#unready, this.#talkers]) each.clear();
    for (const { speaker } of radios) speaker.clear();
    incident.note(`radio check on ${group}`);
    await incident.act(talker, 'press', () => press(incident, talker, TALK_MS));
    await incident.wait(CLAIM_MS);
    // A doubt that the radio shows only once the press has failed is no excuse.
    const unready = new Set(this.#unready);
    await incident.wait(TALK_MS + PLAY_MS - CLAIM_MS);
    const { subscriber, calls } = incident.onServer(talker);
    const urgent = calls.some(
      ({ conference }) => conference.group?.uri === group && conference.raisedBy.has(subscriber),
    );

    const unhindered = (radio) =>
      !unready.has(radio) && faults.recovered(radio) && !this.#hasOtherCall(radio, group);
    if (!unhindered(talker) || [...this.#talkers].some((radio) => radio !== talker)) return;
    for (const listener of free) {
      if (listener === talker || groupOf(listener, listener.shown.channel) !== group || !unhindered(listener))
        continue;
      if (!members.includes(listener) && this.#engagedAt.get(listener.user) >= begunAt) continue;
      const heard = heardMs(listener.speaker, talker.voice);
      incident.count('radio checks');
      if (heard < 0.8 * TALK_MS)
        incident.violated(
          'radio check',
          `${listener.name} heard ${heard} ms of ${talker.name}'s ${TALK_MS} on ${group}, and both say ready.`,
        );
      else if (talker.user.raised && incident.dialect === 'mcptt' && !urgent)
        incident.violated('emergency', `${talker.name} is in an emergency, and spoke in an ordinary call.`);
    }
  }

  /** A scanned channel's call does not count, unless it is an emergency: it gives way as soon as it is quiet. */
  #hasOtherCall(radio, group) {
    const scanned = radio.shown.scanned.map((name) => groupOf(radio, name));
    const { calls } = this.#incident.onServer(radio);
    const isOther = ({ conference, state }) =>
      state === 'ringing' ||
      (conference.group?.uri !== group &&
        (!scanned.includes(conference.group?.uri) || conference.priority !== 'normal' || radio.user.raised));
    // The server may not know of a private call yet, or no longer. Words for it must not go to the channel.
    return calls.some(isOther) || radio.shown.call?.type === 'private';
  }
}
