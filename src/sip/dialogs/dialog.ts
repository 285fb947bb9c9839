import { unlessMalformed } from '../../common/errors.ts';
import type { Endpoint } from '../../common/network.ts';
import { randomToken } from '../../common/random.ts';
import { type Draft, dispatch, Exchange, type ExchangeHandler } from '../exchange.ts';
import {
  type Address,
  addresses,
  addressOf,
  formatAddress,
  parseAddress,
  tagOf,
  withTag,
} from '../messages/address.ts';
import { writeParts } from '../messages/body.ts';
import { type Field, optional } from '../messages/headers.ts';
import {
  type Content,
  mergeContent,
  type SipMessage,
  SipRequest,
  type SipResponse,
} from '../messages/message.ts';
import type { Uri } from '../messages/uri.ts';
import type { ServerTransaction } from '../transactions/server.ts';
import type { Hop } from '../transport/hop.ts';
import type { UserAgent } from '../user-agent.ts';

/** A Call-ID and its latest CSeq, kept for requests that continue from one user agent to the next. */
export interface RequestSeries {
  callId?: string;
  sequence?: number;
}

/** Where a request outside any dialog goes. */
export interface Destination {
  readonly uri: Uri;
  /** The Request-URI, if absent. */
  readonly to?: Uri;
  readonly from?: Address;
  readonly contact?: Uri;
  /** The way to the peer, when a server knows it from a registration. */
  readonly flow?: Hop;
  /** All of a device's registrations share one Call-ID (RFC 3261 10.2.4). */
  readonly series?: RequestSeries;
}

/** A session or a subscription: what a dialog is for (RFC 5057). */
interface Usage {
  request(transaction: ServerTransaction): void;
  acknowledgement?(ack: SipRequest): void;
  /** The user agent is closing: stop all timers. */
  abandon(): void;
}

interface DialogState {
  readonly callId: string;
  readonly local: Address;
  readonly remote: Address;
  readonly target: Uri;
  readonly contact: Uri;
  readonly routes: readonly Address[];
  readonly flow?: Hop;
  /** It was asked for under `sips`. */
  readonly secure: boolean;
}

const isSips = (uri: Uri | undefined): boolean => uri?.scheme === 'sips';

const NEEDS_CONTACT = ['INVITE', 'UPDATE', 'SUBSCRIBE', 'NOTIFY', 'REFER', 'REGISTER'];

function withUsableIdentity(agent: UserAgent, field: Field): Field {
  const [name, value] = field;
  if (!agent.substitute || name !== 'P-Preferred-Identity') return field;
  const address = parseAddress(value);
  return [name, formatAddress({ ...address, uri: agent.usable(address.uri) })];
}

/**
 * RFC 3261 12. Until it is established it is just a Call-ID, a tag and a rising CSeq, which is also
 * what a registration or a lone request needs.
 */
export class Dialog {
  readonly agent: UserAgent;
  readonly callId: string;
  established = false;
  ownsCallId = true;
  usage: Usage | undefined;
  /** Our feature tags. They are repeated in every Contact, since leaving one out withdraws it. */
  tags: readonly string[] = [];
  /** The peer's latest Contact. */
  peer: Address | undefined;
  readonly #local: Address;
  readonly #contact: { readonly uri: Uri; readonly at: Endpoint };
  readonly #secure: boolean;
  #series: RequestSeries = {};
  #remote: Address;
  #target: Uri;
  #routes: readonly Address[];
  #flow: Hop | undefined;
  /** Until it is established, each fork counts for itself. */
  #remoteSequence: { tag?: string; number: number } | undefined;

  private constructor(agent: UserAgent, state: DialogState) {
    this.agent = agent;
    this.callId = state.callId;
    this.#contact = { uri: state.contact, at: agent.transport.local };
    this.#local = state.local;
    this.#remote = state.remote;
    this.#target = state.target;
    this.#routes = state.routes;
    this.#flow = state.flow;
    this.#secure = state.secure;
  }

