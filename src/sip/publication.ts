import { sendRequest } from './dialogs/dialog.ts';
import type { EventRequest } from './dialogs/event-request.ts';
import { Lease, type LeaseListener } from './lease.ts';
import { optional } from './messages/headers.ts';
import type { SipResponse } from './messages/message.ts';
import type { UserAgent } from './user-agent.ts';

/** What one publication leaves for the next of its kind. */
export interface PublicationHistory {
  /** The server's name for what it holds. */
  etag?: string;
}

/** RFC 3903 */
export class Publication extends Lease {
  readonly #agent: UserAgent;
  readonly #history: PublicationHistory;
  #state: EventRequest;
  /** What the server holds of this publication. */
  #published: EventRequest | undefined;
  /**
   * Some servers take a refresh with no body for empty state, so the state is repeated (4.4). That stops
   * if the server refuses it, as it does once an access token in it has expired.
   */
  #repeatsState = true;

  constructor(
    agent: UserAgent,
    state: EventRequest,
    listener: LeaseListener,
    history: PublicationHistory = {},
  ) {
    super(agent.clock, state.seconds, listener);
    this.#agent = agent;
    this.#state = state;
    this.#history = history;
  }

  change(state: EventRequest): void {
    this.#state = state;
    this.#repeatsState = true;
    this.renew();
  }

  protected request(seconds: number, done: (response: SipResponse) => void): void {
    if (seconds === 0 || this.#published || this.#history.etag === undefined)
      return void this.#send(seconds, done);
    // What an earlier connection left is removed, so that the server holds one publication and takes it as new.
    this.#send(0, (response) => {
      if (response.local) return done(response);
      this.#history.etag = undefined;
      this.#send(seconds, done);
    });
  }

  protected accepted({ headers }: SipResponse): number | undefined {
    return headers.seconds('Expires');
  }

  protected override recover({ status }: SipResponse): 'forgotten' | 'corrected' | undefined {
    if (status === 403 && this.#repeatsState && this.#published === this.#state) {
      this.#repeatsState = false;
      return 'corrected';
    }
    // The server has lost it (412, RFC 3903 5), or the user with it (404), so publish afresh.
    if (![404, 412].includes(status) || !this.#published) return undefined;
    this.#published = undefined;
    this.#history.etag = undefined;
    return 'forgotten';
  }

  #send(seconds: number, done: (response: SipResponse) => void): void {
    const state = this.#state;
    const { etag } = this.#history;
    const bodiless =
      etag !== undefined && (seconds === 0 || (this.#published === state && !this.#repeatsState));
    const headers = [
      ...(state.headers ?? []),
      ['Event', state.event] as const,
      ['Expires', String(seconds)] as const,
      ...optional('SIP-If-Match', etag),
    ];
    sendRequest(
      this.#agent,
      'PUBLISH',
      { ...state, headers, parts: bodiless ? [] : state.parts },
      (response) => {
        if (response.ok) {
          this.#history.etag = seconds > 0 ? response.headers.get('SIP-ETag') || undefined : undefined;
          this.#published = this.#history.etag === undefined ? undefined : state;
        }
        done(response);
      },
    );
  }
}
