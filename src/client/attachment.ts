import { refusal } from '../dialect/refusal.ts';
import type { ListenPath } from '../media/listen-path.ts';
import type { ServerTransaction } from '../sip/transactions/server.ts';
import type { Supervisor } from './actor.ts';
import type { Call, CallOptions } from './calls/call.ts';
import { Calls } from './calls/calls.ts';
import type { Tuning } from './calls/scanner.ts';
import type { ServiceEvent } from './machines/service.ts';
import { explainConnection } from './network/connection/connection-errors.ts';
import type { Lookout } from './network/connection/failover.ts';
import { KeepAlive } from './network/connection/keep-alive.ts';
import type { Dropped, Link } from './network/link.ts';
import { receiveMessage } from './network/messages.ts';
import { PreEstablished } from './network/pre-established/session.ts';
import type { PressEvent } from './press/press-machine.ts';
import { Presence } from './signalling/presence.ts';

export interface AttachmentOwner extends Supervisor {
  readonly options: CallOptions;
  readonly listenPath: ListenPath;
  readonly lookout: Lookout;
  /** `settled` is in service with no change under way. */
  service(): 'absent' | 'changing' | 'settled' | 'closing';
  tellService(event: ServiceEvent): void;
  press(event: PressEvent): void;
  rescuePress(call: Call): void;
  tuning(): Tuning;
}

const NO_NETWORK = refusal(
  'unreachable',
  'The radio has no network. It comes back by itself when there is one.',
);

/** Everything that lives and dies with one link to the server. */
export class Attachment {
  readonly link: Link;
  readonly presence: Presence;
  readonly preEstablished: PreEstablished;
  readonly calls: Calls;
  readonly keepAlive: KeepAlive;
  readonly #owner: AttachmentOwner;
  #flowLost = false;

  constructor(link: Link, owner: AttachmentOwner) {
    const { agent } = link;
    const supervisor: Supervisor = { changed: () => owner.changed(), died: (error) => owner.died(error) };
    this.link = link;
    this.#owner = owner;
    this.presence = new Presence(link, owner.tellService, supervisor.changed);
    this.preEstablished = new PreEstablished(link, {
      ...supervisor,
      objection: (invitation) => this.calls.objection(invitation),
      incoming: (invitation, leg) => this.calls.incoming(invitation, leg),
      doubtService: () => owner.tellService({ type: 'DOUBTED' }),
    });
    this.calls = new Calls({
      ...supervisor,
      link,
      options: owner.options,
      listenPath: owner.listenPath,
      preEstablished: this.preEstablished,
      inService: () => owner.service() !== 'absent',
      clear: () =>
        owner.service() === 'settled' &&
        !this.preEstablished.snapshot.matches({ established: { inUse: 'leaving' } }),
      reauthorise: () => this.reauthorise(),
      tuning: owner.tuning,
      press: owner.press,
      rescuePress: owner.rescuePress,
    });
    this.keepAlive = new KeepAlive(link, {
      probe: () => {
        if (!['settled', 'changing'].includes(owner.service())) return;
        const unanswered = this.presence.probe(() => this.#flowLost && this.#renewDialogs());
        if (unanswered) owner.lookout.watchSilence(link, unanswered);
        for (const call of this.calls.all) call.verify();
      },
      longestSeconds: () => this.presence.flowSeconds,
      moved: () => owner.tellService({ type: 'MOVED' }),
      cutOff: () => owner.tellService({ type: 'FAILED', refusal: NO_NETWORK }),
    });
    agent.onRequest = (transaction) => this.#request(transaction);
    // The server can reach a radio behind NAT only over the connection that it registered on.
    agent.onConnectionLost = ({ address, port }, cause = 'it closed the connection') => {
      const { proxy } = agent.options;
      if (address !== proxy?.address || port !== proxy.port) return;
      // Large requests had one of their own. Waiting for the keep-alive spares a server that closes each at once.
      if (proxy.protocol === 'udp') this.#flowLost = true;
      else if (proxy.protocol === 'tcp' && owner.service() !== 'absent')
        owner.tellService({ type: 'DOUBTED' });
      // Under TLS our Contact names this very connection. Before service, nothing would register on a new one.
      else
        owner.tellService({ type: 'FAILED', refusal: explainConnection(address, cause, agent.clock.wall()) });
    };
  }

  get dropped(): Dropped {
    const { dropped, bearers, agent } = this.link;
    const sum = (kind: 'floor' | 'speech'): number =>
      [...bearers].reduce((total, bearer) => total + bearer.dropped[kind], dropped[kind]);
    return { sip: dropped.sip + agent.transport.malformed, floor: sum('floor'), speech: sum('speech') };
  }

  /** A server that had to be registered with again may have lost our sessions too. A refresh finds out. */
  verifySessions(): void {
    this.#refreshSessions();
    this.preEstablished.send({ type: 'REAUTHORISED' });
  }

  /** The server no longer knows the user. */
  reauthorise(): void {
    this.#owner.tellService({ type: 'UNAUTHORISED' });
  }

  /** Stops at once, and says nothing more to the server. */
  close(): void {
    const { agent, bearers, dropped } = this.link;
    const keyed = this.calls.all.find((call) => call.keyed);
    if (keyed) this.#owner.rescuePress(keyed);
    agent.close();
    this.presence.abandon();
    this.calls.dispose();
    this.preEstablished.stop();
    for (const bearer of [...bearers]) bearer.close();
    dropped.sip += agent.transport.malformed;
  }

  #refreshSessions(): void {
    const legs = new Set([this.preEstablished, ...this.calls.all.map(({ leg }) => leg)]);
    for (const leg of legs) if (leg?.session?.sip.state === 'established') leg.session.sip.refresh();
  }

  /** A core sends a dialog's requests down the connection that it began on, until it is shown another way. */
  #renewDialogs(): void {
    this.#flowLost = false;
    this.#refreshSessions();
    this.presence.renewWatch();
  }

  #request(transaction: ServerTransaction): void {
    const { request, hop } = transaction;
    // An automatic answer is for our own server to ask.
    if (hop.address !== this.link.agent.options.proxy?.address) transaction.respond(403);
    else if (this.#owner.service() === 'closing') transaction.respond(480);
    else if (request.method === 'INVITE') this.calls.invited(transaction);
    else receiveMessage(this.link, transaction);
  }
}
