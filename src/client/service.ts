import type { Actor, StateValue } from 'xstate';
import type { Change } from '../common/network.ts';
import { type Refusal, RefusedError, refusal } from '../dialect/refusal.ts';
import { actorOf, post } from './actor.ts';
import { Attachment, type AttachmentOwner } from './attachment.ts';
import { softwareFault } from './events.ts';
import { type ServiceEvent, type ServicePorts, serviceMachine } from './machines/service.ts';
import { backOff } from './network/back-off.ts';
import { Lookout } from './network/connection/failover.ts';
import { watchSurroundings } from './network/connection/network-changes.ts';
import { Servers } from './network/connection/servers.ts';
import type { Dropped, Link } from './network/link.ts';

interface ServiceOwner
  extends Pick<AttachmentOwner, 'options' | 'listenPath' | 'press' | 'rescuePress' | 'tuning' | 'changed'> {
  readonly link: Omit<Link, 'agent' | 'bearers' | 'dropped'>;
  readonly wantsSession: boolean;
  groups(): readonly string[];
}

/** Runs the service machine, and owns the attachment that it opens and closes. */
export class Service {
  attachment: Attachment | undefined;
  problem: Refusal | undefined;
  readonly #owner: ServiceOwner;
  readonly #dropped: Dropped = { sip: 0, floor: 0, speech: 0 };
  readonly #servers: Servers;
  readonly #lookout: Lookout;
  #stopWatching: (() => void) | undefined;
  #actor: Actor<typeof serviceMachine>;
  #attempt = 0;

