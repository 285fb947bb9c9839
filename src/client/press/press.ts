import type { Actor, StateValue } from 'xstate';
import type { Clock } from '../../common/clock.ts';
import type { CallRequest } from '../../dialect/call.ts';
import type { CallPlan } from '../../dialect/dialect.ts';
import type { TalkPath } from '../../media/talk-path.ts';
import { actorOf, post, type Supervisor } from '../actor.ts';
import type { Calls } from '../calls/calls.ts';
import type { Continuity } from '../continuity.ts';
import type { Report } from '../events.ts';
import { type PressEvent, pressMachine } from './press-machine.ts';

interface PressOwner extends Supervisor {
  readonly talkPath: TalkPath;
  readonly talkLimitSeconds: number;
  /** Absent between one link and the next. */
  calls(): Calls | undefined;
  continuity(): Continuity;
  /** What a press with no call starts. */
  home(): CallRequest | undefined;
  plan(request: CallRequest): CallPlan;
  report: Report;
}

/** Runs the press machine, and finds it a call to ask for the floor in. */
export class Press {
  readonly #clock: Clock;
  readonly #owner: PressOwner;
  #actor: Actor<typeof pressMachine>;

  constructor(clock: Clock, owner: PressOwner) {
    this.#clock = clock;
    this.#owner = owner;
    this.#actor = this.#newActor();
  }

  get value(): StateValue {
    return this.#actor.getSnapshot().value;
  }

  get sending(): boolean {
    return this.#actor.getSnapshot().matches({ keyed: 'sending' });
  }

  send(event: PressEvent): void {
    post(this.#actor, event);
  }

  /** @param request the call that the press was first meant for */
  requestFloor(request?: CallRequest): void {
    const calls = this.#owner.calls();
    const call = request ? calls?.find(request) : (calls?.current ?? (calls?.ringing && calls.answer()));
    const wanted = request ?? this.#owner.home();
    if (call) {
      if (request) calls?.choose(call);
      call.tellFloor({ type: 'PRESS' });
    } else if (wanted) calls?.start(this.#owner.plan(wanted), true);
  }

  #releaseFloor(lastSequence?: number): void {
    this.#owner.continuity().dropPress();
    const call = this.#owner.calls()?.all.find(({ keyed }) => keyed);
    call?.tellFloor({ type: 'RELEASE', lastSequence });
  }

  #newActor(): Actor<typeof pressMachine> {
    const { talkPath, talkLimitSeconds, continuity, report, changed } = this.#owner;
    const floor = {
      request: () => (continuity().unsettled ? continuity().holdPress() : this.requestFloor()),
      release: (lastSequence?: number) => this.#releaseFloor(lastSequence),
    };
    const died = (error: unknown): void => {
      talkPath.abort();
      this.#actor = this.#newActor();
      this.#releaseFloor();
      this.#owner.died(error);
    };
    const input = { clock: this.#clock, talk: talkPath, floor, talkLimitSeconds, report };
    return actorOf(pressMachine, input, this.#clock, { changed, died }).start();
  }
}
