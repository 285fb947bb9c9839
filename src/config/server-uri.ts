import * as v from 'valibot';
import { distance, text } from '../common/schema.ts';
import { readUri } from '../radio/requests.ts';
import { Uri } from '../sip/messages/uri.ts';
import { protocolOf, SIP_TLS_PORT } from '../sip/transport/hop.ts';
import { type Finding, warningIf } from './toml.ts';

/** The URI of a server. SIP ignores what it does not know in one, so a slip here would mean plain text. */

/** From IANA's registry of SIP URI parameters, those that the address of a proxy may have. */
const HARMLESS = new Set([
  'transport',
  'lr',
  'user',
  'ttl',
  'method',
  'ob',
  'comp',
  'sigcomp-id',
  'gr',
  'keep',
  'sos',
  'iotl',
]);
const ABOUT_PROTECTION = /secur|crypt|srtp|verif|cert|^ca$/i;
const ABOUT_TRANSPORT = /tls|tsl|ssl|sips|tcp|udp|proto|tran|(?<!^r|^sup)port$|^tp$/i;

const isAboutTransport = (name: string, value = ''): boolean =>
  ABOUT_TRANSPORT.test(name) ||
  /^(d?tls|tsl|ssl|sips|tcp|udp)/i.test(value) ||
  distance(name.slice(0, 32), 'transport') <= 3;

const TRANSPORTS = 'Use transport=udp, tcp or tls.';
const FOR_TLS = 'For TLS, write it as "sip:ptt.example.org:5061;transport=tls".';

function whyNoServer(typed: string): string {
  if (/\s/.test(typed)) return `has a space in it. Remove that. ${FOR_TLS}`;
  if (/[^\x21-\x7e]/.test(typed))
    return 'has a character that is not ASCII, perhaps one that cannot be seen. Type it again.';
  if (/^sips?:\/\//i.test(typed)) return 'is not a server. Remove the two slashes.';
  if (/tls|ssl|sips|https|wss/i.test(typed)) return `is not a server. ${FOR_TLS}`;
  return 'is not a server. Write it as "sip:192.0.2.1:5060;transport=udp".';
}

function mistakeIn(uri: Uri, typed: string): string | undefined {
  const asked = new Set(typed.toLowerCase().match(/;transport\b[^;?>]*/g));
  // Beside a transport that is TLS already, a stray ";tls" takes no protection away.
  const isPlain = protocolOf(uri) !== 'tls';
  const slip = [...uri.params].find(
    ([name, value]) =>
      !HARMLESS.has(name) && (ABOUT_PROTECTION.test(name) || (isPlain && isAboutTransport(name, value))),
  );
  const query = /\?.*/.exec(typed.slice(typed.indexOf('@') + 1))?.[0];
  if (query && (isPlain || ABOUT_PROTECTION.test(query)))
    return 'has a "?", and what follows one would be ignored. Write a parameter after a semicolon, as in ;transport=tls.';
  if (slip)
    return `has the parameter ${JSON.stringify(slip[0].slice(0, 32))}, which would be ignored. Write ;transport=tls, tcp or udp. Other security settings have keys of their own.`;
  // As in ";lr,transport=tls" or "tls:alice@example.org".
  const elsewhere = [...uri.params].flatMap(([name, value]) => (name === 'transport' ? [] : (value ?? '')));
  if (
    elsewhere.some((value) => /transport|tls/i.test(value)) ||
    /transport=|^(tls|ssl|sips)[:;]/i.test(uri.userinfo ?? '')
  )
    return `names its transport in the wrong place. ${FOR_TLS}`;
  if (asked.size > 1) return 'names more than one transport. Keep one.';
  if (uri.scheme === 'sips' && uri.param('transport')?.toLowerCase() === 'udp')
    return 'asks for TLS with "sips:", and TLS does not run over UDP. Remove ;transport=udp.';
  if (uri.params.has('transport') && !protocolOf(uri))
    return `asks for a transport that there is not. ${TRANSPORTS}`;
  return undefined;
}

export const server = v.pipe(
  text(1024),
  v.rawTransform(({ dataset, addIssue, NEVER }) => {
    const typed = dataset.value.trim();
    const uri = readUri(typed);
    const message = uri?.isSip ? mistakeIn(uri, typed) : whyNoServer(typed);
    if (message) addIssue({ message });
    return message ? NEVER : String(uri);
  }),
);

export const isSecure = (proxy: string): boolean => protocolOf(Uri.parse(proxy)) === 'tls';

/** Whether an address other than the proxy's asks for TLS, which only the proxy's can give. */
export function asksForTls(address: string): boolean {
  const { scheme, params } = Uri.parse(address);
  return (
    scheme === 'sips' ||
    [...params].some(([name, value = '']) => [name, value].some((part) => /^(tls|tsl|ssl)/i.test(part)))
  );
}

/** What is legal in the URI, and may still not do what was meant. */
export function reviewServer(address: string | undefined, key: string): Finding[] {
  if (address === undefined) return [];
  const uri = Uri.parse(address);
  const ignored = [...uri.params.keys()].find((name) => !HARMLESS.has(name)) ?? uri.headers[0]?.[0];
  return [
    ...warningIf(
      ignored,
      key,
      `has the parameter ${JSON.stringify(ignored?.slice(0, 32))}, which is ignored. Correct or remove it.`,
    ),
    ...warningIf(
      uri.port === SIP_TLS_PORT && !isSecure(address),
      key,
      'has the port of TLS, but does not ask for TLS, so nothing is encrypted. For TLS, write ;transport=tls.',
    ),
  ];
}
