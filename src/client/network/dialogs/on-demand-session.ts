import { messageOf, unlessMalformed } from '../../../common/errors.ts';
import type { CallDetails, Invitation } from '../../../dialect/call.ts';
import type { CallPlan, Declining } from '../../../dialect/dialect.ts';
import { readWarnings, refusal } from '../../../dialect/refusal.ts';
import type { SipResponse } from '../../../sip/messages/message.ts';
import type { ServerTransaction } from '../../../sip/transactions/server.ts';
import type { Link } from '../link.ts';
import { Bearer } from './bearer.ts';
import type { CallSession, Tell } from './call-session.ts';
import { type CallOffer, type MediaListener, MediaSession } from './media-session.ts';

/** A call in an INVITE dialog of its own. */
export class OnDemandSession implements CallSession {
  readonly kind = 'on-demand';
  session: MediaSession | undefined;
  tell: Tell = () => {};
  readonly #replaces: CallSession | undefined;
  readonly #link: Link;
  readonly #call: CallDetails;
  #offer: CallOffer | undefined;
  #state: 'setting-up' | 'up' | 'left' = 'setting-up';

  constructor(link: Link, call: CallDetails, replaces?: CallSession) {
    this.#replaces = replaces;
    this.#link = link;
    this.#call = call;
  }

  /** @param pressed asked at the last moment, since opening sockets takes a turn of the event loop */
  async dial(plan: CallPlan, pressed: () => boolean): Promise<void> {
    const link = this.#link;
    try {
      const invite = link.dialect.call.invite(plan.request, link.preferences());
      const bearer = await Bearer.open(link);
      if (this.#state === 'left' || link.agent.closed) return bearer.close();
      const requests = plan.requestsFloor === 'always' || (plan.requestsFloor === 'if-pressed' && pressed());
      this.session = MediaSession.dial(
        link,
        bearer,
        invite,
        { granted: requests, implicitRequest: requests },
        {
          ...this.#listener(),
          ringing: () => this.tell({ type: 'RINGBACK' }),
          answered: (response) => this.#answered(bearer, plan, response),
        },
      );
    } catch (error) {
      this.tell({
        type: 'FAILED',
        refusal: refusal('internal-error', `The call could not start: ${messageOf(error)}.`),
      });
    }
  }

  /** Returns false if the INVITE has had to be refused. */
  invited(bearer: Bearer, invite: ServerTransaction, invitation: Invitation): boolean {
    this.session = MediaSession.incoming(this.#link, bearer, invite, this.#listener());
    if (!this.session) bearer.release();
    this.#offer = this.session?.offerOf(invite, invitation);
    return this.#offer !== undefined;
  }

  ring(): void {
    this.#offer?.ring();
  }

  answer(): void {
    this.#offer?.accept((bearer) => {
      this.#state = 'up';
      this.tell({ type: 'CONNECTED', media: { bearer, floor: 'none' } });
    });
    if (this.session?.sip.state === 'established') this.#replaces?.giveWay();
  }

  decline(why: Declining): void {
    this.#offer?.decline(why);
  }

  leave(): void {
    this.#state = 'left';
    if (this.session) this.session.end();
    else this.tell({ type: 'ENDED' });
  }

  giveWay(): void {
    this.leave();
  }

  #listener(): MediaListener {
    return {
      usable: ({ speech, floor }) =>
        this.#state === 'up' ||
        Boolean(speech && (floor || this.#link.dialect.call.floorOptional(this.#call))),
      reprioritised: (priority) => this.tell({ type: 'LEARNED', details: { priority } }),
      ended: (why) => {
        const dialling = this.#state === 'setting-up' && !this.#offer;
        this.tell(why && dialling ? { type: 'FAILED', refusal: why } : { type: why ? 'LOST' : 'ENDED' });
      },
    };
  }

  #answered(bearer: Bearer, plan: CallPlan, response: SipResponse): void {
    const { granted, implicitRequest } = bearer.agreement.floor ?? {};
    const requested = implicitRequest || plan.requestsFloor === 'always';
    this.#state = 'up';
    this.tell({
      type: 'CONNECTED',
      media: {
        bearer,
        details: unlessMalformed(() => this.#link.dialect.call.readAnswer(response, plan.request)),
        warnings: readWarnings(response.headers),
        floor: granted ? 'granted' : requested ? 'requested' : 'none',
      },
    });
  }
}
