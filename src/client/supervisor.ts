import type { Actor, AnyActorLogic, InputFrom } from 'xstate';
import { actorOf } from '../common/actor.ts';
import type { Platform } from '../common/platform.ts';
import { type ClientEvent, type Report, softwareFault } from './events.ts';

interface SupervisorOwner {
  /** The machines have come to rest after a change. */
  observe(events: readonly ClientEvent[]): void;
  /** A machine has thrown, so its state can no longer be trusted. */
  recover(): void;
}

/** Runs the client's actors: it carries their events to each other and to the observer, and catches their faults. */
export class Supervisor {
  readonly #platform: Platform;
  readonly #owner: SupervisorOwner;
  readonly #events: ClientEvent[] = [];
  readonly #deferred: (() => void)[] = [];
  #due = false;

  constructor(platform: Platform, owner: SupervisorOwner) {
    this.#platform = platform;
    this.#owner = owner;
  }

  /** The actor is not started yet. @param died clears up after it, if it throws */
  spawn<Logic extends AnyActorLogic>(logic: Logic, input: InputFrom<Logic>, died?: () => void): Actor<Logic> {
    return actorOf(logic, input, this.#platform.clock, {
      changed: () => this.changed(),
      died: (error) => {
        died?.();
        this.fault(error);
      },
    });
  }

  readonly report: Report = (event) => {
    this.#events.push(event);
    this.changed();
  };

  /** For an event from one machine to another: inside an action, the sender's snapshot is still the old one. */
  defer(work: () => void): void {
    this.#deferred.push(work);
    this.changed();
  }

  fault(error: unknown): void {
    this.#platform.log.error({ err: error }, 'a state machine failed');
    this.report(softwareFault(error));
    this.defer(() => this.#owner.recover());
  }

  changed(): void {
    if (this.#due) return;
    this.#due = true;
    queueMicrotask(() => {
      for (let work = this.#deferred.shift(); work; work = this.#deferred.shift()) this.#attempt(work);
      this.#due = false;
      try {
        this.#owner.observe(this.#events.splice(0));
      } catch (error) {
        this.#platform.log.error({ err: error }, 'an observer of the client failed');
      }
    });
  }

  /** No recovery is deferred from here, since that could fail in the same way for ever. */
  #attempt(work: () => void): void {
    try {
      work();
    } catch (error) {
      this.#platform.log.error({ err: error }, 'an event could not be passed between the machines');
      this.report(softwareFault(error));
    }
  }
}
