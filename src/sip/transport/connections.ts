import { type Connection, type Endpoint, formatEndpoint, type Network } from '../../common/network.ts';

export const MOST_CONNECTIONS = 1024;

type Waiter = (connection: Connection | undefined) => void;

/** TCP connections by far end, made on demand and kept for reuse (RFC 3261 18). */
export class Connections {
  readonly #network: Network;
  readonly #opened: (connection: Connection) => void;
  readonly #lost: (remote: Endpoint) => void;
  readonly #open = new Map<string, Connection>();
  readonly #opening = new Map<string, Waiter[]>();
  #closed = false;

  constructor(network: Network, opened: (connection: Connection) => void, lost: (remote: Endpoint) => void) {
    this.#network = network;
    this.#opened = opened;
    this.#lost = lost;
  }

  find(remote: Endpoint): Connection | undefined {
    return this.#open.get(formatEndpoint(remote));
  }

  /** Calls back at once if the connection exists. */
  reach(remote: Endpoint, done: Waiter): void {
    if (this.#closed) return;
    const key = formatEndpoint(remote);
    const open = this.#open.get(key);
    const waiting = this.#opening.get(key);
    if (open) done(open);
    else if (waiting) waiting.push(done);
    else {
      const waiters = [done];
      this.#opening.set(key, waiters);
      const settle = (connection?: Connection): void => {
        this.#opening.delete(key);
        const usable = connection && this.adopt(connection) ? connection : undefined;
        if (!this.#closed) for (const waiter of waiters) waiter(usable);
      };
      this.#network.connect(remote, 'signalling').then(settle, () => settle());
    }
  }

  adopt(connection: Connection): boolean {
    if (this.#closed || this.#open.size >= MOST_CONNECTIONS) {
      connection.close();
      return false;
    }
    const key = formatEndpoint(connection.remote);
    const replaced = this.#open.get(key);
    this.#open.set(key, connection);
    replaced?.close();
    connection.onClose = () => {
      if (this.#open.get(key) !== connection) return;
      this.#open.delete(key);
      this.#lost(connection.remote);
    };
    this.#opened(connection);
    return true;
  }

  close(): void {
    this.#closed = true;
    const open = [...this.#open.values()];
    this.#open.clear();
    for (const connection of open) connection.close();
  }
}
