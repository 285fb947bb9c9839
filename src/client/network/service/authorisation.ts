import { Publication, type PublicationHistory } from '../../../sip/publication.ts';
import { type LeaseHost, released, ServiceLease } from './lease.ts';

/** The server has the user's service settings, and with them in MCPTT the access token (TS 24.379 7.2.2). */
export class AuthorisationLease extends ServiceLease {
  readonly #history: PublicationHistory;
  #sip: Publication | undefined;

  constructor(host: LeaseHost, history: PublicationHistory) {
    super(host);
    this.#history = history;
  }

  release(): Promise<void> {
    return released(this.#sip);
  }

  protected request(): void {
    const { agent, dialect, settings } = this.link;
    const state = dialect.service.settings(settings());
    this.#sip ??= new Publication(agent, state, this.listener(), this.#history);
    this.#sip.change(state);
  }

  protected refresh(): void {
    this.#sip?.refresh();
  }
}
