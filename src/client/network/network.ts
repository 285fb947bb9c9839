import { isDeepStrictEqual } from 'node:util';
import type { Locator } from '../../common/location.ts';
import type { CallRequest } from '../../dialect/call.ts';
import type { Preferences, Received } from '../../dialect/dialect.ts';
import { type Refusal, RefusedError } from '../../dialect/refusal.ts';
import type { ServerTransaction } from '../../sip/transactions/server.ts';
import type { CallReceiver, Carrier, WantedGroups } from '../carrier.ts';
import type { Supervisor } from '../supervisor.ts';
import { EmergencyAlerts } from './alerts.ts';
import { receiveInvite } from './legs/invitations.ts';
import { type LegHost, type LegOptions, NetworkLeg } from './legs/leg.ts';
import type { Link } from './link.ts';
import { LocationReports } from './location.ts';
import { receiveMessage } from './messages.ts';
import { Service } from './service/service.ts';

interface NetworkOwner extends Omit<Link, 'agent' | 'bearers' | 'dropped' | 'report'> {
  readonly supervisor: Supervisor;
  readonly locator: Locator | undefined;
  readonly locationSeconds: number;
  readonly wantsSession: boolean;
  readonly callOptions: LegOptions;
  calls(): CallReceiver;
  groups(): WantedGroups;
  /** Calls can be made: for the first time, or after a repair. */
  available(): void;
  callFailed(why: Refusal): void;
}

/** The operator's network as a carrier: service, and the legs of the calls that it carries. */
export class Network implements Carrier {
  readonly service: Service;
  readonly alerts: EmergencyAlerts | undefined;
  readonly #owner: NetworkOwner;
  readonly #location: LocationReports;
  readonly #legs = new Set<NetworkLeg>();
  readonly #legHost: LegHost;

