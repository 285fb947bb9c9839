import { once } from 'node:events';
import { isIP, type Server, type Socket } from 'node:net';
import { checkServerIdentity, connect, createServer, type PeerCertificate } from 'node:tls';
import type { TlsClient, TlsCredentials } from './network.ts';

const HANDSHAKE_MS = 8000;

const contextOf = ({ ca, certificate, key }: TlsCredentials) =>
  ({ ca, cert: certificate, key, minVersion: 'TLSv1.2' }) as const;

/** A SIP domain may also be named by a URI (RFC 5922 7.1). Node escapes any comma within a name. */
const checkName = (name: string, certificate: PeerCertificate): Error | undefined =>
  certificate.subjectaltname?.toLowerCase().split(', ').includes(`uri:sip:${name.toLowerCase()}`)
    ? undefined
    : checkServerIdentity(name, certificate);

/** Nothing is written until this has settled, and no environment variable can switch the checks off. */
export async function secure(plain: Socket, tls: TlsClient): Promise<Socket> {
  const socket = connect({
    ...contextOf(tls),
    socket: plain,
    servername: isIP(tls.name) ? undefined : tls.name,
    rejectUnauthorized: true,
    checkServerIdentity: (_, certificate) => checkName(tls.name, certificate),
  });
  const timedOut = Object.assign(new Error('the handshake timed out'), { code: 'ETIMEDOUT' });
  const patience = setTimeout(() => socket.destroy(timedOut), HANDSHAKE_MS);
  try {
    await once(socket, 'secureConnect');
  } finally {
    clearTimeout(patience);
  }
  return socket;
}

export const secureServer = (tls: TlsCredentials, accept: (socket: Socket) => void): Server =>
  createServer(
    {
      ...contextOf(tls),
      requestCert: tls.ca !== undefined,
      rejectUnauthorized: true,
      handshakeTimeout: HANDSHAKE_MS,
    },
    accept,
  ).on('tlsClientError', (_, socket) => socket.destroy());
