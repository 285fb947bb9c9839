import { codeOf } from '../common/errors.ts';
import type { Connection, DatagramSocket, Endpoint, Listener, Network, Peer } from '../common/network.ts';
import type { End } from '../ipsec/associations.ts';

interface Link {
  readonly remote: End;
  /** The latest of each kind. */
  readonly connections: { made?: Connection; accepted?: Connection };
}

const refused = (): Error => Object.assign(new Error('no security association'), { code: 'ENOKEY' });

/**
 * The sockets of a security agreement (TS 33.203 7.1): one server port, and a client port for each set of
 * associations. To a SIP transport they look like its own socket. A peer with a `localPort` is a protected
 * one, and only what the kernel has been told to protect is ever given one.
 */
export class ProtectedPorts {
  /** For the transport. */
  readonly network: Network;
  readonly #system: Network;
  readonly #server: DatagramSocket;
  readonly #clients = new Map<number, DatagramSocket>();
  /** By client port, the oldest first. */
  readonly #links = new Map<number, Link>();
  #listener: Listener | undefined;
  #clear: Connection | undefined;
  #front: DatagramSocket | undefined;
  #accept: ((connection: Connection) => void) | undefined;
  #closed = false;

  private constructor(system: Network, server: DatagramSocket) {
    this.#system = system;
    this.#server = server;
    server.onMessage = (data, from) => this.#deliver(data, this.#linkFrom(from)?.[0]);
    this.network = {
      ...system,
      bind: async (local, traffic) => this.#inFrontOf(await system.bind(local, traffic)),
      listen: (local, accept, traffic) => {
        this.#accept = accept;
        return system.listen(local, accept, traffic);
      },
      connect: (remote) => this.#connect(remote),
    };
  }

  static async open(system: Network, address: string): Promise<ProtectedPorts> {
    for (let attempt = 1; ; attempt++) {
      const ports = new ProtectedPorts(system, await system.bind({ address, port: 0 }, 'signalling'));
      try {
        ports.#listener = await system.listen(ports.server, (each) => ports.#accepted(each), 'signalling');
        return ports;
      } catch (error) {
        ports.close();
        // The port that the kernel chose for UDP may be taken in TCP.
        if (codeOf(error) !== 'EADDRINUSE' || attempt === 10) throw error;
      }
    }
  }

  get server(): Endpoint {
    return this.#server.local;
  }

  /** Opens a client port, which carries nothing until it is linked. */
  async reserve(): Promise<number> {
    const socket = await this.#system.bind({ ...this.server, port: 0 }, 'signalling');
    const { port } = socket.local;
    socket.onMessage = (data, from) => {
      const remote = this.#links.get(port)?.remote;
      if (from.address === remote?.address && from.port === remote.portS) this.#deliver(data, port);
    };
    if (this.#closed) socket.close();
    else this.#clients.set(port, socket);
    return port;
  }

  /** The kernel now protects this client port and the server port, toward `remote`. */
  link(port: number, remote: End): void {
    this.#links.set(port, { remote, connections: {} });
  }

  unlink(port: number): void {
    const { made, accepted } = this.#links.get(port)?.connections ?? {};
    this.#links.delete(port);
    made?.close();
    accepted?.close();
  }

  release(port: number): void {
    this.unlink(port);
    this.#clients.get(port)?.close();
    this.#clients.delete(port);
  }

  /** The connection that the first REGISTER may have taken. */
  closeClear(): void {
    this.#clear?.close();
    this.#clear = undefined;
  }

  close(): void {
    this.#closed = true;
    for (const port of this.#clients.keys()) this.release(port);
    this.#server.close();
    this.#listener?.close();
  }

  #linkFrom({ address, port }: Endpoint): [number, Link] | undefined {
    return [...this.#links].find(([, { remote }]) => remote.address === address && remote.portC === port);
  }

  /** Over UDP even a response goes from our client port to their server port, so that is given as the source. */
  #deliver(data: Buffer, localPort: number | undefined): void {
    const remote = this.#links.get(localPort ?? 0)?.remote;
    if (remote) this.#front?.onMessage(data, { address: remote.address, port: remote.portS, localPort });
  }

  #inFrontOf(clear: DatagramSocket): DatagramSocket {
    const send = (data: Uint8Array, to: Peer): void => {
      if (to.localPort === undefined) return void clear.send(data, to);
      // A transaction may outlast the associations that it began on.
      const port = this.#links.has(to.localPort) ? to.localPort : ([...this.#links.keys()][0] ?? 0);
      const remote = this.#links.get(port)?.remote;
      if (remote) this.#clients.get(port)?.send(data, { address: remote.address, port: remote.portS });
    };
    const front: DatagramSocket = { local: clear.local, onMessage() {}, send, close: () => clear.close() };
    clear.onMessage = (data, from) => front.onMessage(data, from);
    this.#front = front;
    return front;
  }

  async #connect(remote: Peer): Promise<Connection> {
    const { localPort } = remote;
    if (localPort === undefined) {
      this.#clear = await this.#system.connect(remote, 'signalling');
      return this.#clear;
    }
    const link = this.#links.get(localPort);
    if (!link) throw refused();
    const peer = { address: link.remote.address, port: link.remote.portS, localPort };
    const connection = await this.#system.connect(peer, 'signalling');
    if (this.#links.get(localPort) !== link) {
      connection.close();
      throw refused();
    }
    link.connections.made = connection;
    return Object.assign(connection, { remote: peer });
  }

  #accepted(connection: Connection): void {
    const link = this.#linkFrom(connection.remote)?.[1];
    if (!link || !this.#accept) return void connection.close();
    link.connections.accepted = connection;
    this.#accept(
      Object.assign(connection, { remote: { ...connection.remote, localPort: this.server.port } }),
    );
  }
}
