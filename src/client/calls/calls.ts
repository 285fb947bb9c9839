import {
  type CallDetails,
  type CallRequest,
  type Invitation,
  isGroupCall,
  isRaised,
  sameCall,
} from '../../dialect/call.ts';
import type { CallPlan, Declining } from '../../dialect/dialect.ts';
import { RefusedError } from '../../dialect/refusal.ts';
import { readSdp } from '../../dialect/sdp/text.ts';
import { replacedBy } from '../../sip/dialogs/replaces.ts';
import { sameIdentity } from '../../sip/messages/uri.ts';
import type { ServerTransaction } from '../../sip/transactions/server.ts';
import type { Leg } from '../leg.ts';
import { Bearer } from '../network/dialogs/bearer.ts';
import { OnDemandLeg } from '../network/dialogs/on-demand-session.ts';
import { overhearAlert } from '../network/messages.ts';
import { Call, type CallHost, type CallOrigin } from './call.ts';
import { Scanner, type ScannerOwner, tunedTo } from './scanner.ts';

const MOST_CALLS = 8;

const detailsOf = ({
  type,
  targets: [target],
  dispatch,
  subject,
  priority,
  broadcast,
}: CallRequest): CallDetails => ({
  type,
  group: isGroupCall(type) && target ? { uri: target } : undefined,
  dispatch: dispatch ? 'dispatcher' : undefined,
  subject,
  priority,
  broadcast,
});

/**
 * The radio's calls. One is its own; scanned ones and emergencies may run beside that, another may ring,
 * and others may be on their way out.
 */
export class Calls {
  readonly #host: CallHost;
  readonly #tuning: ScannerOwner['tuning'];
  #all: Call[] = [];

  constructor(host: Omit<CallHost, 'scanner'> & Pick<ScannerOwner, 'listenPath' | 'tuning'>) {
    const owner = { ...host, hangMs: 1000 * host.options.hangSeconds, own: () => this.own };
    this.#host = { ...host, scanner: new Scanner(host.link.platform.clock, owner) };
    this.#tuning = host.tuning;
  }

  /** The one that the button and the loudspeaker serve. */
  get current(): Call | undefined {
    return this.#host.scanner.current;
  }

  /** The one that the radio comes back to. */
  get own(): Call | undefined {
    const live = this.#all.filter((call) => call.live);
    return live.find(({ scanned }) => !scanned) ?? live.find((call) => this.#isHome(call));
  }

  find({ type, targets }: Pick<CallRequest, 'type' | 'targets'>): Call | undefined {
    return this.#all.find(
      (call) =>
        call.live &&
        isGroupCall(call.details.type) === isGroupCall(type) &&
        sameIdentity(call.target, targets[0]),
    );
  }

  /** Puts the radio on a call that it is in already. */
  choose(call: Call): void {
    this.#host.scanner.choose(call);
  }

