import type { Actor } from 'xstate';
import { type Clock, Countdown } from '../../common/clock.ts';
import { unlessMalformed } from '../../common/errors.ts';
import type { Locator } from '../../common/location.ts';
import { type CallRequest, isGroupCall, isRaised } from '../../dialect/call.ts';
import type { Dialect, Preferences } from '../../dialect/dialect.ts';
import { isTemporary, type Refusal, RefusedError } from '../../dialect/refusal.ts';
import { type Destination, sendRequest } from '../../sip/dialogs/dialog.ts';
import type { Content } from '../../sip/messages/message.ts';
import { sameIdentity, Uri } from '../../sip/messages/uri.ts';
import { actorOf, post, type Supervisor } from '../actor.ts';
import type { Attachment } from '../attachment.ts';
import type { Call } from '../calls/call.ts';
import type { Report } from '../events.ts';
import { type Distress, type EmergencyEvent, type Errand, emergencyMachine } from './emergency-machine.ts';

export interface DistressStatus extends Distress {
  /** `sent` is taken by the server, and `received` is confirmed by it. Null where there is no alert. */
  readonly alert: 'pending' | 'sent' | 'received' | null;
  readonly call: 'pending' | 'granted';
  readonly cancelling: boolean;
}

interface EmergencyOwner extends Supervisor {
  readonly locator: Locator | undefined;
  reportsTo(): Uri | undefined;
  /** Only while in service. */
  attachment(): Attachment | undefined;
  startCall(request: CallRequest): void;
  report: Report;
}

const FIX_POLL_MS = 1000;

const gags = ({ details, direction }: Call): boolean =>
  Boolean(details.broadcast) && direction === 'incoming';

const passes = (refusal: Refusal): boolean => isTemporary(refusal) || refusal.reason === 'unknown-to-server';

type Done = (refusal?: Refusal) => void;

/** Runs the errands of the emergency machine. */
export class Emergency {
  readonly actor: Actor<typeof emergencyMachine>;
  /** Until the server says that this user may not. */
  mayForceAnswer = true;
  readonly #rules: Dialect['emergency'];
  readonly #owner: EmergencyOwner;
  /** Kept, since sessions compare preferences by identity. */
  readonly #sharpened = new WeakMap<Preferences, Preferences>();
  /** The call that `raiseCall` is waiting for. */
  #awaited: { readonly call: Call; readonly wasActive: boolean } | undefined;
  /** Only the user's own act takes the radio out of another call. A repeat waits for that to end. */
  #fresh = false;
  #inService = false;
  /** An emergency follows the user from group to group, and is to be cancelled on each. */
  readonly #raisedOn = new Map<string, Distress['kind']>();
  readonly #alerted = new Set<string>();
  readonly #fixPoll: Countdown;

