import { Countdown } from '../../common/clock.ts';
import { Lease } from '../lease.ts';
import { parseSeconds } from '../messages/grammar.ts';
import { mergeContent, type SipRequest, type SipResponse } from '../messages/message.ts';
import type { EventRequest } from '../publication.ts';
import type { ServerTransaction } from '../transactions/server.ts';
import { TRANSACTION_TIMEOUT } from '../transactions/timers.ts';
import type { UserAgent } from '../user-agent.ts';
import { Dialog } from './dialog.ts';

export interface SubscriptionListener {
  /** A `MalformedError` thrown from here is answered 400. */
  notified(notify: SipRequest): void;
  /** @param refusal absent when the notifier ended it for good */
  ended(refusal?: SipResponse): void;
}

/** Reasons after which subscribing again is pointless (RFC 6665 4.1.3). */
const FINAL_REASONS = ['rejected', 'noresource', 'invariant'];
const RESUBSCRIBE_SECONDS = 5;

/** The subscriber of RFC 6665. It subscribes again when the notifier loses or suspends it. */
export class Subscription extends Lease {
  readonly #agent: UserAgent;
  readonly #request: EventRequest;
  readonly #listener: SubscriptionListener;
  readonly #timer: Countdown;
  #dialog: Dialog | undefined;
  #released = false;

  constructor(agent: UserAgent, request: EventRequest, listener: SubscriptionListener) {
    super(agent.platform.clock, request.seconds, {
      granted: () => {},
      failed: (response) => listener.ended(response),
    });
    this.#agent = agent;
    this.#request = request;
    this.#listener = listener;
    this.#timer = new Countdown(agent.platform.clock);
  }

  override abandon(): void {
    super.abandon();
    this.#timer.stop();
    if (!this.#released) this.#forget();
  }

  override release(done: () => void = () => {}): void {
    if (this.#released) return;
    this.#released = true;
    if (!this.#dialog) {
      this.abandon();
      done();
      return;
    }
    super.release(() => {
      // The dialog stays for the final NOTIFY.
      if (this.#dialog) this.#timer.start(TRANSACTION_TIMEOUT, () => this.#forget());
      done();
    });
  }

  protected request(seconds: number, done: (response: SipResponse) => void): void {
    const dialog = this.#dialog ?? this.#open();
    const headers = [['Event', this.#request.event] as const, ['Expires', String(seconds)] as const];
    dialog.send('SUBSCRIBE', mergeContent(this.#request, { headers }), (response) => {
      if (response.ok && !dialog.established) dialog.establish(response);
      if (response.status >= 200) done(response);
    });
  }

  protected accepted({ headers }: SipResponse): number | undefined {
    return headers.seconds('Expires');
  }

  protected override mend({ status }: SipResponse): boolean {
    if (status !== 481 || !this.#dialog?.established) return false;
    this.#forget();
    return true;
  }

  #open(): Dialog {
    const dialog = Dialog.toward(this.#agent, this.#request);
    dialog.open({
      request: (transaction) => this.#notify(dialog, transaction),
      abandon: () => this.abandon(),
    });
    this.#dialog = dialog;
    return dialog;
  }

  #forget(): void {
    this.#timer.stop();
    this.#dialog?.close();
    this.#dialog = undefined;
  }

  #notify(dialog: Dialog, transaction: ServerTransaction): void {
    const { request } = transaction;
    if (request.method !== 'NOTIFY') return void transaction.respond(405, { headers: [['Allow', 'NOTIFY']] });
    if (request.headers.qualified('Event')?.value !== this.#request.event)
      return void transaction.respond(489);
    // A NOTIFY may overtake the 2xx (RFC 6665 4.1.2.4).
    if (dialog.established) dialog.refreshTarget(request);
    else dialog.establish(request);
    if (!this.#released) this.#listener.notified(request);
    transaction.respond(200);

    const state = request.headers.qualified('Subscription-State');
    const seconds = parseSeconds(state?.params.get('expires'));
    if (state?.value !== 'terminated') {
      if (seconds !== undefined) this.holdFor(seconds);
      return;
    }
    this.#forget();
    if (this.#released) return;
    if (FINAL_REASONS.includes(state.params.get('reason') ?? '')) {
      this.abandon();
      this.#listener.ended();
    } else {
      this.lapsed(parseSeconds(state.params.get('retry-after')) ?? RESUBSCRIBE_SECONDS);
    }
  }
}
