import type { Actor, StateValue } from 'xstate';
import { post } from '../../../common/actor.ts';
import { type Refusal, refusal } from '../../../dialect/refusal.ts';
import type { LeaseListener } from '../../../sip/lease.ts';
import type { Supervisor } from '../../supervisor.ts';
import { backOff } from '../back-off.ts';
import type { Link } from '../link.ts';
import { type LeaseChange, type LeaseEvent, leaseMachine } from './lease-machine.ts';

export interface LeaseHost {
  readonly link: Link;
  readonly supervisor: Supervisor;
  announce(lease: ServiceLease, change: LeaseChange): void;
}

const IN_DOUBT = refusal(
  'timeout',
  'The server is not answering. The radio may not hear or be heard until it does.',
);

/** Runs the lease machine for something that the server holds about this radio. */
export abstract class ServiceLease {
  protected readonly link: Link;
  readonly #actor: Actor<typeof leaseMachine>;

  constructor({ link, supervisor, announce }: LeaseHost) {
    this.link = link;
    this.#actor = supervisor
      .spawn(leaseMachine, {
        request: () => this.request(),
        refresh: () => this.refresh(),
        backOff: (failures) => backOff(failures, link.platform.random),
        announce: (change) => supervisor.defer(() => link.agent.closed || announce(this, change)),
      })
      .start();
  }

  protected abstract request(): void;
  protected abstract refresh(): void;
  /** Gives back what the server holds. */
  abstract release(): Promise<void>;

  get value(): StateValue {
    return this.#actor.getSnapshot().value;
  }

  get confirmed(): boolean {
    return this.#actor.getSnapshot().matches('confirmed');
  }

  get changing(): boolean {
    return this.#actor.getSnapshot().matches({ confirmed: 'changing' });
  }

  get checking(): boolean {
    return this.#actor.getSnapshot().matches({ confirmed: 'checking' });
  }

  get problem(): Refusal | undefined {
    const snapshot = this.#actor.getSnapshot();
    return snapshot.matches({ confirmed: { checking: 'doubted' } }) ? IN_DOUBT : snapshot.context.problem;
  }

  send(event: LeaseEvent): void {
    post(this.#actor, event);
  }

  stop(): void {
    this.#actor.stop();
  }

  /** Passes the outcomes of a SIP lease to the machine. */
  protected listener(): LeaseListener {
    return {
      granted: () => this.send({ type: 'GRANTED' }),
      postponed: () => this.send({ type: 'POSTPONED' }),
      forgotten: () => this.send({ type: 'LOST' }),
      failed: (response) => this.send({ type: 'FAILED', refusal: this.link.dialect.explain(response) }),
    };
  }
}

export const released = (lease: { release(done: () => void): void } | undefined): Promise<void> =>
  new Promise((resolve) => (lease ? lease.release(() => resolve()) : resolve()));
