import type { Timer } from '../../common/clock.ts';
import { unlessMalformed } from '../../common/errors.ts';
import type { Exchange } from '../exchange.ts';
import { Headers, optional } from '../messages/headers.ts';
import type { Content, SipResponse } from '../messages/message.ts';
import { readSipfrag } from '../messages/sipfrag.ts';
import type { Uri } from '../messages/uri.ts';
import type { ServerTransaction } from '../transactions/server.ts';
import { type Destination, Dialog } from './dialog.ts';

export interface ReferRequest extends Content {
  /** Absent sends it inside the session's dialog. */
  readonly outside?: Destination;
  /** Another Request-URI, inside the dialog. */
  readonly target?: Uri;
}

interface ReferListener {
  /** @param subscribed NOTIFYs will follow: only the 2xx decides that (RFC 4488 4) */
  answered(response: SipResponse, subscribed: boolean): void;
  progress(outcome: { status: number; headers: Headers }): void;
  /** The subscription is over, and no final status was reported. */
  unresolved?(): void;
}

interface Watch {
  readonly dialog: Dialog;
  readonly listener: ReferListener;
  readonly expiry: Timer;
  exchange?: Exchange;
  resolved?: boolean;
}

/** Past any ringing time. The subscription is not refreshed. */
const WATCH_MS = 180_000;

/** After a 420: the REFER without the extensions refused, if it means the same without them (RFC 3261 8.1.3.5). */
function withoutUnsupported(request: Content, response: SipResponse): Content | undefined {
  const headers = new Headers(request.headers);
  const listed = headers.get('Refer-To')?.startsWith('<cid:');
  const refused = unlessMalformed(() => response.headers.list('Unsupported')) ?? [];
  const isOptional = (tag: string): boolean =>
    headers.lists('Require', tag) && (tag === 'norefersub' || (tag === 'multiple-refer' && !listed));
  if (refused.length === 0 || !refused.every(isOptional)) return undefined;
  const kept = headers.list('Require').filter((tag) => !refused.includes(tag));
  return {
    ...request,
    headers: [...headers.omit('Require'), ...optional('Require', kept.length > 0 && kept.join(', '))],
  };
}

/** Sends the REFERs that concern one dialog, and matches each NOTIFY to its REFER (RFC 3515). */
export class Referrer {
  readonly #dialog: Dialog;
  readonly #watches = new Set<Watch>();

  constructor(dialog: Dialog) {
    this.#dialog = dialog;
  }

  refer(request: ReferRequest, listener: ReferListener): void {
    const { agent } = this.#dialog;
    const dialog = request.outside ? Dialog.toward(agent, request.outside) : this.#dialog;
    const expiry = agent.clock.after(WATCH_MS, () => this.#lapse(watch));
    const watch: Watch = { dialog, listener, expiry };
    this.#watches.add(watch);
    if (request.outside) {
      dialog.open({ request: (notify) => this.notified(notify, dialog), abandon: () => this.#forget(watch) });
    }
    let retried = false;
    const answered = (response: SipResponse): void => {
      if (response.status < 200) return;
      const plainer = response.status === 420 && !retried && withoutUnsupported(request, response);
      if (plainer) {
        retried = true;
        watch.exchange = dialog.send('REFER', plainer, answered, request.target);
        return;
      }
      const subscribed = response.ok && !/^false/i.test(response.headers.get('Refer-Sub') ?? '');
      if (!subscribed) this.#forget(watch);
      listener.answered(response, subscribed);
    };
    watch.exchange = dialog.send('REFER', request, answered, request.target);
  }

  notified(transaction: ServerTransaction, dialog = this.#dialog): void {
    const { method, headers, parts } = transaction.request;
    const event = headers.qualified('Event');
    if (method !== 'NOTIFY') return void transaction.respond(405, { headers: [dialog.agent.allow] });
    if (event?.value !== 'refer') return void transaction.respond(489);
    const id = Number(event.params.get('id'));
    const watches = [...this.#watches].filter((each) => each.dialog === dialog);
    // The id is the REFER's CSeq, and only the first REFER's may be left out (2.4.6).
    const watch = Number.isNaN(id) ? watches[0] : watches.find((each) => each.exchange?.sequence === id);
    const outcome = readSipfrag(parts);
    transaction.respond(watch ? 200 : 481);
    if (!watch) return;
    watch.resolved ||= outcome !== undefined && outcome.status >= 200;
    if (headers.qualified('Subscription-State')?.value === 'terminated') this.#lapse(watch);
    if (outcome) watch.listener.progress(outcome);
  }

  close(): void {
    for (const watch of this.#watches) this.#forget(watch);
  }

  #lapse(watch: Watch): void {
    this.#forget(watch);
    if (!watch.resolved) watch.listener.unresolved?.();
  }

  #forget(watch: Watch): void {
    this.#watches.delete(watch);
    watch.expiry.cancel();
    if (watch.dialog !== this.#dialog) watch.dialog.close();
  }
}
