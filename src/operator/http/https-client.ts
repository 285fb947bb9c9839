import { once } from 'node:events';
import { type ClientRequest, type IncomingMessage, request as nodeRequest } from 'node:http';
import type { Duplex } from 'node:stream';
import { Countdown, type Timer } from '../../common/clock.ts';
import type { TlsClient, TlsCredentials } from '../../common/network.ts';
import type { Platform } from '../../common/platform.ts';
import { SOFTWARE } from '../../common/software.ts';
import { secure } from '../../common/system-tls.ts';
import { OperatorError, TooLargeError } from '../error.ts';
import { explainFailure } from './explain.ts';
import type { Http, HttpRequest, HttpResponse } from './http.ts';
import { OpenConnections } from './open-connections.ts';
import { streamOf } from './stream.ts';

/** For the whole of a request, from the look-up to the last byte. */
const LONGEST_MS = 60_000;
/** For a server that sends nothing at all. */
const SILENCE_MS = 15_000;

const hostOf = ({ hostname }: URL): string => hostname.replace(/^\[|\]$/g, '');
const portOf = ({ port, protocol }: URL): number => Number(port) || (protocol === 'http:' ? 80 : 443);
const ignore = (): void => {};

/** One request, and what has to be closed if it is given up. */
interface Exchange {
  readonly request: HttpRequest;
  sent: boolean;
  over: boolean;
  stream?: Duplex;
  heard(): void;
}

/** HTTP/1.1 over the platform's connections, so that it runs in the simulation too. `node:http` does the framing. */
export class HttpsClient implements Http {
  readonly #platform: Pick<Platform, 'clock' | 'network'>;
  readonly #tls: () => TlsCredentials;
  readonly #idle: OpenConnections;
  readonly #underWay = new Set<(error: OperatorError) => void>();
  #closed = false;

  /** @param tls asked at each connection, so that a renewed certificate is used */
  constructor(platform: Pick<Platform, 'clock' | 'network'>, tls: () => TlsCredentials) {
    this.#platform = platform;
    this.#tls = tls;
    this.#idle = new OpenConnections(platform.clock);
  }

