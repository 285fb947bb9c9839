/** The default of `account.keep_alive_seconds`. */
export const KEEP_ALIVE_MS = 20_000;
/** RFC 3261's 64 times T1, after which a request that has no answer has failed. */
export const TRANSACTION_MS = 32_000;
/** To find a fault and to repair it: one keep-alive, the longest gap between retransmissions, and the repair. */
export const RECOVERY_MS = KEEP_ALIVE_MS + 5000;

/** What was done to which radio, and when. The invariants make allowance for these faults, and for nothing else. */
export class FaultLog {
  readonly #clock;
  readonly #faults = [];

  constructor(clock) {
    this.#clock = clock;
  }

  /** @param user absent if it touches everyone. Returns the entry, whose `until` may be changed. */
  add(kind: string, user?: { name: string }, ms = 0) {
    const from = this.#clock.now();
    const fault = { kind, name: user?.name, from, until: from + ms };
    this.#faults.push(fault);
    return fault;
  }

  /** The faults that have touched a user since a time, or only those of some kinds. */
  since(time: number, { name }, kinds?: string[]) {
    return this.#faults.filter(
      (fault) =>
        fault.until >= time && (fault.name ?? name) === name && (kinds?.includes(fault.kind) ?? true),
    );
  }

  within(ms: number, user, kinds?: string[]) {
    return this.since(this.#clock.now() - ms, user, kinds);
  }

  /** The radio has had time to recover from everything. Trouble with its storage must not touch its service. */
  recovered(user) {
    return this.within(RECOVERY_MS, user).every(({ kind }) => kind === 'storage');
  }

  endAll() {
    for (const fault of this.#faults) fault.until = Math.min(fault.until, this.#clock.now());
  }
}
