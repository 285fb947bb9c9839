import { groupOf, whyDeaf } from './readiness.ts';

/** To send the alert and set up the call, with a retry. */
const REACH_MS = 6000;
/** By these a user turns the radio to something else. */
const DIVERSIONS = ['leave', 'channel', 'private', 'rejoin', 'answer'];

/** An emergency reaches its emergency channel: `emergency.channel`, or else the one selected as it was raised. */
export class Emergencies {
  readonly #incident;
  /** By user. */
  readonly #raised = new Map();

  constructor(incident) {
    this.#incident = incident;
  }

  /** The group that a press by this user must go to, if their emergency decides that. */
  groupFor({ user }) {
    const raised = this.#raised.get(user);
    return raised && !raised.diverted ? raised.group : undefined;
  }

  acted(radio, act) {
    const { user, changes, shown } = radio;
    const { now } = this.#incident;
    if (act === 'emergency' && user.raised) this.#raised.delete(user);
    else if (act === 'emergency') {
      const group = groupOf(radio, changes.emergency.channel ?? shown.channel);
      this.#raised.set(user, { group, alertDue: now + REACH_MS, callDue: now + REACH_MS });
    } else if (DIVERSIONS.includes(act) && this.#raised.has(user)) this.#raised.get(user).diverted = true;
  }

  /** The radio has started from a stored state that may be old. */
  lostTrackOf(user) {
    this.#raised.delete(user);
  }

  check() {
    for (const radio of this.#incident.radios) {
      const raised = this.#raised.get(radio.user);
      if (!raised || radio.stopping) continue;
      if (this.#incident.dialect === 'mcptt') this.#checkAlert(radio, raised);
      if (!raised.called && !raised.diverted) this.#checkCall(radio, raised);
    }
  }

  /** It stands for as long as the emergency does, so a server that has lost it is told again. */
  #checkAlert(radio, raised) {
    const incident = this.#incident;
    const alert = incident.onServer(radio).subscriber?.alert?.uri;
    if (alert === raised.group || !incident.faults.recovered(radio))
      raised.alertDue = incident.now + REACH_MS;
    else if (incident.now > raised.alertDue)
      incident.violated(
        'emergency',
        `${radio.name}'s alert is for ${raised.group}, and the server has ${alert ?? 'none'}.`,
      );
  }

  #checkCall(radio, raised) {
    const incident = this.#incident;
    const { group } = raised;
    const { subscriber, calls } = incident.onServer(radio);
    raised.called = calls.some(
      ({ conference, state }) =>
        conference.group?.uri === group &&
        state === 'connected' &&
        (incident.dialect !== 'mcptt' || conference.raisedBy.has(subscriber)),
    );
    // A call needs someone to take it. One who is in an emergency of their own may refuse.
    const couldAnswer = (other) =>
      other !== radio &&
      !other.user.raised &&
      incident.faults.recovered(other) &&
      !whyDeaf(incident, other, group) &&
      (incident.dialect === 'mcptt' || !other.shown.settings.barring);
    if (raised.called) incident.count('emergencies');
    else if (!incident.faults.recovered(radio) || !incident.radios.some(couldAnswer))
      raised.callDue = incident.now + 2 * REACH_MS;
    else if (incident.now > raised.callDue)
      incident.violated('emergency', `${radio.name}'s emergency has made no emergency call on ${group}.`);
  }
}
