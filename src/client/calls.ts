import { type CallDetails, type Invitation, isGroupCall } from '../dialect/call.ts';
import type { CallPlan, Declining } from '../dialect/dialect.ts';
import { RefusedError } from '../dialect/refusal.ts';
import { readSdp } from '../dialect/sdp/text.ts';
import { replacedBy } from '../sip/dialogs/replaces.ts';
import type { ServerTransaction } from '../sip/transactions/server.ts';
import { Call, type CallHost, type CallOrigin } from './call.ts';
import type { Leg } from './leg.ts';
import { OnDemandLeg } from './on-demand-leg.ts';
import { Bearer } from './signalling/bearer.ts';

/**
 * The radio's calls. It is in one at a time; another may ring meanwhile, and others may be on their way
 * out.
 */
export class Calls {
  readonly #host: CallHost;
  #all: Call[] = [];

  constructor(host: CallHost) {
    this.#host = host;
  }

  /** The one that the button and the loudspeaker serve. */
  get current(): Call | undefined {
    return this.#all.find(({ state }) => state === 'calling' || state === 'active');
  }

  get ringing(): Call | undefined {
    return this.#all.find(({ state }) => state === 'ringing');
  }

  get all(): readonly Call[] {
    return this.#all;
  }

  /** Frees those that have ended. */
  sweep(): void {
    const ended = this.#all.filter(({ state }) => state === 'ended');
    this.#all = this.#all.filter((call) => !ended.includes(call));
    for (const call of ended) call.dispose();
  }

  /** Leaves the current call for a new one. */
  start(plan: CallPlan, pressed: boolean, groupName?: string): void {
    const { request } = plan;
    const [target] = request.targets;
    const details: CallDetails = {
      type: request.type,
      group: isGroupCall(request.type) && target ? { uri: target, name: groupName } : undefined,
      dispatch: request.dispatch ? 'dispatcher' : undefined,
      subject: request.subject,
    };
    this.current?.send({ type: 'LEAVE' });
    this.#add(details, { plan }, pressed);
  }

  answer(): Call {
    const call = this.ringing;
    if (!call) throw new RefusedError('wrong-state', 'No call is ringing, so there is nothing to answer.');
    this.#makeWayFor(call.leg);
    call.send({ type: 'ANSWER' });
    return call;
  }

  objection({ answer, insists, answered, needsDispatcher }: Invitation): Declining | undefined {
    const { link } = this.#host;
    if (link.settings().barring) return 'barred';
    if (needsDispatcher && !link.wishes().dispatcher) return 'no-dispatcher';
    if (answer === 'override') return undefined;
    if (answered) return this.current ? 'busy' : undefined;
    if (this.ringing) return 'busy';
    if (answer === 'auto' && insists && !this.#answersByItself(answer))
      return this.current ? 'busy' : 'answer-mode';
    return undefined;
  }

  /** Takes a call that has met no objection. */
  incoming(invitation: Invitation, leg: Leg): void {
    const { answer, insists: _, answered, needsDispatcher: __, ...details } = invitation;
    const atOnce = answered || answer === 'override' || this.#answersByItself(answer);
    if (atOnce) this.#makeWayFor(leg);
    this.#add(details, { leg, answer: atOnce ? 'auto' : 'manual' }, false);
  }

  /** A first INVITE. Everything is read before any socket is opened, so a malformed one gets its 400. */
  invited(invite: ServerTransaction): void {
    const { link, preEstablished } = this.#host;
    const invitation = link.dialect.call.readInvitation(invite.request);
    readSdp(invite.request.parts, link.dialect.sdp);
    const legs = [preEstablished, ...this.#all.flatMap(({ leg }) => leg ?? [])];
    const replaced = replacedBy(invite.request, legs, (leg) => leg.session?.sip.dialog);
    if (replaced === 'unknown') return void invite.respond(481);

    const take = (bearer: Bearer): void => {
      if (!invite.pending || link.agent.closed) return void bearer.release();
      const leg = new OnDemandLeg(link, invitation, replaced);
      if (!leg.invited(bearer, invite, invitation)) return;
      // The call that it replaces is no reason to ring.
      const inherits =
        replaced !== undefined && this.current?.leg === replaced && invitation.answer !== 'manual';
      const offered = inherits ? { ...invitation, answer: 'override' as const } : invitation;
      const objection = this.objection(offered);
      if (objection) leg.decline(objection);
      else this.incoming(offered, leg);
    };
    const inherited = replaced === preEstablished ? preEstablished.session?.bearer : undefined;
    if (inherited) take(inherited.share());
    else Bearer.open(link).then(take, () => invite.respond(500));
  }

  dispose(): void {
    for (const call of this.#all.splice(0)) {
      call.send({ type: 'ENDED', lost: true });
      call.dispose();
    }
  }

  #makeWayFor(leg: Leg | undefined): void {
    const { current } = this;
    const replaced = current?.state === 'active' && current.leg === leg?.replaces;
    current?.send({ type: replaced ? 'ENDED' : 'LEAVE' });
  }

  #answersByItself(wish: Invitation['answer']): boolean {
    return wish !== 'manual' && this.#host.link.settings().answerMode === 'auto' && !this.current;
  }

  #add(details: CallDetails, origin: CallOrigin, pressed: boolean): void {
    const call = new Call(this.#host, details, origin);
    this.#all.push(call);
    if (pressed) call.tellFloor({ type: 'PRESS' });
    call.machine.start();
  }
}
