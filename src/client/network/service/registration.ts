import type { Dialect } from '../../../dialect/dialect.ts';
import { type Refusal, refusal } from '../../../dialect/refusal.ts';
import type { RegistrationWatch, WatchOwner } from '../../../ims/registration-watch.ts';
import { asksForAka, asksForPassword } from '../../../sip/digest.ts';
import type { SipResponse } from '../../../sip/messages/message.ts';
import { Registration, type RegistrationHistory } from '../../../sip/registration.ts';
import type { UserAgent } from '../../../sip/user-agent.ts';
import { type LeaseHost, released, ServiceLease } from './lease.ts';
import type { ServiceEvent } from './service-machine.ts';

const NOT_BOUND = refusal(
  'refused',
  'The registrar said yes, but did not keep this radio. Check how many devices the account may have.',
);
const DISMISSED = refusal(
  'not-authorised',
  "The network has ended this radio's registration, and takes no new one for now. Ask the operator why.",
);
const UNPROTECTED = refusal(
  'security',
  'The IPsec helper has stopped, and the radio does not signal without it. See its log.',
);
/** TS 24.229 5.1.1.7 has a rejected device stop for good, but nobody may be there to restart a radio. */
const DISMISSED_SECONDS = 600;

/** Why a REGISTER has not led to a registration. */
export function explainRegistration(agent: UserAgent, dialect: Dialect, response: SipResponse): Refusal {
  const { access } = agent.options;
  const { status, headers } = response;
  const said = dialect.explain(response);
  const problem = access?.problem;
  // With no status it counts as the radio's own finding, and is tried again sooner.
  if (problem)
    return { ...refusal(problem.reason, problem.message), status: problem.passing ? undefined : said.status };
  if (status === 305)
    return {
      ...said,
      message:
        'The server sends this radio to another proxy. Give that one in account.proxy or account.backup_proxy.',
    };
  if (status === 494 || (status === 421 && /sec-agree/i.test(headers.all('Require').join())))
    return {
      ...said,
      ...refusal(
        'security',
        'The network demands IPsec. Set sim.ipsec to "required", and check it with "talkburst doctor".',
      ),
    };
  if (asksForAka(response) && !asksForPassword(response) && !access?.hasSim)
    return { ...said, message: 'The network asks for a SIM, and not for a password. Add [sim].' };
  return said;
}

/** The SIP core knows where to reach this radio (RFC 3261 10, TS 24.379 7.2.1). */
export class RegistrationLease extends ServiceLease {
  readonly #sip: Registration;
  readonly #watch: RegistrationWatch | undefined;
  /** Our address as the server sees it, by transport. */
  readonly #public = new Map<string, string>();

  constructor(host: LeaseHost, history: RegistrationHistory, tell: (event: ServiceEvent) => void) {
    super(host);
    const { agent, dialect, options, preferences } = host.link;
    const fail = (why: Refusal): void => this.send({ type: 'FAILED', refusal: why });
    const failed = (response: SipResponse): void => fail(explainRegistration(agent, dialect, response));
    const granted = (response: SipResponse): void => {
      if (agent.options.access?.problem) return void failed(response);
      if (!this.#sip.held) return void fail(NOT_BOUND);
      this.send({ type: 'GRANTED' });
      this.#watch?.registered();
      if (this.#hasMoved(response)) tell({ type: 'REBOUND' });
    };
    const content = () => dialect.service.registration(preferences());
    const listener = { ...this.listener(), granted, failed };
    this.#sip = new Registration(agent, options.registrationSeconds, content, listener, history);
    const owner: WatchOwner = {
      contact: () => this.#sip.contact,
      confirmed: granted,
      unanswered: failed,
      doubted: () => this.#sip.refresh(),
      shortened: (seconds) => this.#sip.shorten(seconds),
      lost: () => this.send({ type: 'LOST' }),
      // Once the NOTIFY has been answered.
      dismissed: (retryAfter = DISMISSED_SECONDS) =>
        host.supervisor.defer(() => tell({ type: 'DISCONNECTED', refusal: { ...DISMISSED, retryAfter } })),
    };
    this.#watch = options.ims?.watch(agent, owner, () => fail(UNPROTECTED));
  }

  /** The longest that the registrar waits for a keep-alive. */
  get flowSeconds(): number | undefined {
    return this.#sip.flowSeconds;
  }

  release(): Promise<void> {
    this.#watch?.release();
    return released(this.#sip);
  }

  protected request(): void {
    this.#watch?.cancelCheck();
    this.#sip.renew();
  }

  protected refresh(): void {
    if (this.#watch) this.#watch.check();
    else this.#sip.refresh();
  }

  /** A NAT that has forgotten us gives a new mapping, and the server still has the old (RFC 3581). */
  #hasMoved({ via: { transport, host, params } }: SipResponse): boolean {
    const port = params.get('rport');
    const { agent } = this.link;
    // IPsec passes no NAT, and changes ports by itself.
    if (!port || (agent.options.proxy && agent.route('', agent.options.proxy)?.localPort)) return false;
    // Each connection has a port of its own.
    const seen = `${params.get('received') ?? host} ${transport === 'UDP' ? port : ''}`;
    const before = this.#public.get(transport) ?? seen;
    this.#public.set(transport, seen);
    return seen !== before;
  }
}
