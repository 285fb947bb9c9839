import { RefusedError } from '../../../dialect/refusal.ts';
import { asksForAka } from '../../../sip/digest.ts';
import { queryBindings } from '../../../sip/registration.ts';
import type { UserAgent } from '../../../sip/user-agent.ts';
import type { Link } from '../link.ts';
import type { Server, Servers } from './servers.ts';

const EVERY_MS = 60_000;
const LONGEST_MS = 16 * EVERY_MS;
/** Longer than between the repeats of a request (T2). */
const ANSWER_MS = 4500;

interface FailoverOwner {
  /** In service, and in no call. */
  idle(): boolean;
  /** Starts again with the most preferred server that is not blocked. */
  move(): void;
}

/** Asks other servers on the side, so that a radio gives up the one that it has only for one that answers. */
export class Failover {
  readonly #servers: Servers;
  readonly #owner: FailoverOwner;
  readonly #trials = new Set<UserAgent>();
  /** Doubles each time that going back has not lasted. */
  #everyMs = EVERY_MS;

  constructor(servers: Servers, owner: FailoverOwner) {
    this.#servers = servers;
    this.#owner = owner;
  }

  /** Goes back from a lesser server when it can, so that a fleet does not stay split. Lasts as long as the link. */
  watchPreferred(link: Link): void {
    const look = async (): Promise<void> => {
      const better = await this.#servers.others('better');
      if (better.length === 0) this.#everyMs = EVERY_MS;
      else if (this.#owner.idle() && (await this.#anyAnswers(better, link)) && this.#owner.idle()) {
        this.#everyMs = Math.min(2 * this.#everyMs, LONGEST_MS);
        return this.#owner.move();
      }
      if (this.#servers.current?.rank) this.watchPreferred(link);
    };
    link.agent.clock.after((this.#everyMs * (1 + link.platform.random())) / 2, () => void look());
  }

  /** Leaves a server that stays silent while another answers, since the fault is then not in the coverage. */
  watchSilence(link: Link, silent: () => boolean): void {
    const ifStill = (then: () => void): void =>
      void link.agent.clock.after(ANSWER_MS, () => silent() && then());
    ifStill(async () => {
      if (!(await this.#anyAnswers(await this.#servers.others('all'), link))) return;
      ifStill(() => {
        this.#servers.block(EVERY_MS / 2);
        this.#owner.move();
      });
    });
  }

  close(): void {
    for (const agent of this.#trials) agent.close();
    this.#trials.clear();
  }

  async #anyAnswers(servers: readonly Server[], link: Link): Promise<boolean> {
    for (const server of servers) if (await this.#answers(server, link)) return true;
    return false;
  }

  async #answers(server: Server, link: Link): Promise<boolean> {
    const agent = await this.#servers.open(server).catch((error: unknown) => {
      if (!(error instanceof RefusedError)) throw error;
    });
    if (link.agent.closed) agent?.close();
    if (!agent || agent.closed) return false;
    this.#trials.add(agent);
    const accepted = await new Promise<boolean>((resolve) => {
      agent.clock.after(ANSWER_MS, () => resolve(false));
      // An AKA challenge is left unanswered, since that would move the registration there.
      queryBindings(agent, (response) =>
        resolve(response.ok || (!!link.options.ims && asksForAka(response))),
      );
    });
    this.#trials.delete(agent);
    agent.close();
    return accepted;
  }
}
