import { Countdown } from '../../common/clock.ts';
import { Lease, type LeaseListener } from '../lease.ts';
import { tagOf } from '../messages/address.ts';
import { parseQualified, parseSeconds, type Qualified } from '../messages/grammar.ts';
import { localResponse, mergeContent, type SipRequest, type SipResponse } from '../messages/message.ts';
import type { ServerTransaction } from '../transactions/server.ts';
import { TRANSACTION_TIMEOUT } from '../transactions/timers.ts';
import type { UserAgent } from '../user-agent.ts';
import { Dialog } from './dialog.ts';
import type { EventRequest } from './event-request.ts';

interface SubscriptionListener extends Partial<Omit<LeaseListener, 'failed'>> {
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
  /** Whether this dialog has had a NOTIFY. */
  #confirmed = false;
  /** The time left, by a NOTIFY that came since the latest SUBSCRIBE left. */
  #notifiedSeconds: number | undefined;

  constructor(agent: UserAgent, request: EventRequest, listener: SubscriptionListener) {
    super(agent.clock, request.seconds, {
      granted: (response) => listener.granted?.(response),
      forgotten: () => listener.forgotten?.(),
      postponed: () => listener.postponed?.(),
      failed: (response) => this.#end(response),
    });
    this.#agent = agent;
    this.#request = request;
    this.#listener = listener;
    this.#timer = new Countdown(agent.clock);
  }

  override abandon(): void {
    super.abandon();
    if (this.#released) return;
    this.#forget();
    this.lapsed(0); // leaves nothing to release
  }

  override release(done: () => void = () => {}): void {
    this.#released = true;
    this.#timer.stop();
    super.release(() => {
      // The dialog stays for the final NOTIFY.
      if (this.#dialog) this.#timer.start(TRANSACTION_TIMEOUT, () => this.#forget());
      done();
    });
  }

  protected request(seconds: number, done: (response: SipResponse) => void): void {
    const dialog = this.#dialog ?? this.#open();
    const headers = [['Event', this.#request.event] as const, ['Expires', String(seconds)] as const];
    this.#notifiedSeconds = undefined;
    dialog.send('SUBSCRIBE', mergeContent(this.#request, { headers }), (response, request) => {
      if (response.status < 200) return;
      if (response.ok && dialog === this.#dialog) {
        if (!dialog.established) dialog.establish(response);
        else if (tagOf(response.to) === dialog.remoteTag) dialog.refreshTarget(response);
        // Timer N (RFC 6665 4.1.2.4)
        if (!this.#confirmed && !this.#released && !this.#timer.running)
          this.#timer.start(TRANSACTION_TIMEOUT, () => this.#end(localResponse(request, 408)));
      }
      done(response);
    });
  }

  /** A NOTIFY that overtook the 2xx may have shortened it. */
  protected accepted({ headers }: SipResponse): number | undefined {
    const granted = headers.seconds('Expires') ?? this.#notifiedSeconds;
    return granted && Math.min(granted, this.#notifiedSeconds ?? granted);
  }

  protected override recover({ status }: SipResponse): 'forgotten' | undefined {
    if (status !== 481 || !this.#dialog?.established) return undefined;
    this.#forget();
    this.lapsed(RESUBSCRIBE_SECONDS);
    return 'forgotten';
  }

  #open(): Dialog {
    const dialog = Dialog.toward(this.#agent, this.#request);
    dialog.open({
      request: (transaction) => this.#notify(dialog, transaction),
      abandon: () => this.abandon(),
    });
    this.#dialog = dialog;
    this.#confirmed = false;
    return dialog;
  }

  #forget(): void {
    this.#timer.stop();
    this.#dialog?.close();
    this.#dialog = undefined;
  }

  #end(refusal?: SipResponse): void {
    this.abandon();
    this.#listener.ended(refusal);
  }

  #notify(dialog: Dialog, transaction: ServerTransaction): void {
    const { request } = transaction;
    if (request.method !== 'NOTIFY') return void transaction.respond(405, { headers: [['Allow', 'NOTIFY']] });
    if (request.headers.qualified('Event')?.value !== parseQualified(this.#request.event).value.toLowerCase())
      return void transaction.respond(489);
    // A NOTIFY may overtake the 2xx (RFC 6665 4.1.2.4).
    if (dialog.established) dialog.refreshTarget(request);
    else dialog.establish(request);
    this.#confirmed = true;
    if (!this.#released) this.#timer.stop();
    try {
      if (!this.#released) this.#listener.notified(request);
      transaction.respond(200);
    } finally {
      // The state holds even when the body cannot be read.
      if (dialog === this.#dialog) this.#follow(request.headers.qualified('Subscription-State'));
    }
  }

  /** RFC 6665 4.1.3 */
  #follow(state: Qualified | undefined): void {
    if (state?.value !== 'terminated') {
      this.#notifiedSeconds = parseSeconds(state?.params.get('expires'));
      if (this.#notifiedSeconds !== undefined) this.holdFor(this.#notifiedSeconds);
      return;
    }
    this.#forget();
    this.lapsed(parseSeconds(state.params.get('retry-after')) ?? RESUBSCRIBE_SECONDS);
    if (!this.#released && FINAL_REASONS.includes(state.params.get('reason')?.toLowerCase() ?? ''))
      this.#end();
  }
}