  async request(request: HttpRequest): Promise<HttpResponse> {
    const { clock } = this.#platform;
    const { url } = request;
    if (this.#closed) throw stopping();
    if (url.protocol !== 'https:')
      throw new OperatorError(
        'configuration',
        `${url.protocol}//${url.host} is not HTTPS, so the radio sends it nothing. Ask the operator for an https:// address.`,
        { unsent: true },
      );
    let giveUp: (error: OperatorError) => void = ignore;
    const givenUp = new Promise<never>((_, reject) => {
      giveUp = reject;
    });
    const late = (): void =>
      giveUp(new OperatorError('timeout', `${url.host} did not answer in time. Check the coverage.`));
    const silence = new Countdown(clock);
    const deadline: Timer = clock.after(LONGEST_MS, late);
    const heard = (): void => void (exchange.over || silence.start(SILENCE_MS, late));
    const exchange: Exchange = { request, sent: false, over: false, heard };
    this.#underWay.add(giveUp);
    heard();
    try {
      return await Promise.race([this.#carryOut(exchange), givenUp]);
    } catch (error) {
      exchange.stream?.destroy();
      throw explainFailure(error, url, clock.wall(), !exchange.sent);
    } finally {
      exchange.over = true;
      this.#underWay.delete(giveUp);
      silence.stop();
      deadline.cancel();
    }
  }

  close(): void {
    this.#closed = true;
    for (const giveUp of this.#underWay) giveUp(stopping());
    this.#idle.close();
  }

  async #carryOut(exchange: Exchange): Promise<HttpResponse> {
    const { url, proxy, method = 'GET' } = exchange.request;
    const route = `${url.origin} ${proxy?.origin}`;
    // The server may have closed an idle connection just now, and only a GET can safely be sent again.
    const kept = method === 'GET' ? this.#idle.take(route) : undefined;
    const again = (error: unknown): undefined => {
      kept?.destroy();
      if (exchange.over || error instanceof OperatorError) throw error;
    };
    const response =
      (kept && (await this.#send(exchange, kept).catch(again))) ??
      (await this.#send(exchange, await this.#open(exchange)));
    const { stream } = exchange;
    if (method === 'GET' && !exchange.over && !/close/i.test(response.headers.connection ?? ''))
      this.#idle.keep(route, stream);
    else stream?.destroy();
    return response;
  }

  async #open(exchange: Exchange): Promise<Duplex> {
    const { url, proxy } = exchange.request;
    if (!proxy) return this.#connect(url, exchange);
    const plain = await this.#connect(proxy, exchange).catch((error: unknown) => {
      throw explainFailure(error, proxy, this.#platform.clock.wall(), true);
    });
    const path = `${url.hostname}:${portOf(url)}`;
    const tunnel = requestOn(plain, 'CONNECT', path, { host: path }).end();
    const [{ statusCode = 0 }] = (await once(tunnel, 'connect')) as [IncomingMessage];
    if (statusCode < 200 || statusCode > 299)
      throw new OperatorError(
        'unreachable',
        `The proxy ${proxy.host} answered ${statusCode} when asked for ${url.host}. Check operator.http_proxy.`,
      );
    return adopt(exchange, await secure(plain, this.#tlsFor(url)));
  }

  async #connect(url: URL, exchange: Exchange): Promise<Duplex> {
    const { network } = this.#platform;
    const tls = url.protocol === 'https:' ? this.#tlsFor(url) : undefined;
    let failure: unknown;
    for (const address of await network.resolve(hostOf(url))) {
      if (exchange.over) break;
      exchange.heard();
      try {
        return adopt(
          exchange,
          streamOf(await network.connect({ address, port: portOf(url) }, undefined, tls)),
        );
      } catch (error) {
        // What a server had against us says more than an address with no route.
        if (explainFailure(failure, url, 0, true).kind !== 'tls') failure = error;
      }
    }
    throw failure;
  }

  #tlsFor(url: URL): TlsClient {
    return { ...this.#tls(), name: hostOf(url), https: true };
  }

  async #send(exchange: Exchange, stream: Duplex): Promise<HttpResponse> {
    const { url, method = 'GET', headers, body, mostBytes } = exchange.request;
    adopt(exchange, stream).on('data', exchange.heard);
    const all = { host: url.host, 'user-agent': SOFTWARE, connection: 'keep-alive', ...headers };
    const outgoing = requestOn(stream, method, url.pathname + url.search, all).end(body);
    exchange.sent = true;
    const [incoming] = (await once(outgoing, 'response')) as [IncomingMessage];
    if (incoming.statusCode !== 304 && Number(incoming.headers['content-length']) > mostBytes)
      throw new TooLargeError(url.host, mostBytes);
    const pieces: Buffer[] = [];
    let bytes = 0;
    for await (const piece of incoming) {
      bytes += piece.length;
      if (bytes > mostBytes) throw new TooLargeError(url.host, mostBytes);
      pieces.push(piece);
    }
    stream.off('data', exchange.heard);
    const { 'set-cookie': cookies = [], ...others } = incoming.headers;
    return {
      status: incoming.statusCode ?? 0,
      headers: Object.fromEntries(Object.entries(others).map(([name, value]) => [name, String(value)])),
      cookies,
      body: Buffer.concat(pieces),
    };
  }
}

const stopping = (): OperatorError =>
  new OperatorError('unreachable', 'The radio is stopping.', { unsent: true });

function adopt(exchange: Exchange, stream: Duplex): Duplex {
  if (!stream.listeners('error').includes(ignore)) stream.on('error', ignore);
  exchange.stream = stream;
  if (!exchange.over) return stream;
  stream.destroy();
  throw stopping();
}

const requestOn = (
  stream: Duplex,
  method: string,
  path: string,
  headers: Record<string, string>,
): ClientRequest =>
  nodeRequest({ method, path, headers, setHost: false, createConnection: () => stream }).on('error', ignore);
