import { createHash, timingSafeEqual } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type IncomingMessage, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { Duplex } from 'node:stream';
import { type WebSocket, WebSocketServer } from 'ws';
import { Countdown } from '../common/clock.ts';
import type { Endpoint } from '../common/network.ts';
import type { Platform } from '../common/platform.ts';
import type { Radio } from '../radio/radio.ts';
import type { Caller } from './methods.ts';
import { answer, notification } from './rpc.ts';

export const LARGEST_MESSAGE = 128 * 1024;
const MOST_CONNECTIONS = 32;
const MOST_UNREAD_BYTES = 1 << 20;
/** A program that has stopped answering must not keep the radio keyed. */
const PING_MS = 3000;

const digest = (text: string): Buffer => createHash('sha256').update(text).digest();

function refuse(socket: Duplex, status: string, headers = ''): void {
  socket.end(`HTTP/1.1 ${status}\r\n${headers}Connection: close\r\nContent-Length: 0\r\n\r\n`, () =>
    socket.destroy(),
  );
}

/** The control API: JSON-RPC over a WebSocket at /rpc. */
export class ControlServer {
  readonly #radio: Radio;
  readonly #platform: Pick<Platform, 'clock' | 'log'>;
  readonly #token: Buffer;
  readonly #http: Server;
  readonly #sockets = new WebSocketServer({ noServer: true, maxPayload: LARGEST_MESSAGE });
  /** The connections that hold the button, each with the timer that checks on it. */
  readonly #pressing = new Map<WebSocket, Countdown>();
  readonly #unlisten: () => void;

  constructor(radio: Radio, token: string, platform: Pick<Platform, 'clock' | 'log'>) {
    this.#radio = radio;
    this.#platform = platform;
    this.#token = digest(token);
    this.#http = createServer((_, response) => {
      response.writeHead(426, { Upgrade: 'websocket', 'Content-Type': 'text/plain' });
      response.end('This is the Talkburst control API. Open a WebSocket to /rpc.\n');
    });
    this.#http.on('upgrade', (request, socket, head) => this.#upgrade(request, socket, head));
    this.#unlisten = radio.listen((event) => {
      const text = this.#sockets.clients.size > 0 ? notification(event) : '';
      for (const socket of this.#sockets.clients) this.#send(socket, text);
    });
  }

  async listen({ address, port }: Endpoint): Promise<Endpoint> {
    this.#http.listen(port, address);
    await once(this.#http, 'listening');
    return { address, port: (this.#http.address() as AddressInfo).port };
  }

  close(): void {
    this.#unlisten();
    for (const socket of this.#sockets.clients) {
      this.#release(socket);
      socket.close(1001, 'The radio is stopping');
      socket.terminate();
    }
    this.#http.close();
    this.#http.closeAllConnections();
  }

  #upgrade(request: IncomingMessage, socket: Duplex, head: Buffer): void {
    const given = /^Bearer +(.+)$/i.exec(request.headers.authorization ?? '')?.[1] ?? '';
    socket.on('error', () => socket.destroy());
    if (request.url?.split('?')[0] !== '/rpc') refuse(socket, '404 Not Found');
    else if (!timingSafeEqual(digest(given), this.#token))
      refuse(socket, '401 Unauthorized', 'WWW-Authenticate: Bearer\r\n');
    else if (this.#sockets.clients.size >= MOST_CONNECTIONS) refuse(socket, '503 Service Unavailable');
    else this.#sockets.handleUpgrade(request, socket, head, (opened) => this.#serve(opened));
  }

  #serve(socket: WebSocket): void {
    const caller: Caller = {
      radio: this.#radio,
      press: () => this.#press(socket),
      // One that holds nothing is asking for silence, whichever program pressed.
      release: () => {
        for (const holder of this.#pressing.has(socket) ? [socket] : [...this.#pressing.keys()])
          this.#release(holder);
      },
    };
    socket.on('message', async (data) => {
      const text = await answer(caller, data.toString(), this.#platform.log);
      if (text) this.#send(socket, text);
    });
    socket.on('pong', () => this.#checkLater(socket));
    socket.on('error', () => this.#release(socket));
    socket.on('close', () => this.#release(socket));
  }

  #press(socket: WebSocket): void {
    this.#radio.press(socket);
    if (!this.#pressing.has(socket)) this.#pressing.set(socket, new Countdown(this.#platform.clock));
    this.#checkLater(socket);
  }

  #checkLater(socket: WebSocket): void {
    const timer = this.#pressing.get(socket);
    timer?.start(PING_MS, () => {
      socket.ping();
      timer.start(PING_MS, () => socket.terminate());
    });
  }

  #release(socket: WebSocket): void {
    this.#pressing.get(socket)?.stop();
    this.#pressing.delete(socket);
    this.#radio.release(socket);
  }

  #send(socket: WebSocket, text: string): void {
    if (socket.bufferedAmount > MOST_UNREAD_BYTES) socket.terminate();
    else socket.send(text);
  }
}