  /** Leaves the group calls that the radio no longer listens to. */
  retune(): void {
    for (const call of this.#all.filter(({ live, details }) => live && details.group)) {
      const tuned = tunedTo(this.#tuning(), call.details);
      call.scanned = !this.#isHome(call) || call.scanned;
      if (!tuned) call.send({ type: 'LEAVE' });
    }
    if (!this.current?.keyed) this.#host.scanner.choose();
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
    this.#host.scanner.review();
  }

  /** Leaves the radio's own call for a new one. */
  start(plan: CallPlan, pressed: boolean): void {
    this.own?.send({ type: 'LEAVE' });
    this.choose(this.#add(detailsOf(plan.request), { plan }, { pressed }));
  }

  /** Goes back to a call that was lost. The user hears nothing of it unless it succeeds. */
  resume(plan: CallPlan): Call {
    const call = this.#add(detailsOf(plan.request), { plan }, {});
    call.unannounced = true;
    return call;
  }

  answer(): Call {
    const call = this.ringing;
    if (!call) throw new RefusedError('wrong-state', 'No call is ringing, so there is nothing to answer.');
    this.#makeWayFor(call.leg);
    call.send({ type: 'ANSWER' });
    this.choose(call);
    return call;
  }

  objection(invitation: Invitation, replaces?: Leg): Declining | undefined {
    const { answer, insists, answered, needsDispatcher, priority } = invitation;
    const { link } = this.#host;
    if (link.settings().barring && !isRaised(priority)) return 'barred';
    if (needsDispatcher && !link.preferences().dispatcher) return 'no-dispatcher';
    if (this.#runsBeside(invitation))
      return this.#all.length < MOST_CALLS || isRaised(priority) ? undefined : 'busy';
    if (answer === 'override') {
      // Not even this takes the user out of their emergency call.
      const { own } = this;
      return isRaised(own?.askedPriority) && !(replaces && own?.leg === replaces) ? 'busy' : undefined;
    }
    if (answered) return this.#engaged(invitation) ? 'busy' : undefined;
    if (this.ringing) return 'busy';
    if (answer === 'auto' && insists && !this.#answersByItself(invitation))
      return this.own ? 'busy' : 'answer-mode';
    return undefined;
  }

  /** Takes a call that has met no objection. */
  incoming(invitation: Invitation, leg: Leg): void {
    const { answer, insists: _, answered, needsDispatcher: __, ...details } = invitation;
    const continues = leg.replaces !== undefined && this.own?.leg === leg.replaces;
    const beside = this.#runsBeside(invitation) && !continues;
    const atOnce = beside || answered || answer === 'override' || this.#answersByItself(invitation);
    if (atOnce && !beside) this.#makeWayFor(leg);
    // With no call to stand beside, a call to the user in person is the radio's own.
    const scanned = beside && (this.own !== undefined || details.group !== undefined);
    const call = this.#add(details, { leg, answer: atOnce ? 'auto' : 'manual' }, { scanned });
    if (atOnce) this.#host.scanner.claim(call);
  }

  /** A first INVITE. Everything is read before any socket is opened, so a malformed one gets its 400. */
  invited(invite: ServerTransaction): void {
    const { link, preEstablished } = this.#host;
    const invitation = link.dialect.call.readInvitation(invite.request);
    readSdp(invite.request.parts, link.dialect.sdp);
    overhearAlert(link, invite.request, 'new call');
    const legs = [preEstablished, ...this.#all.flatMap(({ leg }) => leg ?? [])];
    const replaced = replacedBy(invite.request, legs, (leg) => leg.session?.sip.dialog);
    if (replaced === 'unknown') return void invite.respond(481);

    const take = (bearer: Bearer): void => {
      if (!invite.pending || link.agent.closed) return void bearer.release();
      const leg = new OnDemandLeg(link, invitation, replaced);
      if (!leg.invited(bearer, invite, invitation)) return;
      // The call that it replaces is no reason to ring.
      const inherits = replaced !== undefined && this.own?.leg === replaced && invitation.answer !== 'manual';
      const offered = inherits ? { ...invitation, answer: 'override' as const } : invitation;
      const objection = this.objection(offered, replaced);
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
    this.#host.scanner.close();
  }

  #makeWayFor(leg: Leg | undefined): void {
    const { own } = this;
    const replaced = own?.state === 'active' && own.leg === leg?.replaces;
    own?.send({ type: replaced ? 'ENDED' : 'LEAVE' });
  }

  /** A try at a lost call gives way to any other. For that same call, giving way could lose both ways in. */
  #engaged({ identity }: Invitation): boolean {
    const { own } = this;
    const rejoin = own?.unannounced ? own.request?.rejoin : undefined;
    return (
      own !== undefined && (rejoin === undefined || identity === undefined || sameCall(identity, rejoin))
    );
  }

  #answersByItself(invitation: Invitation): boolean {
    const automatic = invitation.answer !== 'manual' && this.#host.link.settings().answerMode === 'auto';
    return automatic && !this.#engaged(invitation);
  }

  #isHome({ details }: Call): boolean {
    return sameIdentity(details.group?.uri, this.#tuning().home?.request.targets[0]);
  }

  /** An emergency, and while scanning any channel's call, is taken at once and without leaving another. */
  #runsBeside(invitation: Invitation): boolean {
    const { answer, answered, priority } = invitation;
    const tuning = this.#tuning();
    const automatic = answered || (answer !== 'manual' && this.#host.link.settings().answerMode === 'auto');
    return (
      isRaised(priority) ||
      (tuning.scanned.length > 0 && tunedTo(tuning, invitation) !== undefined && automatic)
    );
  }

  #add(details: CallDetails, origin: CallOrigin, { pressed = false, scanned = false }): Call {
    const group = details.group && { name: tunedTo(this.#tuning(), details)?.name, ...details.group };
    const call = new Call(this.#host, { ...details, group }, origin);
    call.scanned = scanned;
    this.#all.push(call);
    if (pressed) call.tellFloor({ type: 'PRESS' });
    call.machine.start();
    return call;
  }
}
