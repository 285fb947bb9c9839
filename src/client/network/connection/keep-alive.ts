import { Countdown } from '../../../common/clock.ts';
import type { Link } from '../link.ts';

/** A hand-over between access points takes less, and is no reason to drop a call. */
const LONGEST_GAP_MS = 3000;

interface KeepAliveOwner {
  /** Asks the server something, to keep the SIP port's mapping and to learn whether it still knows us. */
  probe(depth: 'all' | 'route'): void;
  /** The interval that the server insists on, if any. */
  longestSeconds(): number | undefined;
  /** The route to the server now leaves from another address. */
  moved(): void;
  /** There has been no route for a while. */
  cutOff(): void;
}

/** Keeps every port of a link open through NAT (RFC 5626, 6263), and notices when the link has died. */
export class KeepAlive {
  readonly #link: Link;
  readonly #owner: KeepAliveOwner;
  readonly #timer: Countdown;
  readonly #gap: Countdown;

  /** Lasts as long as the link's agent. */
  constructor(link: Link, owner: KeepAliveOwner) {
    this.#link = link;
    this.#owner = owner;
    this.#timer = new Countdown(link.agent.clock);
    this.#gap = new Countdown(link.agent.clock);
    this.wait();
  }

  /** 80 to 95 % of the interval: a fleet spreads out (RFC 5626 4.4), and a fault is found within it. */
  wait(): void {
    const { options, platform } = this.#link;
    const seconds = Math.min(
      options.keepAliveSeconds,
      this.#owner.longestSeconds() || Number.POSITIVE_INFINITY,
    );
    if (seconds <= 0) return;
    this.#timer.start(seconds * (800 + 150 * platform.random()), () => {
      this.wait();
      void this.check('all');
    });
  }

  /** Looks at the route now, and if it is as it was, sends from every port. */
  async check(depth: 'all' | 'route'): Promise<void> {
    const { agent, platform, bearers } = this.#link;
    const { proxy } = agent.options;
    const address = proxy && (await platform.network.sourceAddress(proxy).catch(() => undefined));
    if (agent.closed) return;
    if (!address) {
      if (!this.#gap.running) this.#gap.start(LONGEST_GAP_MS, () => this.#owner.cutOff());
    } else if (address !== agent.transport.local.address) this.#owner.moved();
    else {
      this.#gap.stop();
      for (const bearer of bearers) bearer.keepAlive();
      this.#owner.probe(depth);
    }
  }
}
