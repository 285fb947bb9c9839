import { refusal } from '../../../dialect/refusal.ts';
import type { SipResponse } from '../../../sip/messages/message.ts';
import { Registration, type RegistrationHistory } from '../../../sip/registration.ts';
import { type LeaseHost, released, ServiceLease } from './lease.ts';

const NOT_BOUND = refusal(
  'refused',
  'The registrar said yes, but did not keep this radio. Check how many devices the account may have.',
);

/** The SIP core knows where to reach this radio (RFC 3261 10, TS 24.379 7.2.1). */
export class RegistrationLease extends ServiceLease {
  readonly #sip: Registration;
  /** Our address as the server sees it, by transport. */
  readonly #public = new Map<string, string>();

  /** @param rebound a NAT has given the radio another address */
  constructor(host: LeaseHost, history: RegistrationHistory, rebound: () => void) {
    super(host);
    const { agent, dialect, options, preferences } = host.link;
    const granted = (response: SipResponse): void => {
      this.send(this.#sip.held ? { type: 'GRANTED' } : { type: 'FAILED', refusal: NOT_BOUND });
      if (this.#hasMoved(response)) rebound();
    };
    const content = () => dialect.service.registration(preferences());
    const listener = { ...this.listener(), granted };
    this.#sip = new Registration(agent, options.registrationSeconds, content, listener, history);
  }

  /** The longest that the registrar waits for a keep-alive. */
  get flowSeconds(): number | undefined {
    return this.#sip.flowSeconds;
  }

  release(): Promise<void> {
    return released(this.#sip);
  }

  protected request(): void {
    this.#sip.renew();
  }

  protected refresh(): void {
    this.#sip.refresh();
  }

  /** A NAT that has forgotten us gives a new mapping, and the server still has the old (RFC 3581). */
  #hasMoved({ via: { transport, host, params } }: SipResponse): boolean {
    const port = params.get('rport');
    if (!port) return false;
    // Each connection has a port of its own.
    const seen = `${params.get('received') ?? host} ${transport === 'UDP' ? port : ''}`;
    const before = this.#public.get(transport) ?? seen;
    this.#public.set(transport, seen);
    return seen !== before;
  }
}
