import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse, STATUS_CODES } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { Duplex } from 'node:stream';
import { type WebSocket, WebSocketServer } from 'ws';
import type { Endpoint } from '../common/network.ts';
import { isLocalBusiness, showsToken } from './admission.ts';
import { type Site, serveFile } from './site.ts';

export const LARGEST_MESSAGE = 128 * 1024;
const MOST_CONNECTIONS = 32;
/** Counts those that have not shown the token. */
const MOST_SOCKETS = 256;
const MOST_UNREAD_BYTES = 1 << 20;
const SUBPROTOCOL = 'talkburst';

const EXPLANATIONS: Readonly<Record<number, string>> = {
  401: 'This is the Talkburst control API. Open a WebSocket here, with the token.',
  403: "Use the radio's IP address, its own host name or localhost, and no page but its own.",
  426: 'The token is right. Open a WebSocket here.',
};

const pathOf = ({ url = '' }: IncomingMessage): string => url.split('?')[0] ?? '';

/** A reader that has fallen this far behind is dropped, so it cannot fill the radio's memory. */
export function sendTo(socket: WebSocket, data: string | Uint8Array): void {
  if (socket.bufferedAmount > MOST_UNREAD_BYTES) socket.terminate();
  else socket.send(data);
}

export interface WebOptions {
  readonly token: string;
  /** Called only when a file is asked for. */
  site(): Site;
  /** What takes the WebSockets at each path. */
  readonly routes: ReadonlyMap<string, (socket: WebSocket) => void>;
}

/** A page that anyone may load, and WebSockets that need the token. */
export class WebServer {
  readonly #options: WebOptions;
  readonly #http = createServer((request, response) => this.#respond(request, response));
  readonly #sockets = new WebSocketServer({
    noServer: true,
    maxPayload: LARGEST_MESSAGE,
    // Never the one that holds the token.
    handleProtocols: (offered) => offered.has(SUBPROTOCOL) && SUBPROTOCOL,
  });

  constructor(options: WebOptions) {
    this.#options = options;
    this.#http.maxConnections = MOST_SOCKETS;
    this.#http.on('upgrade', (request, socket, head) => this.#upgrade(request, socket, head));
  }

  async listen({ address, port }: Endpoint): Promise<Endpoint> {
    this.#http.listen(port, address);
    await once(this.#http, 'listening');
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

  #objection(request: IncomingMessage): number | undefined {
    if (!isLocalBusiness(request.headers)) return 403;
    if (!this.#options.routes.has(pathOf(request))) return 404;
    return showsToken(request.headers, this.#options.token) ? undefined : 401;
  }

  /** A browser hides why a WebSocket failed, so the page asks again in plain HTTP. */
  async #respond(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const reads = request.method === 'GET' || request.method === 'HEAD';
    const status = reads ? (this.#objection(request) ?? 426) : 405;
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
    const status = this.#objection(request) ?? (this.#sockets.clients.size >= MOST_CONNECTIONS && 503);
    if (status) {
      const challenge = status === 401 ? 'WWW-Authenticate: Bearer\r\n' : '';
      socket.end(
        `HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\n${challenge}Connection: close\r\nContent-Length: 0\r\n\r\n`,
        () => socket.destroy(),
      );
      return;
    }
    this.#sockets.handleUpgrade(request, socket, head, (opened) => {
      opened.on('error', () => {}); // 'close' follows
      this.#options.routes.get(pathOf(request))?.(opened);
    });
  }
}
