import { Countdown } from '../../common/clock.ts';
import { unlessMalformed } from '../../common/errors.ts';
import { priorityOf } from '../../common/ice.ts';
import { type Endpoint, sameEndpoint } from '../../common/network.ts';
import type { Platform } from '../../common/platform.ts';
import { randomToken } from '../../common/random.ts';
import type { ComponentTerms, IceComponent, IcePort } from './component.ts';
import { answerCheck } from './responder.ts';
import { buildStun, parseStun, type ReceivedStun } from './stun.ts';

/** Ta, RTO and Tr of RFC 8445 14 and 11. */
const PACING_MS = 50;
const FIRST_WAIT_MS = 500;
const KEEP_ALIVE_MS = 15_000;
/** A check then fails after 7.5 s. STUN's usual seven would hold a useless session for 40. */
const MOST_SENDS = 4;
const MOST_CANDIDATES = 8;
/** Beside those in the SDP. */
const MOST_LEARNED = 4;
/** The highest, since the client always controls (TS 24.379 8.2.1). It wins every conflict of roles. */
const TIE_BREAKER = 2n ** 64n - 1n;

/** Our one candidate, with one of the peer's. */
interface Pair {
  readonly remote: Endpoint;
  readonly timer: Countdown;
  /** The check that is waiting or under way. */
  check?: { readonly id: string; readonly nominates: boolean; sends: number };
}

/**
 * The radio's end (RFC 8445 6 to 8): a full agent with one host candidate. It nominates the first pair that works.
 * It holds no media back, since until then they go to the address in the SDP.
 */
export class ControllingComponent implements IceComponent {
  readonly #platform: Pick<Platform, 'clock' | 'random'>;
  readonly #port: IcePort;
  readonly #failed: (component: number) => void;
  readonly #indications: Countdown;
  #terms: ComponentTerms | undefined;
  #pairs: Pair[] = [];
  #learned = 0;
  #selected: Pair | undefined;
  /** From before a restart. The peer may go on sending from it meanwhile (RFC 8445 9). */
  #previous: Endpoint | undefined;

  /** @param failed no check was answered. They are tried again at the next keep-alive. */
  constructor(
    platform: Pick<Platform, 'clock' | 'random'>,
    port: IcePort,
    failed: (component: number) => void,
  ) {
    this.#platform = platform;
    this.#port = port;
    this.#failed = failed;
    this.#indications = new Countdown(platform.clock);
  }

  get checking(): boolean {
    return this.#pairs.some(({ check }) => check);
  }

  configure(terms: ComponentTerms | undefined, moved: boolean): void {
    const old = this.#terms;
    this.#terms = terms;
    const same = (side: 'local' | 'remote'): boolean =>
      old?.[side].ufrag === terms?.[side].ufrag && old?.[side].password === terms?.[side].password;
    if (terms && !moved && same('local') && same('remote')) return;
    this.#previous = terms && this.#selected?.remote;
    this.#selected = undefined;
    this.#learned = 0;
    this.#indications.stop();
    this.#stopChecks();
    this.#pairs = (terms?.candidates ?? [])
      .filter(({ component }) => component === terms?.component)
      .sort((a, b) => b.priority - a.priority)
      .slice(0, MOST_CANDIDATES)
      .map((remote) => this.#pairWith(remote));
    this.#checkAll();
  }

  receive(data: Buffer, from: Endpoint): void {
    const message = unlessMalformed(() => parseStun(data));
    if (message?.kind === 'request') this.#request(message, from);
    else if (message && message.kind !== 'indication') this.#response(message, from);
  }

  knows(from: Endpoint): boolean {
    return (
      this.#pairAt(from) !== undefined || (this.#previous !== undefined && sameEndpoint(this.#previous, from))
    );
  }

  /** It nominates again, so that a server can follow a NAT that has changed our port. */
  keepAlive(): boolean {
    const selected = this.#selected;
    if (selected) this.#send(selected, this.#newId(), true);
    else if (!this.checking) this.#checkAll();
    return selected !== undefined;
  }

  #pairWith({ address, port }: Endpoint): Pair {
    return { remote: { address, port }, timer: new Countdown(this.#platform.clock) };
  }

  #pairAt(from: Endpoint): Pair | undefined {
    return this.#pairs.find(({ remote }) => sameEndpoint(remote, from));
  }

  #newId(): string {
    const { random } = this.#platform;
    return (randomToken(random) + randomToken(random)).slice(0, 24);
  }

