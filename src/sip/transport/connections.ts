import { type Connection, formatEndpoint, type Network, type TlsClient } from '../../common/network.ts';
import type { Hop } from './hop.ts';

const MOST_CONNECTIONS = 1024;

type Waiter = (connection: Connection | undefined) => void;

interface ConnectionsUser {
  opened(connection: Connection, hop: Hop): void;
  lost(hop: Hop, cause?: string): void;
}

const keyOf = (hop: Hop): string => `${hop.protocol} ${formatEndpoint(hop)} ${hop.localPort}`;

/** Connections by far end, kept for reuse (RFC 3261 18). They are made on demand. */
export class Connections {
  readonly #network: Network;
  readonly #user: ConnectionsUser;
  readonly #open = new Map<string, Connection>();
  readonly #opening = new Map<string, Waiter[]>();
  #closed = false;

  constructor(network: Network, user: ConnectionsUser) {
    this.#network = network;
    this.#user = user;
  }

  get all(): Connection[] {
    return [...this.#open.values()];
  }

  find(hop: Hop): Connection | undefined {
    return this.#open.get(keyOf(hop));
  }

  /** Calls back at once if the connection exists. One of TLS is made only with `tls`. */
  reach(hop: Hop, done: Waiter, tls?: TlsClient): void {
    if (this.#closed) return;
    const key = keyOf(hop);
    const open = this.#open.get(key);
    const waiting = this.#opening.get(key);
    if (open || (hop.protocol === 'tls' && !tls)) done(open);
    else if (waiting) waiting.push(done);
    else {
      const waiters = [done];
      this.#opening.set(key, waiters);
      const settle = (connection?: Connection): void => {
        this.#opening.delete(key);
        const usable = connection && this.adopt(connection, tls ? 'tls' : 'tcp') ? connection : undefined;
        if (!this.#closed) for (const waiter of waiters) waiter(usable);
      };
      this.#network.connect(hop, 'signalling', tls).then(settle, () => settle());
    }
  }

  adopt(connection: Connection, protocol: 'tcp' | 'tls'): boolean {
    if (this.#closed || this.#open.size >= MOST_CONNECTIONS) {
      connection.close();
      return false;
    }
    const hop: Hop = { ...connection.remote, protocol };
    const key = keyOf(hop);
    const replaced = this.#open.get(key);
    this.#open.set(key, connection);
    replaced?.close();
    connection.onClose = (cause) => {
      if (this.#open.get(key) !== connection) return;
      this.#open.delete(key);
      this.#user.lost(hop, cause);
    };
    this.#user.opened(connection, hop);
    return true;
  }

  close(): void {
    this.#closed = true;
    const { all } = this;
    this.#open.clear();
    for (const connection of all) connection.close();
  }
}
