import { isIP } from 'node:net';
import type { Endpoint } from '../../common/network.ts';
import type { Uri } from '../messages/uri.ts';
import type { Via } from '../messages/via.ts';

export type Protocol = 'udp' | 'tcp' | 'tls';

/** Where a message goes next, or came from. */
export interface Hop extends Endpoint {
  readonly protocol: Protocol;
}

export const SIP_PORT = 5060;

export function protocolOf(uri: Uri): Protocol | undefined {
  const transport = uri.param('transport')?.toLowerCase();
  return transport === 'udp' || transport === 'tcp' ? transport : undefined;
}

/** The hop that a URI names by number. A host name, or a transport we lack such as TLS, is left to a proxy. */
export const hopOf = (uri: Uri): Hop | undefined =>
  uri.scheme === 'sip' && isIP(uri.host) && (protocolOf(uri) || !uri.params.has('transport'))
    ? { protocol: protocolOf(uri) ?? 'udp', address: uri.host, port: uri.port ?? SIP_PORT }
    : undefined;

/** Where a response goes when no connection carries it (RFC 3261 18.2.2, RFC 3581 4). */
export const responseHop = (via: Via, source: Hop): Hop =>
  source.protocol === 'udp' && via.params.has('rport') ? source : { ...source, port: via.port ?? SIP_PORT };
