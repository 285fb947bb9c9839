import { samePeer } from '../../../common/network.ts';
import { isBareForbidden, type Refusal } from '../../../dialect/refusal.ts';
import type { SipResponse } from '../../../sip/messages/message.ts';
import type { PublicationHistory } from '../../../sip/publication.ts';
import type { RegistrationHistory } from '../../../sip/registration.ts';
import type { ServerTransaction } from '../../../sip/transactions/server.ts';
import type { Hop } from '../../../sip/transport/hop.ts';
import type { WantedGroups } from '../../carrier.ts';
import { explainConnection } from '../connection/connection-errors.ts';
import { KeepAlive } from '../connection/keep-alive.ts';
import type { Dropped, Link } from '../link.ts';
import { PreEstablished, type SessionOwner } from '../pre-established/session.ts';
import { AffiliationLease } from './affiliation.ts';
import { AuthorisationLease } from './authorisation.ts';
import type { ServiceLease } from './lease.ts';
import type { LeaseChange } from './lease-machine.ts';
import { RegistrationLease } from './registration.ts';
import { NO_NETWORK, type ServiceEvent } from './service-machine.ts';

/** What the server may still hold from earlier connections. */
export interface LeaseHistory {
  readonly registration: RegistrationHistory;
  readonly settings: PublicationHistory;
}

export interface LeasesOwner extends Pick<SessionOwner, 'supervisor' | 'admit' | 'missed' | 'incoming'> {
  groups(): WantedGroups;
  request(transaction: ServerTransaction): void;
  tell(event: ServiceEvent): void;
  /** Something has settled that a new call may be waiting for. */
  settled(): void;
  /** A check has begun. `unanswered` says whether it still is so. */
  checking(unanswered: () => boolean): void;
  /** Asks after the calls: all of them if the way to the server is new, and else the silent ones. */
  checkCalls(which: 'all' | 'silent'): void;
}

/** How long a check may go unanswered before the status shows the doubt. Over UDP, 8 s is five tries. */
const DOUBT_MS = { routine: 8000, soon: 1000, now: 0 };
/** Hints that the server has restarted start a check at most this often. */
const HINT_MS = 5000;

/**
 * The chain of leases on one connection: registration, authorisation, affiliation and the pre-established
 * session. Each is asked for once the one before it is confirmed, and again when that one was lost.
 */
export class Leases {
  readonly link: Link;
  readonly registration: RegistrationLease;
  readonly authorisation: AuthorisationLease;
  readonly affiliation: AffiliationLease;
  readonly session: PreEstablished;
  readonly keepAlive: KeepAlive;
  readonly #chain: readonly ServiceLease[];
  readonly #owner: LeasesOwner;
  #check = { at: Number.NEGATIVE_INFINITY, whole: true };
  /** The connection of a UDP radio's large requests has closed since the last check. */
  #flowLost = false;

  constructor(link: Link, history: LeaseHistory, owner: LeasesOwner) {
    const { agent } = link;
    const { supervisor } = owner;
    const host = {
      link,
      supervisor,
      announce: (lease: ServiceLease, change: LeaseChange) => this.#follow(lease, change),
    };
    this.link = link;
    this.#owner = owner;
    this.registration = new RegistrationLease(host, history.registration, owner.tell);
    this.authorisation = new AuthorisationLease(host, history.settings);
    this.affiliation = new AffiliationLease(host, owner.groups);
    this.#chain = [this.registration, this.authorisation, this.affiliation];
    this.session = new PreEstablished(link, {
      ...owner,
      doubtService: () => this.repair(),
      settled: () =>
        supervisor.defer(() => {
          if (!this.session.snapshot.matches('establishing')) owner.tell({ type: 'SESSION_SETTLED' });
          owner.settled();
        }),
    });
    this.keepAlive = new KeepAlive(link, {
      probe: (depth) => this.check('routine', depth === 'all'),
      longestSeconds: () => this.registration.flowSeconds,
      moved: () => owner.tell({ type: 'MOVED' }),
      cutOff: () => owner.tell({ type: 'DISCONNECTED', refusal: NO_NETWORK }),
    });
    agent.onRequest = (transaction) => owner.request(transaction);
    agent.onRefused = (response) => this.#refused(response);
    agent.onConnectionLost = (remote, cause) => this.#connectionLost(remote, cause);
  }

  get authorised(): boolean {
    return this.registration.confirmed && this.authorisation.confirmed;
  }

  get confirmed(): boolean {
    return this.#chain.every((lease) => lease.confirmed);
  }

  get changing(): boolean {
    return this.#chain.some((lease) => lease.changing) || this.session.leaving;
  }

  get problem(): Refusal | undefined {
    return this.#chain.find((lease) => lease.problem)?.problem;
  }

