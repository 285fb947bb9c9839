import {
  type CallDetails,
  type CallPriority,
  type CallRequest,
  type Invitation,
  isGroupCall,
  sameCall,
} from '../../dialect/call.ts';
import type { Declining, Settings } from '../../dialect/dialect.ts';
import { RefusedError } from '../../dialect/refusal.ts';
import type { ListenPath } from '../../media/listen-path.ts';
import { sameIdentity } from '../../sip/messages/uri.ts';
import type { CallReceiver, Carrier, FloorOutcome, Leg } from '../carrier.ts';
import type { Supervisor } from '../supervisor.ts';
import { type Admission, admit } from './admission.ts';
import { Call, type CallHost } from './call.ts';
import type { CallChange, CallInput } from './call-setup.ts';
import { Scanner } from './scanner.ts';
import { isCallOf, type Tuning, tunedTo } from './tuning.ts';

export interface CallTimes {
  readonly ringSeconds: number;
  readonly setupSeconds: number;
  /** How long after a scanned burst a press still answers it. */
  readonly hangSeconds: number;
}

interface CallsOwner {
  readonly supervisor: Supervisor;
  readonly listenPath: ListenPath;
  readonly carrier: Carrier;
  tuning(): Tuning;
  settings(): Settings;
  dispatcher(): boolean;
  /** The user's own emergency. */
  priority(): CallPriority | undefined;
  /** Gives a request the priority that the user's emergency calls for. */
  mark(request: CallRequest): CallRequest;
  press(outcome: FloorOutcome): void;
  callChanged(call: Call): void;
}

function detailsOf({
  type,
  targets: [target],
  dispatch,
  subject,
  priority,
  broadcast,
}: CallRequest): CallDetails {
  const group = isGroupCall(type) && target ? { uri: target } : undefined;
  return { type, group, dispatch: dispatch ? 'dispatcher' : undefined, subject, priority, broadcast };
}

/**
 * The radio's calls. One is its own; scanned ones and emergencies may run beside that, another may ring,
 * and others may be on their way out.
 */
export class Calls implements CallReceiver {
  all: readonly Call[] = [];
  readonly scanner: Scanner;
  readonly #owner: CallsOwner;
  readonly #times: CallTimes;
  readonly #host: CallHost;
  #lastCall: CallRequest | undefined;
  /** The selected channel's call, if the radio was barred or busy as it began. */
  #missed: CallDetails | undefined;

  constructor(owner: CallsOwner, times: CallTimes) {
    const { supervisor } = owner;
    this.#owner = owner;
    this.#times = times;
    this.scanner = new Scanner({ ...owner, hangMs: 1000 * times.hangSeconds, own: () => this.own });
    this.#host = {
      ...owner,
      scanner: this.scanner,
      originate: (request, ordinary) => owner.carrier.originate(ordinary ? request : owner.mark(request)),
      isOwn: (call) => call === this.own,
      announce: (call, change) => supervisor.defer(() => this.#follow(call, change)),
    };
  }

  /** The one that the button and the loudspeaker serve. */
  get current(): Call | undefined {
    return this.scanner.current;
  }

  /** The one that the radio comes back to. */
  get own(): Call | undefined {
    const { home } = this.#owner.tuning();
    const live = this.all.filter((call) => call.live);
    return live.find(({ scanned }) => !scanned) ?? live.findLast(({ details }) => isCallOf(home, details));
  }

  get ringing(): Call | undefined {
    return this.all.find(({ state }) => state === 'ringing');
  }

  find({ type, targets }: Pick<CallRequest, 'type' | 'targets'>): Call | undefined {
    return this.all.findLast(
      (call) =>
        call.live &&
        isGroupCall(call.details.type) === isGroupCall(type) &&
        sameIdentity(call.target, targets[0]),
    );
  }

