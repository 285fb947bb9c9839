import { explainRegistration } from '../../client/network/service/registration.ts';
import { Countdown } from '../../common/clock.ts';
import { randomToken } from '../../common/random.ts';
import type { Affiliation, Dialect, Preferences, ServiceForms } from '../../dialect/dialect.ts';
import { type Refusal, refusal } from '../../dialect/refusal.ts';
import { Subscription } from '../../sip/dialogs/subscription.ts';
import type { Lease, LeaseListener } from '../../sip/lease.ts';
import type { SipResponse } from '../../sip/messages/message.ts';
import { sameIdentity } from '../../sip/messages/uri.ts';
import { Publication } from '../../sip/publication.ts';
import { Registration } from '../../sip/registration.ts';
import type { UserAgent } from '../../sip/user-agent.ts';

export const TIMEOUT_MS = 6000;
/** A card behind a modem takes seconds over a challenge, and may get two. */
export const registerMs = ({ options }: UserAgent): number => (options.access?.hasSim ? 20_000 : TIMEOUT_MS);
/** If the doctor is killed, the server forgets it this soon. */
const REGISTER_SECONDS = 60;

type AffiliationForms = NonNullable<ServiceForms['affiliation']>;

/** What the server made of a request to affiliate. With neither field, it took the request and did not say. */
export interface Answer {
  readonly affiliated?: readonly string[];
  readonly refusal?: Refusal;
}

/** Signs on as a radio does, one step at a time, and off again. Its agent refuses every call and message. */
export class SignOn {
  readonly #agent: UserAgent;
  readonly #dialect: Dialect;
  /** In the order in which they were taken. */
  readonly #leases: Lease[] = [];
  #groups: Publication | undefined;
  #watch: Subscription | undefined;
  #notified: { groups: readonly Affiliation[]; id?: string } | undefined;
  #onAnswer: (refused?: SipResponse) => void = () => {};
  #onNotify = (): void => {};
  #closing: Promise<boolean> | undefined;
  readonly #listener: LeaseListener = {
    // A registration without the IPsec that is required is none.
    granted: (response) => this.#onAnswer(this.#agent.options.access?.problem && response),
    failed: (response) => this.#onAnswer(response),
  };

  constructor(agent: UserAgent, dialect: Dialect) {
    this.#agent = agent;
    this.#dialect = dialect;
  }

  register(preferences: Preferences): Promise<Refusal | undefined> {
    const content = () => this.#dialect.service.registration(preferences);
    return this.#ask(
      () => this.#keep(new Registration(this.#agent, REGISTER_SECONDS, content, this.#listener)).renew(),
      registerMs(this.#agent),
    );
  }

  /** In manual answer mode, so that no caller is told to go ahead. */
  authorise(): Promise<Refusal | undefined> {
    const settings = this.#dialect.service.settings({
      answerMode: 'manual',
      barring: false,
      alertBarring: false,
    });
    return this.#ask(() => this.#keep(new Publication(this.#agent, settings, this.#listener)).renew());
  }

  /** Asks for these groups in place of any earlier ones. The NOTIFY is the answer (TS 24.379 9.2.2.2.5). */
  async affiliate(forms: AffiliationForms, groups: readonly string[]): Promise<Answer> {
    if (!this.#watch && !this.#closing) await this.#subscribe(forms);
    const id = randomToken(this.#agent.platform.random);
    const state = forms.publish(groups, id);
    const before = this.#notified;
    const refused = await this.#ask(() => {
      this.#groups ??= this.#keep(new Publication(this.#agent, state, this.#listener));
      this.#groups.change(state);
    });
    if (refused) return { refusal: refused };
    if (!before) return {};
    const having = (status: string): string[] =>
      groups.filter((group) =>
        this.#notified?.groups.some((each) => each.status === status && sameIdentity(each.group, group)),
      );
    const settled = (): boolean => this.#notified !== before && having('affiliating').length === 0;
    // A server that does not repeat the ID is given its time, unless it has granted everything.
    await this.#untilNotified(
      () => having('affiliated').length === groups.length || (this.#notified?.id === id && settled()),
    );
    return settled() || having('affiliated').length === groups.length
      ? { affiliated: having('affiliated') }
      : {};
  }

  /** Gives everything back, the latest first. Returns whether the server confirmed that in time. */
  close(): Promise<boolean> {
    this.#closing ??= this.#release();
    return this.#closing;
  }

  async #release(): Promise<boolean> {
    let confirmed = true;
    for (const lease of this.#leases.splice(0).reverse()) {
      // Once the server is silent, there is no use in waiting for each.
      const released: Promise<boolean | undefined> = this.#within<boolean>(
        confirmed ? TIMEOUT_MS : 0,
        (done) => lease.release(() => done(true)),
      );
      confirmed = (await released) === true && confirmed;
    }
    this.#agent.close();
    return confirmed;
  }

  async #subscribe(forms: AffiliationForms): Promise<void> {
    let ended = false;
    this.#watch = new Subscription(this.#agent, forms.watch(), {
      notified: (notify) => {
        this.#notified = forms.read(notify) ?? this.#notified ?? { groups: [] };
        this.#onNotify();
      },
      ended: () => {
        ended = true;
        this.#onNotify();
      },
    });
    this.#keep(this.#watch).renew();
    await this.#untilNotified(() => ended || this.#notified !== undefined);
  }

  #keep<Kind extends Lease>(lease: Kind): Kind {
    this.#leases.push(lease);
    return lease;
  }

  async #ask(send: () => void, ms = TIMEOUT_MS): Promise<Refusal | undefined> {
    if (this.#closing) return refusal('cancelled', 'The check was interrupted.');
    const answer = await this.#within<{ refused?: SipResponse }>(ms, (done) => {
      this.#onAnswer = (refused) => done({ refused });
      send();
    });
    return answer ? answer.refused && this.#explain(answer.refused) : refusal('timeout');
  }

  #explain(response: SipResponse): Refusal {
    return response.cseq.method === 'REGISTER'
      ? explainRegistration(this.#agent, this.#dialect, response)
      : this.#dialect.explain(response);
  }

  async #untilNotified(test: () => boolean): Promise<void> {
    await this.#within<void>(TIMEOUT_MS, (done) => {
      this.#onNotify = () => test() && done();
      this.#onNotify();
    });
  }

  /** Undefined if the time runs out first. */
  #within<Result>(ms: number, start: (done: (result: Result) => void) => void): Promise<Result | undefined> {
    const timeout = new Countdown(this.#agent.platform.clock);
    return new Promise<Result | undefined>((resolve) => {
      timeout.start(ms, () => resolve(undefined));
      start(resolve);
    }).finally(() => timeout.stop());
  }
}
