import type { Clock } from '../../../common/clock.ts';
import type { CallDetails, CallRequest } from '../../../dialect/call.ts';
import type { Reason, Refusal } from '../../../dialect/refusal.ts';
import { sameIdentity } from '../../../sip/messages/uri.ts';
import type { CallSession } from '../dialogs/call-session.ts';
import type { FloorParticipant } from './floor-participant.ts';

interface WatchedLeg {
  readonly floor: FloorParticipant;
  readonly carriedBy: CallSession | undefined;
  readonly request: CallRequest | undefined;
  readonly details: CallDetails | undefined;
  /** Asks once who is in the call. A refusal comes back to `refused`. */
  fetchMembers(identity: string): void;
  callIsOver(): void;
}

const VERIFY_MS = 45_000;
/** As long as a floor request is repeated. */
const IGNORED_MS = 4000;
/** In a long silence, or with a press unanswered, these too say that the call is over. */
const CALL_GONE: readonly Reason[] = ['not-found', 'session-lost'];

/** Finds out that a call is gone when its BYE or Disconnect was lost, or the server has forgotten it. */
export class Liveness {
  readonly #leg: WatchedLeg;
  readonly #clock: Clock;
  #askedAt = Number.NEGATIVE_INFINITY;
  #answeredAt = Number.NEGATIVE_INFINITY;

  constructor(leg: WatchedLeg, clock: Clock) {
    this.#leg = leg;
    this.#clock = clock;
  }

  /** At a keep-alive. */
  check(): void {
    const { floor, details, request } = this.#leg;
    if (!floor.bearer || floor.wanted || floor.hearing) return;
    // Nobody is invited to a chat group, so a session that the server has forgotten would stay silent for good.
    if (details?.type === 'chat') return void this.#refresh();
    this.#probe();
    const due = floor.inactive && this.#clock.now() - this.#askedAt >= VERIFY_MS;
    // A server that has never named our call will not say that it has ended.
    if (due && !this.#askAfterCall() && request) this.#leg.callIsOver();
  }

  /** A floor request has had no answer yet. If the call is gone, the press can still be heard in a new one. */
  slow(): void {
    const { kind, session } = this.#leg.carriedBy ?? {};
    if (kind === 'on-demand' && session?.sip.awaitsAck && this.#groupPressWaits)
      return void this.#leg.callIsOver();
    this.#refresh();
    // That session outlives its calls, and a lost Disconnect leaves it in one that is over.
    if (kind !== 'pre-established') return;
    this.#askAfterCall();
    this.#probe();
  }

  /** The floor request has timed out. A server that answers all but that has no place for us in the call. */
  unanswered(): void {
    const ignored =
      this.#clock.now() - this.#answeredAt < IGNORED_MS && this.#leg.carriedBy?.kind === 'pre-established';
    if (this.#leg.floor.inactive || (ignored && this.#groupPressWaits)) this.#leg.callIsOver();
  }

  /** The server has offered another call on this one's session, and so takes that for idle. */
  displaced(group: string | undefined): void {
    const { floor, details } = this.#leg;
    if (!floor.bearer || floor.hearing || floor.status.floor === 'talking') return;
    if (sameIdentity(group, details?.group?.uri)) this.#leg.callIsOver();
    else this.#askAfterCall();
  }

  /** Any request about the call was refused. */
  refused({ reason }: Refusal): void {
    const { floor } = this.#leg;
    const gone = CALL_GONE.includes(reason) && (floor.wanted ? this.#groupPressWaits : floor.inactive);
    if (reason === 'call-over' || gone) this.#leg.callIsOver();
  }

  get #groupPressWaits(): boolean {
    return this.#leg.floor.status.floor === 'requesting' && this.#leg.details?.group !== undefined;
  }

  /** RFC 3261 11. Unlike a refresh, it costs no call if it goes unanswered. */
  #probe(): void {
    this.#leg.carriedBy?.session?.sip.dialog.send('OPTIONS', {}, ({ status, ok }) => {
      if (ok) this.#answeredAt = this.#clock.now();
      if (status === 481) this.#refresh();
    });
  }

  /** Ends the session if the server has forgotten it. */
  #refresh(): void {
    const sip = this.#leg.carriedBy?.session?.sip;
    if (sip?.state === 'established') sip.refresh();
  }

  /** Returns false if the call has no name to ask by. */
  #askAfterCall(): boolean {
    const identity = this.#leg.details?.identity ?? this.#leg.request?.rejoin;
    if (identity === undefined) return false;
    this.#askedAt = this.#clock.now();
    this.#leg.fetchMembers(identity);
    return true;
  }
}
