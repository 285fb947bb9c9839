import { createSocket, type Socket as UdpSocket } from 'node:dgram';
import { lookup } from 'node:dns/promises';
import { once } from 'node:events';
import { type AddressInfo, connect, createServer, isIP, type Socket as TcpSocket } from 'node:net';
import type { Connection, DatagramSocket, Endpoint, Network } from './network.ts';

const CONNECT_TIMEOUT_MS = 8000;
/** A peer that has let this much go unread is not coming back. */
const MOST_UNSENT_BYTES = 1 << 20;

const ignore = (): void => {};

const udpFor = (address: string): UdpSocket => createSocket(isIP(address) === 6 ? 'udp6' : 'udp4');

function wrap(socket: TcpSocket): Connection {
  const connection: Connection = {
    local: { address: socket.localAddress ?? '', port: socket.localPort ?? 0 },
    remote: { address: socket.remoteAddress ?? '', port: socket.remotePort ?? 0 },
    onData: ignore,
    onClose: ignore,
    write(data) {
      if (socket.writableLength > MOST_UNSENT_BYTES) socket.destroy();
      else if (socket.writable) socket.write(data);
    },
    close: () => socket.destroySoon(),
  };
  socket.setNoDelay(true);
  socket.on('data', (data: Buffer) => connection.onData(data));
  socket.on('error', ignore); // 'close' follows
  socket.on('close', () => connection.onClose());
  return connection;
}

/** The kernel's sockets. */
export const systemNetwork: Network = {
  async bind(local) {
    const socket = udpFor(local.address);
    try {
      const listening = once(socket, 'listening');
      socket.bind(local.port, local.address);
      await listening;
    } catch (error) {
      socket.close();
      throw error;
    }
    let open = true;
    let unsent = 0;
    // Node queues a send for a tick; closing at once would lose a last Release or BYE.
    const sent = (): void => {
      if (--unsent === 0 && !open) socket.close();
    };
    const datagrams: DatagramSocket = {
      local: { address: local.address, port: socket.address().port },
      onMessage: ignore,
      send(data, to) {
        if (!open || !(to.port >= 1 && to.port <= 65_535) || !isIP(to.address)) return;
        unsent++;
        socket.send(data, to.port, to.address, sent);
      },
      close() {
        if (open && unsent === 0) socket.close();
        open = false;
      },
    };
    socket.on('message', (data, { address, port }) => {
      if (open) datagrams.onMessage(data, { address, port });
    });
    socket.on('error', ignore);
    return datagrams;
  },

  async listen(local, accept) {
    const server = createServer((socket) => accept(wrap(socket)));
    server.listen(local.port, local.address);
    await once(server, 'listening');
    server.on('error', ignore);
    const { port } = server.address() as AddressInfo;
    return { local: { address: local.address, port }, close: () => void server.close() };
  },

  async connect(remote) {
    const socket = connect(remote.port, remote.address);
    socket.setTimeout(CONNECT_TIMEOUT_MS, () => socket.destroy(new Error('the connection timed out')));
    await once(socket, 'connect');
    socket.setTimeout(0);
    return wrap(socket);
  },

  async resolve(host) {
    return isIP(host) ? host : (await lookup(host)).address;
  },

  async sourceAddress(remote: Endpoint) {
    const socket = udpFor(remote.address);
    try {
      const connected = once(socket, 'connect');
      socket.connect(remote.port, remote.address);
      await connected;
      return socket.address().address;
    } finally {
      socket.close();
    }
  },
};
