import type { Actor, StateValue } from 'xstate';
import { post } from '../../common/actor.ts';
import { type CallDetails, type CallPriority, type CallRequest, isRaised } from '../../dialect/call.ts';
import { type Refusal, RefusedError, refusal } from '../../dialect/refusal.ts';
import type { SpeechPacket } from '../../media/speech-stream.ts';
import type { Done, FloorOutcome, Leg, LegOwner } from '../carrier.ts';
import type { Supervisor } from '../supervisor.ts';
import { callMachine } from './call-machine.ts';
import {
  type CallChange,
  type CallEvent,
  type CallInput,
  type CallPorts,
  rejoinRequest,
} from './call-setup.ts';

/** What a call needs of the rest of the client. */
export interface CallHost {
  readonly supervisor: Supervisor;
  readonly scanner: {
    claim(call: Call): void;
    speech(call: Call, packet: SpeechPacket): boolean;
    burstEnded(call: Call): void;
    closed(call: Call): void;
  };
  /** @param ordinary not with the priority of the user's emergency */
  originate(request: CallRequest, ordinary?: boolean): Leg;
  isOwn(call: Call): boolean;
  /** The user's own emergency. */
  priority(): CallPriority | undefined;
  press(outcome: FloorOutcome): void;
  announce(call: Call, change: CallChange): void;
}

/** `interrupted` is a lost call that waits for its carrier. One that is being re-joined is `calling`. */
type CallState = 'calling' | 'ringing' | 'active' | 'interrupted' | 'leaving' | 'ended';

/** One call: its machine, wired to whichever leg carries it. */
export class Call implements LegOwner {
  readonly direction: 'outgoing' | 'incoming';
  leg: Leg | undefined;
  /** Why its last leg failed. */
  failure: Refusal | undefined;
  readonly #host: CallHost;
  readonly #actor: Actor<typeof callMachine>;

  constructor(host: CallHost, input: Omit<CallInput, 'ports'>, leg?: Leg) {
    this.#host = host;
    this.leg = leg;
    this.direction = input.start === 'dial' ? 'outgoing' : 'incoming';
    this.#actor = host.supervisor.spawn(callMachine, { ...input, ports: this.#ports() }, () => {
      host.press({ type: 'FLOOR_LOST' });
      this.#closeLeg();
      host.announce(this, 'ended');
    });
  }

  get value(): StateValue {
    return this.#actor.getSnapshot().value;
  }

  get state(): CallState {
    const snapshot = this.#actor.getSnapshot();
    if (snapshot.status !== 'active') return 'ended';
    if (this.rejoining) return 'calling';
    const named = ['active', 'ringing', 'interrupted', 'leaving'] as const;
    return named.find((state) => snapshot.matches(state)) ?? 'calling';
  }

  get rejoining(): boolean {
    return this.#actor.getSnapshot().matches({ interrupted: 'rejoining' });
  }

  /** A press is waiting for the call to be made an emergency call. */
  get upgrading(): boolean {
    return this.keyed && this.#actor.getSnapshot().matches({ active: 'upgrading' });
  }

  /** The user is in it, or means to be. */
  get live(): boolean {
    const { state } = this;
    return state === 'active' || state === 'calling' || state === 'interrupted';
  }

  get details(): CallDetails {
    return this.#context.details;
  }

  get scanned(): boolean {
    return this.#context.scanned;
  }

  get askedPriority(): CallPriority | undefined {
    return this.#context.askedPriority;
  }

  get keyed(): boolean {
    return this.#context.press !== 'none';
  }

  get quiet(): boolean {
    return this.state === 'active' && !this.keyed && !this.leg?.floor.hearing;
  }

  /** The group, or the other user of a private call. */
  get target(): string | undefined {
    const { type, group, caller } = this.details;
    return type === 'private' ? (this.#context.request?.targets[0] ?? caller?.uri) : group?.uri;
  }

  get rejoinRequest(): CallRequest | undefined {
    return rejoinRequest(this.#context);
  }

  start(): void {
    const { leg, keyed } = this;
    leg?.start(this, keyed);
    this.#actor.start();
  }

  send(event: CallEvent): void {
    if (event.type === 'FAILED') this.failure = event.refusal;
    post(this.#actor, event);
  }

  stop(): void {
    this.#closeLeg();
    this.#actor.stop();
  }

  burstStarted(): void {
    this.#host.scanner.claim(this);
    this.#host.announce(this, 'changed');
  }

  speech(packet: SpeechPacket): boolean {
    return this.#host.scanner.speech(this, packet);
  }

  burstEnded(): void {
    this.#host.scanner.burstEnded(this);
    this.#host.announce(this, 'changed');
  }

  reprioritise(priority: CallPriority, done: Done): void {
    const was = this.askedPriority;
    if (!this.leg) return void done(refusal('session-lost'));
    // At once, so that neither the scanner nor a cancellation overlooks the call meanwhile.
    if (isRaised(priority)) this.send({ type: 'PRIORITY_ASKED', priority });
    this.leg.reprioritise(was, priority, (why) => {
      // The user's emergency is over, even if the group's is not.
      this.send({ type: 'PRIORITY_ASKED', priority: why && isRaised(priority) ? was : priority });
      if (!why) this.send({ type: 'LEARNED', details: { priority } });
      done(why);
    });
  }

  get #context(): ReturnType<Actor<typeof callMachine>['getSnapshot']>['context'] {
    return this.#actor.getSnapshot().context;
  }

  #ports(): CallPorts {
    const host = this.#host;
    return {
      leg: (command) => {
        if (command === 'close') return this.#closeLeg();
        this.leg?.[command]();
        if (command === 'leave') host.scanner.closed(this);
      },
      decline: (why) => this.leg?.decline(why),
      redial: (...given) => this.#redial(...given),
      floor: (command) => this.leg?.floor.send(command),
      press: (outcome) => host.press(outcome),
      isOwn: () => host.isOwn(this),
      needsUpgrade: () => {
        const wanted = host.priority();
        const { priority } = this.details;
        const marked = isRaised(priority) && (this.askedPriority === wanted || wanted !== 'emergency');
        return wanted !== undefined && !marked;
      },
      upgrade: () => this.reprioritise(host.priority() ?? 'emergency', () => this.send({ type: 'UPGRADED' })),
      announce: (change) => host.announce(this, change),
      report: host.supervisor.report,
    };
  }

  #redial(request: CallRequest, pressed: boolean, ordinary: boolean): void {
    try {
      this.leg = this.#host.originate(request, ordinary);
      // What was known of the last leg's priority does not hold for this one.
      const { priority } = this.leg.request ?? {};
      this.send({ type: 'PRIORITY_ASKED', priority });
      if (ordinary) this.send({ type: 'LEARNED', details: { priority: 'normal' } });
      if (priority) this.send({ type: 'LEARNED', details: { priority } });
      this.leg.start(this, pressed);
    } catch (error) {
      // Such as a call of a type that the server never told.
      if (!(error instanceof RefusedError)) throw error;
      this.send({ type: 'FAILED', refusal: error.refusal });
    }
  }

  #closeLeg(): void {
    this.leg?.close();
    this.leg = undefined;
    this.#host.scanner.closed(this);
  }
}