  constructor(clock: Clock, rules: Dialect['emergency'], owner: EmergencyOwner) {
    this.#rules = rules;
    this.#owner = owner;
    const ports = {
      inService: () => owner.attachment() !== undefined,
      // After the machine has come to rest, since a call asks it for its priority.
      run: (errand: Errand, distress: Distress) => queueMicrotask(() => this.#run(errand, distress)),
    };
    this.#fixPoll = new Countdown(clock);
    this.actor = actorOf(emergencyMachine, ports, clock, owner).start();
    this.actor.subscribe({ complete: () => this.#fixPoll.stop(), error: () => this.#fixPoll.stop() });
  }

  /** What calls and floor requests are marked with. */
  get priority(): Distress['kind'] | undefined {
    const snapshot = this.actor.getSnapshot();
    return snapshot.matches('raised') ? snapshot.context.distress?.kind : undefined;
  }

  get status(): DistressStatus | null {
    const snapshot = this.actor.getSnapshot();
    const { distress } = snapshot.context;
    if (!distress) return null;
    const alert = (['sent', 'received'] as const).find((state) =>
      snapshot.matches({ raised: { alert: state } }),
    );
    return {
      ...distress,
      alert: distress.alerts === undefined ? null : (alert ?? 'pending'),
      call: snapshot.matches({ raised: { call: 'granted' } }) ? 'granted' : 'pending',
      cancelling: snapshot.matches('cancelling'),
    };
  }

  /** To `target` if there is one, or else in the running call, or else on the home group. */
  start(kind: Distress['kind'], target?: string, call?: Call, home?: Distress['request']): void {
    const { type = 'adhoc' } = call?.details ?? {};
    // A server may name a group or a caller by text that cannot be called.
    const named = unlessMalformed(() => Uri.parse(call?.target ?? '')) && call?.target;
    const running = named && type !== 'adhoc' ? { type, targets: [named] } : undefined;
    const wanted = target === undefined ? running : { type: 'private' as const, targets: [target] };
    const request = wanted?.type === 'private' && kind !== 'emergency' ? home : (wanted ?? home);
    if (!request)
      throw new RefusedError('wrong-state', 'There is nobody to call. Add a [[channel]], or name a target.');
    const alerted = kind === 'emergency' && this.#rules.signalling;
    const alerts = alerted ? (isGroupCall(request.type) ? request : home)?.targets[0] : undefined;
    this.send({ type: 'START', distress: { kind, request, alerts } });
  }

  /** While the user's emergency lasts, each new group call is an emergency call (TS 24.379 6.2.8.1.1). */
  mark(request: CallRequest): CallRequest {
    const { priority, status } = this;
    const raised =
      priority && (isGroupCall(request.type) || sameIdentity(request.targets[0], status?.request.targets[0]));
    const answer = this.mayForceAnswer && !this.#rules.signalling ? 'override' : request.answer;
    return raised ? { ...request, priority, answer } : request;
  }

  /** A dialect that cannot signal an emergency has only its highest floor priority. */
  sharpen(preferences: Preferences): Preferences {
    const { signalling, floorPriority } = this.#rules;
    if (signalling || !this.priority) return preferences;
    const sharpened = this.#sharpened.get(preferences) ?? {
      ...preferences,
      queueing: true,
      priority: floorPriority,
    };
    this.#sharpened.set(preferences, sharpened);
    return sharpened;
  }

  send(event: EmergencyEvent): void {
    if (event.type === 'START') this.#fresh = true;
    post(this.actor, event);
  }

  /** Called after any machine has changed. */
  review(): void {
    const wasInService = this.#inService;
    this.#inService = this.#owner.attachment() !== undefined;
    if (this.#inService && !wasInService) this.send({ type: 'IN_SERVICE' });
    this.#noteGroups();

    const { call, wasActive } = this.#awaited ?? {};
    const { priority } = this;
    if (!call || call.state === 'calling') return;
    this.#awaited = undefined;
    if (!priority) return;
    if (call.state !== 'active') this.send({ type: 'FAILED', errand: 'raiseCall' });
    else if ((!wasActive || gags(call)) && call.askedPriority === priority) this.#raised(call);
    else call.reprioritise(priority, (why) => this.#raised(call, why));
  }

  /** Another's broadcast is raised too, but the user still needs a call to talk in once it is over. */
  #raised(call: Call, refusal?: Refusal): void {
    if (!refusal && gags(call)) this.send({ type: 'FAILED', errand: 'raiseCall' });
    else this.#settle('raiseCall', refusal);
  }

  #noteGroups(): void {
    if (!this.status) {
      this.#raisedOn.clear();
      this.#alerted.clear();
      return;
    }
    for (const { askedPriority, details } of this.#owner.attachment()?.calls.all ?? []) {
      if (details.group && askedPriority && askedPriority !== 'normal')
        this.#raisedOn.set(details.group.uri, askedPriority);
    }
  }

  #run(errand: Errand, distress: Distress): void {
    const attachment = this.#owner.attachment();
    const raising = errand === 'sendAlert' || errand === 'raiseCall';
    if (raising !== (this.priority !== undefined)) return;
    if (!attachment) return void this.send({ type: 'FAILED', errand });
    const forms = this.#rules.signalling;
    const { alerts = '' } = distress;
    const done: Done = (why) => this.#settle(errand, why);
    if (errand === 'raiseCall') this.#raise(attachment, distress);
    else if (errand === 'lowerCall') this.#lower(attachment, distress);
    else if (errand === 'cancelAlert')
      this.#message(attachment, forms?.cancel(alerts, { alert: true }), done);
    else {
      const fix = this.#owner.locator?.fix();
      this.#alerted.add(alerts);
      this.#message(attachment, forms?.alert(alerts, fix), done);
      if (this.#owner.locator && !fix) this.#awaitFix();
    }
  }

  #message({ link }: Attachment, content: (Destination & Content) | undefined, done: Done): void {
    if (!content) return void done();
    sendRequest(link.agent, 'MESSAGE', content, (response) =>
      done(response.ok ? undefined : link.dialect.explain(response)),
    );
  }

  /** There may be no periodic reports to carry the position that the alert went without. */
  #awaitFix(): void {
    this.#fixPoll.start(FIX_POLL_MS, () => {
      const attachment = this.#owner.attachment();
      // The alert is sent again after a loss of service.
      if (!attachment || !this.priority) return;
      const fix = this.#owner.locator?.fix();
      if (!fix) return this.#awaitFix();
      const report = attachment.link.dialect.message.location?.(
        { fix, emergency: true },
        this.#owner.reportsTo(),
      );
      this.#message(attachment, report, (why) => why && isTemporary(why) && this.#awaitFix());
    });
  }

  #lower(attachment: Attachment, { kind, request, alerts }: Distress): void {
    const forms = this.#rules.signalling;
    const raised = attachment.calls.all.filter((call) => call.live && isRaised(call.askedPriority));
    const unconnected = raised.filter(({ state }) => state !== 'active');
    if (unconnected.length > 0) {
      // A cancellation now could overtake the request that it cancels.
      for (const call of unconnected) call.send({ type: 'LEAVE' });
      return void this.send({ type: 'FAILED', errand: 'lowerCall' });
    }
    const first = isGroupCall(request.type) ? request.targets.map((group) => [group, kind] as const) : [];
    const cancellations = [
      ...[...new Map([...first, ...this.#raisedOn])]
        .filter(([group]) => !raised.some(({ target }) => sameIdentity(target, group)))
        .map(([group, call]) => forms?.cancel(group, { call })),
      ...[...this.#alerted]
        .filter((group) => group !== alerts)
        .map((group) => forms?.cancel(group, { alert: true })),
    ];
    const outcomes: (Refusal | undefined)[] = [];
    const done: Done = (why) => {
      if (outcomes.push(why) < raised.length + cancellations.length) return;
      this.#settle('lowerCall', outcomes.find((each) => each && passes(each)) ?? outcomes.find(Boolean));
    };
    for (const call of raised) call.reprioritise('normal', done);
    for (const content of cancellations) this.#message(attachment, content, done);
    if (raised.length + cancellations.length === 0) done();
  }

  #raise({ calls }: Attachment, { request }: Distress): void {
    const fresh = this.#fresh;
    this.#fresh = false;
    if (!calls.find(request) && (fresh || !calls.own)) this.#owner.startCall(request);
    const call = calls.find(request);
    this.#awaited = call && { call, wasActive: call.state === 'active' };
    if (call) this.#owner.changed();
    else this.send({ type: 'FAILED', errand: 'raiseCall' });
  }

  /** An emergency is asked for again whatever the refusal. Its end is not, when the server will not have it. */
  #settle(errand: Errand, refusal?: Refusal): void {
    const ending = errand === 'cancelAlert' || errand === 'lowerCall';
    if (refusal) this.#owner.report({ type: 'emergency.refused', refusal });
    if (refusal?.reason === 'unknown-to-server') this.#owner.attachment()?.reauthorise();
    const again = refusal && (!ending || passes(refusal));
    this.send({ type: again ? 'FAILED' : 'DONE', errand });
  }
}
