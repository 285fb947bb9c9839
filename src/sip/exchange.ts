import { randomToken } from '../common/random.ts';
import { type Field, Headers } from './messages/headers.ts';
import { localResponse, SipRequest, type SipResponse } from './messages/message.ts';
import type { Uri } from './messages/uri.ts';
import { BRANCH_COOKIE, formatVia } from './messages/via.ts';
import { Redirection } from './redirection.ts';
import { type ClientTransaction, companionOf } from './transactions/client.ts';
import type { Hop, Protocol } from './transport/hop.ts';
import type { UserAgent } from './user-agent.ts';

/** A request that lacks only its Via and credentials. */
export interface Draft {
  readonly method: string;
  readonly uri: Uri;
  /** Whom it is for. That is `uri`, unless a strict router takes its place. */
  readonly target: Uri;
  readonly fields: readonly Field[];
  readonly body: Buffer;
  readonly hop: Hop | undefined;
}

/** @param request as it was last sent */
export type ExchangeHandler = (response: SipResponse, request: SipRequest) => void;

const MOST_CHALLENGES = 4;

/** Finishes a draft and finds its way out. `hop` is undefined when there is none. */
export function dispatch(
  agent: UserAgent,
  draft: Draft,
  credentials: readonly Field[],
  ready: (request: SipRequest, hop: Hop | undefined) => void,
): void {
  const { transport } = agent;
  const params = new Map([
    ['branch', BRANCH_COOKIE + randomToken(agent.platform.random)],
    ['rport', undefined],
  ]);
  const over = (protocol: Protocol): SipRequest => {
    const { address: host, port } = transport.local;
    const via = formatVia({ transport: protocol.toUpperCase(), host, port, params });
    const headers = new Headers([['Via', via], ...draft.fields, ...credentials]);
    return new SipRequest(draft.method, draft.uri, headers, draft.body);
  };
  const datagram = over('udp');
  const way = draft.hop && agent.route(draft.method, draft.hop);
  if (!way) ready(datagram, undefined);
  else {
    transport.choose(way, datagram.toBuffer().length, (hop) =>
      ready(hop && hop.protocol !== 'udp' ? over(hop.protocol) : datagram, hop),
    );
  }
}

/** One request, from its first sending through any challenges (RFC 3261 22) and redirections to its final response. */
export class Exchange {
  readonly #agent: UserAgent;
  readonly #draft: (redirected?: Uri) => Draft;
  readonly #handle: ExchangeHandler;
  readonly #realms = new Set<string>();
  readonly #redirection: Redirection;
  #redirected: Uri | undefined;
  #challenges = 0;
  #transaction: ClientTransaction | undefined;
  #cancel: 'no' | 'wanted' | 'sent' = 'no';

  /** @param draft called for each attempt, to take the next CSeq */
  constructor(agent: UserAgent, draft: (redirected?: Uri) => Draft, handle: ExchangeHandler) {
    this.#agent = agent;
    this.#draft = draft;
    this.#handle = handle;
    this.#redirection = new Redirection(agent.options.proxy?.protocol === 'tls');
    this.#attempt();
  }

  /** The CSeq number of the latest attempt that has left. */
  get sequence(): number | undefined {
    return this.#transaction?.request.cseq.number;
  }

  /** CANCELs an INVITE, as soon as a provisional response allows it (RFC 3261 9.1). */
  cancel(): void {
    if (this.#cancel === 'sent') return;
    this.#cancel = 'wanted';
    const invite = this.#transaction;
    if (invite?.state !== 'proceeding' || invite.request.method !== 'INVITE') return;
    this.#cancel = 'sent';
    invite.limit();
    this.#agent.transactions.send(companionOf(invite.request, 'CANCEL'), invite.hop, () => {});
  }

  #attempt(): void {
    const agent = this.#agent;
    if (agent.closed) return;
    // The draft names the connection in its Contact, so that comes first.
    agent.transport.whenConnected(() => this.#send());
  }

  #send(): void {
    const agent = this.#agent;
    const draft = this.#draft(this.#redirected);
    if (this.#redirected && draft.hop) agent.transport.introduce(draft.hop.address);
    const credentials = agent.digest?.authorize(draft.method, String(draft.uri), draft.body) ?? [];
    dispatch(agent, draft, credentials, (request, hop) => {
      if (hop && this.#cancel === 'no') {
        this.#transaction = agent.transactions.send(request, hop, (response) =>
          this.#receive(response, request, draft.target),
        );
      } else {
        // Never before the constructor has returned.
        const response = localResponse(request, hop ? 487 : 503);
        queueMicrotask(() => agent.closed || this.#handle(response, request));
      }
    });
  }

  #receive(response: SipResponse, request: SipRequest, target: Uri): void {
    if (response.status < 200 && this.#cancel === 'wanted') this.cancel();
    const challenged = (response.status === 401 || response.status === 407) && this.#cancel === 'no';
    if (response.ok) this.#agent.digest?.accepted(response, request);
    if (response.status >= 300) this.#agent.onRefused(response);
    const answers =
      challenged &&
      ++this.#challenges <= MOST_CHALLENGES &&
      this.#agent.digest?.learn(response, this.#realms, request);
    const goOn = (again: boolean | undefined): void => {
      if (again) this.#attempt();
      else if (!this.#redirect(response, target)) this.#handle(response, request);
    };
    // A SIM takes its time.
    if (answers instanceof Promise) void answers.then((again) => this.#agent.closed || goOn(again));
    else goOn(answers);
  }

  #redirect(response: SipResponse, target: Uri): boolean {
    const next = response.status >= 300 && this.#cancel === 'no' && this.#redirection.next(target, response);
    if (!next) return false;
    this.#redirected = next;
    this.#realms.clear();
    this.#challenges = 0;
    this.#attempt();
    return true;
  }
}
