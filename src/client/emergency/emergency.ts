import type { Actor, StateValue } from 'xstate';
import { post } from '../../common/actor.ts';
import { type CallRequest, isGroupCall, isRaised } from '../../dialect/call.ts';
import type { Dialect, Preferences } from '../../dialect/dialect.ts';
import { isAboutGroup, isTemporary, type Refusal, RefusedError } from '../../dialect/refusal.ts';
import { sameIdentity } from '../../sip/messages/uri.ts';
import type { Call } from '../calls/call.ts';
import type { Calls } from '../calls/calls.ts';
import type { Tuning } from '../calls/tuning.ts';
import type { Carrier, Done } from '../carrier.ts';
import type { Supervisor } from '../supervisor.ts';
import {
  type Distress,
  type EmergencyEvent,
  type EmergencyState,
  emergencyMachine,
  type Procedure,
} from './emergency-machine.ts';

export interface DistressStatus extends Distress {
  /** `sent` is taken by the server, and `received` is confirmed by it. Null where there is no alert. */
  readonly alert: 'pending' | 'sent' | 'received' | null;
  readonly call: 'pending' | 'granted';
  /** The emergency call is over, and the next press starts another. */
  readonly awaitsPress?: true;
  readonly cancelling: boolean;
}

interface EmergencyOwner {
  readonly supervisor: Supervisor;
  readonly rules: Dialect['emergency'];
  readonly carrier: Carrier;
  readonly calls: Calls;
  tuning(): Tuning;
  /** Ends the transmission at once. */
  cutOff(): void;
  changed(): void;
}

const isListenOnly = ({ details, direction }: Call): boolean =>
  Boolean(details.broadcast) && direction === 'incoming';

/** The carrier repairs what the server has forgotten, so that passes too. */
const mayPass = (refusal: Refusal): boolean =>
  isTemporary(refusal) || ['unknown-to-server', 'not-affiliated'].includes(refusal.reason);

/** The user's own emergency: runs its machine, and that machine's procedures. */
export class Emergency {
  #actor: Actor<typeof emergencyMachine>;
  readonly #owner: EmergencyOwner;
  /** Kept, since sessions compare preferences by identity. */
  readonly #raisedPreferences = new WeakMap<Preferences, Preferences>();
  /** The call that `raiseCall` is waiting for. */
  #awaited: Call | undefined;

  constructor(owner: EmergencyOwner) {
    this.#owner = owner;
    this.#actor = this.#newActor();
  }

  #newActor(): Actor<typeof emergencyMachine> {
    const owner = this.#owner;
    const { supervisor, carrier } = owner;
    const ports = {
      carrierAvailable: () => carrier.worthTrying,
      run: (procedure: Procedure) => supervisor.defer(() => this.#run(procedure)),
      changed: () => supervisor.defer(() => owner.changed()),
    };
    const died = (): void => {
      const { distress } = this.#state;
      const raised = this.priority !== undefined;
      this.#actor = this.#newActor();
      if (distress && raised) supervisor.defer(() => this.send({ type: 'START', distress }));
    };
    return supervisor.spawn(emergencyMachine, ports, died).start();
  }

  get value(): StateValue {
    return this.#actor.getSnapshot().value;
  }

  /** What calls and floor requests are marked with. */
  get priority(): Distress['kind'] | undefined {
    return this.#actor.getSnapshot().matches('raised') ? this.#state.distress?.kind : undefined;
  }

  /** Where the user's presses go while the emergency lasts. */
  get channel(): Tuning['home'] {
    const { emergency, home } = this.#owner.tuning();
    const { request, alerts } = this.#state.distress ?? {};
    const group = request && isGroupCall(request.type) ? request.targets[0] : alerts;
    const fellBack = group !== undefined && !sameIdentity(group, emergency?.request.targets[0]);
    return this.priority && ((!fellBack && emergency) || home);
  }

  /** Those that the radio must be affiliated to until the emergency is over. */
  get groups(): readonly string[] {
    const { request, alerts } = this.#state.distress ?? {};
    return [...(request && isGroupCall(request.type) ? request.targets : []), ...(alerts ? [alerts] : [])];
  }

