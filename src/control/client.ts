import { once } from 'node:events';
import { WebSocket } from 'ws';

export class RpcError extends Error {
  override readonly name = 'RpcError';
  readonly code: number;
  readonly data: unknown;

  constructor({ code, message, data }: { code: number; message: string; data?: unknown }) {
    super(message);
    this.code = code;
    this.data = data;
  }
}

interface Incoming {
  id?: number | null;
  method?: string;
  params?: unknown;
  result?: unknown;
  error?: { code: number; message: string; data?: unknown };
}

const HANDSHAKE_MS = 5000;

/** Where a program on the same machine reaches an API that listens at this address and port. */
export const controlUrl = (listen: string): string =>
  `ws://${listen.replace(/^0\.0\.0\.0/, '127.0.0.1')}/rpc`;

/** The other end of the control API. */
export class ControlConnection {
  onNotification: (method: string, params: unknown) => void = () => {};
  readonly closed: Promise<void>;
  readonly #socket: WebSocket;
  readonly #awaited = new Map<number, (message: Incoming) => void>();
  #lastId = 0;

  private constructor(socket: WebSocket) {
    this.#socket = socket;
    this.closed = new Promise((resolve) => socket.on('close', () => resolve()));
    socket.on('error', () => {}); // 'close' follows
    socket.on('message', (data) => {
      const message: Incoming = JSON.parse(data.toString());
      if (message.method) this.onNotification(message.method, message.params);
      else this.#awaited.get(message.id ?? this.#lastId)?.(message);
    });
  }

  static async open(url: string, token: string): Promise<ControlConnection> {
    const socket = new WebSocket(url, {
      headers: { Authorization: `Bearer ${token}` },
      handshakeTimeout: HANDSHAKE_MS,
    });
    const connection = new ControlConnection(socket);
    await once(socket, 'open');
    return connection;
  }

  /** Throws `RpcError` if the radio refuses, or goes away first. */
  async call(method: string, params?: unknown): Promise<unknown> {
    const id = ++this.#lastId;
    const answered = new Promise<Incoming>((resolve) => this.#awaited.set(id, resolve));
    this.#socket.send(JSON.stringify({ jsonrpc: '2.0', id, method, params }));
    const message = await Promise.race([answered, this.closed]);
    this.#awaited.delete(id);
    if (!message)
      throw new RpcError({ code: 0, message: 'The radio closed the connection before it answered.' });
    if (message.error) throw new RpcError(message.error);
    return message.result;
  }

  close(): void {
    this.#socket.close();
  }
}
