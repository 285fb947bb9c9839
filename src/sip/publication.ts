import { sendRequest } from './dialogs/dialog.ts';
import { Lease, type LeaseListener } from './lease.ts';
import { optional } from './messages/headers.ts';
import type { Content, SipResponse } from './messages/message.ts';
import type { Uri } from './messages/uri.ts';
import type { UserAgent } from './user-agent.ts';

/** A PUBLISH or SUBSCRIBE: where it goes, its event package and how long it should last. */
export interface EventRequest extends Content {
  readonly uri: Uri;
  readonly to?: Uri;
  readonly event: string;
  readonly seconds: number;
}

/** RFC 3903 */
export class Publication extends Lease {
  readonly #agent: UserAgent;
  #state: EventRequest;
  /** What the server holds, and its name for it. */
  #held: { state: EventRequest; etag: string } | undefined;

  constructor(agent: UserAgent, state: EventRequest, listener: LeaseListener) {
    super(agent.clock, state.seconds, listener);
    this.#agent = agent;
    this.#state = state;
  }

  change(state: EventRequest): void {
    this.#state = state;
    this.renew();
  }

  protected request(seconds: number, done: (response: SipResponse) => void): void {
    const state = this.#state;
    const held = this.#held;
    const bodiless = held !== undefined && (seconds === 0 || held.state === state);
    const headers = [
      ...(state.headers ?? []),
      ['Event', state.event] as const,
      ['Expires', String(seconds)] as const,
      ...optional('SIP-If-Match', held?.etag),
    ];
    sendRequest(
      this.#agent,
      'PUBLISH',
      { ...state, headers, parts: bodiless ? [] : state.parts },
      (response) => {
        const etag = response.headers.get('SIP-ETag');
        if (response.ok) this.#held = etag ? { state, etag } : undefined;
        done(response);
      },
    );
  }

  protected accepted({ headers }: SipResponse): number | undefined {
    return headers.seconds('Expires');
  }

  /** The server has lost it (412, RFC 3903 5), or the user with it (404), so publish afresh. */
  protected override mend({ status }: SipResponse): boolean {
    if (![404, 412].includes(status) || !this.#held) return false;
    this.#held = undefined;
    return true;
  }
}
