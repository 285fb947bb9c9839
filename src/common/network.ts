import { isIP, SocketAddress } from 'node:net';

/** A numeric IP address and a port. */
export interface Endpoint {
  readonly address: string;
  readonly port: number;
}

/** A far end. Where it matters which of our ports leads there, as under IPsec, it names that too. */
export interface Peer extends Endpoint {
  readonly localPort?: number;
}

/** A UDP socket. A send never throws: a datagram that cannot leave is lost like any other. */
export interface DatagramSocket {
  readonly local: Endpoint;
  onMessage: (data: Buffer, from: Peer) => void;
  send(data: Uint8Array, to: Peer): void;
  close(): void;
}

/** A TCP or TLS connection. `onClose` fires once, however it ends, with the error's code if there was one. */
export interface Connection {
  readonly local: Endpoint;
  readonly remote: Peer;
  onData: (data: Buffer) => void;
  onClose: (cause?: string) => void;
  write(data: Uint8Array): void;
  /** Flushes what was written, then closes. */
  close(): void;
}

export interface Listener {
  readonly local: Endpoint;
  close(): void;
}

/** PEM texts. A client with no `ca` trusts the public roots, and a server with none asks for no certificate. */
export interface TlsCredentials {
  readonly ca?: string;
  readonly certificate?: string;
  readonly key?: string;
}

export interface TlsClient extends TlsCredentials {
  /** The name or address that the server's certificate must bear. */
  readonly name: string;
  /** The name is matched as on the web (RFC 9110 4.3.4), where a wildcard counts, and not as in SIP. */
  readonly https?: boolean;
}

/** RFC 2782 */
export interface ServiceRecord {
  readonly name: string;
  readonly port: number;
  readonly priority: number;
  readonly weight: number;
}

/** RFC 3403 */
export interface NaptrRecord {
  readonly order: number;
  readonly preference: number;
  readonly flags: string;
  readonly service: string;
  readonly replacement: string;
}

/** What a socket carries, which sets the priority that its packets ask of the network. */
export type Traffic = 'speech' | 'floor' | 'signalling';

/** A link, address or route has changed; the machine has woken from suspend; the wall clock has been set. */
export type Change = 'route' | 'resume' | 'clock';

/** Sockets are handed in, so the same code runs on the kernel's or on simulated ones. Port 0 means any. */
export interface Network {
  bind(local: Endpoint, traffic?: Traffic): Promise<DatagramSocket>;
  listen(
    local: Endpoint,
    accept: (connection: Connection) => void,
    traffic?: Traffic,
    tls?: TlsCredentials,
  ): Promise<Listener>;
  /** With `tls`, it settles only once the server has proved its name. */
  connect(remote: Peer, traffic?: Traffic, tls?: TlsClient): Promise<Connection>;
  /** Every address of a host, the preferred first. */
  resolve(host: string): Promise<string[]>;
  /** The SRV records of a name such as `_sip._udp.example.org`. */
  services(name: string): Promise<ServiceRecord[]>;
  /** The NAPTR records of a domain. */
  pointers(name: string): Promise<NaptrRecord[]>;
  /** The local address that the route to `remote` leaves from, if that link is up. Sends nothing. */
  sourceAddress(remote: Endpoint): Promise<string>;
  /** Tells of what may have opened or closed the way to a server. Returns how to stop. */
  watch(changed: (change: Change) => void): () => void;
}

export const sameEndpoint = (a: Endpoint, b: Endpoint): boolean =>
  a.port === b.port && a.address === b.address;

export const samePeer = (a: Peer, b: Peer): boolean => sameEndpoint(a, b) && a.localPort === b.localPort;

/** As the kernel spells it, for comparing with the source of a packet. */
export const canonicalAddress = (address: string): string =>
  isIP(address) === 6 && !address.includes('%')
    ? new SocketAddress({ address, family: 'ipv6' }).address
    : address;

/** In SDP it means that nothing is to be sent (RFC 3264 8.4). The kernel would take it for loopback. */
export const isUnspecified = (address: string): boolean => address === '0.0.0.0' || address === '::';

export const formatHost = (address: string): string => (address.includes(':') ? `[${address}]` : address);

export const formatEndpoint = ({ address, port }: Endpoint): string => `${formatHost(address)}:${port}`;

/** Is shown a socket's packets in the clear while those on the wire are not. */
export interface PlaintextObserver {
  encrypted: boolean;
  saw(direction: 'in' | 'out', packet: Uint8Array, peer: Endpoint): void;
}

export type ObservedSocket = DatagramSocket & { readonly plaintext?: PlaintextObserver };
