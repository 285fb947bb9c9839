import { createHash, timingSafeEqual } from 'node:crypto';
import type { IncomingHttpHeaders } from 'node:http';
import { isIP } from 'node:net';
import { hostname } from 'node:os';

const digest = (text: string): Buffer => createHash('sha256').update(text).digest();

/** Any other name could be a stranger's, pointed at this address so that their page counts as ours. */
function isOurs(host: string): boolean {
  const [, six, name = ''] = /^(?:\[([\da-f:.]+)\]|([\w.-]+))(?::\d+)?$/.exec(host) ?? [];
  const own = hostname().toLowerCase();
  return isIP(six ?? name) !== 0 || ['localhost', own, `${own}.local`].includes(name);
}

/** Whether a request is for this machine, and from a program or from a page that was served here. */
export function isLocalRequest(headers: IncomingHttpHeaders): boolean {
  const host = headers.host?.toLowerCase() ?? '';
  const origin = headers.origin?.toLowerCase();
  return isOurs(host) && [undefined, `http://${host}`, `https://${host}`].includes(origin);
}

/** A browser can set no header on a WebSocket, so it offers the token as a subprotocol. */
export function showsToken(headers: IncomingHttpHeaders, token: string): boolean {
  const offered = /(?:^|,)\s*bearer\.([\w-]+)/.exec(headers['sec-websocket-protocol'] ?? '')?.[1] ?? '';
  const given =
    /^Bearer +(.+)$/i.exec(headers.authorization ?? '')?.[1] ?? Buffer.from(offered, 'base64url').toString();
  return timingSafeEqual(digest(given), digest(token));
}

/** A browser keeps the fragment to itself: it is in no request, log or Referer. */
export const pageLink = (host: string, token: string): string =>
  `http://${host}/#token=${encodeURIComponent(token)}`;
