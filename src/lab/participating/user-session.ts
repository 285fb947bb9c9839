import { unlessMalformed } from '../../common/errors.ts';
import type { CodecName } from '../../common/speech-format.ts';
import { type CallDetails, type CallPriority, isRaised } from '../../dialect/call.ts';
import type { Description, FloorParameters } from '../../dialect/sdp/description.ts';
import { floorOf, type MediaPreferences } from '../../dialect/sdp/negotiation.ts';
import type { Offer, Proposal } from '../../dialect/sdp/negotiator.ts';
import type { Session, SessionEnd, SessionListener } from '../../sip/dialogs/session.ts';
import { type Content, mergeContent, type SipMessage } from '../../sip/messages/message.ts';
import type { ServerTransaction } from '../../sip/transactions/server.ts';
import type { CallParticipant, ControllingContext } from '../controlling/conference.ts';
import { reprioritise } from '../controlling/priority.ts';
import { hasTag, type ServerDialect } from '../dialects/server-dialect.ts';
import { isConfidential, type MediaPort } from '../media-port.ts';
import { Rejection } from '../rejection.ts';
import type { Subscriber } from '../subscriber.ts';
import { authoriseQoe } from './qoe.ts';
import { handleOrReject, SrtpRejection } from './reject.ts';

const EVERY_CODEC: readonly CodecName[] = ['AMR-WB', 'AMR'];

export interface ParticipatingContext extends ControllingContext {
  /** Each user's pre-established session. */
  readonly sessions: Map<Subscriber, UserSession>;
  /** Takes a REFER or MESSAGE that came inside a session's dialog. */
  inDialog(session: UserSession, transaction: ServerTransaction): void;
}

/** A client's SIP session with the lab: pre-established, or for one call. */
export class UserSession {
  readonly context: ParticipatingContext;
  readonly subscriber: Subscriber;
  readonly dialect: ServerDialect;
  readonly media: MediaPort;
  readonly preEstablished: boolean;
  sip: Session | undefined;
  participant: CallParticipant | undefined;
  /** The user is hidden in calls that are answered for them. */
  privacy = false;
  /** As the client last asked for it. */
  qoe: Description['qoe'];
  #lateOffer: Offer | undefined;

  constructor(
    context: ParticipatingContext,
    subscriber: Subscriber,
    dialect: ServerDialect,
    media: MediaPort,
    preEstablished: boolean,
  ) {
    this.context = context;
    this.subscriber = subscriber;
    this.dialect = dialect;
    this.media = media;
    this.preEstablished = preEstablished;
    this.reclaimMedia();
  }

  /** Has the media port serve this session, and not one that was to replace it. */
  reclaimMedia(): void {
    this.media.speech.attach((packet) => this.participant?.spoke(packet));
    this.media.onFloor = (message) => this.participant?.signalled(message);
    this.media.onKeysExhausted = () => this.end();
  }

  get codec(): CodecName | undefined {
    return this.media.agreement.speech?.formats[0]?.codec;
  }

  get displaced(): boolean {
    return this.preEstablished && this.context.sessions.get(this.subscriber) !== this;
  }

  /** It is the user's pre-established session no longer. */
  unlist(): void {
    const { sessions } = this.context;
    if (sessions.get(this.subscriber) === this) sessions.delete(this.subscriber);
  }

  hasTag(tag: string): boolean {
    return hasTag(this.sip?.dialog.peer, tag);
  }

