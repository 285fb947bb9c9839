import { execFileSync } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { httpsRequest } from '../support/https.ts';
import { labBehindKamailio } from './kamailio.ts';
import { freePorts, LOOPBACK, scratchFolder } from './processes.ts';

const SCHEMAS = ['standard', 'presence'].map((name) => `/usr/share/kamailio/db_sqlite/${name}-create.sql`);

async function publish(port, uri, body, etag) {
  const socket = createSocket('udp4');
  await once(socket.bind(0, LOOPBACK), 'listening');
  const head = [
    `PUBLISH ${uri} SIP/2.0`,
    `Via: SIP/2.0/UDP ${LOOPBACK}:${socket.address().port};branch=z9hG4bK${randomUUID()}`,
    ...[
      'Max-Forwards: 70',
      `From: <${uri}>;tag=1`,
      `To: <${uri}>`,
      `Call-ID: ${randomUUID()}`,
      'CSeq: 1 PUBLISH',
    ],
    ...['Event: xcap-diff', 'Expires: 3600', 'Content-Type: application/xcap-diff+xml'],
    ...(etag ? [`SIP-If-Match: ${etag}`] : []),
    `Content-Length: ${Buffer.byteLength(body)}`,
  ];
  socket.send(`${head.join('\r\n')}\r\n\r\n${body}`, port, LOOPBACK);
  const [answer] = await once(socket, 'message');
  socket.close();
  expect(String(answer)).toMatch(/^SIP\/2.0 200/);
  return /SIP-ETag: (\S+)/.exec(answer)[1];
}

/** Kamailio as the SIP core, the XCAP server and the notifier of xcap-diff, with a lab behind it for the calls. */
export async function kamailioWithDocuments({ ca, certificate, key }) {
  const folder = scratchFolder();
  const file = (name) => join(folder, name);
  writeFileSync(file('certificate'), certificate);
  writeFileSync(file('key'), key);
  const schemas = SCHEMAS.map((path) => readFileSync(path, 'utf8')).join('');
  execFileSync('sqlite3', [file('database')], { input: `PRAGMA journal_mode=WAL;BEGIN;${schemas}COMMIT;` });
  const side = `${LOOPBACK}:${freePorts(1)}`;
  const core = await labBehindKamailio({
    transport: 'udp',
    more: [
      `XCAP_SIDE=${side}`,
      `DATABASE="sqlite:///${file('database')}"`,
      `TLS_CERTIFICATE="${file('certificate')}"`,
      `TLS_KEY="${file('key')}"`,
    ],
  });
  const root = `https://${side}/xcap-root/`;
  const published = new Map();
  return {
    ...core,
    root,
    /** Stores a document, and gives the entity tag that Kamailio made for it. */
    async put(path, body) {
      const { status, headers } = await httpsRequest(root + path, ca, { method: 'PUT', body });
      expect(status).toBe(200);
      return headers.etag;
    },
    /** Tells those who subscribe at `uri`. */
    async announce(uri, path, etag) {
      const document = `<document sel="${path}" new-etag="${etag.replaceAll('"', '')}"/>`;
      const body = `<xcap-diff xmlns="urn:ietf:params:xml:ns:xcap-diff" xcap-root="${root}">${document}</xcap-diff>`;
      published.set(uri, await publish(core.port + 1, uri, body, published.get(uri)));
    },
    subscriptions: () => [...core.log().matchAll(/subscribed to (\S+)/g)].map(([, uri]) => uri),
    gets: () =>
      [...core.log().matchAll(/xcap GET \/xcap-root\/(\S+) if-none-match=(\S+) authorization=(.*)/g)].map(
        ([, path, etag, authorization]) => ({ path, etag, authorization }),
      ),
  };
}
