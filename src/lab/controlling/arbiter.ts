import { type Clock, Countdown } from '../../common/clock.ts';
import type { Party } from '../../dialect/call.ts';
import type { Ack, DenyCause, FloorMessage, RevokeCause } from '../../dialect/floor.ts';

/** A participant, as the floor sees one. */
export interface Speaker {
  /** Undefined for one who is hidden. */
  readonly party: Party | undefined;
  readonly queueing: boolean;
  readonly highestPriority: number;
  readonly preemptivePriority: number;
  readonly listenOnly: boolean;
  readonly penaltySeconds: number;
  send(message: FloorMessage): void;
}

interface Floor<S extends Speaker> {
  /** Everyone who is in the call, or whose answer is expected. */
  speakers(): readonly S[];
  hears(listener: S, talker: S): boolean;
  inactive(): void;
}

interface FloorLimits {
  readonly queue: number;
  readonly talkSeconds: number;
  readonly inactivitySeconds: number;
}

interface Claim<S> {
  readonly speaker: S;
  readonly priority: number;
}

// TS 24.380 11.1.3
const END_OF_MEDIA_MS = 4000; // T1
const REPEAT_MS = 1000; // T7, T8, T20
const SENDS = 3; // C7, C20; and T3 is three times T8
/** Speech and Release travel on different ports, so either may overtake. */
const LATE_PACKET_MS = 500;

/** The floor control server of one call: TS 24.380 6.3.4, and PoC's controlling function. */
export class Arbiter<S extends Speaker> {
  readonly #clock: Clock;
  readonly #floor: Floor<S>;
  readonly #limits: FloorLimits;
  readonly #silence: Countdown;
  readonly #limit: Countdown;
  readonly #repeats: Countdown;
  readonly #barredUntil = new WeakMap<S, number>();
  readonly #warnedAt = new WeakMap<S, number>();
  #queue: Claim<S>[] = [];
  #holder: (Claim<S> & { revoked?: boolean; sequence?: number; lastSequence?: number }) | undefined;
  #previous: { speaker: S; until: number } | undefined;
  #sequence = 0;

  constructor(clock: Clock, limits: FloorLimits, floor: Floor<S>) {
    this.#clock = clock;
    this.#limits = limits;
    this.#floor = floor;
    this.#silence = new Countdown(clock);
    this.#limit = new Countdown(clock);
    this.#repeats = new Countdown(clock);
  }

  wouldGrant(speaker: S): boolean {
    return !this.#holder && !this.#denyCause(speaker);
  }

