import { askForToken } from './token.ts';

const REDIAL_MS = 1000;
const TIMEOUT_MS = 5000;

interface SocketListener {
  opened?(): void;
  message(data: string | ArrayBuffer): void;
  lost?(): void;
}

/** A WebSocket to the server of this page, dialled again whenever it is lost. */
export class ReconnectingSocket {
  readonly #path: string;
  readonly #token: string;
  readonly #listener: SocketListener;
  #socket: WebSocket | undefined;

  constructor(path: string, token: string, listener: SocketListener) {
    this.#path = path;
    this.#token = token;
    this.#listener = listener;
    this.#dial();
  }

  get open(): boolean {
    return this.#socket?.readyState === WebSocket.OPEN;
  }

  send(data: string | ArrayBuffer): void {
    if (this.open) this.#socket?.send(data);
  }

  /** Does not wait for the close, which on a dead link takes a browser a long time. */
  drop(): void {
    const socket = this.#socket;
    if (!socket) return;
    this.#socket = undefined;
    socket.onopen = socket.onmessage = socket.onclose = null;
    socket.close();
    this.#listener.lost?.();
    void this.#redial();
  }

  #dial(): void {
    const bearer = btoa(this.#token).replaceAll('+', '-').replaceAll('/', '_').replaceAll('=', '');
    const url = location.origin.replace('http', 'ws') + this.#path;
    const socket = new WebSocket(url, ['talkburst', `bearer.${bearer}`]);
    socket.binaryType = 'arraybuffer';
    socket.onopen = () => this.#listener.opened?.();
    socket.onmessage = ({ data }) => this.#listener.message(data);
    socket.onclose = () => this.drop();
    this.#socket = socket;
    setTimeout(() => this.#socket === socket && !this.open && this.drop(), TIMEOUT_MS);
  }

  /** Only plain HTTP tells a wrong token from a radio that is away. */
  async #redial(): Promise<void> {
    const response = await fetch(this.#path, {
      headers: { Authorization: `Bearer ${this.#token}` },
      signal: AbortSignal.timeout(TIMEOUT_MS),
    }).catch(() => undefined);
    if (response?.status === 401) askForToken('The radio refused that token.');
    else setTimeout(() => this.#dial(), REDIAL_MS);
  }
}
