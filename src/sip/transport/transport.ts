import type { Timer } from '../../common/clock.ts';
import { codeOf, unlessMalformed } from '../../common/errors.ts';
import {
  type Connection,
  type DatagramSocket,
  type Endpoint,
  formatEndpoint,
  type Listener,
  type TlsClient,
  type TlsCredentials,
} from '../../common/network.ts';
import type { Platform } from '../../common/platform.ts';
import { randomToken } from '../../common/random.ts';
import { Headers } from '../messages/headers.ts';
import { type SipMessage, SipRequest, type SipResponse } from '../messages/message.ts';
import { BadMessage, parseMessage, StreamParser } from '../messages/parser.ts';
import { reasonPhrase } from '../messages/reasons.ts';
import { formatVia, parseVia, type Via } from '../messages/via.ts';
import { explanation } from '../messages/warning.ts';
import { Connections } from './connections.ts';
import { type Hop, responseHop } from './hop.ts';

/** RFC 3261 18.1.1 */
const LARGEST_UDP_REQUEST = 1300;
/** A firewall that swallows TCP must not hold up a call: after this the large request goes by UDP. */
const TCP_TIMEOUT_MS = 1500;
const TCP_RETRY_MS = 60_000;
const MOST_PEERS = 64;
/** Those that a confined transport accepts. Each may hold the largest message, unfinished. */
const MOST_ACCEPTED = 16;
/** RFC 5626 3.5.1 */
const PING = Buffer.from('\r\n\r\n');

interface TransportUser {
  receive(message: SipMessage, source: Hop): void;
  connectionLost(remote: Hop, cause?: string): void;
}

/** UDP and TCP on one port, or else one TLS connection and nothing beside it (RFC 3261 18). */
export class Transport {
  /** The address that goes in Via and Contact. It changes when a TLS connection is made again. */
  local: Endpoint;
  user: TransportUser | undefined;
  /** Messages that could not be read, or that a stranger sent. */
  malformed = 0;
  readonly #platform: Platform;
  readonly #socket: DatagramSocket | undefined;
  readonly #listeners: Listener[] = [];
  readonly #connections: Connections;
  readonly #withoutTcp = new Map<string, Timer>();
  /** Far ends being tried for TCP, and the requests that wait to learn the result. */
  readonly #trials = new Map<string, { timeout: Timer; waiting: (() => void)[] }>();

  /** The server of a transport that has only TLS. */
  #secured: { readonly hop: Hop; readonly tls: TlsClient } | undefined;
  /** The only addresses that are listened to, the first for good. Absent, all are. */
  #peers: string[] | undefined;