  constructor(owner: NetworkOwner) {
    const { platform, dialect, supervisor, locator } = owner;
    const { signalling } = dialect.emergency;
    this.#owner = owner;
    this.service = new Service({
      ...owner,
      link: { ...owner, report: supervisor.report, heard: (message) => this.#heard(message) },
      groups: () => this.#groups(),
      admit: (invitation) => owner.calls().admit(invitation),
      missed: (invitation) => {
        owner.calls().missed(invitation);
        for (const { carriedBy, liveness } of this.#legs)
          if (carriedBy?.kind === 'pre-established')
            supervisor.defer(() => liveness.displaced(invitation.group?.uri));
      },
      incoming: (invitation, session) => owner.calls().incoming(invitation, this.#addLeg({ session })),
      request: (transaction) => this.#request(transaction),
      inCall: (heard) =>
        [...this.#legs].some((leg) => (heard ? leg.floor.bearer && !leg.floor.inactive : leg.carriedBy)),
      checkCalls: (which) => this.#checkCalls(which),
      settled: () => this.#tellLegs('CLEARED'),
      available: () => {
        this.#tellLegs('CLEARED');
        owner.available();
      },
      disconnected: () => this.#tellLegs('LOST'),
    });
    const link = (): Link | undefined => this.service.leases?.link;
    this.#location = new LocationReports(platform.clock, locator, owner.locationSeconds, {
      link: () => (this.service.leases?.authorised ? link() : undefined),
      inEmergency: () => owner.priority() !== undefined,
    });
    this.alerts =
      signalling &&
      new EmergencyAlerts(signalling, {
        locator,
        link,
        affiliating: () => this.service.leases?.affiliation.changing ?? false,
        reportsTo: () => this.#location.recipient,
      });
    this.#legHost = {
      ...owner,
      leases: () => this.service.leases,
      clear: () => this.available && !this.service.leases?.changing,
      failed: (why) => {
        this.service.leases?.learn(why);
        owner.callFailed(why);
      },
      closed: (leg) => this.#legs.delete(leg) && supervisor.defer(() => this.#legClosed()),
    };
  }

  get available(): boolean {
    return this.service.available;
  }

  get worthTrying(): boolean {
    const { state, leases, problem } = this.service;
    const inCall = [...this.#legs].some(({ floor }) => floor.bearer);
    return this.available || (state === 'running' && (inCall || Boolean(leases?.authorised && problem)));
  }

  /** Throws `RefusedError` when there is no connection. */
  get link(): Link {
    this.requireService();
    const link = this.service.leases?.link;
    if (!link) throw new RefusedError('out-of-service');
    return link;
  }

  /** Throws `RefusedError`, unless the radio has a connection, or is replacing one that worked. */
  requireService(): void {
    const { state, problem, leases, wasInService } = this.service;
    if (state !== 'running' || !(leases || wasInService))
      throw new RefusedError('out-of-service', problem && `The radio is not in service. ${problem.message}`);
  }

  start(): void {
    this.service.start();
    this.#location.start();
  }

  stop(): void {
    this.#location.stop();
    this.service.stop();
  }

  originate(request: CallRequest): NetworkLeg {
    const leg = this.#addLeg({ plan: this.#owner.dialect.call.plan(request, this.#owner.preferences()) });
    this.groupsChanged();
    return leg;
  }

  groupsChanged(): void {
    this.service.leases?.affiliation.update();
  }

  settingsChanged(): void {
    this.service.leases?.authorisation.send({ type: 'CHANGE' });
  }

  /**
   * The pre-established session is modified once it carries no call.
   * @param was given when the user has changed them, for which an on-demand call is modified at once
   */
  preferencesChanged(was?: Preferences): void {
    const { leases } = this.service;
    const { registration } = this.#owner.dialect.service;
    const now = this.#owner.preferences();
    // The SIP core routes by the registered feature tags (RFC 3841).
    if (was && !isDeepStrictEqual(registration(was), registration(now)))
      leases?.registration.send({ type: 'CHANGE' });
    leases?.session.send({ type: 'PREFERENCES_CHANGED' });
    // The QoE that a call has really got is reported during it (Control Plane 6.1.3.2.2).
    const onlyQoe = isDeepStrictEqual({ ...was, qoe: undefined }, { ...now, qoe: undefined });
    for (const { carriedBy } of this.#legs)
      if (was && (onlyQoe || carriedBy?.kind === 'on-demand')) carriedBy?.session?.reconcile();
  }

  /** The radio stays affiliated to a group that is no channel of its own for as long as it calls it. */
  #groups(): WantedGroups {
    const { vital, others } = this.#owner.groups();
    const called = [...this.#legs].flatMap(
      ({ request }) => (request?.type === 'prearranged' && request.targets[0]) || [],
    );
    return { vital: [...vital, ...called], others };
  }

  #addLeg(origin: ConstructorParameters<typeof NetworkLeg>[1]): NetworkLeg {
    const leg = new NetworkLeg(this.#legHost, origin);
    this.#legs.add(leg);
    return leg;
  }

  #tellLegs(type: 'CLEARED' | 'LOST'): void {
    for (const leg of [...this.#legs]) leg.send({ type });
  }

  #legClosed(): void {
    this.groupsChanged();
    if (this.#legs.size > 0) return;
    this.service.send({ type: 'CALLS_LEFT' });
    // After a call that replaced it.
    if (this.available) this.service.openSession();
  }

  #checkCalls(which: 'all' | 'silent'): void {
    const legs = [...this.#legs];
    if (which === 'silent') for (const leg of legs) leg.liveness.check();
    if (which === 'silent') return;
    const sessions = new Set([this.service.leases?.session, ...legs.map(({ carriedBy }) => carriedBy)]);
    for (const each of sessions) if (each?.session?.sip.state === 'established') each.session.sip.refresh();
  }

  #heard(message: Received): void {
    if (message.kind === 'location') this.#location.obey(message.order, message.from);
    else this.#owner.heard(message);
  }

  #request(transaction: ServerTransaction): void {
    const { leases, state } = this.service;
    // An automatic answer is for our own server to ask.
    if (transaction.hop.address !== leases?.link.agent.options.proxy?.address) transaction.respond(403);
    else if (state !== 'running') transaction.respond(480);
    else if (transaction.request.method !== 'INVITE') receiveMessage(leases.link, transaction);
    else {
      const addLeg = (session: NonNullable<NetworkLeg['carriedBy']>, replaces?: NetworkLeg): NetworkLeg =>
        this.#addLeg({ session, replaces });
      receiveInvite(transaction, leases, { calls: this.#owner.calls(), legs: this.#legs, addLeg });
    }
  }
}
