import { RefusedError } from '../../dialect/refusal.ts';
import { queryBindings } from '../../sip/registration.ts';
import type { UserAgent } from '../../sip/user-agent.ts';
import type { Link } from './link.ts';
import type { Server, Servers } from './servers.ts';

const EVERY_MS = 60_000;
const LONGEST_MS = 16 * EVERY_MS;
const PATIENCE_MS = 5000;

export interface FailBackOwner {
  /** In service, and in no call. */
  idle(): boolean;
  goBack(): void;
}

/** Brings a radio back from a lesser server once a preferred one answers, so that a fleet does not stay split. */
export class FailBack {
  readonly #servers: Servers;
  readonly #owner: FailBackOwner;
  /** Doubles each time that going back has not lasted. */
  #everyMs = EVERY_MS;
  #trial: UserAgent | undefined;

  constructor(servers: Servers, owner: FailBackOwner) {
    this.#servers = servers;
    this.#owner = owner;
  }

  /** For as long as the link lasts. */
  watch(link: Link): void {
    link.agent.clock.after((this.#everyMs * (1 + link.platform.random())) / 2, () => void this.#look(link));
  }

  close(): void {
    this.#trial?.close();
  }

  async #look(link: Link): Promise<void> {
    const rank = this.#servers.current?.rank;
    const better = rank ? await this.#servers.better() : [];
    if (better.length === 0) this.#everyMs = EVERY_MS;
    for (const server of better) {
      if (!this.#owner.idle() || !(await this.#answers(server, link)) || !this.#owner.idle()) continue;
      this.#everyMs = Math.min(2 * this.#everyMs, LONGEST_MS);
      return this.#owner.goBack();
    }
    if (rank) this.watch(link);
  }

  async #answers(server: Server, link: Link): Promise<boolean> {
    const agent = await this.#servers.open(server).catch((error: unknown) => {
      if (!(error instanceof RefusedError)) throw error;
    });
    if (!agent) return false;
    this.#trial = agent;
    if (link.agent.closed) agent.close();
    const accepted = await new Promise<boolean>((resolve) => {
      agent.clock.after(PATIENCE_MS, () => resolve(false));
      queryBindings(agent, ({ ok }) => resolve(ok));
    });
    agent.close();
    return accepted;
  }
}