  private constructor(platform: Platform, local: Endpoint, socket?: DatagramSocket) {
    this.#platform = platform;
    this.#socket = socket;
    this.local = local;
    this.#connections = new Connections(platform.network, {
      opened: (connection, hop) => this.#readStream(connection, hop),
      lost: (remote, cause) => this.user?.connectionLost(remote, cause),
    });
    if (socket) socket.onMessage = (data, from) => this.#readDatagram(data, { protocol: 'udp', ...from });
  }

  static async open(platform: Platform, local: Endpoint, advertised = local.address): Promise<Transport> {
    for (let attempt = 1; ; attempt++) {
      const socket = await platform.network.bind(local, 'signalling');
      const transport = new Transport(platform, { address: advertised, port: socket.local.port }, socket);
      try {
        await transport.listen(socket.local);
        return transport;
      } catch (error) {
        transport.close();
        // The port that the kernel chose for UDP may be taken in TCP.
        if (local.port !== 0 || codeOf(error) !== 'EADDRINUSE' || attempt === 10) throw error;
      }
    }
  }

  /** With no other socket, nothing can fall back to plain text. */
  static async secure(platform: Platform, server: Endpoint, tls: TlsClient): Promise<Transport> {
    const connection = await platform.network.connect(server, 'signalling', tls);
    const transport = new Transport(platform, connection.local);
    transport.#connections.adopt(connection, 'tls');
    transport.#secured = { hop: { address: server.address, port: server.port, protocol: 'tls' }, tls };
    return transport;
  }

  /** Takes connections there, and gives the endpoint that it got. */
  async listen(local: Endpoint, tls?: TlsCredentials): Promise<Endpoint> {
    const accept = (connection: Connection): void => {
      const full = this.#peers && this.#connections.all.length >= MOST_ACCEPTED;
      if (!full && this.#hears(connection.remote)) this.#connections.adopt(connection, tls ? 'tls' : 'tcp');
      else connection.close();
    };
    const listener = await this.#platform.network.listen(local, accept, 'signalling', tls);
    this.#listeners.push(listener);
    return listener.local;
  }

  /** From now on, what any other address sends is dropped unread, unless it is introduced. */
  confine(server: string): void {
    this.#peers = [server];
  }

  /** For an address that the server has named as the next hop of a dialog. */
  introduce(address: string): void {
    const peers = this.#peers;
    if (peers && !peers.includes(address) && peers.push(address) > MOST_PEERS) peers.splice(1, 1);
  }

  /** Keeps each connection's NAT mapping, and draws the reset from one that has died. */
  ping(): void {
    for (const connection of this.#connections.all) connection.write(PING);
  }

  /** Calls back at once, unless the TLS connection to the server has to be tried again first. */
  whenConnected(then: () => void): void {
    const secured = this.#secured;
    if (!secured || this.reaches(secured.hop)) return void then();
    const connected = (connection?: Connection): void => {
      if (connection) this.local = connection.local;
      then();
    };
    this.#connections.reach(secured.hop, connected, secured.tls);
  }

  /** Whether a message can go to `hop` with no new connection. */
  reaches(hop: Hop): boolean {
    return hop.protocol === 'udp' || this.#connections.find(hop) !== undefined;
  }

  /**
   * Settles how a request of `size` bytes travels, moving to TCP when it is too large for UDP, and back
   * when the peer has no TCP. Gives undefined if there is no way.
   */
  choose(hop: Hop, size: number, done: (hop: Hop | undefined) => void): void {
    const key = formatEndpoint(hop);
    const stream: Hop = { ...hop, protocol: 'tcp' };
    const trial = this.#trials.get(key);
    const again = (): void => this.choose(hop, size, done);
    if (hop.protocol !== 'udp') this.#connections.reach(hop, (connection) => done(connection && hop));
    // A small request waits too: if it overtook, the large one's CSeq would be refused as out of order.
    else if (trial) trial.waiting.push(again);
    else if (size <= LARGEST_UDP_REQUEST) done(hop);
    else if (this.reaches(stream)) done(stream);
    else if (this.#withoutTcp.has(key)) done(hop);
    else this.#tryTcp(stream, again);
  }

  send(bytes: Buffer, hop: Hop): void {
    if (hop.protocol === 'udp') this.#socket?.send(bytes, hop);
    else this.#connections.reach(hop, (connection) => connection?.write(bytes));
  }

  respond(response: SipResponse, source: Hop): void {
    this.#sendBack(response.toBuffer(), response.via, source);
  }

  close(): void {
    this.user = undefined;
    for (const timer of this.#withoutTcp.values()) timer.cancel();
    for (const { timeout } of this.#trials.values()) timeout.cancel();
    this.#trials.clear();
    this.#socket?.close();
    for (const listener of this.#listeners) listener.close();
    this.#connections.close();
  }

  #tryTcp(remote: Hop, then: () => void): void {
    const { clock } = this.#platform;
    const key = formatEndpoint(remote);
    const settle = (connection?: Connection): void => {
      if (this.#trials.get(key) !== trial) return;
      this.#trials.delete(key);
      trial.timeout.cancel();
      if (!connection) {
        const retry = clock.after(TCP_RETRY_MS, () => this.#withoutTcp.delete(key));
        this.#withoutTcp.set(key, retry);
      }
      for (const resume of trial.waiting) resume();
    };
    const trial = { timeout: clock.after(TCP_TIMEOUT_MS, settle), waiting: [then] };
    this.#trials.set(key, trial);
    this.#connections.reach(remote, settle);
  }

  #sendBack(bytes: Buffer, via: Via, source: Hop): void {
    this.send(bytes, source.protocol !== 'udp' && this.reaches(source) ? source : responseHop(via, source));
  }

  #hears({ address }: Endpoint): boolean {
    const known = this.#peers?.includes(address) ?? true;
    if (!known) this.malformed++;
    return known;
  }

  #readDatagram(data: Buffer, source: Hop): void {
    if (!this.#hears(source)) return;
    // A keep-alive. Those of Kamailio and OpenSIPS are four zeros.
    if (data.every((byte) => byte <= 0x20)) return;
    let message: SipMessage;
    try {
      message = parseMessage(data);
    } catch (error) {
      if (!(error instanceof BadMessage)) throw error;
      this.#refuse(error, source);
      return;
    }
    this.#deliver(message, source);
  }

  #readStream(connection: Connection, source: Hop): void {
    const parser = new StreamParser({
      message: (message) => this.#deliver(message, source),
      ping: () => connection.write(Buffer.from('\r\n')),
      malformed: (error, fatal) => {
        this.#refuse(error, source);
        if (fatal) connection.close();
      },
    });
    connection.onData = (data) => parser.push(data);
  }

  #deliver(message: SipMessage, source: Hop): void {
    this.user?.receive(message instanceof SipRequest ? stamped(message, source) : message, source);
  }

  /** Answers without a transaction, from whatever headers survive. */
  #refuse({ request, status, message }: BadMessage, source: Hop): void {
    this.malformed++;
    this.#platform.log.debug({ from: formatEndpoint(source), fault: message }, 'malformed SIP message');
    const via = request && unlessMalformed(() => parseVia(request.list('Via')[0] ?? ''));
    if (!request || !via) return;
    const to = request.get('To');
    const tag = to && !/;\s*tag\s*=/i.test(to) ? `;tag=${randomToken(this.#platform.random)}` : '';
    const headers = new Headers([
      ...request.pick('Via', 'From'),
      ...(to ? [['To', to + tag] as const] : []),
      ...request.pick('Call-ID', 'CSeq'),
      explanation(this.local.address, message),
      ['Content-Length', '0'],
    ]);
    this.#sendBack(Buffer.from(`SIP/2.0 ${status} ${reasonPhrase(status)}\r\n${headers}\r\n`), via, source);
  }
}

/** Notes in the top Via where the request really came from (RFC 3261 18.2.1, RFC 3581 4). */
function stamped(request: SipRequest, source: Hop): SipRequest {
  const { via, headers } = request;
  if (via.host === source.address && !via.params.has('rport')) return request;
  const params = new Map(via.params).set('received', source.address);
  if (params.has('rport')) params.set('rport', String(source.port));
  const vias = [formatVia({ ...via, params }), ...headers.list('Via').slice(1)];
  const fields = [...vias.map((value) => ['Via', value] as const), ...headers.omit('Via')];
  return new SipRequest(request.method, request.uri, new Headers(fields), request.body);
}
