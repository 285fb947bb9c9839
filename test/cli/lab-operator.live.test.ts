import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { issueCertificate, makeAuthority } from '../../src/lab/certificates.ts';
import { httpsRequest } from '../support/https.ts';
import { control, scratch, start, talkburst } from '../support/processes.ts';

function bench() {
  const cwd = scratch();
  return { cwd, env: { ...process.env, XDG_STATE_HOME: join(cwd, 'home') } };
}

const whereIs = async (lab) => JSON.parse(await lab.printed(/^(\{"uri".*)\n/m));

async function radioFromInit(place, { uri, operator }) {
  talkburst(
    ['init', '--operator', operator.initial_configuration, '--proxy', uri, '--listen', '127.0.0.1:0'],
    place,
  );
  const url = await start(['run', '-c', 'radio.toml'], place).printed(/"url":"(ws:[^"]+)"/);
  return control(url, readFileSync(join(place.cwd, 'radio-state/control-token'), 'utf8').trim());
}

test('with no set-up, a radio from init signs in to the lab and takes its channels', async () => {
  const place = bench();
  const where = await whereIs(start(['lab', '--listen', '127.0.0.1:0', '--json'], place));
  const radio = await radioFromInit(place, where);
  await radio.reaches({
    service: 'ready',
    channels: ['Fire 1', 'Fire 2'],
    user: { uri: 'sip:alice@example.org' },
  });
  expect(statSync(join(where.operator.ca, '../authority.pem')).mode & 0o777).toBe(0o600);
  await expect(httpsRequest(where.operator.initial_configuration)).rejects.toThrow(/certificate/);
});

test("saving the lab's file changes a running radio's channels, and a mistake in it changes nothing", async () => {
  const place = bench();
  const save = (name) =>
    writeFileSync(
      join(place.cwd, 'lab.toml'),
      `[operator]\n[[group]]\nuri = "sip:a@example.org"\nname = ${name}`,
    );
  save('"Attack"');
  const lab = start(['lab', '-c', 'lab.toml', '--listen', '127.0.0.1:0', '--json'], place);
  const radio = await radioFromInit(place, await whereIs(lab));
  await radio.reaches({ service: 'ready', channels: ['Attack'] });
  save('"Wat');
  await lab.printed(/(keeps its earlier settings.*line 4)/);
  save('"Water"');
  await radio.reaches({ service: 'ready', channels: ['Water'] });
});

test('a web side that cannot start stops the lab only if its file asked for one', async () => {
  const place = bench();
  writeFileSync(place.env.XDG_STATE_HOME, 'not a folder');
  const lab = start(['lab', '--listen', '127.0.0.1:0', '--json'], place);
  expect(await whereIs(lab)).toMatchObject({ operator: null });
  await lab.printed(/(Radios cannot sign in.*XDG_STATE_HOME)/);

  const taken = createServer().listen(0, '127.0.0.1');
  onTestFinished(() => void taken.close());
  await once(taken, 'listening');
  const other = bench();
  writeFileSync(join(other.cwd, 'lab.toml'), `operator.listen = "127.0.0.1:${taken.address().port}"`);
  expect(talkburst(['lab', '-c', 'lab.toml', '--listen', '127.0.0.1:0'], other)).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/in use.*operator\.listen/),
  });
});

test("openssl accepts the lab's certificate for its own names, and for no other", () => {
  const cwd = scratch();
  const authority = makeAuthority(Date.now());
  writeFileSync(join(cwd, 'ca'), authority.certificate);
  writeFileSync(
    join(cwd, 'lab'),
    issueCertificate(authority, ['192.0.2.1', '2001:db8::7', '::1', 'lab.example.org'], Date.now())
      .certificate,
  );
  const accepts = (kind, name) =>
    spawnSync(
      'openssl',
      ['verify', '-x509_strict', '-purpose', 'sslserver', '-CAfile', 'ca', `-verify_${kind}`, name, 'lab'],
      { cwd },
    ).status === 0;
  expect(['192.0.2.1', '2001:db8::7', '::1', '192.0.2.2'].map((address) => accepts('ip', address))).toEqual([
    true,
    true,
    true,
    false,
  ]);
  expect(['lab.example.org', 'example.org'].map((name) => accepts('hostname', name))).toEqual([true, false]);
});
