import { type Peer, samePeer } from '../../common/network.ts';
import type { Platform } from '../../common/platform.ts';
import { randomToken } from '../../common/random.ts';
import { type TokenBucket, tokenBucket } from '../../common/token-bucket.ts';
import { tagOf } from '../messages/address.ts';
import {
  type Content,
  responseTo,
  type SipMessage,
  SipRequest,
  type SipResponse,
} from '../messages/message.ts';
import { BRANCH_COOKIE } from '../messages/via.ts';
import type { Hop } from '../transport/hop.ts';
import type { Transport } from '../transport/transport.ts';
import {
  type ClientTransaction,
  InviteClientTransaction,
  NonInviteClientTransaction,
  type ResponseHandler,
} from './client.ts';
import { type Limits, SERVER_LIMITS } from './limits.ts';
import { InviteServerTransaction, NonInviteServerTransaction, type ServerTransaction } from './server.ts';
import { TransactionTable, weightOf } from './table.ts';

/** Each has its own rate, so that a stranger cannot use up the server's. */
const MOST_SOURCES = 1024;

/** After these a proxy may try the same request on a new branch, as with other media. That is no loop. */
const TRIED_AGAIN_AFTER = [415, 420, 422, 487, 488];

interface TransactionUser {
  request(transaction: ServerTransaction): void;
  /** The ACK of a 2xx, which is a transaction of its own. */
  acknowledgement(ack: SipRequest): void;
}

/** RFC 3261 17.1.3 */
const clientKey = ({ via, cseq }: SipMessage): string => `${via.params.get('branch')} ${cseq.method}`;

/** RFC 3261 17.2.3. Without the cookie, the branch is not unique and the other headers must serve. */
function serverKey({ via, callId, cseq, from }: SipRequest, method: string): string {
  const branch = via.params.get('branch') ?? '';
  const legacy = branch.startsWith(BRANCH_COOKIE) ? '' : `${tagOf(from)} ${cseq.number}`;
  return `${method} ${branch} ${via.host}:${via.port} ${callId} ${legacy}`;
}

/** The same for copies of a request that a proxy forked, and that met again here (RFC 3261 8.2.2.2). */
const originKey = ({ callId, cseq, from }: SipRequest): string =>
  `${callId} ${tagOf(from)} ${cseq.number} ${cseq.method}`;

/** Matches messages to transactions, and handles CANCEL. */
export class TransactionLayer {
  readonly #platform: Platform;
  readonly #transport: Transport;
  readonly #stamp: Content;
  readonly #user: TransactionUser;
  readonly #clients = new Map<string, ClientTransaction>();
  readonly #servers = new Map<string, ServerTransaction>();
  readonly #origins = new Map<string, ServerTransaction>();
  readonly #limits: Limits;
  readonly #sent: TransactionTable<ClientTransaction>;
  readonly #taken: TransactionTable<ServerTransaction>;
  readonly #rates = new Map<string, TokenBucket>();

  constructor(
    platform: Platform,
    transport: Transport,
    stamp: Content,
    user: TransactionUser,
    limits = SERVER_LIMITS,
  ) {
    this.#limits = limits;
    this.#sent = new TransactionTable(limits);
    this.#taken = new TransactionTable(limits);
    this.#platform = platform;
    this.#transport = transport;
    this.#stamp = stamp;
    this.#user = user;
  }

