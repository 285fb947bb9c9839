import { type Actor, type AnyActorLogic, createActor, type InputFrom } from 'xstate';
import type { Clock, Timer } from './clock.ts';

interface ActorObserver {
  /** The machine may have changed state. */
  changed(): void;
  /** An action threw, which stops an actor for good. */
  died(error: unknown): void;
}

/** An actor on the handed-in clock. It is not started, so that its owner can finish wiring it first. */
export function actorOf<Logic extends AnyActorLogic>(
  logic: Logic,
  input: InputFrom<Logic>,
  clock: Clock,
  observer: ActorObserver,
): Actor<Logic> {
  const actor = createActor<AnyActorLogic>(logic, {
    input,
    clock: {
      setTimeout: (action: () => void, ms: number) => clock.after(ms, action),
      clearTimeout: (timer: Timer) => timer.cancel(),
    },
  });
  actor.subscribe({ next: () => observer.changed(), error: (error) => observer.died(error) });
  return actor as Actor<Logic>;
}

/** XState warns on the console about events for an actor that has finished. Late events are normal here. */
export function post<Logic extends AnyActorLogic>(
  actor: Actor<Logic>,
  event: Parameters<Actor<Logic>['send']>[0],
): void {
  if ((actor.getSnapshot() as { status: string }).status === 'active') actor.send(event);
}
