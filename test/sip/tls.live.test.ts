// Real TLS on loopback. test/network has the same against Kamailio.
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { stringify } from 'smol-toml';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Findings } from '../../src/cli/doctor/findings.ts';
import { checkServers } from '../../src/cli/doctor/servers.ts';
import { silentLog } from '../../src/common/log.ts';
import { masked, parseRadioConfig } from '../../src/config/radio-config.ts';
import { readPems } from '../../src/config/tls.ts';
import { parseLabConfig } from '../../src/lab/config.ts';
import { Lab } from '../../src/lab/lab.ts';
import { systemPlatform } from '../../src/station/platform.ts';
import { authority } from '../support/certificates.ts';
import { eventually, scratch } from '../support/processes.ts';
import { radioToml, station } from '../support/station.ts';

const platform = systemPlatform(silentLog);
const [ours, theirs] = [authority('Ours'), authority('Theirs')];
const { ca } = ours;
const server = ours.issue('IP:127.0.0.1,DNS:ptt.example.org,DNS:*.wild.example.org');
const domain = ours.issue('DNS:ptt.example.org,URI:sip:example.org');
const client = ours.issue('URI:sip:alice@example.org');

async function labWith(tls) {
  const toml = stringify({ listen: '127.0.0.1:0', tls: { listen: '127.0.0.1:0', ...tls } });
  const lab = await Lab.start(platform, parseLabConfig(toml, 'lab.toml'));
  onTestFinished(() => lab.close());
  return `sips:127.0.0.1:${lab.tlsEndpoint.port}`;
}

function radioOn(proxy, tls) {
  const alice = station(platform, radioToml('alice', proxy, { tls }));
  alice.radio.start();
  onTestFinished(() => alice.radio.stop());
  return alice;
}

const inService = (radio) =>
  eventually(() => expect(radio.status).toMatchObject({ service: 'ready', preEstablished: true }));
const problemOf = (radio) => eventually(() => radio.told('service.failed')[0].refusal);

test.each([
  ['its address', {}, {}],
  ['its DNS name', {}, { server_name: 'PTT.example.org' }],
  ['its SIP domain', domain, { server_name: 'example.org' }],
  ['its address, and the radio by its own certificate', { ca }, client],
])('a server with a private CA is known by %s', async (_, lab, tls) => {
  await inService(radioOn(await labWith({ ...server, ...lab }), { ca, ...tls }));
});

test.each([
  ['another CA', theirs.issue('IP:127.0.0.1'), { ca }, 'not from a trusted authority'],
  ['a private CA that is not configured', server, {}, 'tls.ca'],
  ['another name', server, { ca, server_name: 'evil.example.org' }, 'is for another name'],
  ['a wildcard', server, { ca, server_name: 'a.wild.example.org' }, 'or a wildcard'],
  ['a DNS name beside a SIP domain', domain, { ca, server_name: 'ptt.example.org' }, 'is for another name'],
  ["a user's certificate", client, { ca, server_name: 'example.org' }, 'is for another name'],
  ['an expired certificate', ours.issue('IP:127.0.0.1', { fromDay: -2, toDay: -1 }), { ca }, 'has expired'],
  [
    'a clock that is behind',
    ours.issue('IP:127.0.0.1', { fromDay: 1, toDay: 2 }),
    { ca },
    'as soon as the clock is set',
  ],
  ['no certificate of ours', { ...server, ca }, { ca }, 'Check tls.certificate'],
])('%s keeps the radio out of service, and both it and the doctor say why', async (_, lab, tls, words) => {
  vi.stubEnv('NODE_TLS_REJECT_UNAUTHORIZED', '0').stubEnv('NODE_NO_WARNINGS', '1');
  onTestFinished(() => vi.unstubAllEnvs());
  const proxy = await labWith(lab);
  expect(await problemOf(radioOn(proxy, tls))).toEqual({
    reason: 'security',
    message: expect.stringContaining(words),
  });
  const findings = new Findings(() => {});
  await checkServers(
    parseRadioConfig(radioToml('alice', proxy, { tls }), 'r.toml'),
    platform,
    false,
    findings,
  );
  expect(findings.checks).toMatchObject([
    { ok: true },
    { ok: false, message: expect.stringContaining(words) },
  ]);
});

test('a server that answers in plain text is sent no SIP', async () => {
  let received = '';
  const plain = createServer((socket) =>
    socket
      .on('error', () => {})
      .on('data', (data) => {
        received += data;
        socket.write('SIP/2.0 400 Bad Request\r\nContent-Length: 0\r\n\r\n');
      }),
  ).listen(0, '127.0.0.1');
  onTestFinished(() => void plain.close());
  await once(plain, 'listening');
  const problem = await problemOf(radioOn(`sips:127.0.0.1:${plain.address().port}`, { ca }));
  expect(problem.message).toContain('No TLS connection could be made');
  expect([received[0], /SIP|alice/.test(received)]).toEqual(['\x16', false]);
});

test('a renewed file is used at the next attempt', async () => {
  const file = join(scratch(), 'ca.pem');
  writeFileSync(file, theirs.ca);
  const alice = radioOn(await labWith(server), { ca: file });
  await problemOf(alice);
  writeFileSync(file, `${theirs.ca}${ca}`.replaceAll('\n', '\r\n'));
  await inService(alice);
});

test.each([
  [{ ca: '/no/such.pem' }, 'tls.ca: '],
  [{ ca: ca + ca.replace(/\n.{64}\n/, '\n') }, 'tls.ca is not a certificate.'],
  [{ ca: client.key }, 'tls.ca is not a certificate.'],
  [{ ...client, key: server.key }, 'tls.key does not belong to tls.certificate.'],
  [{ ...client, key: client.key.slice(28) }, 'tls.key: it is neither a file nor whole PEM text.'],
])('a wrong PEM is named, and no key is shown (%#)', (tls, message) => {
  expect(() => readPems(tls)).toThrow(message);
  expect(() => readPems(tls)).not.toThrow(client.key.split('\n')[1]);
});

test('PEM text may be indented, and a key is masked', () => {
  const tls = { ...client, key: client.key.replace(/^/gm, '  ') };
  const config = parseRadioConfig(radioToml('alice', 'sips:example.org', { tls }), 'r.toml');
  expect([readPems(config.tls).key, masked(config).tls.key]).toEqual([client.key, '********']);
});