  /** Leaves the radio's own call for a new one, or goes to the group's call if the radio is in it already. */
  start(request: CallRequest, pressed = false): Call {
    const plain = isGroupCall(request.type) && !request.dispatch && !request.broadcast;
    let call = plain ? this.find(request) : undefined;
    if (call?.details.type !== request.type || call.state === 'interrupted') {
      const leg = this.#host.originate(request);
      this.own?.send({ type: 'LEAVE' });
      call = this.#add({ details: detailsOf(leg.request ?? request), start: 'dial', pressed }, leg);
    } else if (pressed) call.send({ type: 'PRESS' });
    this.scanner.choose(call);
    return call;
  }

  rejoin(anonymous?: boolean): void {
    const request = this.#lastCall;
    if (this.current && this.current.state !== 'interrupted')
      throw new RefusedError('wrong-state', 'The radio is in a call. Leave it first.');
    if (!request) throw new RefusedError('wrong-state', 'There is no earlier call to re-join. Start one.');
    this.start({ ...request, anonymous: anonymous ?? request.anonymous });
  }

  answer(): Call {
    const call = this.ringing;
    if (!call) throw new RefusedError('wrong-state', 'No call is ringing, so there is nothing to answer.');
    this.#makeWayFor(call.leg);
    this.#leaveOvertaken(call.details);
    call.send({ type: 'ANSWER' });
    this.scanner.choose(call);
    return call;
  }

  decline(): void {
    const call = this.ringing;
    if (!call) throw new RefusedError('wrong-state', 'No call is ringing, so there is nothing to decline.');
    this.#missed = undefined;
    call.send({ type: 'DECLINE' });
  }

