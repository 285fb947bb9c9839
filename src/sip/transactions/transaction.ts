import { type Clock, Countdown } from '../../common/clock.ts';
import type { SipRequest } from '../messages/message.ts';
import type { Hop } from '../transport/hop.ts';
import type { Transport } from '../transport/transport.ts';
import { Retransmission } from './timers.ts';

export interface TransactionHost {
  readonly clock: Clock;
  readonly transport: Transport;
  /** It has its final response, and stays only to absorb repeats. */
  settled(): void;
  terminated(): void;
}

/** What the four machines of RFC 3261 17 share: a state, a repeat timer and a deadline. */
export abstract class Transaction<State extends string> {
  readonly request: SipRequest;
  /** The far end. */
  readonly hop: Hop;
  state: State | 'terminated';
  protected readonly host: TransactionHost;
  protected readonly repeats: Retransmission;
  protected readonly deadline: Countdown;

  constructor(host: TransactionHost, request: SipRequest, hop: Hop, state: State) {
    this.host = host;
    this.request = request;
    this.hop = hop;
    this.state = state;
    this.repeats = new Retransmission(host.clock);
    this.deadline = new Countdown(host.clock);
  }

  protected get reliable(): boolean {
    return this.hop.protocol !== 'udp';
  }

  terminate(): void {
    if (this.state === 'terminated') return;
    this.state = 'terminated';
    this.repeats.stop();
    this.deadline.stop();
    this.host.terminated();
  }

  /** Enters a state that only absorbs repeats, for `ms`. */
  protected linger(state: State, ms: number): void {
    this.state = state;
    this.repeats.stop();
    if (ms === 0) this.terminate();
    else {
      this.deadline.start(ms, () => this.terminate());
      this.host.settled();
    }
  }
}
