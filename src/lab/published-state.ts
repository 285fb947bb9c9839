import { Countdown } from '../common/clock.ts';
import { MalformedError } from '../common/errors.ts';
import type { Platform } from '../common/platform.ts';
import { randomToken } from '../common/random.ts';
import type { ServerTransaction } from '../sip/transactions/server.ts';

const USUAL_SECONDS = 3600;

/** One piece of state that a client publishes (RFC 3903 6). */
export class PublishedState<State> {
  state: State | undefined;
  readonly #platform: Platform;
  readonly #expiry: Countdown;
  readonly #changed: () => void;
  #etag: string | undefined;

  constructor(platform: Platform, changed: () => void = () => {}) {
    this.#platform = platform;
    this.#expiry = new Countdown(platform.clock);
    this.#changed = changed;
  }

  /** @param read gives the new state, or throws */
  publish(transaction: ServerTransaction, read: () => State): void {
    const { headers, body } = transaction.request;
    const etag = headers.get('SIP-If-Match');
    const seconds = headers.seconds('Expires') ?? USUAL_SECONDS;
    if (etag !== undefined && etag !== this.#etag) return void transaction.respond(412);
    if (etag === undefined && body.length === 0 && seconds > 0)
      throw new MalformedError('a first PUBLISH needs a body');
    const state = seconds === 0 ? undefined : body.length > 0 ? read() : this.state;
    const changed = state !== this.state;
    this.state = state;
    this.#etag = randomToken(this.#platform.random);
    transaction.respond(200, {
      headers: [
        ['SIP-ETag', this.#etag],
        ['Expires', String(seconds)],
      ],
    });
    if (seconds === 0) this.discard();
    else this.#expiry.start(1000 * seconds, () => this.clear());
    if (changed) this.#changed();
  }

  /** A change of the server's own making. The publisher's entity tag stays good. */
  replace(state: State): void {
    this.state = state;
    this.#changed();
  }

  clear(): void {
    const changed = this.state !== undefined;
    this.discard();
    if (changed) this.#changed();
  }

  /** Like `clear`, but nobody is told. */
  discard(): void {
    this.state = undefined;
    this.#etag = undefined;
    this.#expiry.stop();
  }
}
