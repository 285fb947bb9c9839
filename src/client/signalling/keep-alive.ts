import { Countdown } from '../../common/clock.ts';
import type { Link } from './link.ts';

export interface KeepAliveOwner {
  /** Asks the server something, to keep the SIP port's mapping and to learn whether it still knows us. */
  probe(): void;
  /** The route to the server now leaves from another address. */
  moved(): void;
}

/** Keeps every port of a link open through NAT (RFC 6263), and notices when the link has died. */
export class KeepAlive {
  readonly #link: Link;
  readonly #owner: KeepAliveOwner;
  readonly #timer: Countdown;

  /** Lasts as long as the link's agent. */
  constructor(link: Link, owner: KeepAliveOwner) {
    this.#link = link;
    this.#owner = owner;
    this.#timer = new Countdown(link.agent.clock);
    this.#wait();
  }

  /** 80 to 100 % of the interval, so that a fleet spreads out (RFC 5626 4.4.1). */
  #wait(): void {
    const { options, platform, bearers } = this.#link;
    if (options.keepAliveSeconds === 0) return;
    this.#timer.start(options.keepAliveSeconds * (800 + 200 * platform.random()), () => {
      this.#wait();
      for (const bearer of bearers) bearer.keepAlive();
      this.#owner.probe();
      void this.#checkAddress();
    });
  }

  /** With no route at all there is nowhere to move to, and the old address may yet come back. */
  async #checkAddress(): Promise<void> {
    const { agent, platform } = this.#link;
    const { proxy } = agent.options;
    const address = proxy && (await platform.network.sourceAddress(proxy).catch(() => undefined));
    if (address && address !== agent.transport.local.address && !agent.closed) this.#owner.moved();
  }
}
