import { Countdown } from '../../common/clock.ts';
import { unlessMalformed } from '../../common/errors.ts';
import type { Exchange } from '../exchange.ts';
import { tagOf } from '../messages/address.ts';
import { findPart, type Part, SDP } from '../messages/body.ts';
import type { Field } from '../messages/headers.ts';
import {
  type Content,
  mergeContent,
  type SipMessage,
  type SipRequest,
  type SipResponse,
} from '../messages/message.ts';
import type { Uri } from '../messages/uri.ts';
import type { ServerTransaction } from '../transactions/server.ts';
import { Retransmission, T2, TRANSACTION_TIMEOUT } from '../transactions/timers.ts';
import type { UserAgent } from '../user-agent.ts';
import { type Destination, Dialog } from './dialog.ts';
import { EarlyDialogs, MOST_FORKS } from './early-dialogs.ts';
import { OfferRetry } from './offer-retry.ts';
import { Ringing } from './ringing.ts';
import { SessionTimer, type SessionTimerOptions } from './session-timer.ts';

export type SessionEnd =
  | { readonly cause: 'refused' | 'lost'; readonly response: SipResponse }
  | { readonly cause: 'hung-up' | 'peer-hung-up' | 'cancelled' | 'expired' | 'unacknowledged' };

export interface SessionListener {
  /** A provisional response to our first INVITE. */
  progress?(response: SipResponse): void;
  /** An UPDATE with an offer while an INVITE of ours is open, from a fork that has reliably given `answer`. */
  offeredEarly?(transaction: ServerTransaction, answer: Part): void;
  /** The 2xx to our first INVITE. It has the SDP of an earlier response if it brought none. */
  answered?(response: SipResponse): void;
  /** A re-INVITE, or an UPDATE with a body: `accept` it, or respond with a refusal. */
  offered(transaction: ServerTransaction): void;
  /** The ACK or PRACK of a response that made an offer, which should bring the answer. */
  acknowledged?(ack: SipRequest): void;
  /** The offer for a refresh by re-INVITE. By default, our last SDP. */
  standingOffer?(): Part;
  /** The 2xx to a refresh by re-INVITE. Its answer may differ from the last. */
  refreshed?(response: SipResponse): void;
  /** Any other request in the dialog. */
  request(transaction: ServerTransaction): void;
  /** Called once. After `end`, it is called when the peer has answered or never will. */
  ended(end: SessionEnd): void;
}

/** A re-INVITE or UPDATE of ours. */
interface Modification {
  /** The default is UPDATE where the peer allows it. */
  readonly method?: 'INVITE' | 'UPDATE';
  /** Called for each attempt, since glare may have changed the session in between. */
  content(): Content;
  /** Given for one that may ring. Any other is cancelled if it stays unanswered. */
  progress?(response: SipResponse): void;
  done(response: SipResponse): void;
}

/** Our INVITE or UPDATE under way. */
interface Attempt {
  readonly method: 'INVITE' | 'UPDATE';
  readonly modification: Modification;
  readonly content: Content;
  readonly early: EarlyDialogs;
  exchange?: Exchange;
  withdrawn?: boolean;
}

/** In reply to a refresh, these say that the dialog can no longer be routed (RFC 5057 5.1). */
const UNROUTABLE = [404, 410, 416, 482, 483, 484, 485, 604];

/** An INVITE session at either end: RFC 3261 13 to 15, UPDATE (RFC 3311) and session timers (RFC 4028). */
export class Session {
  readonly dialog: Dialog;
  state: 'inviting' | 'invited' | 'established' | 'ending' | 'ended';
  listener: SessionListener;
  readonly #timer: SessionTimer;
  readonly #okRepeats: Retransmission;
  readonly #ackDeadline: Countdown;
  readonly #glare: Countdown;
  readonly #answerDeadline: Countdown;
  readonly #retry: OfferRetry;
  readonly #waiting: Modification[] = [];
  #outgoing: Attempt | undefined;
  /** The peer's latest INVITE or offer. */
  #incoming: ServerTransaction | undefined;
  /** Our provisional responses to the peer's latest INVITE. */
  #ringing: Ringing | undefined;
  /** A 2xx that waits for the PRACK of an offer (RFC 3262 5). */
  #afterPrack: (() => void) | undefined;
  #unacknowledged: { readonly sequence: number; readonly owesAnswer: boolean } | undefined;
  #description: Part | undefined;
  #allowsUpdate = false;

