// The built radio signs in at oidc-provider, and takes its documents and their changes from Kamailio.
import { expect, test } from 'vitest';
import { httpsRequest } from '../support/https.ts';
import { loopbackTls, operatedConfig, PASSWORD, runOperated } from '../support/operated-radio.ts';
import { eventually } from '../support/processes.ts';
import { FIRE_1, FIRE_2, uriOf } from '../support/station.ts';
import { groupXml, initialXml, PATHS, profileXml, SERVICE_XML } from './documents.ts';
import { kamailioWithDocuments } from './kamailio-documents.ts';
import { oidcProvider, REDIRECT_URI } from './oidc-provider.ts';

async function network(tokenSeconds, operator = {}) {
  const [core, provider] = await Promise.all([
    kamailioWithDocuments(loopbackTls()),
    oidcProvider(loopbackTls(), { tokenSeconds }),
  ]);
  await Promise.all([
    core.put('initial', initialXml(provider, core.root)),
    core.put(PATHS.service, SERVICE_XML),
    core.put(PATHS.profile('alice'), profileXml('alice', [FIRE_1])),
    core.put(PATHS.group(FIRE_1), groupXml(FIRE_1, 'Attack')),
    core.put(PATHS.group(FIRE_2), groupXml(FIRE_2, 'Water')),
  ]);
  const config = operatedConfig(
    { proxy: `sip:127.0.0.1:${core.port};transport=udp`, initial: `${core.root}initial` },
    { account: { password: 'secret' }, operator },
  );
  return { core, seen: provider.seen, config };
}

test('signs in through login and consent forms, follows notified changes, and shows no secret', async () => {
  const { core, seen, config } = await network(3600);
  const radio = await runOperated(config);
  await radio.reaches({
    service: 'ready',
    channels: ['Attack'],
    user: { uri: uriOf('alice'), name: 'Officer alice' },
  });
  expect(seen).toMatchObject({
    forms: ['login', 'consent'],
    grants: [{ type: 'authorization_code' }],
    errors: [],
  });
  const [{ access_token, refresh_token, id_token }] = seen.grants;
  const authorisations = core.gets().map(({ path, authorization }) => [path === 'initial', authorization]);
  expect(new Set(authorisations.map(String))).toEqual(
    new Set(['true,<null>', `false,Bearer ${access_token}`]),
  );

  await eventually(() =>
    expect(core.subscriptions()).toEqual(expect.arrayContaining([uriOf('ptt'), uriOf('gms')])),
  );
  const change = async (server, path, xml) => core.announce(uriOf(server), path, await core.put(path, xml));
  await change('gms', PATHS.group(FIRE_1), groupXml(FIRE_1, 'Interior'));
  await radio.reaches({ channels: ['Interior'] });
  await change('ptt', PATHS.profile('alice'), profileXml('alice', [FIRE_1, FIRE_2]));
  await radio.reaches({
    service: 'ready',
    channels: ['Interior', 'Water'],
    operator: { documents: 'current' },
  });

  // Kamailio answers 304 to its own entity tags, so nothing is read again.
  const updates = () => radio.messages.filter(({ method }) => method === 'operator.updated').length;
  const [asked, updated] = [core.gets().length, updates()];
  await radio.call('operator.refresh');
  await eventually(() =>
    expect(core.gets().slice(asked)).toContainEqual(
      expect.objectContaining({ path: PATHS.group(FIRE_2), etag: expect.stringMatching(/^"sr-/) }),
    ),
  );
  await radio.reaches({ operator: { documents: 'current', problem: null } });
  expect(updates()).toBe(updated);

  const capture = Buffer.from((await radio.call('trace.pcap')).base64, 'base64').toString('latin1');
  expect(capture).toMatch(/Event: xcap-diff.*mcptt-access-token/s);
  await radio.call('operator.logout');
  await eventually(() => expect(seen.revoked).toHaveLength(1));
  const texts = { capture, log: radio.output(), api: JSON.stringify(radio.messages), ...radio.stored() };
  for (const [where, text] of Object.entries(texts))
    for (const secret of [PASSWORD, access_token, refresh_token, id_token])
      expect(text, where).not.toContain(secret.slice(-18));
  expect(core.complaints()).toEqual([]);
});

test('a rotated refresh token outlasts a power cut', async () => {
  const { seen, config } = await network(2);
  const first = await runOperated(config);
  // The provider ends the whole grant if a refresh token is used twice.
  await eventually(() => {
    expect(seen.grants.length).toBeGreaterThan(1);
    expect(config.stored()['sign-in.json']).toContain(seen.grants.at(-1).refresh_token);
  });
  await first.cutPower();
  const before = seen.grants.length;
  const second = await runOperated(config);
  await eventually(() => expect(seen.grants.length).toBeGreaterThan(before));
  await second.reaches({ service: 'ready', channels: ['Attack'] });
  expect(seen).toMatchObject({ forms: ['login', 'consent'], errors: [], revoked: [] });
  expect(new Set(seen.grants.map(({ refresh_token }) => refresh_token)).size).toBe(seen.grants.length);
});

test('a person signs in elsewhere, and hands over the address at which that ends', async () => {
  const { seen, config } = await network(3600, { username: undefined, password: undefined });
  const radio = await runOperated(config);
  await radio.reaches({ operator: { signIn: 'signed-out' } });
  let { url } = await radio.call('operator.begin');
  const cookies = new Map();
  let body: string | undefined;
  while (!url.startsWith(REDIRECT_URI)) {
    const headers = {
      cookie: [...cookies.values()].join('; '),
      'content-type': 'application/x-www-form-urlencoded',
    };
    const page = await httpsRequest(url, loopbackTls().ca, { method: body ? 'POST' : 'GET', headers, body });
    expect(page.status).toBeLessThan(400);
    for (const cookie of page.headers['set-cookie'] ?? [])
      cookies.set(cookie.split('=')[0], cookie.split(';')[0]);
    const prompt = page.status === 200 && /name="prompt" value="(\w+)"/.exec(page.body)[1];
    body = prompt ? `prompt=${prompt}&login=alice&password=any` : undefined;
    url = new URL(page.headers.location ?? url, url).href;
  }
  expect(await radio.call('operator.finish', { url })).toEqual({ user: uriOf('alice') });
  await radio.reaches({ service: 'ready', channels: ['Attack'] });
  expect(seen.errors).toEqual([]);
});