  /** Leaves the group calls that the radio no longer listens to. @param reselected `home` is another now */
  retune(reselected: boolean): void {
    const tuning = this.#owner.tuning();
    for (const call of this.all.filter(({ live }) => live)) {
      const { details, state, rejoining } = call;
      if (this.#owner.priority() && isCallOf(tuning.emergency, details)) continue;
      const lost = state === 'interrupted' || rejoining;
      if (details.group && !isCallOf(tuning.home, details)) call.send({ type: 'DESELECTED' });
      if ((details.group && !tunedTo(tuning, details)) || (lost && reselected)) call.send({ type: 'LEAVE' });
    }
    if (!this.current?.keyed) this.scanner.choose();
  }

  /** The user's emergency is over, so presses are for the selected channel again. */
  revert(): void {
    const tuning = this.#owner.tuning();
    for (const call of this.all) {
      if (!isCallOf(tuning.emergency, call.details) || isCallOf(tuning.home, call.details)) continue;
      call.send({ type: tunedTo(tuning, call.details) ? 'DESELECTED' : 'LEAVE' });
    }
  }

  /** A lost call may be re-joined now. One that rings may be that very call, so it is waited for. */
  carrierAvailable(): void {
    if (!this.#owner.carrier.available || this.ringing) return;
    for (const call of this.all) call.send({ type: 'CARRIER_AVAILABLE' });
  }

  /** Dials a call that leaves the radio's own in place. */
  startBeside(request: CallRequest): Call {
    const leg = this.#host.originate(request);
    return this.#add({ details: detailsOf(leg.request ?? request), start: 'dial', scanned: true }, leg);
  }

  missed(invitation: Invitation): void {
    const { type, identity, group, answer, insists } = invitation;
    // A server asks for a manual answer when the radio is in another call, and that reason passes.
    const byHand =
      this.#owner.settings().answerMode === 'manual' || (answer === 'manual' && (insists || !this.own));
    if (!byHand && isCallOf(this.#owner.tuning().home, invitation)) this.#missed = { type, identity, group };
  }

  /** Late entry to the call that was missed, once nothing stands in its way. */
  enterMissed(): void {
    const details = this.#missed;
    if (!details || this.own || this.ringing || this.#owner.settings().barring) return;
    this.#missed = undefined;
    if (isCallOf(this.#owner.tuning().home, details)) this.#add({ details, start: 'rejoin' });
  }

  admit(invitation: Invitation, replaces?: Leg): Declining | undefined {
    const admission = this.#admission(invitation, replaces);
    if (typeof admission === 'string') return undefined;
    if (admission.decline === 'barred' || admission.decline === 'busy') this.missed(invitation);
    return admission.decline;
  }

  incoming(invitation: Invitation, leg: Leg): void {
    const { answer: _, insists: __, answered: ___, needsDispatcher: ____, ...details } = invitation;
    const admission = this.#admission(invitation, leg.replaces);
    if (admission === 'ring' || admission === 'when-free') {
      // It may stop ringing before the radio is free.
      this.missed(invitation);
      return void this.#add({ details, start: admission }, leg);
    }
    const { own } = this;
    const lost =
      own?.state === 'interrupted' && (!details.group || isCallOf(this.#owner.tuning().home, details));
    if (admission !== 'beside' || lost) this.#makeWayFor(leg);
    this.#leaveOvertaken(details);
    // With no call to stand beside, a call to the user in person is the radio's own.
    const scanned = admission === 'beside' && (this.own !== undefined || details.group !== undefined);
    this.scanner.claim(this.#add({ details, start: 'answer', scanned }, leg));
  }

  leaveAll(): void {
    this.#missed = undefined;
    for (const call of this.all) call.send({ type: 'LEAVE' });
  }

  stop(): void {
    for (const call of this.all) call.stop();
    this.all = [];
    this.scanner.reset();
  }

  #admission(invitation: Invitation, replaces: Leg | undefined): Admission {
    const { own } = this;
    return admit(invitation, {
      own,
      settings: this.#owner.settings(),
      dispatcher: this.#owner.dispatcher(),
      tuning: this.#owner.tuning(),
      replacesOwn: replaces !== undefined && own?.leg === replaces,
      ringing: this.ringing !== undefined,
      calls: this.all.length,
    });
  }

  #makeWayFor(leg: Leg | undefined): void {
    const { own } = this;
    own?.send({ type: own.state === 'active' && own.leg === leg?.replaces ? 'REPLACED' : 'LEAVE' });
  }

  /** A group has one call at a time, so the radio has missed the end of any earlier one. */
  #leaveOvertaken({ group, identity }: CallDetails): void {
    if (!group || identity === undefined) return;
    for (const call of this.all) {
      const earlier = sameIdentity(call.target, group.uri) && !sameCall(call.details.identity, identity);
      if (earlier && call.quiet) call.send({ type: 'LEAVE' });
    }
  }

  #add(input: Pick<CallInput, 'details' | 'start'> & Partial<CallInput>, leg?: Leg): Call {
    const { details, start, scanned = false, pressed = false } = input;
    const group = details.group && { name: tunedTo(this.#owner.tuning(), details)?.name, ...details.group };
    const { ringSeconds, setupSeconds } = this.#times;
    const times = { ringMs: 1000 * ringSeconds, setupMs: 1000 * setupSeconds };
    const whole = {
      ...times,
      details: { ...details, group },
      start,
      request: leg?.request,
      scanned,
      pressed,
    };
    const call = new Call(this.#host, whole, leg);
    this.all = [...this.all, call];
    call.start();
    return call;
  }

  #follow(call: Call, change: CallChange): void {
    if (change === 'ended') this.all = this.all.filter((each) => each !== call);
    if ((change === 'ended' || change === 'left') && !this.own) this.ringing?.send({ type: 'FREE' });
    if (change === 'started' && sameIdentity(call.target, this.#missed?.group?.uri)) this.#missed = undefined;
    if (change === 'ended') this.enterMissed();
    if (change === 'ended' || change === 'interrupted') this.carrierAvailable();
    const { current } = this;
    if (current?.state === 'active') this.#lastCall = current.rejoinRequest ?? this.#lastCall;
    this.scanner.follow();
    this.#owner.callChanged(call);
  }
}
