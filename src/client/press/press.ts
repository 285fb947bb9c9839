import type { Actor, StateValue } from 'xstate';
import { post } from '../../common/actor.ts';
import type { Clock } from '../../common/clock.ts';
import type { CallPriority } from '../../dialect/call.ts';
import type { TalkPath } from '../../media/talk-path.ts';
import type { Call } from '../calls/call.ts';
import type { Calls } from '../calls/calls.ts';
import { isCallOf, type Tuning, tunedTo } from '../calls/tuning.ts';
import type { Supervisor } from '../supervisor.ts';
import { type PressEvent, pressMachine } from './press-machine.ts';

interface PressOwner {
  readonly supervisor: Supervisor;
  readonly clock: Clock;
  readonly talkPath: TalkPath;
  readonly talkLimitSeconds: () => number;
  readonly calls: Calls;
  tuning(): Tuning;
  /** The user's own emergency. */
  priority(): CallPriority | undefined;
  emergencyChannel(): Tuning['home'];
}

/** Runs the press machine, and finds it a call to ask for the floor in. */
export class Press {
  readonly #owner: PressOwner;
  #actor: Actor<typeof pressMachine>;

  constructor(owner: PressOwner) {
    this.#owner = owner;
    this.#actor = this.#newActor();
  }

  get value(): StateValue {
    return this.#actor.getSnapshot().value;
  }

  send(event: PressEvent): void {
    post(this.#actor, event);
  }

  /** The current call, or else one that rings, or else a new one on the channel. */
  #requestFloor(): void {
    const { calls } = this.#owner;
    const tuning = this.#owner.tuning();
    const inEmergency = this.#owner.priority() !== undefined;
    const channel = this.#owner.emergencyChannel() ?? tuning.home;
    // A user in distress talks to their own crew, whichever channel was heard last.
    const serves = ({ details }: Call): boolean =>
      !inEmergency || isCallOf(channel, details) || !tunedTo(tuning, details);
    const { current, own, ringing } = calls;
    const running = [current, own].find((call) => call && serves(call));
    const welcome = ringing && (!inEmergency || isCallOf(channel, ringing.details));
    const answers = welcome && (!running || running.state === 'interrupted');
    const call = answers ? calls.answer() : running;
    if (call && call !== current) calls.scanner.choose(call);
    if (call) call.send({ type: 'PRESS' });
    else if (channel) calls.start(channel.request, true);
    else this.send({ type: 'LOST' });
  }

  #releaseFloor(lastSequence?: number): void {
    for (const call of this.#owner.calls.all) call.send({ type: 'RELEASE', lastSequence });
  }

  #newActor(): Actor<typeof pressMachine> {
    const { supervisor, clock, talkPath, talkLimitSeconds } = this.#owner;
    const floor = {
      request: () => this.#requestFloor(),
      release: (lastSequence?: number) => this.#releaseFloor(lastSequence),
    };
    const died = (): void => {
      talkPath.abort();
      this.#actor = this.#newActor();
      this.#releaseFloor();
    };
    const input = { clock, talk: talkPath, floor, talkLimitSeconds, report: supervisor.report };
    return supervisor.spawn(pressMachine, input, died).start();
  }
}
