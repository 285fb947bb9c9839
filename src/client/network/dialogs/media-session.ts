import { unlessMalformed } from '../../../common/errors.ts';
import { type CallDetails, type CallPriority, type Invitation, isRaised } from '../../../dialect/call.ts';
import type { Declining, Preferences } from '../../../dialect/dialect.ts';
import { assertedIdentities } from '../../../dialect/headers.ts';
import {
  mediaWarning,
  type Refusal,
  refusal,
  type SrtpMismatch,
  srtpRefusal,
  srtpWarning,
} from '../../../dialect/refusal.ts';
import type { Description, FloorParameters } from '../../../dialect/sdp/description.ts';
import type { Agreement } from '../../../dialect/sdp/negotiation.ts';
import type { Offer, Proposal } from '../../../dialect/sdp/negotiator.ts';
import type { Destination } from '../../../sip/dialogs/dialog.ts';
import { Ringing } from '../../../sip/dialogs/ringing.ts';
import { Session, type SessionEnd, type SessionListener } from '../../../sip/dialogs/session.ts';
import { tagOf } from '../../../sip/messages/address.ts';
import type { Part } from '../../../sip/messages/body.ts';
import {
  type Content,
  mergeContent,
  type SipMessage,
  type SipResponse,
} from '../../../sip/messages/message.ts';
import type { Uri } from '../../../sip/messages/uri.ts';
import type { ServerTransaction } from '../../../sip/transactions/server.ts';
import type { Link } from '../link.ts';
import { readAlertIn, receiveMessage } from '../messages.ts';
import type { Bearer } from './bearer.ts';
import { Referrals } from './referrals.ts';

export interface MediaListener {
  ringing?(): void;
  answered?(response: SipResponse): void;
  /** Whether the session can carry this media at all. */
  usable(agreement: Agreement): boolean;
  /** A re-INVITE that reads as a new call. Returns whether it was taken as one. */
  reinvited?(transaction: ServerTransaction, invitation: Invitation): boolean;
  /** The server has raised or lowered the running call. */
  reprioritised?(priority: CallPriority): void;
  /** @param refusal absent when either end hung up */
  ended(refusal?: Refusal): void;
}

/** A call that is being offered, by INVITE or by re-INVITE. */
export interface CallOffer {
  readonly invitation: Invitation;
  ring(): void;
  /** @param agreed runs once there are media: after the ACK, if the INVITE made no offer */
  accept(agreed?: (bearer: Bearer) => void): void;
  decline(why: Declining): void;
}

/** Made in a response of ours, so its answer comes in the ACK or PRACK. */
interface LateOffer {
  readonly offer: Offer;
  agreed?: (bearer: Bearer) => void;
}

const ABORTED: MediaListener = { usable: () => false, ended: () => {} };

/** A SIP session and its bearer, kept in step through every offer and answer. */
export class MediaSession {
  readonly bearer: Bearer;
  readonly sip: Session;
  readonly referrals: Referrals;
  listener: MediaListener;
  /** As the server last accepted them. */
  preferences: Preferences;
  readonly #link: Link;
  #asked: Preferences;
  /** What the server called itself when it answered. */
  #servers: readonly Uri[] = [];
  #late: LateOffer | undefined;

  private constructor(link: Link, bearer: Bearer, sip: Session, listener: MediaListener) {
    this.#link = link;
    this.bearer = bearer;
    this.sip = sip;
    this.listener = listener;
    this.preferences = link.preferences();
    this.#asked = this.preferences;
    this.referrals = new Referrals(link, sip.dialog);
  }

