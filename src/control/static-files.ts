import type { IncomingMessage, ServerResponse } from 'node:http';

/** A page's files by path, each gzipped and in base64. The bundler makes them. */
export type Site = Readonly<Record<string, string>>;

const TYPES: Readonly<Record<string, string>> = { js: 'text/javascript', css: 'text/css' };

/** Older Safari does not count a WebSocket as 'self'. */
const policy = (host: string): string =>
  `default-src 'none'; script-src 'self'; style-src 'self'; img-src data:; connect-src 'self' ws://${host}; ` +
  "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'";

/** Sends a file as it is stored, so nothing is unpacked or kept. False if there is none such. */
export async function serveFile(
  site: Site,
  path: string,
  { headers }: IncomingMessage,
  response: ServerResponse,
): Promise<boolean> {
  const stored = Object.hasOwn(site, path) ? site[path] : undefined;
  if (stored === undefined) return false;
  const packed = Buffer.from(stored, 'base64');
  const takesGzip = /\bgzip\b/.test(headers['accept-encoding'] ?? '');
  const body = takesGzip ? packed : (await import('node:zlib')).gunzipSync(packed);
  response.writeHead(200, {
    'Content-Type': `${TYPES[path.split('.').at(-1) ?? ''] ?? 'text/html'}; charset=utf-8`,
    'Content-Length': body.length,
    ...(takesGzip && { 'Content-Encoding': 'gzip' }),
    'Content-Security-Policy': policy(headers.host ?? ''),
    'Referrer-Policy': 'no-referrer',
    'X-Content-Type-Options': 'nosniff',
    'Cache-Control': 'no-store',
  });
  response.end(body);
  return true;
}
