import { isIP } from 'node:net';
import * as v from 'valibot';
import type { Endpoint } from '../common/network.ts';
import { choice, parsed, text } from '../common/schema.ts';
import { readUri } from '../radio/requests.ts';
import { Uri } from '../sip/messages/uri.ts';
import { protocolOf } from '../sip/transport/hop.ts';

/** Values that the radio's and the lab's files share. */

const FORMAT_VERSION = 1;

export const version = v.optional(
  v.literal(
    FORMAT_VERSION,
    `names a format that this release does not know. It reads version ${FORMAT_VERSION}.`,
  ),
  FORMAT_VERSION,
);

export function readEndpoint(typed: string): Endpoint | undefined {
  const [, bracketed, bare, port] = /^(?:\[(.+)\]|([^:]+)):(\d{1,5})$/.exec(typed) ?? [];
  const address = bare?.toLowerCase() === 'localhost' ? '127.0.0.1' : (bracketed ?? bare ?? '');
  return isIP(address) && Number(port) <= 65_535 ? { address, port: Number(port) } : undefined;
}

export const ENDPOINT_MEND = 'is not an IP address and port. Write it as "127.0.0.1:8700".';

export const server = v.pipe(
  parsed((typed) => {
    const uri = readUri(typed);
    return uri?.isSip ? uri : undefined;
  }, 'is not a server. Write it as "sip:192.0.2.1:5060;transport=udp".'),
  v.check(
    (uri) => protocolOf(uri) !== undefined || !uri.params.has('transport'),
    'asks for a transport that there is not. Use transport=udp, tcp or tls.',
  ),
  v.transform(String),
);

export const isSecure = (proxy: string): boolean => protocolOf(Uri.parse(proxy)) === 'tls';

export const resourcePriority = parsed(
  (typed) => (/^[\w-]+\.[\w-]+$/.test(typed) ? typed.toLowerCase() : undefined),
  'is not a namespace and a level. Write it as "ets.2".',
);

export const path = v.pipe(text(4096), v.excludes('\0', 'is not a path.'));

export const logLevel = choice(['debug', 'info', 'warn', 'error']);

/** For each entry whose `name` repeats an earlier one's. */
export const repeats = (names: readonly string[]): number[] =>
  names.flatMap((name, index) => (names.indexOf(name) < index ? [index] : []));
