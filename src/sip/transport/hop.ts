import { isIP } from 'node:net';
import { canonicalAddress, type Peer } from '../../common/network.ts';
import type { Uri } from '../messages/uri.ts';
import type { Via } from '../messages/via.ts';

export type Protocol = 'udp' | 'tcp' | 'tls';

/** Where a message goes next, or came from. */
export interface Hop extends Peer {
  readonly protocol: Protocol;
}

export const SIP_PORT = 5060;
export const SIP_TLS_PORT = 5061;

export function protocolOf(uri: Uri): Protocol | undefined {
  const transport = uri.param('transport')?.toLowerCase();
  // RFC 3261 26.2.2
  if (uri.scheme === 'sips') return [undefined, 'tcp', 'tls'].includes(transport) ? 'tls' : undefined;
  return transport === 'udp' || transport === 'tcp' || transport === 'tls' ? transport : undefined;
}

/** The hop that a URI names by number. A host name, TLS, or a transport that we lack is left to a proxy. */
export function hopOf(uri: Uri): Hop | undefined {
  const protocol = uri.params.has('transport') ? protocolOf(uri) : 'udp';
  const host = uri.param('maddr')?.replace(/^\[|\]$/g, '') ?? uri.host; // RFC 3263 4
  return uri.scheme === 'sip' && isIP(host) && protocol && protocol !== 'tls'
    ? { protocol, address: canonicalAddress(host), port: uri.port ?? SIP_PORT }
    : undefined;
}

/** Where a response goes when no connection carries it (RFC 3261 18.2.2, RFC 3581 4). */
export const responseHop = (via: Via, source: Hop): Hop =>
  source.protocol === 'udp' && via.params.has('rport') ? source : { ...source, port: via.port ?? SIP_PORT };
