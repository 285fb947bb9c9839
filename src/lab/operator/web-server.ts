import { createServer, type IncomingHttpHeaders, type IncomingMessage, type ServerResponse } from 'node:http';
import type { Duplex } from 'node:stream';
import { Countdown } from '../../common/clock.ts';
import type { Connection, Endpoint, Listener, TlsCredentials } from '../../common/network.ts';
import type { Platform } from '../../common/platform.ts';
import { streamOf } from '../../operator/http/stream.ts';

const LARGEST_BODY = 65_536;
const MOST_CONNECTIONS = 4096;
/** A connection is closed when it has brought no whole request for this long. */
const IDLE_MS = 60_000;

export interface WebRequest {
  readonly method: string;
  /** With its escapes. */
  readonly path: string;
  readonly query: URLSearchParams;
  readonly headers: IncomingHttpHeaders;
  readonly body: string;
}

export interface WebResponse {
  readonly status: number;
  readonly headers?: Readonly<Record<string, string>>;
  readonly body?: string | Buffer;
}

export const plain = (status: number, text: string, headers?: WebResponse['headers']): WebResponse => ({
  status,
  headers: { 'Content-Type': 'text/plain; charset=utf-8', ...headers },
  body: `${text}\n`,
});

/** HTTPS on the platform's sockets and clock, so that it also runs in a simulation. */
export async function serveWeb(
  { network, clock, log }: Platform,
  local: Endpoint,
  tls: TlsCredentials,
  answer: (request: WebRequest) => WebResponse,
): Promise<Listener> {
  const open = new Map<Duplex, Countdown>();
  const keepOpen = (stream: Duplex): void => open.get(stream)?.start(IDLE_MS, () => stream.destroy());

  function answerSafely({ method = '', url = '', headers }: IncomingMessage, body: string): WebResponse {
    const [, path = '', query] = /^([^?]*)(.*)/s.exec(url) ?? [];
    try {
      return answer({ method, path, query: new URLSearchParams(query), headers, body });
    } catch (err) {
      log.error({ err }, 'a web request failed');
      return plain(500, 'The lab has a fault. See its log.');
    }
  }

  function send(response: ServerResponse, { status, headers, body }: WebResponse): void {
    response.statusCode = status;
    response.setHeader('Date', new Date(clock.wall()).toUTCString());
    for (const [name, value] of Object.entries(headers ?? {})) response.setHeader(name, value);
    response.end(body);
  }

  const server = createServer((request, response) => {
    const chunks: Buffer[] = [];
    let size = 0;
    request.on('data', (chunk: Buffer) => {
      size += chunk.length;
      if (size <= LARGEST_BODY) chunks.push(chunk);
      else if (!response.headersSent)
        send(response, plain(413, 'The request is too large.', { Connection: 'close' }));
    });
    request.on('end', () => {
      keepOpen(request.socket);
      if (!response.headersSent) send(response, answerSafely(request, Buffer.concat(chunks).toString()));
    });
  });

  function accept(connection: Connection): void {
    if (open.size >= MOST_CONNECTIONS) return void connection.close();
    const stream = streamOf(connection);
    open.set(stream, new Countdown(clock));
    keepOpen(stream);
    stream.on('close', () => {
      open.get(stream)?.stop();
      open.delete(stream);
    });
    server.emit('connection', stream);
  }

  const listener = await network.listen(local, accept, undefined, tls);
  return {
    local: listener.local,
    close() {
      listener.close();
      for (const stream of open.keys()) stream.destroy();
    },
  };
}
