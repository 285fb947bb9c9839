// The built radio, on real TLS, against a web side that is dead, endless, or not who it should be.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { initialXml } from '../interop/documents.ts';
import { authority } from '../support/certificates.ts';
import { httpsRequest, httpsServer } from '../support/https.ts';
import { loopbackTls, operatedConfig, runOperated, startOperatorLab } from '../support/operated-radio.ts';
import { eventually } from '../support/processes.ts';

const CHANNELS = ['Fire 1', 'Fire 2'];

function endless(response) {
  const piece = Buffer.alloc(65_536, ' ');
  const more = () => !response.destroyed && response.write(piece, more);
  more();
}

test('a radio that has signed in once stays in service, whatever its document server does', async () => {
  const lab = await startOperatorLab();
  const { origin } = new URL(lab.initial);
  const elsewhere = await httpsServer(loopbackTls(), (_, response) => response.end());
  let misbehave: ((response) => void) | undefined;
  const documents = await httpsServer(
    loopbackTls(),
    async ({ url, headers: { authorization } }, response) => {
      if (misbehave) return misbehave(response);
      const { status, body } = await httpsRequest(origin + url, loopbackTls().ca, {
        headers: { authorization },
      });
      response.writeHead(status).end(body);
    },
  );
  const config = operatedConfig({ proxy: lab.proxy, initial: 'initial.xml' });
  const endpoints = { authorise: `${origin}/idms/authorize`, token: `${origin}/idms/token` };
  writeFileSync(join(config.folder, 'initial.xml'), initialXml(endpoints, `${documents.origin}/xcap-root/`));
  const radio = await runOperated(config);
  await radio.reaches({ service: 'ready', channels: CHANNELS, operator: { documents: 'current' } });

  for (const [behaviour, message] of [
    [endless, /larger than/],
    [
      (response) => response.writeHead(302, { location: `${elsewhere.origin}/x` }).end(),
      /not one of the operator's/,
    ],
    [(response) => response.writeHead(200, { 'content-length': 2 ** 32 }).write('<'), /larger than/],
    [(response) => response.end('<html><body>Welcome to the hotel</body></html>'), /web page/],
    [
      (response) => response.writeHead(200, { 'content-length': 500 }).write('<a>', () => response.destroy()),
      /ECONNRESET/,
    ],
  ]) {
    misbehave = behaviour;
    await radio.call('operator.refresh');
    await radio.reaches({
      service: 'ready',
      channels: CHANNELS,
      operator: { problem: { message: expect.stringMatching(message) } },
    });
  }
  expect(elsewhere.requests).toEqual([]);

  // It takes each request and never answers, and then it is gone altogether.
  misbehave = () => {};
  await eventually(() =>
    expect(readFileSync(join(config.folder, 'state/documents.json'), 'utf8')).toContain('Fire 2'),
  );
  await radio.cutPower();
  const asked = documents.requests.length;
  const again = await runOperated(config);
  await again.reaches({ service: 'ready', channels: CHANNELS });
  await eventually(() => expect(documents.requests.length).toBeGreaterThan(asked));
  await again.call('emergency.start');
  await again.reaches({
    distress: { alert: expect.stringMatching(/sent|received/) },
    operator: { problem: null },
  });
  documents.close();
  await again.reaches({ service: 'ready', emergency: true, operator: { problem: { cause: 'unreachable' } } });
});

test('nothing is sent to an identity server whose certificate is wrong, even if the environment says not to check', async () => {
  const { ca, issue } = authority();
  const cases = [
    [authority('Another').issue('IP:127.0.0.1'), /not from a trusted authority/],
    [issue('DNS:other.example.org'), /for another name/],
    [issue('IP:127.0.0.1', { fromDay: -3, toDay: -2 }), /has expired/],
  ];
  await Promise.all(
    cases.map(async ([certificate, message]) => {
      const server = await httpsServer(certificate, (_, response) => response.end());
      const config = operatedConfig(
        { proxy: `sip:${new URL(server.origin).host}`, initial: 'initial.xml' },
        { tls: { ca } },
      );
      writeFileSync(
        join(config.folder, 'initial.xml'),
        initialXml({ authorise: server.origin, token: server.origin }, server.origin),
      );
      const radio = await runOperated(config, { env: { ...process.env, NODE_TLS_REJECT_UNAUTHORIZED: '0' } });
      await radio.reaches({
        problem: { message: expect.stringMatching(message) },
        operator: { problem: { cause: 'tls' } },
      });
      expect(server.requests).toEqual([]);
    }),
  );
});
