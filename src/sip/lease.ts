import { type Clock, Countdown } from '../common/clock.ts';
import type { SipResponse } from './messages/message.ts';
import { TRANSACTION_TIMEOUT } from './transactions/timers.ts';

export interface LeaseListener {
  /** The server has taken it: at first, and after each refresh or change. */
  granted(response: SipResponse): void;
  /** It was refused, or could not be renewed in time. Nothing more is sent. */
  failed(response: SipResponse): void;
  /** The server had lost it, and is being given it again. */
  forgotten?(): void;
}

const RETRY_SECONDS = 15;
/** A server that fails more often in a row is not merely busy. */
const MOST_RETRIES = 2;
const LONGEST_RETRY_MS = 30_000;

/**
 * State held at a server for a time, and renewed before it lapses: a registration, a publication or a
 * subscription. One request is under way at a time, as each of those demands.
 */
export abstract class Lease {
  readonly #clock: Clock;
  readonly #listener: LeaseListener;
  readonly #renewal: Countdown;
  #seconds: number;
  #lapsesAt: number | undefined;
  #busy = false;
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
  }

  protected abstract request(seconds: number, done: (response: SipResponse) => void): void;

  /** Takes a 2xx, and gives the seconds that it grants, if it says. */
  protected abstract accepted(response: SipResponse): number | undefined;

  /** Takes a refusal. Returns true if it has mended the cause, so that asking again will help. */
  protected mend(_response: SipResponse): boolean {
    return false;
  }

  /** Asks now: for the first time, or again. */
  renew(): void {
    if (this.#over) return;
    this.#renewal.stop();
    this.#inTurn(() => this.#ask(this.#seconds, (response) => this.#answered(response)));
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
  }

  /** Renews at half time, or ten minutes early for a long lease (TS 24.229 5.1.1.4.1). */
  protected holdFor(seconds: number): void {
    this.#lapsesAt = this.#clock.now() + 1000 * seconds;
    // A server that grants no time at all must not be asked again at once.
    this.#renewIn(seconds > 0 ? Math.max(seconds / 2, seconds - 600) : RETRY_SECONDS);
  }

  /** The server has dropped it: ask again in `seconds`. */
  protected lapsed(seconds: number): void {
    this.#lapsesAt = undefined;
    this.#overtaken = this.#busy;
    this.#renewIn(Math.max(seconds, 1));
  }

  #renewIn(seconds: number): void {
    if (!this.#over) this.#renewal.start(1000 * seconds, () => this.renew());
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

  #answered(response: SipResponse): void {
    if (this.#over) return;
    const { status, headers } = response;
    const minimum = status === 423 ? (headers.seconds('Min-Expires') ?? 0) : 0;
    const wait = 1000 * Math.max(headers.seconds('Retry-After') ?? RETRY_SECONDS, 1);
    const timeLeft = (this.#lapsesAt ?? 0) - this.#clock.now();
    this.#retries = status >= 500 ? this.#retries + 1 : 0;
    const patient = this.#retries <= MOST_RETRIES && wait <= LONGEST_RETRY_MS;
    if (response.ok) this.#listener.granted(response);
    else if (minimum > this.#seconds || this.mend(response)) {
      this.#seconds = Math.max(this.#seconds, minimum);
      this.renew();
      if (status !== 423) this.#listener.forgotten?.();
    } else if (
      patient &&
      status >= 500 &&
      status < 600 &&
      !response.local &&
      timeLeft > wait + TRANSACTION_TIMEOUT
    ) {
      this.#renewIn(wait / 1000);
    } else {
      this.abandon();
      this.#listener.failed(response);
    }
  }
}