  static dial(
    link: Link,
    bearer: Bearer,
    request: Destination & Content,
    floor: FloorParameters,
    listener: MediaListener,
  ): MediaSession {
    const offer = bearer.negotiator.offer(link.preferences(), floor);
    const invite = { ...request, parts: [offer.sdp, ...(request.parts ?? [])] };
    const events: SessionListener = {
      ...MediaSession.#events(() => session),
      progress: ({ status }) => status > 100 && session.listener.ringing?.(),
      answered: (response) => {
        session.#servers = [sip.dialog.target, ...assertedIdentities(response.headers).map(({ uri }) => uri)];
        if (session.#insistOn(offer, response)) session.listener.answered?.(response);
      },
    };
    const sip = Session.invite(link.agent, invite, events, { interval: link.options.sessionSeconds });
    const session: MediaSession = new MediaSession(link, bearer, sip, listener);
    return session;
  }

  /** Gives undefined if the INVITE has had to be refused already. */
  static incoming(
    link: Link,
    bearer: Bearer,
    invite: ServerTransaction,
    listener: MediaListener,
  ): MediaSession | undefined {
    const events = MediaSession.#events(() => session as MediaSession);
    const sip = Session.incoming(link.agent, invite, events, { interval: link.options.sessionSeconds });
    const session: MediaSession | undefined = sip && new MediaSession(link, bearer, sip, listener);
    return session;
  }

  static #events(session: () => MediaSession): SessionListener {
    return {
      offered: (transaction) => session().#offered(transaction),
      acknowledged: (ack) => session().#acknowledged(ack),
      offeredEarly: (transaction, answer) => session().#offeredEarly(transaction, answer),
      standingOffer: () => session().bearer.negotiator.offerAgain().sdp,
      refreshed: (response) => session().#takeAnswer(session().bearer.negotiator.standing, response),
      request: (transaction) => session().#request(transaction),
      ended: (end) => session().#ended(end),
    };
  }

