import { once } from 'node:events';
import { createServer as plainServer } from 'node:http';
import { createServer } from 'node:https';
import { connect } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { systemClock } from '../../src/common/clock.ts';
import { systemNetwork } from '../../src/common/system-network.ts';
import { HttpsClient } from '../../src/operator/http/https-client.ts';
import { authority } from '../support/certificates.ts';

const trusted = authority();
const wildcard = trusted.issue('DNS:*.example.org');

async function listening(server) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  return server.address().port;
}

async function site(credentials = wildcard, handle = (request, response) => response.end(request.url)) {
  const seen = { requests: 0, handshakes: 0 };
  const server = createServer({ ...credentials, cert: credentials.certificate }, handle);
  server.on('request', () => seen.requests++).on('secureConnection', () => seen.handshakes++);
  return { seen, port: await listening(server) };
}

function client(tls = { ca: trusted.ca }) {
  const network = { ...systemNetwork, resolve: async () => ['127.0.0.1'] };
  const http = new HttpsClient({ clock: systemClock, network }, () => tls);
  onTestFinished(() => http.close());
  return (url, more = {}) => http.request({ url: new URL(url), mostBytes: 4096, ...more });
}

test('a wildcard certificate serves on the web, and a run of requests costs one handshake', async () => {
  const { port, seen } = await site();
  const get = client();
  for (const path of ['/a', '/b?c', '/d'])
    expect(String((await get(`https://cms.example.org:${port}${path}`)).body)).toBe(path);
  expect(seen).toEqual({ requests: 3, handshakes: 1 });
});

test.each([
  ['another authority', () => authority('Other').issue('DNS:cms.example.org'), /tls\.ca/],
  ['another name', () => trusted.issue('DNS:cms.example.net'), /another name/],
  [
    'an expired certificate',
    () => trusted.issue('DNS:cms.example.org', { fromDay: -9, toDay: -1 }),
    /expired/,
  ],
])('nothing is sent to a server with %s', async (_, issue, message) => {
  const { port, seen } = await site(issue());
  await expect(client()(`https://cms.example.org:${port}/`)).rejects.toMatchObject({
    kind: 'tls',
    unsent: true,
    message: expect.stringMatching(message),
  });
  expect(seen.requests).toBe(0);
});

test('nothing is sent over plain HTTP', async () => {
  let connections = 0;
  const port = await listening(plainServer().on('connection', () => connections++));
  await expect(client()(`http://127.0.0.1:${port}/`)).rejects.toThrow(/is not HTTPS/);
  expect(connections).toBe(0);
});

test("the radio's certificate is shown to a server that asks for one", async () => {
  const { port } = await site({ ...wildcard, ca: trusted.ca, requestCert: true });
  const url = `https://cms.example.org:${port}/`;
  await expect(client()(url)).rejects.toThrow();
  expect((await client({ ca: trusted.ca, ...trusted.issue('DNS:radio') })(url)).status).toBe(200);
});

test('an answer past the limit is refused, whether or not it gives its length', async () => {
  const { port } = await site(wildcard, (request, response) => {
    if (request.url === '/declared') response.setHeader('content-length', 1e9);
    response.write(Buffer.alloc(request.url === '/declared' ? 1 : 5000));
  });
  for (const path of ['declared', 'chunked'])
    await expect(client()(`https://cms.example.org:${port}/${path}`)).rejects.toThrow(/larger than 4 KiB/);
});

test.each(['http', 'https'])(
  'an %s proxy is asked for a tunnel, and the server is still verified',
  async (scheme) => {
    const { port } = await site();
    const asked = [];
    const server =
      scheme === 'http' ? plainServer() : createServer({ ...wildcard, cert: wildcard.certificate });
    server.on('connect', ({ url }, near) => {
      asked.push(url);
      const far = connect(port, '127.0.0.1', () => near.write('HTTP/1.1 200 OK\r\n\r\n'));
      near.pipe(far).pipe(near);
      for (const end of [near, far])
        end.on('error', () => {}).on('close', () => near.destroy() && far.destroy());
    });
    const proxy = new URL(`${scheme}://proxy.example.org:${await listening(server)}`);
    const get = client();
    for (const path of ['/a', '/b'])
      expect(String((await get(`https://cms.example.org${path}`, { proxy })).body)).toBe(path);
    await expect(get('https://cms.example.net/', { proxy })).rejects.toThrow(/another name/);
    expect(asked).toEqual(['cms.example.org:443', 'cms.example.net:443']);
  },
);