  /** Whether a request of ours still waits for its final response. */
  get busy(): boolean {
    return [...this.#clients.values()].some(({ pending }) => pending);
  }

  send(request: SipRequest, hop: Hop, handle: ResponseHandler): ClientTransaction {
    const key = clientKey(request);
    const host = {
      clock: this.#platform.clock,
      transport: this.#transport,
      settled: () => this.#sent.settle(transaction),
      terminated: () => {
        this.#clients.delete(key);
        this.#sent.remove(transaction);
      },
    };
    const Kind = request.method === 'INVITE' ? InviteClientTransaction : NonInviteClientTransaction;
    const transaction: ClientTransaction = new Kind(host, request, hop, handle);
    const weight = weightOf(request);
    this.#makeRoomToSend(weight);
    this.#sent.add(transaction, weight);
    this.#clients.set(key, transaction);
    transaction.start();
    return transaction;
  }

  receive(message: SipMessage, source: Hop): void {
    if (message instanceof SipRequest) this.#request(message, source);
    else this.#response(message);
  }

  /** Fails what had no sign of arriving; the rest may yet be answered on a new connection. */
  connectionLost(remote: Peer): void {
    for (const transaction of [...this.#clients.values()]) {
      const { hop, state } = transaction;
      if (hop.protocol !== 'udp' && samePeer(hop, remote) && state === 'trying') transaction.fail(503);
    }
  }

  close(): void {
    for (const transaction of [...this.#clients.values(), ...this.#servers.values()]) transaction.terminate();
  }

  /** The oldest requests give way, since the newest may be a call for help. The calls bound the INVITEs. */
  #makeRoomToSend(weight: number): void {
    for (const oldest of this.#sent.entries) {
      if (this.#sent.makeRoom(weight)) return;
      if (!oldest.pending || oldest.request.method === 'INVITE') continue;
      this.#sent.remove(oldest);
      oldest.giveUp();
    }
  }

  #withinRate({ address }: Hop): boolean {
    const rate =
      this.#rates.get(address) ?? tokenBucket(this.#limits.requestsPerSecond, this.#platform.clock);
    this.#rates.set(address, rate);
    const [oldest = ''] = this.#rates.keys();
    if (this.#rates.size > MOST_SOURCES) this.#rates.delete(oldest);
    return rate();
  }

  #response(response: SipResponse): void {
    if (response.headers.list('Via').length > 1) return; // meant for someone else (RFC 3261 8.1.3.3)
    this.#clients.get(clientKey(response))?.receive(response);
  }

  #request(request: SipRequest, source: Hop): void {
    const key = serverKey(request, request.method === 'ACK' ? 'INVITE' : request.method);
    const known = this.#servers.get(key);
    if (request.method === 'ACK') {
      const absorbed = known instanceof InviteServerTransaction && known.acknowledged();
      if (!absorbed) this.#user.acknowledgement(request);
    } else if (known) known.repeated();
    else this.#admit(key, request, source);
  }

  /** A refusal keeps no state. A CANCEL that ends a request frees more than it takes, so it always passes. */
  #admit(key: string, request: SipRequest, source: Hop): void {
    const cancelled =
      request.method === 'CANCEL' ? this.#servers.get(serverKey(request, 'INVITE')) : undefined;
    const weight = weightOf(request);
    if (cancelled?.pending || (this.#withinRate(source) && this.#taken.makeRoom(weight))) {
      this.#begin(key, request, source, weight, cancelled);
    } else {
      const tag = randomToken(this.#platform.random);
      this.#transport.respond(responseTo(request, 503, tag, { headers: [['Retry-After', '5']] }), source);
    }
  }

  #begin(key: string, request: SipRequest, source: Hop, weight: number, cancelled?: ServerTransaction): void {
    const origin = tagOf(request.to) ? undefined : originKey(request);
    const first = origin === undefined ? undefined : this.#origins.get(origin);
    const merged = first !== undefined && !TRIED_AGAIN_AFTER.includes(first.status ?? 0);
    const host = {
      clock: this.#platform.clock,
      transport: this.#transport,
      settled: () => this.#taken.settle(transaction),
      terminated: () => {
        this.#servers.delete(key);
        this.#taken.remove(transaction);
        if (origin && this.#origins.get(origin) === transaction) this.#origins.delete(origin);
      },
      stamp: this.#stamp,
      tag: cancelled?.tag ?? randomToken(this.#platform.random),
    };
    const Kind = request.method === 'INVITE' ? InviteServerTransaction : NonInviteServerTransaction;
    const transaction: ServerTransaction = new Kind(host, request, source);
    this.#taken.add(transaction, weight);
    this.#servers.set(key, transaction);
    if (origin && !merged) this.#origins.set(origin, transaction);
    if (request.method === 'CANCEL') {
      transaction.respond(cancelled ? 200 : 481);
      cancelled?.cancel();
    } else if (merged) transaction.respond(482);
    else {
      this.#user.request(transaction);
      if (transaction instanceof InviteServerTransaction) transaction.trying();
    }
  }
}
