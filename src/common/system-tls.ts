import { X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import { isIP, type Server, type Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import type { PeerCertificate } from 'node:tls';
import type { TlsClient, TlsCredentials } from './network.ts';

/** Loaded only for a radio that uses it. */
export const loadTls = () => import('node:tls');

const HANDSHAKE_MS = 8000;

const contextOf = ({ ca, certificate, key }: TlsCredentials) =>
  ({ ca, cert: certificate, key, minVersion: 'TLSv1.2' }) as const;

/** RFC 5922 7.1 and 7.2: a domain's SIP URI comes before a DNS name, and that before the subject. No wildcards. */
function bears({ name, https }: TlsClient, certificate: X509Certificate): boolean {
  if (isIP(name)) return certificate.checkIP(name) !== undefined;
  if (https) return certificate.checkHost(name, { partialWildcards: false }) !== undefined;
  // Node escapes any comma within a name.
  const names = certificate.subjectAltName?.split(', ');
  const domains = names?.flatMap(
    (each) => /^uri:sip:([^@;:?]+)(?:[;:?][^@]*)?$/.exec(each.toLowerCase())?.[1] ?? [],
  );
  if (domains?.length) return domains.includes(name.toLowerCase());
  return certificate.checkHost(name, { wildcards: false, subject: names ? 'never' : 'always' }) !== undefined;
}

const checkName = (tls: TlsClient, { raw }: PeerCertificate): Error | undefined =>
  bears(tls, new X509Certificate(raw))
    ? undefined
    : Object.assign(new Error('the certificate is for another name'), {
        code: 'ERR_TLS_CERT_ALTNAME_INVALID',
      });

/** Nothing is written until this has settled, and no environment variable can switch the checks off. */
export async function secure(plain: Duplex, tls: TlsClient): Promise<Socket> {
  const socket = (await loadTls()).connect({
    ...contextOf(tls),
    socket: plain,
    servername: isIP(tls.name) ? undefined : tls.name,
    rejectUnauthorized: true,
    checkServerIdentity: (_, certificate) => checkName(tls, certificate),
  });
  const timedOut = Object.assign(new Error('the handshake timed out'), { code: 'ETIMEDOUT' });
  const timeout = setTimeout(() => socket.destroy(timedOut), HANDSHAKE_MS);
  try {
    await once(socket, 'secureConnect');
  } finally {
    clearTimeout(timeout);
  }
  return socket;
}

export const secureServer = async (tls: TlsCredentials, accept: (socket: Socket) => void): Promise<Server> =>
  (await loadTls())
    .createServer(
      {
        ...contextOf(tls),
        requestCert: tls.ca !== undefined,
        rejectUnauthorized: true,
        handshakeTimeout: HANDSHAKE_MS,
      },
      accept,
    )
    .on('tlsClientError', (_, socket) => socket.destroy());