  get status(): DistressStatus | null {
    const snapshot = this.#actor.getSnapshot();
    const { distress } = snapshot.context;
    if (!distress) return null;
    const alert = (['sent', 'received'] as const).find((state) =>
      snapshot.matches({ raised: { alert: state } }),
    );
    return {
      ...distress,
      alert: distress.alerts === undefined ? null : (alert ?? 'pending'),
      call: snapshot.matches({ raised: { call: 'granted' } }) ? 'granted' : 'pending',
      ...(snapshot.matches({ raised: { call: 'awaitingPress' } }) && { awaitsPress: true }),
      cancelling: snapshot.matches('cancelling'),
    };
  }

  /** To the emergency channel, or else the selected one. Only a `target` makes the call private. */
  start(kind: Distress['kind'], target?: string): void {
    const { emergency, home } = this.#owner.tuning();
    this.#startOn(emergency ?? home, kind, target);
  }

  #startOn(tuned: Tuning['home'], kind: Distress['kind'], target?: string): void {
    const { alerts: alerted } = this.#owner.tuning();
    const channel = tuned?.request;
    const personal = target !== undefined && kind === 'emergency';
    const request = personal ? { type: 'private' as const, targets: [target] } : channel;
    if (!request)
      throw new RefusedError('wrong-state', 'There is nobody to call. Add a [[channel]], or name a target.');
    const group = alerted === undefined ? channel?.targets[0] : (alerted ?? undefined);
    const alerts = kind === 'emergency' && this.#owner.carrier.alerts ? group : undefined;
    this.send({ type: 'START', distress: { kind, request, alerts } });
  }

  send(event: EmergencyEvent): void {
    post(this.#actor, event);
  }

  stop(): void {
    this.#actor.stop();
  }

  /** While the user's emergency lasts, each new group call is an emergency call (TS 24.379 6.2.8.1.1). */
  mark(request: CallRequest): CallRequest {
    const { priority } = this;
    const { distress, overrideRefused } = this.#state;
    const raised =
      priority &&
      (isGroupCall(request.type) || sameIdentity(request.targets[0], distress?.request.targets[0]));
    const answer = overrideRefused || this.#owner.rules.signalling ? request.answer : 'override';
    return raised ? { ...request, priority, answer } : request;
  }

  /** A dialect that cannot signal an emergency has only its highest floor priority. */
  withFloorPriority(preferences: Preferences): Preferences {
    const { signalling, floorPriority: priority } = this.#owner.rules;
    if (signalling || !this.priority) return preferences;
    const raised = this.#raisedPreferences.get(preferences) ?? { ...preferences, queueing: true, priority };
    this.#raisedPreferences.set(preferences, raised);
    return raised;
  }

  callChanged(call: Call): void {
    const { priority } = this;
    const { askedPriority: kind, details, state } = call;
    if (!priority) return;
    if (details.group && kind && kind !== 'normal')
      this.send({ type: 'GROUP_RAISED', group: details.group.uri, kind });
    if (call === this.#awaited && state !== 'calling') {
      this.#awaited = undefined;
      if (state !== 'active') this.#failed(call.failure);
      else if (kind === priority) this.#raised(call);
      else call.reprioritise(priority, (why) => this.#raised(call, why));
    }
    const carries = (each: Call): boolean =>
      each.state === 'active' && isRaised(each.askedPriority) && isRaised(each.details.priority);
    this.send({ type: this.#owner.calls.all.some(carries) ? 'IN_CALL' : 'OUT_OF_CALL' });
  }

  get #state(): EmergencyState {
    return this.#actor.getSnapshot().context;
  }

  #run(procedure: Procedure): void {
    const { carrier } = this.#owner;
    const { distress } = this.#state;
    const raising = procedure === 'sendAlert' || procedure === 'raiseCall';
    if (!distress || raising !== (this.priority !== undefined)) return;
    const { alerts: group = '' } = distress;
    const done: Done = (why) => this.#settle(procedure, why);
    if (procedure === 'raiseCall') this.#raise(distress);
    else if (procedure === 'lowerCall') this.#lower(distress);
    else if (!carrier.alerts) done();
    else if (procedure === 'sendAlert') carrier.alerts.send(group, done);
    else carrier.alerts.cancel(group, { alert: true }, done);
  }

  #raise({ request, kind }: Distress): void {
    const { calls } = this.#owner;
    const { own } = calls;
    const { preempts } = this.#state;
    const found = calls.find(request);
    const ordinary = found?.state === 'calling' && found.askedPriority !== kind;
    const running = ordinary && !isGroupCall(request.type) ? undefined : found;
    if (ordinary) running?.send({ type: 'EMERGENCY' });
    const beside = !running && own && own.state !== 'interrupted' && !preempts;
    // Words that were meant for others must not go on into the emergency call.
    if (preempts && calls.all.some((call) => call.keyed && call !== running)) this.#owner.cutOff();
    const dial = (): Call => (beside ? calls.startBeside(request) : calls.start(request));
    const call = running && running.state !== 'interrupted' ? running : dial();
    if (preempts) calls.scanner.choose(call);
    if (call.state !== 'active') this.#awaited = call;
    else if (isListenOnly(call) && call.askedPriority === kind) this.#raised(call);
    else call.reprioritise(kind, (why) => this.#raised(call, why));
  }

  #failed(why: Refusal | undefined): void {
    const { emergency, home } = this.#owner.tuning();
    const { distress } = this.#state;
    const answered = why
      ? !mayPass(why) || why.reason === 'unavailable' || why.reason === 'busy'
      : this.#owner.carrier.available;
    // A dialect that marks no call as an emergency can only be refusing the group.
    const forbidden =
      why && (isAboutGroup(why) || (why.reason === 'not-authorised' && !this.#owner.rules.signalling));
    const stranded = forbidden && this.channel === emergency && home && home.name !== emergency?.name;
    // The selected channel is better than nobody.
    if (stranded && distress && isGroupCall(distress.request.type)) this.#startOn(home, distress.kind);
    else this.send({ type: 'FAILED', procedure: 'raiseCall', answered });
  }

  /** Another's broadcast is raised too, but the user still needs a call to talk in once it is over. */
  #raised(call: Call, refusal?: Refusal): void {
    if (!refusal && isListenOnly(call)) this.send({ type: 'FAILED', procedure: 'raiseCall' });
    else this.#settle('raiseCall', refusal);
  }

  #lower({ kind, request, alerts: alerted }: Distress): void {
    const { alerts } = this.#owner.carrier;
    const raised = this.#owner.calls.all.filter((call) => call.live && isRaised(call.askedPriority));
    const unconnected = raised.filter(({ state }) => state === 'calling');
    if (unconnected.length > 0) {
      // A cancellation now could overtake the request that it cancels.
      for (const call of unconnected) call.send({ type: 'LEAVE' });
      return void this.send({ type: 'FAILED', procedure: 'lowerCall' });
    }
    const active = raised.filter(({ state }) => state === 'active');
    const first = isGroupCall(request.type) ? request.targets.map((group) => [group, kind] as const) : [];
    const groups = [...new Map([...first, ...this.#state.raisedOn])];
    const cancellations = [
      ...groups
        .filter(([group]) => !active.some(({ target }) => sameIdentity(target, group)))
        .map(([group, call]) => [group, { call }] as const),
      ...this.#state.alerted
        .filter((group) => group !== alerted)
        .map((group) => [group, { alert: true }] as const),
    ];
    const outcomes: (Refusal | undefined)[] = [];
    const done: Done = (why) => {
      if (outcomes.push(why) < active.length + cancellations.length) return;
      this.#settle('lowerCall', outcomes.find((each) => each && mayPass(each)) ?? outcomes.find(Boolean));
    };
    for (const call of active) call.reprioritise('normal', done);
    for (const [group, what] of cancellations) alerts ? alerts.cancel(group, what, done) : done();
    if (active.length + cancellations.length === 0) done();
  }

  /** An emergency is asked for again whatever the refusal. Its end is not, when the server will not have it. */
  #settle(procedure: Procedure, refusal?: Refusal): void {
    const ending = procedure === 'cancelAlert' || procedure === 'lowerCall';
    const passing = refusal !== undefined && mayPass(refusal);
    if (refusal) this.#owner.supervisor.report({ type: 'emergency.refused', refusal });
    this.send({ type: refusal && (!ending || passing) ? 'FAILED' : 'DONE', procedure, answered: !passing });
  }
}
