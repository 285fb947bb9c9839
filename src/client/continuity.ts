import { type Clock, Countdown } from '../common/clock.ts';
import { type CallRequest, isGroupCall } from '../dialect/call.ts';
import type { CallPlan } from '../dialect/dialect.ts';
import { isFromPeer, type Reason, RefusedError } from '../dialect/refusal.ts';
import type { Call } from './calls/call.ts';
import type { Calls } from './calls/calls.ts';

interface ContinuityOwner {
  /** Absent between one link and the next. */
  calls(): Calls | undefined;
  inService(): boolean;
  plan(request: CallRequest): CallPlan;
  /** The press can go on now: in the call that `request` names, or else as any press would. */
  resumePress(request: CallRequest | undefined): void;
  /** No link has come in time for it. */
  failPress(): void;
}

const PRESS_PATIENCE_MS = 2500;
/** After these, the call may well be running still. */
const INCONCLUSIVE: readonly Reason[] = ['session-lost', 'timeout', 'unreachable', 'out-of-service'];

/** A chat group is simply entered. Any other call is re-joined, so that one that is over is not begun anew. */
function wayBackTo({ details: { type, group }, rejoinRequest }: Call): CallRequest | undefined {
  if (type === 'chat' && group) return { type, targets: [group.uri], anonymous: rejoinRequest?.anonymous };
  return type === 'private' ? undefined : rejoinRequest;
}

/** Carries the radio's call, and a press that still waits for its grant, over a break in the service. */
export class Continuity {
  readonly #owner: ContinuityOwner;
  readonly #patience: Countdown;
  /** The radio's own call, or the attempt to return to it. */
  #followed: { call: Call; wayBack: CallRequest | undefined } | undefined;
  #lost: CallRequest | undefined;
  /** The lost call had no group, so the channel is no stand-in for it. */
  #personal = false;
  #stopped = false;
  #press: { request: CallRequest | undefined } | undefined;

  constructor(clock: Clock, owner: ContinuityOwner) {
    this.#owner = owner;
    this.#patience = new Countdown(clock);
  }

  get holdsPress(): boolean {
    return this.#press !== undefined;
  }

  /** A press must wait for a link, and to learn whether the lost call is still there. */
  get unsettled(): boolean {
    const calls = this.#owner.calls();
    if (!calls) return true;
    if (calls.own) return calls.own.unannounced && calls.own.state === 'calling';
    return this.#personal && !calls.ringing && (this.#lost !== undefined || !this.#owner.inService());
  }

  holdPress(request?: CallRequest): void {
    this.#press = { request };
    this.#patience.start(PRESS_PATIENCE_MS, () => this.#resumePress());
  }

  /** Takes over the press of a call that is about to go, if another call can serve it as well. */
  rescuePress(call: Call): void {
    const { type, group, broadcast } = call.details;
    const inGroup =
      group && type && isGroupCall(type) && !broadcast ? { type, targets: [group.uri] } : undefined;
    const request = call.state === 'calling' ? (call.request ?? inGroup) : inGroup;
    if (!request || this.#stopped) return;
    call.yieldPress();
    this.holdPress(request);
  }

  dropPress(): void {
    this.#press = undefined;
    this.#patience.stop();
  }

  /** The user has chosen otherwise. */
  forgetCall(): void {
    this.#followed = undefined;
    this.#lost = undefined;
    this.#personal = false;
  }

  stop(): void {
    this.#stopped = true;
    this.forgetCall();
    this.dropPress();
  }

  /** Called after any machine has changed. */
  review(): void {
    const calls = this.#owner.calls();
    const { call, wayBack } = this.#followed ?? {};
    if (call?.outcome) {
      const { outcome } = call;
      const lost =
        outcome.type === 'call.ended'
          ? outcome.cause === 'lost'
          : INCONCLUSIVE.includes(outcome.refusal.reason) && !isFromPeer(outcome.refusal);
      this.#followed = undefined;
      this.#lost = lost ? wayBack : undefined;
      this.#personal ||= lost && !call.details.group;
    }
    if (this.#press && !this.unsettled) this.#resumePress();
    const own = calls?.own;
    if (own?.state === 'active') this.#followed = { call: own, wayBack: wayBackTo(own) };
    if (!this.unsettled) this.#personal = false;
    if (own) this.#lost = undefined;
    else if (this.#lost && calls && !calls.ringing && this.#owner.inService()) {
      const wayBack = this.#lost;
      this.#lost = undefined;
      try {
        this.#followed = { call: calls.resume(this.#owner.plan(wayBack)), wayBack };
      } catch (error) {
        // Such as a call of a type that the server never told.
        if (!(error instanceof RefusedError)) throw error;
      }
    }
  }

  #resumePress(): void {
    const request = this.#press?.request;
    this.dropPress();
    const calls = this.#owner.calls();
    if (calls && (request || calls.own || !this.#personal)) this.#owner.resumePress(request);
    else this.#owner.failPress();
  }
}