  static toward(
    agent: UserAgent,
    { uri, to, from, contact, flow, series = {} }: Destination,
    routes = agent.preloadedRoute,
  ): Dialog {
    const token = (): string => randomToken(agent.platform.random);
    series.callId ??= token() + token();
    const { identity, access } = agent.options;
    const local = from ?? { ...identity, uri: access?.knownAs ?? identity.uri };
    const dialog = new Dialog(agent, {
      callId: series.callId,
      local: withTag({ ...local, uri: agent.usable(local.uri) }, token()),
      remote: addressOf(agent.usable(to ?? uri).withHeaders([])),
      target: agent.usable(uri),
      contact: contact ?? agent.contact(),
      routes,
      flow,
      secure: isSips(uri) || isSips(routes[0]?.uri), // RFC 3261 8.1.1.8
    });
    dialog.#series = series;
    return dialog;
  }

  /** The dialog that answering `transaction` makes (RFC 3261 12.1.1). */
  static answering(
    agent: UserAgent,
    { request, tag, hop }: ServerTransaction,
    contact = agent.contact(),
  ): Dialog {
    const previous = unlessMalformed(() => addresses(request.headers, 'Record-Route')[0] ?? request.contact);
    const dialog = new Dialog(agent, {
      callId: request.callId,
      local: withTag(request.to, tag),
      remote: request.from,
      target: request.from.uri,
      contact,
      routes: [],
      flow: agent.options.followFlows ? hop : undefined,
      secure: isSips(request.uri) || isSips(previous?.uri),
    });
    dialog.ownsCallId = false;
    dialog.establish(request);
    return dialog;
  }

  /** Under TLS it names a connection, and so follows when that is made again. */
  get contact(): Uri {
    const { agent } = this;
    const uri = this.#contact.at === agent.transport.local ? this.#contact.uri : agent.contact();
    return this.#secure && agent.options.proxy?.protocol === 'tls' ? uri.secured : uri;
  }

  get target(): Uri {
    return this.#target;
  }

