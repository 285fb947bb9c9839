import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse, STATUS_CODES } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { Duplex } from 'node:stream';
import { type WebSocket, WebSocketServer } from 'ws';
import type { Endpoint } from '../common/network.ts';
import { isLocalRequest, showsToken } from './authorisation.ts';
import { type Site, serveFile } from './static-files.ts';

const LARGEST_MESSAGE = 128 * 1024;
const MOST_CONNECTIONS = 32;
/** Connections that have not shown the token. The oldest gives way, so idle ones lock nobody out. */
const MOST_UNAUTHORISED = 64;
/** Answers to requests that are sent ahead wait in memory. */
const REQUESTS_A_SOCKET = 16;
const MOST_UNREAD_BYTES = 1 << 20;
const SUBPROTOCOL = 'talkburst';

const EXPLANATIONS: Readonly<Record<number, string>> = {
  401: 'This is the Talkburst control API. Open a WebSocket here, with the token.',
  403: "Use the radio's IP address, its own host name or localhost, and no page but its own.",
  426: 'The token is right. Open a WebSocket here.',
};

const pathOf = ({ url = '' }: IncomingMessage): string => url.split('?')[0] ?? '';

/** A reader that has fallen this far behind is dropped, so it cannot fill the radio's memory. */
function keepsUp(socket: WebSocket): boolean {
  if (socket.bufferedAmount > MOST_UNREAD_BYTES) socket.terminate();
  return socket.readyState === socket.OPEN;
}

export function sendTo(socket: WebSocket, data: string | Uint8Array): void {
  if (keepsUp(socket)) socket.send(data);
}

interface WebOptions {
  readonly token: string;
  /** Called only when a file is asked for. */
  site(): Site;
  /** What takes the WebSockets at each path. */
  readonly routes: ReadonlyMap<string, (socket: WebSocket) => void>;
}

/** A page that anyone may load, and WebSockets that need the token. */
export class WebServer {
  readonly #options: WebOptions;
  readonly #http = createServer((request, response) => {
    // Node would read the time zone from disk to write a date.
    response.sendDate = false;
    this.#respond(request, response);
  });
  readonly #unauthorised = new Set<Duplex>();
  readonly #sockets = new WebSocketServer({
    noServer: true,
    maxPayload: LARGEST_MESSAGE,
    autoPong: false,
    // Never the one that holds the token.
    handleProtocols: (offered) => offered.has(SUBPROTOCOL) && SUBPROTOCOL,
  });

  constructor(options: WebOptions) {
    this.#options = options;
    this.#http.maxRequestsPerSocket = REQUESTS_A_SOCKET;
    this.#http.on('connection', (socket) => this.#meet(socket));
    this.#http.on('upgrade', (request, socket, head) => this.#upgrade(request, socket, head));
  }

  async listen({ address, port }: Endpoint): Promise<Endpoint> {
    this.#http.listen(port, address);
    await once(this.#http, 'listening');
    // Out of descriptors, say. That costs one connection.
    this.#http.on('error', () => {});
    return { address, port: (this.#http.address() as AddressInfo).port };
  }

  close(): void {
    for (const socket of this.#sockets.clients) {
      socket.close(1001, 'The radio is stopping');
      socket.terminate();
    }
    this.#http.close();
    this.#http.closeAllConnections();
  }

  #meet(socket: Duplex): void {
    const [oldest] = this.#unauthorised;
    if (oldest && this.#unauthorised.size >= MOST_UNAUTHORISED) this.#unauthorised.delete(oldest.destroy());
    this.#unauthorised.add(socket);
    socket.on('close', () => this.#unauthorised.delete(socket));
  }

  #mismatch(request: IncomingMessage): number | undefined {
    if (!isLocalRequest(request.headers)) return 403;
    if (!this.#options.routes.has(pathOf(request))) return 404;
    return showsToken(request.headers, this.#options.token) ? undefined : 401;
  }

  /** A browser hides why a WebSocket failed, so the page asks again in plain HTTP. */
  async #respond(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const reads = request.method === 'GET' || request.method === 'HEAD';
    const status = reads ? (this.#mismatch(request) ?? 426) : 405;
    if (status === 404 && (await serveFile(this.#options.site(), pathOf(request), request, response))) return;
    response.writeHead(status, {
      'Content-Type': 'text/plain',
      ...{
        401: { 'WWW-Authenticate': 'Bearer' },
        405: { Allow: 'GET, HEAD' },
        426: { Upgrade: 'websocket' },
      }[status],
    });
    response.end(`${EXPLANATIONS[status] ?? STATUS_CODES[status]}\n`);
  }

  #upgrade(request: IncomingMessage, socket: Duplex, head: Buffer): void {
    socket.on('error', () => socket.destroy());
    const status = this.#mismatch(request) ?? (this.#sockets.clients.size >= MOST_CONNECTIONS && 503);
    if (status) {
      const challenge = status === 401 ? 'WWW-Authenticate: Bearer\r\n' : '';
      socket.end(
        `HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\n${challenge}Connection: close\r\nContent-Length: 0\r\n\r\n`,
        () => socket.destroy(),
      );
      return;
    }
    this.#sockets.handleUpgrade(request, socket, head, (opened) => {
      this.#unauthorised.delete(socket);
      opened.on('error', () => {}); // 'close' follows
      opened.on('ping', (data) => keepsUp(opened) && opened.pong(data));
      this.#options.routes.get(pathOf(request))?.(opened);
    });
  }
}
