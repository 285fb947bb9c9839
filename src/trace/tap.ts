import type { Connection, Endpoint, Network, Traffic } from '../common/network.ts';

/** One direction between two sockets. */
export interface Flow {
  readonly transport: 'udp' | 'tcp';
  readonly direction: 'in' | 'out';
  readonly from: Endpoint;
  readonly to: Endpoint;
}

/** Sees each datagram, or each piece of a stream. A stream keeps one `Flow` object for each direction. */
export type Observer = (flow: Flow, data: Uint8Array) => void;

function tapStream(connection: Connection, observe: Observer | undefined): Connection {
  if (!observe) return connection;
  const { local, remote } = connection;
  const inward: Flow = { transport: 'tcp', direction: 'in', from: remote, to: local };
  const outward: Flow = { transport: 'tcp', direction: 'out', from: local, to: remote };
  const tapped = { ...connection };
  connection.onClose = (cause) => tapped.onClose(cause);
  connection.onData = (data) => {
    observe(inward, data);
    tapped.onData(data);
  };
  tapped.write = (data) => {
    connection.write(data);
    observe(outward, data);
  };
  return tapped;
}

/** Shows what crosses a network's sockets, from inside any TLS. One whose traffic has no observer is handed on untouched. */
export const tapNetwork = (
  network: Network,
  observerOf: (traffic: Traffic | undefined) => Observer | undefined,
): Network => ({
  ...network,
  async bind(local, traffic) {
    const socket = await network.bind(local, traffic);
    const observe = observerOf(traffic);
    if (!observe) return socket;
    const tapped = { ...socket };
    socket.onMessage = (data, from) => {
      observe({ transport: 'udp', direction: 'in', from, to: socket.local }, data);
      tapped.onMessage(data, from);
    };
    tapped.send = (data, to) => {
      socket.send(data, to);
      observe({ transport: 'udp', direction: 'out', from: socket.local, to }, data);
    };
    return tapped;
  },
  listen: (local, accept, traffic, tls) =>
    network.listen(local, (connection) => accept(tapStream(connection, observerOf(traffic))), traffic, tls),
  connect: async (...given) => tapStream(await network.connect(...given), observerOf(given[1])),
});