  get dropped(): Dropped {
    const { dropped, bearers, agent } = this.link;
    const sum = (kind: 'floor' | 'speech'): number =>
      [...bearers].reduce((total, bearer) => total + bearer.dropped[kind], dropped[kind]);
    return { sip: dropped.sip + agent.transport.malformed, floor: sum('floor'), speech: sum('speech') };
  }

  /** Asks for everything again. Calls go on meanwhile. */
  repair(): void {
    this.registration.send({ type: 'LOST' });
  }

  /** Confirms each lease in turn, or only the first. A server may forget any one of them without a word. */
  check(timing: keyof typeof DOUBT_MS, whole = true): void {
    const { registration } = this;
    const running = this.#chain.find((lease) => lease.checking);
    const check = {
      at: this.link.agent.clock.now(),
      whole: whole || (running !== undefined && this.#check.whole),
    };
    this.#check = running ? Object.assign(this.#check, { whole: check.whole }) : check;
    (running ?? registration).send({ type: 'CHECK', doubtMs: DOUBT_MS[timing] });
    if (!running)
      this.#owner.checking(() => this.#check === check && this.#chain.some((lease) => lease.checking));
  }

  /** Takes the refusal of any request for what it says about the server's state. */
  learn(why: Refusal): void {
    const { reason } = why;
    if (reason === 'not-affiliated') this.affiliation.send({ type: 'LOST' });
    else if (reason === 'unknown-to-server' || reason === 'service-authorisation') this.repair();
    else if (reason === 'credentials' || isBareForbidden(why)) this.#hint();
  }

  /** Logging off the settings comes last, since it takes the authorisation with it (TS 24.379 7.2.1A). */
  async withdraw(): Promise<void> {
    for (const lease of this.#chain) lease.stop();
    this.session.send({ type: 'CLOSE' });
    await this.affiliation.release();
    await this.authorisation.release();
  }

  /** Stops at once, and says nothing more to the server. */
  close(): void {
    const { agent, bearers, dropped } = this.link;
    agent.close();
    for (const lease of [...this.#chain, this.session]) lease.stop();
    for (const bearer of [...bearers]) bearer.close();
    dropped.sip += agent.transport.malformed;
  }

  #follow(lease: ServiceLease, change: LeaseChange): void {
    const owner = this.#owner;
    const next = this.#chain[this.#chain.indexOf(lease) + 1];
    if (change.type === 'confirmed') {
      next?.send({ type: 'RESUME' });
      // The registrar may have asked for more frequent ones.
      if (lease === this.registration) this.keepAlive.wait();
      owner.tell({ type: next ? 'LEASE_CONFIRMED' : 'ALL_CONFIRMED' });
    } else if (change.type === 'lost') {
      for (const later of this.#chain.slice(this.#chain.indexOf(lease) + 1)) later.send({ type: 'SUSPEND' });
      owner.tell({ type: 'LEASE_LOST' });
    } else if (change.type === 'checked' && this.#check.whole) {
      if (next) next.send({ type: 'CHECK', doubtMs: change.doubtMs });
      else this.#checked();
    } else if (change.type === 'failed') owner.tell({ ...change, type: 'LEASE_FAILED' });
    else if (change.type === 'disputed') this.repair();
    else if (change.type === 'changed') owner.settled();
  }

  #checked(): void {
    // A core sends a dialog's requests down the connection that it began on, until it is shown another way.
    this.#owner.checkCalls(this.#flowLost ? 'all' : 'silent');
    this.#flowLost = false;
    this.link.agent.transport.ping();
  }

  /** The leases read the answers to their own requests. */
  #refused(response: SipResponse): void {
    if (!['REGISTER', 'PUBLISH'].includes(response.cseq.method))
      this.learn(this.link.dialect.explain(response));
  }

  #hint(): void {
    if (this.link.agent.clock.now() - this.#check.at >= HINT_MS) this.check('routine');
  }

  /** The server can reach a radio behind NAT only over the connection that it registered on. */
  #connectionLost(remote: Hop, cause = 'it closed the connection'): void {
    const { agent } = this.link;
    const { options, clock } = agent;
    const { address } = remote;
    const proxy = options.proxy && (agent.route('', options.proxy) ?? options.proxy);
    if (!proxy || !samePeer(remote, proxy)) return;
    if (proxy.protocol === 'udp') {
      this.#flowLost = true;
      this.#hint();
    } else if (this.confirmed && !this.session.snapshot.matches('establishing')) this.repair();
    else
      this.#owner.tell({
        type: 'CONNECTION_CLOSED',
        refusal: explainConnection(address, cause, clock.wall()),
      });
  }
}
