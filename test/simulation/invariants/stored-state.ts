/** A write, and the retry of one that has failed. */
const SAVE_MS = 1500;

/** A radio starts again with its emergency as the user left it, if its storage has had a chance to take that. */
export class StoredState {
  readonly #incident;
  readonly #changedAt = new Map();

  constructor(incident) {
    this.#incident = incident;
  }

  acted({ user }, act) {
    if (act === 'emergency') this.#changedAt.set(user, this.#incident.now);
  }

  started({ user, name, shown }, cleanly) {
    const incident = this.#incident;
    const troubled = incident.faults.within(SAVE_MS, user, ['storage']).length > 0;
    if (troubled || (!cleanly && incident.now - this.#changedAt.get(user) < SAVE_MS)) {
      // From here on the user goes by what the radio shows.
      user.raised = shown.emergency;
      for (const invariant of incident.invariants) invariant.lostTrackOf?.(user);
    } else if (shown.emergency !== user.raised)
      incident.violated(
        'stored state',
        `${name}'s radio has started ${user.raised ? 'without its' : 'with a cancelled'} emergency.`,
      );
    else if (this.#changedAt.has(user)) incident.count('restarts after an emergency');
  }
}