  /** Refuses with 488, and gives undefined, if the call's media are of no use. */
  offerOf(transaction: ServerTransaction, invitation: Invitation): CallOffer | undefined {
    const { dialect, preferences } = this.#link;
    if (this.#exposesKeys(transaction)) return undefined;
    const theirs = this.bearer.negotiator.read(transaction.request.parts);
    const agreement = theirs && this.bearer.negotiator.answer(theirs, preferences())?.agreement;
    if (theirs && !(agreement?.speech && this.listener.usable(agreement)))
      return void this.#refuseMedia(transaction, theirs);
    /** Made in a reliable provisional response, and answered in its PRACK. */
    let early: LateOffer | undefined;
    return {
      invitation,
      ring: () => {
        const reply = dialect.call.ring(invitation, this.preferences);
        if (!early && Ringing.owesOffer(transaction.request)) {
          early = { offer: this.bearer.negotiator.offer(this.#answering) };
          this.#late = early;
        }
        this.sip.ring(transaction, reply.status, mergeContent(reply, { parts: early && [early.offer.sdp] }));
      },
      accept: (agreed) => {
        const content = dialect.call.accept(invitation, this.preferences);
        if (!early) return this.#accept(transaction, theirs, content, agreed);
        if (!transaction.pending) return;
        early.agreed = agreed;
        this.sip.accept(transaction, content);
        if (this.#late !== early) agreed?.(this.bearer);
      },
      decline: (why) => {
        const reply = dialect.call.decline(why);
        this.sip.refuse(transaction, reply.status, reply);
      },
    };
  }

  /** Offers the user's present preferences, unless it has already. The old media hold until the answer. */
  reconcile(): void {
    const { dialect, report } = this.#link;
    const preferences = this.#link.preferences();
    if (preferences === this.#asked) return;
    const form = dialect.session.modify(preferences, this.#asked);
    // What was last asked for may have been refused.
    const method = form.method ?? dialect.session.modify(preferences, this.preferences).method;
    let offer: Offer;
    this.#asked = preferences;
    this.sip.modify({
      method,
      content: () => {
        offer = this.bearer.negotiator.offer(preferences);
        return mergeContent(form, { parts: [offer.sdp] });
      },
      done: (response) => {
        if (!response.ok) report({ type: 'session.unmodified', refusal: dialect.explain(response) });
        else if (this.#insistOn(offer, response)) {
          this.preferences = preferences;
          report({ type: 'session.modified', by: 'radio' });
        }
      },
    });
  }

  /** Raises or lowers the call that it carries. */
  reprioritise(call: CallDetails, priority: CallPriority, done: (refusal?: Refusal) => void): void {
    const { dialect } = this.#link;
    const { signalling, floorPriority } = dialect.emergency;
    if (!signalling) {
      this.reconcile();
      done();
      return;
    }
    const preferences = isRaised(priority)
      ? { ...this.preferences, priority: floorPriority }
      : this.preferences;
    let offer: Offer;
    this.sip.modify({
      method: 'INVITE',
      content: () => {
        offer = this.bearer.negotiator.offer(preferences);
        return mergeContent({ parts: [offer.sdp] }, signalling.reprioritise(call, priority));
      },
      done: (response) => {
        // An answer of no use leaves the media as they were, which is better than losing such a call.
        if (response.ok) this.#takeAnswer(offer, response);
        done(response.ok ? undefined : dialect.explain(response));
      },
    });
  }

  /** Hangs up. The listener is told when that is done. */
  end(): void {
    this.sip.end();
  }

  /** An answer that would take the protection away ends the session. Any other of no use changes nothing. */
  #takeAnswer(offer: Pick<Offer, 'description'>, { parts, to }: SipMessage): boolean {
    const { negotiator } = this.bearer;
    const proposal = negotiator.early(tagOf(to)) ?? unlessMalformed(() => negotiator.answered(offer, parts));
    if (proposal && this.listener.usable(proposal.agreement)) {
      this.#settle(proposal);
      return true;
    }
    const answer = unlessMalformed(() => negotiator.read(parts, offer));
    const mismatch = answer && negotiator.mismatch(answer, offer);
    if (mismatch) this.#abort(srtpRefusal(mismatch));
    return false;
  }

  /** A 2xx cannot be refused, so media of no use end the session (RFC 3261 13.2.2.4). */
  #insistOn(offer: Offer, message: SipMessage): boolean {
    const taken = this.#takeAnswer(offer, message);
    if (!taken) this.#abort(refusal('no-common-media'));
    return taken;
  }

  #settle(proposal: Proposal): void {
    this.bearer.onKeysExhausted = () =>
      this.#abort(refusal('session-lost', 'The SRTP keys are used up. The session will be made again.'));
    this.bearer.settle(proposal);
  }

  #abort(why: Refusal): void {
    const { listener } = this;
    if (listener === ABORTED) return;
    this.listener = ABORTED;
    this.sip.end();
    listener.ended(why);
  }

  #refuseMedia(transaction: ServerTransaction, theirs: Description): void {
    const mismatch = this.bearer.negotiator.mismatch(theirs);
    if (mismatch) this.#object(transaction, mismatch);
    else
      this.sip.refuse(transaction, 488, {
        headers: [mediaWarning(this.#link.agent.transport.local.address)],
      });
  }

  #object(transaction: ServerTransaction, mismatch: SrtpMismatch): void {
    const { agent, platform } = this.#link;
    const { reason, message } = srtpRefusal(mismatch);
    platform.log.warn({ reason }, `An offer of media was refused. ${message}`);
    this.sip.refuse(transaction, 488, { headers: [srtpWarning(mismatch, agent.transport.local.address)] });
  }

  /** Refuses an offer whose reply would carry our keys in the clear. */
  #exposesKeys(transaction: ServerTransaction): boolean {
    const exposes = this.bearer.negotiator.keyed && transaction.hop.protocol !== 'tls';
    if (exposes) this.#object(transaction, 'plain');
    return exposes;
  }

  get #answering(): Preferences {
    return { ...this.preferences, codecs: this.#link.preferences().codecs };
  }

  #accept(
    transaction: ServerTransaction,
    theirs: Description | undefined,
    content?: Content,
    agreed?: (bearer: Bearer) => void,
  ): void {
    if (!transaction.pending) return;
    const { negotiator } = this.bearer;
    const preferences = this.#answering;
    const proposal = theirs && negotiator.answer(theirs, preferences);
    if (theirs && !proposal) return void this.#refuseMedia(transaction, theirs);
    this.#late = proposal ? undefined : { offer: negotiator.offer(preferences), agreed };
    const sdp = this.#late?.offer.sdp ?? (proposal && negotiator.write(proposal.description));
    this.sip.accept(transaction, mergeContent(content, { parts: sdp && [sdp] }));
    if (!proposal) return;
    this.#settle(proposal);
    agreed?.(this.bearer);
  }