  get localTag(): string | undefined {
    return tagOf(this.#local);
  }

  get remoteTag(): string | undefined {
    return tagOf(this.#remote);
  }

  /** Takes the peer's tag, target and route set from a 2xx, or from a request of theirs. */
  establish(message: SipMessage): void {
    const routes = unlessMalformed(() => addresses(message.headers, 'Record-Route')) ?? [];
    const theirs = message instanceof SipRequest;
    this.#routes = theirs ? routes : routes.reverse();
    this.#remote = theirs ? message.from : message.to;
    if (theirs) this.#remoteSequence = { tag: this.remoteTag, number: message.cseq.number };
    this.established = true;
    this.refreshTarget(message);
  }

  /** The early dialog of a provisional response, or the one that a second 2xx to a forked INVITE has made. */
  fork(response: SipResponse): Dialog {
    const dialog = new Dialog(this.agent, {
      callId: this.callId,
      local: this.#local,
      remote: response.to,
      target: this.#target,
      contact: this.contact,
      routes: [],
      flow: this.#flow,
      secure: this.#secure,
    });
    // One count for all, so that the dialog that wins goes on above its own PRACKs.
    dialog.#series = this.#series;
    dialog.establish(response);
    return dialog;
  }

  refreshTarget(message: SipMessage): void {
    this.peer = unlessMalformed(() => message.contact) ?? this.peer;
    this.#target = this.peer?.uri ?? this.#target;
    const hop = this.agent.locate(this.#routes[0]?.uri ?? this.#target);
    if (hop) this.agent.transport.introduce(hop.address);
  }

  /** Starts taking the peer's requests. */
  open(usage: Usage): void {
    this.usage = usage;
    this.agent.attach(this);
  }

  close(): void {
    this.usage = undefined;
    this.agent.detach(this);
  }

  receive(transaction: ServerTransaction): void {
    const { number } = transaction.request.cseq;
    const tag = tagOf(transaction.request.from);
    const last = this.#remoteSequence;
    if (last && last.tag === tag && number < last.number) {
      transaction.respond(500); // RFC 3261 12.2.2
      return;
    }
    this.#remoteSequence = { tag, number };
    // The peer may have come back on a new connection.
    if (this.#flow) this.#flow = transaction.hop;
    this.usage?.request(transaction);
  }

  /** @param target the Request-URI, where a protocol wants another than the peer's Contact */
  send(method: string, content: Content = {}, handle: ExchangeHandler = () => {}, target?: Uri): Exchange {
    return new Exchange(
      this.agent,
      (redirected) => this.#draft(method, content, this.#nextSequence(), redirected ?? target, redirected),
      handle,
    );
  }

  /** Sends the ACK of a 2xx, with the INVITE's credentials (RFC 3261 13.2.2.4). Returns how to repeat it. */
  acknowledge(invite: SipRequest): () => void {
    const credentials = invite.headers.pick('Authorization', 'Proxy-Authorization');
    let send = (): void => {};
    dispatch(this.agent, this.#draft('ACK', {}, invite.cseq.number), credentials, (ack, hop) => {
      if (hop) send = () => this.agent.transport.send(ack.toBuffer(), hop);
      send();
    });
    return () => send();
  }

  /** A response that makes or refreshes the dialog. */
  respond(transaction: ServerTransaction, status: number, content: Content = {}): void {
    this.tags = content.tags ?? this.tags;
    const headers = [...transaction.request.headers.pick('Record-Route'), this.#contactField(this.tags)];
    transaction.respond(status, mergeContent({ headers }, content));
  }

  #nextSequence(): number {
    this.#series.sequence = (this.#series.sequence ?? 0) + 1;
    return this.#series.sequence;
  }

  #contactField(tags: readonly string[]): Field {
    return ['Contact', [`<${this.contact}>`, ...tags].join(';')];
  }

  /**
   * RFC 3261 12.2.1.1
   * @param next where it goes if there is no route
   */
  #draft(
    method: string,
    content: Content,
    sequence: number,
    target = this.#target,
    next = this.#target,
  ): Draft {
    const { headers, body } = writeParts(content.parts ?? []);
    const [first, ...rest] = this.#routes;
    const strict = first !== undefined && !first.uri.params.has('lr');
    const routes = strict ? [...rest, addressOf(target)] : this.#routes;
    const fields: Field[] = [
      ...routes.map((route): Field => ['Route', formatAddress(route)]),
      ['Max-Forwards', '70'],
      ['From', formatAddress(this.#local)],
      ['To', formatAddress(this.#remote)],
      ['Call-ID', this.callId],
      ['CSeq', `${sequence} ${method}`],
      ...(NEEDS_CONTACT.includes(method) && !content.withoutContact
        ? [this.#contactField(content.tags ?? this.tags)]
        : []),
      ...optional('User-Agent', this.agent.options.product),
      ...(content.headers ?? []).map((field) => withUsableIdentity(this.agent, field)),
      ...headers,
    ];
    const uri = (strict ? first.uri : target).withHeaders([]).withoutParam('method');
    return { method, uri, target, fields, body, hop: this.#nextHop(first?.uri ?? next) };
  }

  #nextHop(uri: Uri): Hop | undefined {
    const { agent } = this;
    // What came by TLS never goes back in plain text.
    if (this.#flow && (this.#flow.protocol === 'tls' || agent.transport.reaches(this.#flow)))
      return this.#flow;
    return (this.established ? undefined : agent.options.proxy) ?? agent.locate(uri);
  }
}

/** Sends one request outside any dialog, and hands over its final response. */
export function sendRequest(
  agent: UserAgent,
  method: string,
  request: Destination & Content,
  done: (response: SipResponse) => void,
): void {
  Dialog.toward(agent, request).send(method, request, (response) => response.status >= 200 && done(response));
}
