import { type Clock, Countdown } from '../common/clock.ts';
import type { SipResponse } from './messages/message.ts';

export interface LeaseListener {
  /** The server has taken it: at first, and after each refresh or change. */
  granted(response: SipResponse): void;
  /** It was refused, or a request had no answer. Nothing more is sent unless it is renewed. */
  failed(response: SipResponse): void;
  /** The server has lost it, or its time has run out. It is being asked for again. */
  forgotten?(): void;
  /** A refresh met a passing fault. The lease still holds, and the refresh will be repeated. */
  postponed?(): void;
}

const UNGRANTED_RETRY_SECONDS = 15;
const FIRST_RETRY_SECONDS = 2;
const LONGEST_RETRY_SECONDS = 30;
/** A server that fails more often in a row is not merely busy. */
const MOST_RETRIES = 2;

/** A local 408 is not: the server has then been silent for a whole transaction. */
const isPassing = ({ status, local, headers }: SipResponse): boolean =>
  (status >= 500 && status < 600) || (!local && ([408, 480].includes(status) || headers.has('Retry-After')));

/**
 * State held at a server for a time, and renewed before it lapses: a registration, a publication or a
 * subscription. One request is under way at a time, as each of those demands.
 */
export abstract class Lease {
  readonly #clock: Clock;
  readonly #listener: LeaseListener;
  readonly #renewal: Countdown;
  readonly #expiry: Countdown;
  #seconds: number;
  #lapsesAt: number | undefined;
  #busy = false;
  /** Refreshes in a row that were postponed. */
  #retries = 0;
  #next: (() => void) | undefined;
  #over = false;
  /** The server dropped it while a request was under way, so that request's answer is old news. */
  #overtaken = false;
  #releasing: (() => void)[] | undefined;

  constructor(clock: Clock, seconds: number, listener: LeaseListener) {
    this.#clock = clock;
    this.#seconds = seconds;
    this.#listener = listener;
    this.#renewal = new Countdown(clock);
    this.#expiry = new Countdown(clock);
  }

  protected abstract request(seconds: number, done: (response: SipResponse) => void): void;

  /** Takes a 2xx, and gives the seconds that it grants, if it says. */
  protected abstract accepted(response: SipResponse): number | undefined;

  /** Takes a refusal, and says why asking again will help, if it will. */
  protected recover(_response: SipResponse): 'forgotten' | 'corrected' | undefined {
    return undefined;
  }

  get held(): boolean {
    return this.#secondsLeft > 0;
  }

  /** Asks now, for the first time or for a change. Any refusal is a failure. */
  renew(): void {
    this.#askInTurn(false);
  }

  /** Confirms what the server should hold already. A passing fault is retried while the lease lasts. */
  refresh(): void {
    if (this.#retries > 0 && this.#renewal.running) this.#listener.postponed?.();
    else if (!this.#busy) this.#askInTurn(true);
  }

  /** Gives it back, then calls `done`. */
  release(done: () => void = () => {}): void {
    if (this.#releasing) {
      this.#releasing.push(done);
      return;
    }
    this.abandon();
    const waiting = [done];
    const released = (): void => {
      this.#lapsesAt = undefined;
      this.#releasing = undefined;
      for (const each of waiting) each();
    };
    this.#releasing = waiting;
    this.#inTurn(() => (this.#lapsesAt === undefined ? released() : this.#ask(0, released)));
  }

  /** Stops renewing, and says nothing. A release that has begun runs its course. */
  abandon(): void {
    this.#over = true;
    if (!this.#releasing) this.#next = undefined;
    this.#renewal.stop();
    this.#expiry.stop();
  }

  /** Renews at half time, or ten minutes early for a long lease (TS 24.229 5.1.1.4.1). */
  protected holdFor(seconds: number): void {
    this.#lapsesAt = this.#clock.now() + 1000 * seconds;
    // A server that grants no time at all must not be asked again at once.
    this.#refreshIn(seconds > 0 ? Math.max(seconds / 2, seconds - 600) : UNGRANTED_RETRY_SECONDS);
    if (seconds > 0 && !this.#over) this.#expiry.start(1000 * seconds, () => this.#listener.forgotten?.());
    else this.#expiry.stop();
  }

  /** The server has dropped it: ask again in `seconds`. */
  protected lapsed(seconds: number): void {
    this.#lapsesAt = undefined;
    this.#overtaken = this.#busy;
    this.#expiry.stop();
    this.#refreshIn(Math.max(seconds, 1));
  }

  get #secondsLeft(): number {
    return this.#lapsesAt === undefined ? 0 : (this.#lapsesAt - this.#clock.now()) / 1000;
  }

  #refreshIn(seconds: number): void {
    if (!this.#over) this.#renewal.start(1000 * seconds, () => this.refresh());
  }

  #askInTurn(isRefresh: boolean): void {
    if (this.#over) return;
    this.#renewal.stop();
    this.#inTurn(() => this.#ask(this.#seconds, (response) => this.#answered(response, isRefresh)));
  }

  #inTurn(work: () => void): void {
    if (this.#busy) this.#next = work;
    else work();
  }

  #ask(seconds: number, done: (response: SipResponse) => void): void {
    this.#busy = true;
    this.#overtaken = false;
    this.request(seconds, (response) => {
      try {
        if (this.#overtaken && seconds > 0) return;
        if (response.ok && seconds > 0) this.holdFor(this.accepted(response) ?? seconds);
        done(response);
      } finally {
        const next = this.#next;
        this.#busy = false;
        this.#next = undefined;
        next?.();
      }
    });
  }

  #answered(response: SipResponse, isRefresh: boolean): void {
    if (this.#over) return;
    const retries = this.#retries;
    // The listener waits for the answer to its latest request.
    const superseded = this.#next !== undefined;
    this.#retries = 0;
    if (response.ok) return void (superseded || this.#listener.granted(response));
    const minimum = response.status === 423 ? (response.headers.seconds('Min-Expires') ?? 0) : 0;
    const recovery = minimum > this.#seconds ? 'corrected' : this.recover(response);
    const wait = isRefresh && isPassing(response) ? this.#retrySeconds(response, retries) : undefined;
    if (recovery) {
      this.#seconds = Math.max(this.#seconds, minimum);
      this.renew();
      if (recovery === 'forgotten') this.#listener.forgotten?.();
    } else if (superseded && !response.local) return;
    else if (wait !== undefined) {
      this.#retries = retries + 1;
      this.#refreshIn(wait);
      this.#listener.postponed?.();
    } else {
      this.#next = undefined;
      this.#renewal.stop();
      this.#expiry.stop();
      this.#listener.failed(response);
    }
  }

  /** Undefined when the lease will not last, or the server has been given enough chances. */
  #retrySeconds({ headers }: SipResponse, retries: number): number | undefined {
    const asked = headers.seconds('Retry-After');
    const left = this.#secondsLeft;
    // One long Retry-After is no reason to give up a lease that holds. A second is.
    if (retries >= ((asked ?? 0) > LONGEST_RETRY_SECONDS ? 1 : MOST_RETRIES)) return undefined;
    const wait =
      asked === undefined
        ? Math.min(FIRST_RETRY_SECONDS * 2 ** retries, left / 2)
        : Math.min(Math.max(asked, 1), LONGEST_RETRY_SECONDS);
    return wait < left ? wait : undefined;
  }
}
