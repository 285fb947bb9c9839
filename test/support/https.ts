import { once } from 'node:events';
import { createServer, request } from 'node:https';
import { text } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';

/** Serves on loopback until the end of the test. `requests` has the path and headers of each. */
export async function httpsServer({ certificate, key }, handle) {
  const requests = [];
  const server = createServer({ cert: certificate, key }, (incoming, response) => {
    requests.push({ path: incoming.url, headers: incoming.headers });
    handle(incoming, response);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const close = () => {
    server.close();
    server.closeAllConnections();
  };
  onTestFinished(close);
  return { origin: `https://127.0.0.1:${server.address().port}`, requests, close, server };
}

/** One request that trusts `ca`, and follows no redirect. */
export async function httpsRequest(url, ca, { body, ...options } = {}) {
  const [response] = await once(request(url, { ca, agent: false, ...options }).end(body), 'response');
  return { status: response.statusCode, headers: response.headers, body: await text(response) };
}
