import { createSocket, type Socket as UdpSocket } from 'node:dgram';
import { once } from 'node:events';
import { type AddressInfo, connect, createServer, isIP, type Socket as TcpSocket } from 'node:net';
import { networkInterfaces } from 'node:os';
import { codeOf } from './errors.ts';
import type { Connection, DatagramSocket, Endpoint, Network, Traffic } from './network.ts';
import { currentResolver } from './system-dns.ts';
import { loadTls, secure, secureServer } from './system-tls.ts';

const CONNECT_TIMEOUT_MS = 8000;
/** A peer that has let this much go unread is not coming back. */
const MOST_UNSENT_BYTES = 1 << 20;

const ignore = (): void => {};

/** Sets the priority of what a socket sends. It must not throw: unmarked packets still arrive. */
export type Marker = (descriptor: number, traffic: Traffic) => void;

function udpFor(address: string): UdpSocket {
  const family = isIP(address) === 6 ? 6 : 4;
  // Node's own look-up holds every send until the work in hand is done, even to a numeric address.
  return createSocket({ type: `udp${family}`, lookup: (numeric, _, found) => found(null, numeric, family) });
}

/** Node has no public way to a socket's descriptor. A datagram socket keeps its handle under a symbol. */
function descriptorOf(socket: object): number | undefined {
  const state = Object.getOwnPropertySymbols(socket).find(
    ({ description }) => description === 'state symbol',
  );
  const handle = state ? Reflect.get(socket, state)?.handle : Reflect.get(socket, '_handle');
  return handle?.fd >= 0 ? handle.fd : undefined;
}

function mark(marker: Marker | undefined, socket: object, traffic: Traffic | undefined): void {
  const descriptor = descriptorOf(socket);
  if (traffic && descriptor !== undefined) marker?.(descriptor, traffic);
}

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
  let cause: string | undefined;
  socket.on('error', (error) => {
    cause ??= codeOf(error);
    socket.destroy();
  });
  socket.on('close', () => connection.onClose(cause));
  return connection;
}

const failure = (code: string): Error => Object.assign(new Error(code), { code });

/** A route outlasts its link's carrier. Node lists only the links that have one, unless a sandbox forbids it. */
function isUp(address: string): boolean {
  try {
    const [bare] = address.split('%');
    return Object.values(networkInterfaces()).some((link) => link?.some((each) => each.address === bare));
  } catch {
    return true;
  }
}

/** The kernel's sockets. With no marker, every packet is sent as best effort. */
export const markedNetwork = (marker?: Marker): Network => ({
  async bind(local, traffic) {
    const socket = udpFor(local.address);
    try {
      const listening = once(socket, 'listening');
      socket.bind(local.port, local.address);
      await listening;
    } catch (error) {
      socket.close();
      throw error;
    }
    mark(marker, socket, traffic);
    let open = true;
    let unsent = 0;
    // A send that has had to queue is lost if the socket closes, and it may be a last Release or BYE.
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

  async listen(local, accept, traffic, tls) {
    const take = (socket: TcpSocket): void => accept(wrap(socket));
    const server = tls ? await secureServer(tls, take) : createServer(take);
    server.listen(local.port, local.address);
    await once(server, 'listening');
    // Accepted connections inherit it.
    mark(marker, server, traffic);
    server.on('error', ignore);
    const { port } = server.address() as AddressInfo;
    return { local: { address: local.address, port }, close: () => void server.close() };
  },

  async connect(remote, traffic, tls) {
    // Not between connecting and the handshake, when nothing would be listening for an error.
    if (tls) await loadTls();
    const socket = connect({ port: remote.port, host: remote.address, localPort: remote.localPort });
    socket.setTimeout(CONNECT_TIMEOUT_MS, () => socket.destroy(failure('ETIMEDOUT')));
    await once(socket, 'connect');
    socket.setTimeout(0).setNoDelay(true);
    mark(marker, socket, traffic);
    try {
      return wrap(tls ? await secure(socket, tls) : socket);
    } catch (error) {
      socket.destroy();
      throw error;
    }
  },

  async resolve(host) {
    if (isIP(host)) return [host];
    const { lookup } = await import('node:dns/promises');
    return (await lookup(host, { all: true })).map(({ address }) => address);
  },

  async services(name) {
    return (await currentResolver()).resolveSrv(name);
  },

  async pointers(name) {
    return (await currentResolver()).resolveNaptr(name);
  },

  async sourceAddress(remote: Endpoint) {
    const socket = udpFor(remote.address);
    try {
      const connected = once(socket, 'connect');
      socket.connect(remote.port, remote.address);
      await connected;
      const { address } = socket.address();
      // A server on this very machine needs no cable.
      if (address !== remote.address && !isUp(address)) throw failure('ENETDOWN');
      return address;
    } finally {
      socket.close();
    }
  },

  // Node cannot tell. The addon can, and takes this one's place.
  watch: () => ignore,
});

export const systemNetwork = markedNetwork();