  constructor(owner: ServiceOwner) {
    const { platform, options, dialect } = owner.link;
    this.#owner = owner;
    this.#servers = new Servers(platform, options, dialect.product);
    this.#lookout = new Lookout(this.#servers, {
      idle: () => this.state === 'ready' && this.attachment?.calls.all.length === 0,
      move: () => this.send({ type: 'MOVED' }),
    });
    this.#actor = this.#newActor();
  }

  get state(): 'stopped' | 'waiting' | 'connecting' | 'ready' | 'closing' {
    const snapshot = this.#actor.getSnapshot();
    if (snapshot.matches({ linked: { registered: 'ready' } })) return 'ready';
    if (snapshot.matches({ linked: 'signingOff' })) return 'closing';
    if (snapshot.matches('linked')) return 'connecting';
    return snapshot.matches('waiting') ? 'waiting' : 'stopped';
  }

  get value(): StateValue {
    return this.#actor.getSnapshot().value;
  }

  get dropped(): Dropped {
    return this.attachment?.dropped ?? this.#dropped;
  }

  start(): void {
    this.#stopWatching ??= watchSurroundings(this.#owner.link.platform, (change) => this.#noticed(change));
    this.send({ type: 'START' });
  }

  stop(): void {
    this.#stopWatching?.();
    this.#stopWatching = undefined;
    this.send({ type: 'STOP' });
  }

  send(event: ServiceEvent): void {
    post(this.#actor, event);
  }

  /** Passes on what one machine waits for in another. Called after any of them has changed. */
  coordinate(): void {
    const { attachment } = this;
    if (!attachment) return;
    const { calls, preEstablished } = attachment;
    calls.sweep();
    const offer = (event: ServiceEvent): void =>
      void (this.#actor.getSnapshot().can(event) && this.send(event));
    if (this.state === 'ready') {
      this.problem = undefined;
      // After a call that replaced it.
      if (calls.all.length === 0) this.#openSession();
    }
    if (!preEstablished.snapshot.matches('establishing')) offer({ type: 'SESSION_SETTLED' });
    if (calls.all.length === 0) offer({ type: 'CALLS_LEFT' });
    if (calls.current?.machine.getSnapshot().can({ type: 'CLEARED' }))
      calls.current.send({ type: 'CLEARED' });
  }

  #noticed(change: Change): void {
    const { attachment } = this;
    this.#owner.link.platform.log.debug({ change }, 'the surroundings have changed');
    // A clock that has been set can make a certificate good.
    if (!attachment) this.send({ type: 'WAY_CHANGED' });
    // Our timers stood still, and the server's and the NAT's did not.
    else if (change === 'resume') this.send({ type: 'MOVED' });
    else if (change === 'route') void attachment.keepAlive.check();
  }

  #openSession(): void {
    const session = this.attachment?.preEstablished;
    if (this.#owner.wantsSession && session?.snapshot.matches('closed')) session.send({ type: 'OPEN' });
  }

  #newActor(): Actor<typeof serviceMachine> {
    const { link, changed } = this.#owner;
    const died = (error: unknown): void => {
      // Start again from nothing: a radio must not stay deaf for a fault of its own.
      const wasStopping = this.state === 'closing';
      this.#closeLink();
      this.#actor = this.#newActor();
      if (wasStopping) return void changed();
      this.send({ type: 'START' });
      this.#fault(error);
    };
    return actorOf(serviceMachine, this.#ports(), link.platform.clock, { changed, died }).start();
  }

  #fault(error: unknown): void {
    const { platform, report } = this.#owner.link;
    platform.log.error({ err: error }, 'a state machine failed');
    report(softwareFault(error));
    // Not from within the machine that has failed.
    queueMicrotask(() =>
      this.send({ type: 'FAILED', refusal: { ...refusal('internal-error'), retryAfter: 0 } }),
    );
  }

  #ports(): ServicePorts {
    const { link } = this.#owner;
    const afterwards = (work: Promise<void> | undefined, event: ServiceEvent): void =>
      void work?.then(() => this.send(event));
    return {
      openLink: () => void this.#openLink(),
      closeLink: () => this.#closeLink(),
      register: () => this.attachment?.presence.register(),
      publishSettings: () => {
        // The registrar may have asked for more frequent ones.
        this.attachment?.keepAlive.wait();
        this.attachment?.presence.publishSettings();
      },
      affiliate: () => this.attachment?.presence.affiliate(this.#owner.groups()),
      preEstablish: () => {
        this.attachment?.verifySessions();
        this.#openSession();
      },
      leaveCalls: () => {
        for (const call of this.attachment?.calls.all ?? []) call.send({ type: 'LEAVE' });
      },
      withdraw: () => {
        this.attachment?.preEstablished.send({ type: 'CLOSE' });
        afterwards(this.attachment?.presence.withdraw(), { type: 'WITHDRAWN' });
      },
      unregister: () => afterwards(this.attachment?.presence.unregister(), { type: 'UNREGISTERED' }),
      startOver: () => this.#servers.startOver(),
      anotherServer: () => this.#servers.anotherLeft,
      shun: (ms) => this.#servers.shun(ms),
      shunnedMs: () => this.#servers.shunnedMs,
      backOff: (failures) => backOff(failures, link.platform.random),
      report: (event) => {
        if (event.type === 'service.failed') this.problem = event.refusal;
        link.report(event);
      },
    };
  }

  async #openLink(): Promise<void> {
    const { link, options, listenPath, press, rescuePress, tuning, changed } = this.#owner;
    const attempt = ++this.#attempt;
    try {
      const agent = await this.#servers.next();
      if (attempt !== this.#attempt) return agent.close();
      this.attachment = new Attachment(
        { ...link, agent, bearers: new Set(), dropped: this.#dropped },
        {
          options,
          listenPath,
          press,
          rescuePress,
          tuning,
          changed,
          died: (error) => this.#fault(error),
          lookout: this.#lookout,
          tellService: (event) => attempt === this.#attempt && this.send(event),
          service: () => {
            if (this.state === 'closing') return 'closing';
            if (this.state !== 'ready') return 'absent';
            return this.#actor.getSnapshot().matches({ linked: { registered: { ready: 'steady' } } })
              ? 'settled'
              : 'changing';
          },
        },
      );
      this.#lookout.watchBetter(this.attachment.link);
      this.send({ type: 'LINK_OPENED' });
    } catch (error) {
      if (!(error instanceof RefusedError)) this.#fault(error);
      else if (attempt === this.#attempt) this.send({ type: 'FAILED', refusal: error.refusal });
    }
  }

  #closeLink(): void {
    const { attachment } = this;
    this.#attempt++;
    this.attachment = undefined;
    this.#lookout.close();
    attachment?.close();
  }
}
