/** A numeric IP address and a port. */
export interface Endpoint {
  readonly address: string;
  readonly port: number;
}

/** A UDP socket. A send never throws: a datagram that cannot leave is lost like any other. */
export interface DatagramSocket {
  readonly local: Endpoint;
  onMessage: (data: Buffer, from: Endpoint) => void;
  send(data: Uint8Array, to: Endpoint): void;
  close(): void;
}

/** A TCP connection. `onClose` fires once, however it ends. */
export interface Connection {
  readonly local: Endpoint;
  readonly remote: Endpoint;
  onData: (data: Buffer) => void;
  onClose: () => void;
  write(data: Uint8Array): void;
  /** Flushes what was written, then closes. */
  close(): void;
}

export interface Listener {
  readonly local: Endpoint;
  close(): void;
}

/** What a socket carries, which sets the priority that its packets ask of the network. */
export type Traffic = 'speech' | 'floor' | 'signalling';

/** A link, address or route has changed; the machine has woken from suspend; the wall clock has been set. */
export type Change = 'route' | 'resume' | 'clock';

/** Sockets are handed in, so the same code runs on the kernel's or on simulated ones. Port 0 means any. */
export interface Network {
  bind(local: Endpoint, traffic?: Traffic): Promise<DatagramSocket>;
  listen(local: Endpoint, accept: (connection: Connection) => void, traffic?: Traffic): Promise<Listener>;
  connect(remote: Endpoint, traffic?: Traffic): Promise<Connection>;
  resolve(host: string): Promise<string>;
  /** The local address that the route to `remote` leaves from. Sends nothing. */
  sourceAddress(remote: Endpoint): Promise<string>;
  /** Tells of what may have opened or closed the way to a server. Returns how to stop. */
  watch(changed: (change: Change) => void): () => void;
}

export const sameEndpoint = (a: Endpoint, b: Endpoint): boolean =>
  a.port === b.port && a.address === b.address;

export const formatHost = (address: string): string => (address.includes(':') ? `[${address}]` : address);

export const formatEndpoint = ({ address, port }: Endpoint): string => `${formatHost(address)}:${port}`;