  /** Tells a newcomer how the floor stands, unless its own request is about to. */
  joined(speaker: S, requests: boolean): void {
    if (!this.#holder && !this.#limit.running) this.#awaitActivity();
    if (!requests || !this.wouldGrant(speaker)) this.#describe(speaker);
    if (requests) this.#request(speaker, speaker.highestPriority);
  }

  left(speaker: S): void {
    this.#dequeue(speaker);
    if (this.#holder?.speaker === speaker) this.#free();
    else if (this.#holder && this.#floor.speakers().length < 2) this.#revoke('alone');
  }

  receive(speaker: S, message: FloorMessage | Ack): void {
    const holder = this.#holder?.speaker === speaker ? this.#holder : undefined;
    if (message.type === 'request')
      this.#request(speaker, Math.min(message.priority ?? 1, speaker.highestPriority));
    else if (message.type === 'queue-query') this.#tellPlace(speaker);
    else if (message.type === 'ack') {
      if (message.of === 'granted' && holder && !holder.revoked) this.#repeats.stop();
    } else if (message.type === 'release' && !holder) {
      this.#dequeue(speaker);
      this.#describe(speaker);
    } else if (message.type === 'release' && holder) {
      if (message.lastSequence === undefined || message.lastSequence === holder.sequence)
        return void this.#free();
      holder.lastSequence = message.lastSequence;
      this.#silence.start(LATE_PACKET_MS, () => this.#free());
    }
  }

  /** Calls `relay` if the speaker may be heard. */
  speech(speaker: S, sequence: number, relay: () => void): void {
    const holder = this.#holder;
    const now = this.#clock.now();
    if (holder?.speaker === speaker) {
      relay();
      holder.sequence = sequence;
      if (!holder.revoked) this.#repeats.stop();
      if (sequence === holder.lastSequence) this.#free();
      else if (holder.lastSequence === undefined) this.#silence.start(END_OF_MEDIA_MS, () => this.#free());
    } else if (this.#previous?.speaker === speaker && now < this.#previous.until) relay();
    else if (now - (this.#warnedAt.get(speaker) ?? -REPEAT_MS) >= REPEAT_MS) {
      this.#warnedAt.set(speaker, now);
      speaker.send({ type: 'revoke', cause: 'no-permission' });
    }
  }

  close(): void {
    for (const timer of [this.#silence, this.#limit, this.#repeats]) timer.stop();
    this.#holder = undefined;
    this.#queue = [];
  }

  #denyCause(speaker: S): DenyCause | undefined {
    if (speaker.listenOnly) return 'listen-only';
    if (!this.#floor.speakers().some((other) => other !== speaker)) return 'alone';
    return this.#clock.now() < (this.#barredUntil.get(speaker) ?? 0) ? 'too-soon' : undefined;
  }

  #request(speaker: S, priority: number): void {
    const holder = this.#holder;
    const cause = this.#denyCause(speaker);
    const preempts = holder && priority >= speaker.preemptivePriority && priority > holder.priority;
    if (holder?.speaker === speaker) {
      if (!holder.revoked) this.#sendGranted(holder);
    } else if (cause) speaker.send({ type: 'deny', cause });
    else if (!holder) this.#grant({ speaker, priority });
    else if (this.#queue.some((claim) => claim.speaker === speaker)) this.#tellPlace(speaker);
    else if (!preempts && !speaker.queueing) speaker.send({ type: 'deny', cause: 'busy' });
    else if (!preempts && this.#queue.length >= this.#limits.queue)
      speaker.send({ type: 'deny', cause: 'queue-full' });
    else {
      const place = this.#queue.findLastIndex((claim) => claim.priority >= priority) + 1;
      this.#queue.splice(place, 0, { speaker, priority });
      if (preempts) this.#revoke('pre-empted');
      // One who pre-empts has only a moment to wait, and goes on talking meanwhile.
      this.#tellPlaces(preempts ? place + 1 : place);
    }
  }

  #grant(claim: Claim<S>): void {
    this.#holder = claim;
    this.#sequence++;
    this.#repeat(() => this.#sendGranted(claim));
    for (const speaker of this.#floor.speakers()) {
      if (speaker !== claim.speaker && this.#floor.hears(speaker, claim.speaker)) this.#describe(speaker);
    }
    this.#silence.start(END_OF_MEDIA_MS, () => this.#free());
    // The talker stops by itself at the limit, so leave it a moment to.
    this.#limit.start(1000 * this.#limits.talkSeconds + REPEAT_MS, () => this.#revoke('too-long'));
  }

  #sendGranted({ speaker, priority }: Claim<S>): void {
    speaker.send({ type: 'granted', seconds: this.#limits.talkSeconds, priority, ackWanted: true });
  }

  #revoke(cause: RevokeCause): void {
    const holder = this.#holder;
    if (!holder || holder.revoked) return;
    const retryAfter = (cause === 'too-long' && holder.speaker.penaltySeconds) || undefined;
    if (retryAfter) this.#barredUntil.set(holder.speaker, this.#clock.now() + 1000 * retryAfter);
    holder.revoked = true;
    this.#repeat(() => holder.speaker.send({ type: 'revoke', cause, retryAfter }));
    this.#limit.start(SENDS * REPEAT_MS, () => this.#free()); // T3
  }

  #free(): void {
    this.#previous = this.#holder && {
      speaker: this.#holder.speaker,
      until: this.#clock.now() + LATE_PACKET_MS,
    };
    this.#holder = undefined;
    this.#silence.stop();
    const next = this.#queue.shift();
    if (next) {
      this.#grant(next);
      this.#tellPlaces(0);
      // In one-many-one the last talker may not hear the next, and still waits for an answer.
      const last = this.#previous?.speaker;
      if (last && !this.#floor.hears(last, next.speaker)) this.#describe(last);
      return;
    }
    this.#sequence++;
    this.#awaitActivity();
    this.#repeat(() => {
      for (const speaker of this.#floor.speakers()) this.#describe(speaker);
    });
  }

  /** T4 */
  #awaitActivity(): void {
    this.#limit.start(1000 * this.#limits.inactivitySeconds, () => this.#floor.inactive());
  }

  #describe(speaker: S): void {
    const talker = this.#holder?.speaker;
    const sequence = this.#sequence & 0xffff;
    if (!talker || !this.#floor.hears(speaker, talker)) speaker.send({ type: 'idle', sequence });
    else speaker.send({ type: 'taken', talker: talker.party, mayRequest: !speaker.listenOnly, sequence });
  }

  #dequeue(speaker: S): void {
    const place = this.#queue.findIndex((claim) => claim.speaker === speaker);
    if (place < 0) return;
    this.#queue.splice(place, 1);
    this.#tellPlaces(place);
  }

  #tellPlaces(from: number): void {
    for (const { speaker } of this.#queue.slice(from)) if (speaker.queueing) this.#tellPlace(speaker);
  }

  #tellPlace(speaker: S): void {
    const place = this.#queue.findIndex((claim) => claim.speaker === speaker);
    const priority = this.#queue[place]?.priority ?? 0;
    speaker.send({ type: 'queue-position', position: place < 0 ? 'not-queued' : place + 1, priority });
  }

  #repeat(send: () => void, left = SENDS): void {
    if (left > 1) this.#repeats.start(REPEAT_MS, () => this.#repeat(send, left - 1));
    send();
  }
}