  listener(ended?: (end: SessionEnd) => void): SessionListener {
    return {
      offered: (transaction) =>
        handleOrReject(this.context, this.dialect, transaction, () => this.#offered(transaction), this.sip),
      acknowledged: (ack) => this.#lateOffer && this.takeAnswer(this.#lateOffer, ack),
      request: (transaction) =>
        handleOrReject(this.context, this.dialect, transaction, () =>
          this.context.inDialog(this, transaction),
        ),
      ended: (end) => {
        this.unlist();
        ended?.(end);
        this.participant?.gone();
        this.media.release();
      },
    };
  }

  /** Throws if the offer is of no use, or asks for more than the user may have. */
  propose({ request }: ServerTransaction, codecs = EVERY_CODEC, verdict: FloorParameters = {}): Proposal {
    const { policy } = this.subscriber;
    const offer: Description | undefined = this.media.negotiator.read(request.parts);
    const mismatch = offer && this.media.negotiator.mismatch(offer);
    if (mismatch) throw new SrtpRejection(mismatch);
    const asked = offer && floorOf(offer)?.parameters;
    const allowed = {
      priority: asked?.priority === undefined ? undefined : Math.min(asked.priority, policy.priority),
      granted: asked?.granted && verdict.granted,
      implicitRequest: asked?.implicitRequest && verdict.implicitRequest,
    };
    const proposal = offer && this.media.negotiator.answer(offer, this.#preferences(codecs), allowed);
    if (!proposal || !(proposal.agreement.speech ?? proposal.agreement.floor))
      throw new Rejection('no-media');
    authoriseQoe(
      this.context,
      { policy, dialect: this.dialect },
      request.headers.get('Resource-Priority'),
      offer.qoe?.profile,
    );
    return proposal;
  }

  accept(transaction: ServerTransaction, proposal: Proposal, content?: Content): void {
    this.sip?.accept(
      transaction,
      mergeContent({ parts: [this.media.negotiator.write(proposal.description)] }, content),
    );
    this.media.settle(proposal);
    this.qoe = proposal.description.qoe;
  }

  offer(codec: CodecName | undefined): Offer {
    return this.media.negotiator.offer(this.#preferences(codec ? [codec] : EVERY_CODEC));
  }

  takeAnswer(offer: Offer, message: SipMessage): boolean {
    const proposal = unlessMalformed(() => this.media.negotiator.answered(offer, message.parts));
    if (!proposal?.agreement.speech) return false;
    this.media.settle(proposal);
    return true;
  }

  announcePriority(call: CallDetails, priority: CallPriority): void {
    const { participant } = this;
    const content = this.dialect.priority?.announce(call, priority);
    if (!content) return;
    let offer: Offer;
    this.sip?.modify({
      method: 'INVITE',
      content: () => {
        offer = this.offer(this.codec);
        // Once the user has left, this would read as a new call.
        return mergeContent({ parts: [offer.sdp] }, this.participant === participant ? content : undefined);
      },
      done: (response) => response.ok && this.takeAnswer(offer, response),
    });
  }

  end(): void {
    this.unlist();
    this.sip?.end();
    this.participant?.gone();
  }

  /** Ends an established session with no BYE. The client's next request in it gets 481. */
  abandon(): void {
    if (this.sip?.state !== 'established') return;
    this.sip.dialog.usage?.abandon();
    this.sip.listener.ended({ cause: 'expired' });
  }

  #preferences(codecs: readonly CodecName[]): MediaPreferences {
    const { speech } = this.media.agreement;
    return {
      codecs,
      octetAligned: speech?.formats[0]?.octetAligned ?? this.dialect.octetAligned,
      ptime: speech ? 20 * speech.framesPerPacket : this.dialect.ptime,
      redundancy: true,
      unlimited: true,
      speech: true,
      floorControl: true,
      queueing: this.context.options.limits.queue > 0,
      priority: this.media.agreement.floor?.priority ?? this.subscriber.policy.priority,
      qoe: this.qoe,
    };
  }

  /** Control Plane 7.3.1.3. The lab does not transcode, so a call keeps its codec. */
  #offered(transaction: ServerTransaction): void {
    // The reply would carry our keys in the clear.
    if (this.media.negotiator.keyed && !isConfidential(this.context, transaction.hop))
      throw new SrtpRejection('plain');
    const conference = this.participant?.conference;
    const priority = this.dialect.priority?.read(transaction.request);
    if (isRaised(priority) && !this.subscriber.policy.emergency) throw new Rejection('may-not-raise');
    if (isRaised(priority) && !conference) throw new Rejection('no-call');
    if (transaction.request.body.length > 0) {
      this.accept(transaction, this.propose(transaction, conference && [conference.codec]));
      if (conference && priority) reprioritise(conference, this.subscriber, priority);
    } else {
      this.#lateOffer = this.offer(this.codec);
      this.sip?.accept(transaction, { parts: [this.#lateOffer.sdp] });
    }
  }
}
