import type { Actor, StateValue } from 'xstate';
import { post } from '../../../common/actor.ts';
import type { Change } from '../../../common/network.ts';
import { type Refusal, RefusedError, refusal } from '../../../dialect/refusal.ts';
import { backOff } from '../back-off.ts';
import { Failover } from '../connection/failover.ts';
import { watchNetwork } from '../connection/network-changes.ts';
import { Servers } from '../connection/servers.ts';
import type { Dropped, Link } from '../link.ts';
import { type LeaseHistory, Leases, type LeasesOwner } from './leases.ts';
import { type ServiceEvent, type ServicePorts, serviceMachine } from './service-machine.ts';

interface ServiceOwner extends Omit<LeasesOwner, 'tell' | 'checking'>, Pick<ServicePorts, 'inCall'> {
  readonly link: Omit<Link, 'agent' | 'bearers' | 'dropped'>;
  readonly wantsSession: boolean;
  /** Calls can be made: for the first time, or after a repair. */
  available(): void;
  /** Every dialog is gone. */
  disconnected(): void;
}

/** Runs the service machine: finds a server, connects, and keeps a chain of leases there. */
export class Service {
  /** Absent between one connection and the next. */
  leases: Leases | undefined;
  readonly #owner: ServiceOwner;
  readonly #dropped: Dropped = { sip: 0, floor: 0, speech: 0 };
  readonly #history: LeaseHistory = { registration: {}, settings: {} };
  readonly #servers: Servers;
  readonly #failover: Failover;
  #stopWatching: (() => void) | undefined;
  #actor: Actor<typeof serviceMachine>;
  #attempt = 0;

  constructor(owner: ServiceOwner) {
    const { platform, options, dialect } = owner.link;
    this.#owner = owner;
    this.#servers = new Servers(platform, options, dialect.product);
    this.#failover = new Failover(this.#servers, {
      idle: () => this.available && !owner.inCall(),
      move: () => this.send({ type: 'MOVED' }),
    });
    this.#actor = this.#newActor();
  }

  get state(): 'stopped' | 'offline' | 'running' | 'closing' {
    const snapshot = this.#actor.getSnapshot();
    if (snapshot.matches('stopped')) return 'stopped';
    if (snapshot.matches({ connected: 'stopping' })) return 'closing';
    return snapshot.matches('waiting') || snapshot.matches({ connected: 'refused' }) ? 'offline' : 'running';
  }

  get available(): boolean {
    const inService = this.#actor.getSnapshot().matches({ connected: { leasing: 'inService' } });
    return inService && this.leases?.confirmed === true;
  }

  get wasInService(): boolean {
    return this.#actor.getSnapshot().context.wasInService;
  }

  get problem(): Refusal | undefined {
    const { problem } = this.#actor.getSnapshot().context;
    return this.state === 'running' ? (this.leases?.problem ?? problem) : problem;
  }

  get value(): StateValue {
    return this.#actor.getSnapshot().value;
  }

  get dropped(): Dropped {
    return this.leases?.dropped ?? this.#dropped;
  }

  start(): void {
    this.#stopWatching ??= watchNetwork(this.#owner.link.platform, (change) => this.#noticed(change));
    this.send({ type: 'START' });
  }

  stop(): void {
    this.#stopWatching?.();
    this.#stopWatching = undefined;
    this.send({ type: 'STOP' });
  }

  /** Cuts short the wait before the next try, unless the server has asked for that wait. */
  hurry(): void {
    if (this.state === 'offline') this.send({ type: 'RETRY' });
  }

  /** The wait after a refusal of the old token does not apply to a new one. */
  reauthorise(): void {
    this.leases?.authorisation.send({ type: 'CHANGE' });
    this.leases?.authorisation.send({ type: 'RENEWED' });
    this.send({ type: 'TOKEN_RENEWED' });
  }

  /** After a fault of the radio's own, for which it must not stay deaf. */
  restart(): void {
    this.send({ type: 'DISCONNECTED', refusal: { ...refusal('internal-error'), retryAfter: 0 } });
  }

  send(event: ServiceEvent): void {
    post(this.#actor, event);
  }

  /** Does nothing if it is open, or is not wanted. */
  openSession(): void {
    if (this.#owner.wantsSession) this.leases?.session.send({ type: 'OPEN' });
  }

  #noticed(change: Change): void {
    this.#owner.link.platform.log.debug({ change }, 'the network or the clock has changed');
    // A clock that has been set can make a certificate good.
    if (!this.leases) this.send({ type: 'RETRY' });
    // Our timers stood still, and the server's and the NAT's did not.
    else if (change === 'resume') this.send({ type: 'MOVED' });
    else if (change === 'route') void this.leases.keepAlive.check('route');
  }

  #newActor(): Actor<typeof serviceMachine> {
    const died = (): void => {
      this.#disconnect();
      this.#actor = this.#newActor();
      if (this.#stopWatching) this.send({ type: 'START' });
    };
    return this.#owner.supervisor.spawn(serviceMachine, this.#ports(), died).start();
  }

  #ports(): ServicePorts {
    const owner = this.#owner;
    const afterwards = (work: Promise<void> | undefined, event: ServiceEvent): void => {
      const { leases } = this;
      void work?.then(() => this.leases === leases && this.send(event));
    };
    return {
      connect: () => void this.#connect(),
      disconnect: () => this.#disconnect(),
      register: () => this.leases?.registration.send({ type: 'RESUME' }),
      repair: () => this.leases?.repair(),
      preEstablish: () => {
        // A server that had to be registered with again may have lost our sessions too. A refresh finds out.
        owner.checkCalls('all');
        this.leases?.session.send({ type: 'REAUTHORISED' });
        this.openSession();
        if (!this.leases?.session.snapshot.matches('establishing')) this.send({ type: 'SESSION_SETTLED' });
      },
      withdraw: () => afterwards(this.leases?.withdraw(), { type: 'WITHDRAWN' }),
      unregister: () => afterwards(this.leases?.registration.release(), { type: 'UNREGISTERED' }),
      tellAvailable: () => owner.supervisor.defer(() => this.available && owner.available()),
      inCall: owner.inCall,
      startOver: () => this.#servers.startOver(),
      anotherServer: () => this.#servers.anotherLeft,
      unblock: () => this.#servers.unblock(),
      block: (ms) => this.#servers.block(ms),
      blockedMs: () => this.#servers.blockedMs,
      backOff: (failures) => backOff(failures, owner.link.platform.random),
      report: owner.link.report,
    };
  }

  async #connect(): Promise<void> {
    const owner = this.#owner;
    const attempt = ++this.#attempt;
    const tell = (event: ServiceEvent): void => void (attempt === this.#attempt && this.send(event));
    try {
      const agent = await this.#servers.next();
      if (attempt !== this.#attempt) return agent.close();
      const link = { ...owner.link, agent, bearers: new Set<never>(), dropped: this.#dropped };
      const checking = (unanswered: () => boolean): void =>
        this.#failover.watchSilence(link, () => unanswered() && !owner.inCall('heard'));
      this.leases = new Leases(link, this.#history, { ...owner, tell, checking });
      this.#failover.watchPreferred(link);
      tell({ type: 'CONNECTED' });
    } catch (error) {
      if (error instanceof RefusedError) tell({ type: 'DISCONNECTED', refusal: error.refusal });
      else owner.supervisor.fault(error);
    }
  }

  #disconnect(): void {
    const { leases } = this;
    this.#attempt++;
    this.leases = undefined;
    this.#failover.close();
    leases?.close();
    this.#owner.disconnected();
  }
}