  /** The media change only if that fork goes on to answer the INVITE. */
  #offeredEarly(transaction: ServerTransaction, answer: Part): void {
    if (this.#exposesKeys(transaction)) return;
    const { negotiator } = this.bearer;
    const { parts, from } = transaction.request;
    const theirs = negotiator.read(parts);
    const proposal = theirs && negotiator.answer(theirs, this.#answering);
    if (!theirs) this.sip.accept(transaction);
    else if (!proposal || !this.listener.usable(proposal.agreement)) this.#refuseMedia(transaction, theirs);
    else {
      negotiator.keepEarly(tagOf(from), answer, proposal);
      this.sip.accept(transaction, { parts: [negotiator.write(proposal.description)] });
    }
  }

  #offered(transaction: ServerTransaction): void {
    if (this.#exposesKeys(transaction)) return;
    const { negotiator, agreement } = this.bearer;
    const { method, parts } = transaction.request;
    const theirs = negotiator.read(parts);
    const offered = theirs && negotiator.answer(theirs, this.preferences)?.agreement;
    const changes = theirs && negotiator.changes(theirs, offered, agreement);
    // Read in every state, so that a malformed body gets its 400.
    const invitation =
      method === 'INVITE' && this.#link.dialect.session.readCall(transaction.request, this.#servers);
    const priority = this.#link.dialect.emergency.signalling?.readPriority(transaction.request);
    const isNew = invitation && this.listener.reinvited?.(transaction, invitation);
    readAlertIn(this.#link, transaction.request, isNew ? 'new call' : 'running call');
    if (isNew) return;
    if (method === 'UPDATE' && !theirs) this.sip.accept(transaction);
    else if (theirs && !(offered && this.listener.usable(offered))) this.#refuseMedia(transaction, theirs);
    else {
      this.#accept(transaction, theirs);
      if (changes) this.#link.report({ type: 'session.modified', by: 'server' });
      if (priority) this.listener.reprioritised?.(priority);
    }
  }

  #acknowledged(ack: SipMessage): void {
    const late = this.#late;
    this.#late = undefined;
    if (!late) return;
    const keepsOldMedia = ack.body.length === 0 && this.bearer.agreement.speech;
    if (keepsOldMedia || this.#insistOn(late.offer, ack)) late.agreed?.(this.bearer);
  }

  #request(transaction: ServerTransaction): void {
    if (transaction.request.method === 'MESSAGE') receiveMessage(this.#link, transaction);
    else if (transaction.request.method === 'INFO') transaction.respond(200);
    else this.referrals.notified(transaction);
  }

  /** A server that knows no RTP/SAVP says only that the media are not acceptable. */
  #explain(response: SipResponse): Refusal {
    const why = this.#link.dialect.explain(response);
    const suspect = why.reason === 'no-common-media' && this.#link.options.srtp === 'required';
    return suspect
      ? { ...why, message: `${why.message} Or the server lacks SRTP, which account.srtp requires.` }
      : why;
  }

  #ended(end: SessionEnd): void {
    this.referrals.close();
    this.bearer.release();
    if ('response' in end) this.listener.ended(this.#explain(end.response));
    else if (end.cause === 'expired' || end.cause === 'unacknowledged')
      this.listener.ended(refusal('timeout'));
    else this.listener.ended();
  }
}