  private constructor(dialog: Dialog, listener: SessionListener, options: SessionTimerOptions) {
    const { clock } = dialog.agent;
    this.dialog = dialog;
    this.listener = listener;
    this.state = dialog.established ? 'invited' : 'inviting';
    this.#okRepeats = new Retransmission(clock);
    this.#ackDeadline = new Countdown(clock);
    this.#glare = new Countdown(clock);
    this.#answerDeadline = new Countdown(clock);
    this.#retry = new OfferRetry(dialog);
    this.#timer = new SessionTimer(clock, options, {
      refresh: () => this.refresh(),
      expire: () => this.#drop({ cause: 'expired' }),
    });
    dialog.open({
      request: (transaction) => this.#request(transaction),
      acknowledgement: (ack) => this.#acknowledgement(ack),
      abandon: () => this.#stop(),
    });
  }

  static invite(
    agent: UserAgent,
    request: Destination & Content,
    listener: SessionListener,
    options: SessionTimerOptions = {},
  ): Session {
    const session = new Session(Dialog.toward(agent, request), listener, options);
    session.#send('INVITE', {
      content: () => request,
      progress: (response) => session.state === 'inviting' && session.listener.progress?.(response),
      done: (response) => session.#invited(response),
    });
    return session;
  }

  /** Takes a first INVITE, to be passed to `accept` or `refuse`. Gives undefined if it has answered 422. */
  static incoming(
    agent: UserAgent,
    invite: ServerTransaction,
    listener: SessionListener,
    options: SessionTimerOptions & { contact?: Uri } = {},
  ): Session | undefined {
    const minimum = SessionTimer.intervalTooSmall(invite.request);
    if (minimum) return void invite.respond(422, { headers: minimum });
    const session = new Session(Dialog.answering(agent, invite, options.contact), listener, options);
    session.#hold(invite);
    return session;
  }

  /** Sends a provisional response to an INVITE. It needs an offer if `Ringing.owesOffer` says so. */
  ring(invite: ServerTransaction, status: number, content: Content = {}): void {
    if (!invite.pending) return;
    if (this.#ringing?.invite !== invite) this.#ringing = new Ringing(this.dialog, invite);
    this.#ringing.send(status, content);
  }

  /** Sends the 2xx to an INVITE or UPDATE. */
  accept(transaction: ServerTransaction, content: Content = {}): void {
    if (!transaction.pending) return;
    const { request } = transaction;
    if (this.#ringing?.invite === transaction && this.#ringing.offer === 'made') {
      this.#afterPrack = () => this.accept(transaction, content);
      return;
    }
    if (this.state === 'invited' && request.method === 'INVITE') this.state = 'established';
    if (this.state !== 'inviting') this.#learn(request, content);
    const { allow, supported } = this.dialog.agent;
    // An early dialog has no session timer yet.
    const headers = [allow, supported, ...(this.state === 'established' ? this.#timer.accept(request) : [])];
    this.dialog.respond(transaction, 200, mergeContent(content, { headers }));
    if (request.method !== 'INVITE') return;
    // RFC 3261 13.3.1.4: on every transport, since a later hop may be UDP.
    const owesAnswer =
      !findPart(request.parts, SDP) &&
      !(this.#ringing?.invite === transaction && this.#ringing.offer === 'answered');
    this.#unacknowledged = { sequence: request.cseq.number, owesAnswer };
    this.#okRepeats.start(() => transaction.resend(), T2);
    this.#ackDeadline.start(TRANSACTION_TIMEOUT, () => this.#drop({ cause: 'unacknowledged' }));
  }

  /** Refuses an INVITE or UPDATE. The session survives, unless that was its first INVITE. */
  refuse(transaction: ServerTransaction, status: number, content?: Content): void {
    transaction.respond(status, content);
  }

  /** Waits its turn behind any other offer, and is repeated after glare (RFC 3261 14.1). */
  modify(modification: Modification): void {
    this.#waiting.push(modification);
    this.#proceed();
  }

  /** Withdraws a modification that is waiting, or CANCELs it if it is a re-INVITE under way. */
  withdraw(modification: Modification): void {
    const index = this.#waiting.indexOf(modification);
    if (index >= 0) this.#waiting.splice(index, 1);
    else if (this.#outgoing?.modification === modification) this.#cancel();
  }

  /** Our 2xx has not been acknowledged yet. */
  get awaitsAck(): boolean {
    return this.#unacknowledged !== undefined;
  }

  /** Refreshes now. If the peer has forgotten the session, it ends as `lost`. */
  refresh(): void {
    const method = this.#allowsUpdate ? 'UPDATE' : 'INVITE';
    this.modify({
      method,
      content: () => {
        const offer = method === 'INVITE' && (this.listener.standingOffer?.() ?? this.#description);
        return { parts: offer ? [offer] : [] };
      },
      done: (response) => {
        if (this.state !== 'established') return;
        if (response.ok) return void (method === 'INVITE' && this.listener.refreshed?.(response));
        if (UNROUTABLE.includes(response.status)) this.#drop({ cause: 'lost', response });
        else this.#timer.refused(response);
      },
    });
  }

  /** Ends it in whichever way its state needs: CANCEL, a refusal or BYE. */
  end(): void {
    const { state } = this;
    if (state === 'ending' || state === 'ended') return;
    if (state === 'invited' && this.#incoming) {
      this.refuse(this.#incoming, 480);
      return;
    }
    this.state = 'ending';
    this.#timer.stop();
    if (state === 'inviting') this.#cancel();
    else if (!this.#unacknowledged) this.#bye(); // RFC 3261 15: not before the ACK
  }

  #cancel(): void {
    if (!this.#outgoing) return;
    this.#outgoing.withdrawn = true;
    if (this.#outgoing.method === 'INVITE') this.#outgoing.exchange?.cancel();
  }

  /** Follows the peer's offer to its final response, which a CANCEL or an error may also bring. */
  #hold(transaction: ServerTransaction): void {
    this.#incoming = transaction;
    transaction.onFinal = () => {
      this.#ringing?.stop();
      if (this.state === 'invited') this.#finish({ cause: transaction.cancelled ? 'cancelled' : 'hung-up' });
      else queueMicrotask(() => this.#proceed()); // once the caller has taken in its own answer
    };
  }

  #bye(): void {
    this.#incoming?.respond(487);
    this.dialog.send('BYE', {}, ({ status }) => status >= 200 && this.#finish({ cause: 'hung-up' }));
  }

  #invited(response: SipResponse): void {
    if (!response.ok)
      this.#finish(this.state === 'ending' ? { cause: 'hung-up' } : { cause: 'refused', response });
    else if (this.state === 'ending') this.#bye();
    else if (this.state === 'inviting') {
      this.state = 'established';
      this.listener.answered?.(response);
    }
  }

  #proceed(): void {
    const busy = this.#outgoing || this.#incoming?.pending || this.#unacknowledged || this.#glare.running;
    const next = this.state === 'established' && !busy ? this.#waiting.shift() : undefined;
    if (next) this.#send(next.method ?? (this.#allowsUpdate ? 'UPDATE' : 'INVITE'), next);
  }

  #send(method: 'INVITE' | 'UPDATE', modification: Modification): void {
    const { dialog } = this;
    const content = modification.content();
    const supported: Field = ['Supported', method === 'INVITE' ? 'timer, 100rel' : 'timer'];
    const headers = [dialog.agent.allow, supported, ...this.#timer.request()];
    const acks = new Map<string | undefined, () => void>();
    const attempt: Attempt = { method, modification, content, early: new EarlyDialogs(dialog) };
    this.#outgoing = attempt;
    // After a 100, the transaction would wait for ever, and so would every later offer.
    if (!modification.progress) this.#answerDeadline.start(TRANSACTION_TIMEOUT, () => this.#cancel());
    attempt.exchange = dialog.send(method, mergeContent(content, { headers }), (response, request) => {
      if (response.status < 200) {
        if (method !== 'INVITE' || attempt.early.provisional(response)) modification.progress?.(response);
        return;
      }
      if (response.ok && method === 'INVITE') {
        const repeat = acks.get(tagOf(response.to));
        if (repeat) return repeat();
        if (acks.size >= MOST_FORKS) return;
        const unwanted = acks.size > 0 || (this.state === 'ended' && !dialog.established);
        const forked = unwanted ? dialog.fork(response) : undefined;
        if (!forked && !dialog.established) dialog.establish(response);
        else if (!forked) dialog.refreshTarget(response);
        acks.set(tagOf(response.to), (forked ?? dialog).acknowledge(request));
        if (forked) return void forked.send('BYE'); // RFC 3261 13.2.2.4
      }
      this.#outgoing = undefined;
      this.#answerDeadline.stop();
      this.#conclude(response.ok ? attempt.early.complete(response) : response, attempt);
    });
  }

  #conclude(response: SipResponse, attempt: Attempt): void {
    const { method, modification, content, withdrawn } = attempt;
    const { status } = response;
    const live = this.state === 'inviting' || this.state === 'established';
    if (live && status === 422 && this.#timer.raise(response) && !withdrawn) {
      this.#send(method, modification);
      return;
    }
    const lacksUpdate = method === 'UPDATE' && (status === 405 || status === 501);
    if (lacksUpdate) this.#allowsUpdate = false;
    const again = lacksUpdate && !modification.method ? 0 : this.#retry.after(response);
    const wait = this.state === 'established' && !withdrawn ? again : undefined;
    if (wait !== undefined) {
      this.#waiting.unshift(modification);
      this.#glare.start(wait, () => this.#proceed());
      return;
    }
    if (live && response.ok) {
      this.#learn(response, content);
      this.#timer.accepted(response);
    }
    if (this.state !== 'ended') modification.done(response);
    // RFC 3261 12.2.1.2. A lost connection says nothing about the dialog.
    const gone = status === 408 || status === 481;
    if (this.state === 'established' && gone) this.#drop({ cause: 'lost', response });
    this.#proceed();
  }

  /** Keeps what a completed exchange has settled. */
  #learn(theirs: SipMessage, ours: Content): void {
    const { headers } = theirs;
    this.dialog.refreshTarget(theirs);
    this.dialog.tags = ours.tags ?? this.dialog.tags;
    this.#description = findPart(ours.parts ?? [], SDP) ?? this.#description;
    if (headers.has('Allow'))
      this.#allowsUpdate = unlessMalformed(() => headers.lists('Allow', 'UPDATE')) ?? false;
  }

  #request(transaction: ServerTransaction): void {
    const { request } = transaction;
    if (request.method === 'BYE') {
      transaction.respond(200);
      this.#finish({ cause: this.state === 'ending' ? 'hung-up' : 'peer-hung-up' });
    } else if (request.method === 'PRACK') this.#prack(transaction);
    else if (request.method !== 'INVITE' && request.method !== 'UPDATE') this.listener.request(transaction);
    else if (this.state === 'ending') transaction.respond(481);
    else this.#offer(transaction);
  }

  #prack(transaction: ServerTransaction): void {
    const bringsAnswer = this.#ringingOffer === 'made';
    if (!this.#ringing?.acknowledge(transaction.request)) return void transaction.respond(481);
    transaction.respond(200);
    const accept = this.#afterPrack;
    this.#afterPrack = undefined;
    accept?.();
    if (bringsAnswer) this.listener.acknowledged?.(transaction.request);
  }

  /** How far the offer in a provisional response of ours has come, while its INVITE is open. */
  get #ringingOffer(): Ringing['offer'] {
    return this.#ringing?.invite.pending ? this.#ringing.offer : 'none';
  }

  /** An offer of ours has no answer yet. An UPDATE that only refreshes makes none. */
  get #offering(): boolean {
    const outgoing = this.#outgoing;
    if (outgoing?.method === 'INVITE' || outgoing?.content.parts?.length) return true;
    return Boolean(this.#unacknowledged?.owesAnswer) || this.#ringingOffer === 'made';
  }

  /** RFC 3261 14.2, RFC 3311 5.2 */
  #offer(transaction: ServerTransaction): void {
    const { request } = transaction;
    const minimum = SessionTimer.intervalTooSmall(request);
    const isUpdate = request.method === 'UPDATE';
    const answer = isUpdate ? this.#outgoing?.early.updated(request) : undefined;
    if (minimum) transaction.respond(422, { headers: minimum });
    else if (isUpdate && request.body.length === 0) this.accept(transaction);
    else if (answer && this.listener.offeredEarly) this.listener.offeredEarly(transaction, answer);
    else if (isUpdate && this.#ringingOffer === 'answered') this.listener.offered(transaction);
    else if (this.#offering) transaction.respond(491);
    else if (this.#incoming?.pending) {
      const seconds = Math.floor(11 * this.dialog.agent.platform.random());
      transaction.respond(500, { headers: [['Retry-After', String(seconds)]] });
    } else {
      this.#hold(transaction);
      this.listener.offered(transaction);
    }
  }

  #acknowledgement(ack: SipRequest): void {
    if (ack.cseq.number !== this.#unacknowledged?.sequence) return;
    const { owesAnswer } = this.#unacknowledged;
    this.#unacknowledged = undefined;
    this.#okRepeats.stop();
    this.#ackDeadline.stop();
    if (this.state === 'ending') this.#bye();
    else if (owesAnswer) this.listener.acknowledged?.(ack);
    this.#proceed();
  }

  /** Gives the session up, telling the peer in case it can still hear. */
  #drop(end: SessionEnd): void {
    if (!('response' in end && end.response.status === 481)) this.dialog.send('BYE');
    this.#finish(end);
  }

  #finish(end: SessionEnd): void {
    if (this.state === 'ended') return;
    this.#stop();
    this.#incoming?.respond(487); // RFC 3261 15.1.2
    this.#cancel();
    this.listener.ended(end);
  }

  #stop(): void {
    this.state = 'ended';
    for (const timer of [this.#timer, this.#okRepeats, this.#ackDeadline, this.#glare, this.#answerDeadline])
      timer.stop();
    this.#ringing?.stop();
    this.dialog.close();
  }
}