  #checkAll(): void {
    for (const [place, pair] of this.#pairs.entries()) this.#check(pair, false, place * PACING_MS);
  }

  #stopChecks(): void {
    for (const pair of this.#pairs) this.#stopCheck(pair);
  }

  #stopCheck(pair: Pair): void {
    pair.timer.stop();
    pair.check = undefined;
  }

  #check(pair: Pair, nominates: boolean, afterMs = 0): void {
    const check = { id: this.#newId(), nominates, sends: 0 };
    const attempt = (): void => {
      if (check.sends === MOST_SENDS) return void this.#giveUp(pair);
      pair.timer.start(FIRST_WAIT_MS * 2 ** check.sends++, attempt);
      this.#send(pair, check.id, nominates);
    };
    pair.check = check;
    if (afterMs > 0) pair.timer.start(afterMs, attempt);
    else attempt();
  }

  #send({ remote: to }: Pair, id: string, useCandidate: boolean): void {
    if (!this.#terms) return;
    const { local, remote, component } = this.#terms;
    const check = {
      username: `${remote.ufrag}:${local.ufrag}`,
      priority: priorityOf('peer-reflexive', component),
      controlling: TIE_BREAKER,
      useCandidate,
    };
    this.#port.send(buildStun({ kind: 'request', id, ...check }, remote.password), to);
  }

  /** A pair that has worked stays selected though its nomination is lost, since each keep-alive repeats that. */
  #giveUp(pair: Pair): void {
    this.#stopCheck(pair);
    if (this.#terms && !this.#selected && !this.checking) this.#failed(this.#terms.component);
  }

  #request(request: ReceivedStun, from: Endpoint): void {
    const local = this.#terms?.local;
    if (
      !local ||
      !answerCheck({ port: this.#port, local, controlling: true }, request, from, this.knows(from))
    )
      return;
    // A peer-reflexive candidate, and a triggered check (RFC 8445 7.3.1.3, 7.3.1.4).
    if (!this.#pairAt(from) && this.#learned++ < MOST_LEARNED) this.#pairs.push(this.#pairWith(from));
    const pair = this.#pairAt(from);
    if (!pair || this.#selected) return;
    // The same transaction, so that the answer to an earlier sending still counts.
    if (pair.check?.sends) this.#send(pair, pair.check.id, false);
    else this.#check(pair, false);
  }

  /** An error that is not signed could be anybody's, and is left to time out. */
  #response(response: ReceivedStun, from: Endpoint): void {
    const pair = this.#pairs.find(
      ({ check, remote }) => check?.id === response.id && sameEndpoint(remote, from),
    );
    const check = pair?.check;
    if (!pair || !check || !this.#terms || !response.isSignedWith(this.#terms.remote.password)) return;
    if (response.kind === 'error') return void this.#giveUp(pair);
    this.#stopChecks();
    if (!check.nominates) {
      this.#selected = pair;
      this.#check(pair, true);
      this.#indicateLater(pair);
    }
    this.#port.select(pair.remote, check.sends > 1);
  }

  #indicateLater(pair: Pair): void {
    this.#indications.start(KEEP_ALIVE_MS, () => {
      this.#port.send(buildStun({ kind: 'indication', id: this.#newId() }), pair.remote);
      this.#indicateLater(pair);
    });
  }
}
