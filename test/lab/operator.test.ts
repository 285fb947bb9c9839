import { spawnSync } from 'node:child_process';
import { createHash, createPublicKey, verify } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { resourceList } from '../../src/dialect/bodies/resource-lists.ts';
import { mcpttInfo } from '../../src/dialect/mcptt/info.ts';
import { parseLabConfig } from '../../src/lab/config.ts';
import { parseDocument } from '../../src/operator/documents/parse.ts';
import { Subscription } from '../../src/sip/dialogs/subscription.ts';
import { Uri } from '../../src/sip/messages/uri.ts';
import { READERS } from '../operator/sample-documents.ts';
import { FIRE_1, FIRE_2, uriOf } from '../support/station.ts';
import { haveVectors, vector } from '../support/vectors.ts';
import { world } from '../support/world.ts';

const SCOPES =
  'openid 3gpp:mc:ptt_service 3gpp:mc:ptt_config_management_service 3gpp:mc:ptt_group_management_service';
const CLIENT = { client_id: 'radio', redirect_uri: 'http://127.0.0.1/cb' };
const VERIFIER = 'v'.repeat(43);
const ALICE = { uri: uriOf('alice'), name: 'Alice <&> "A"', password: 'secret', emergency_group: FIRE_1 };
const BOB = {
  uri: uriOf('bob'),
  name: 'Bob',
  password: 'secret',
  sign_in_password: 'other',
  emergency: false,
};
const GROUPS = [
  { uri: FIRE_1, name: 'Fire 1' },
  { uri: FIRE_2, type: 'chat', members: [uriOf('bob')] },
];
const LISTED = { user: [ALICE, BOB], group: GROUPS };

const PATHS = {
  initial: '/ue-init.xml',
  ue: '/xcap-root/org.3gpp.mcptt.ue-config/users/sip:alice@example.org/urn:uuid:1',
  profile: '/xcap-root/org.3gpp.mcptt.user-profile/users/sip%3Aalice%40example.org/mcptt-user-profile-1.xml',
  service: '/xcap-root/org.3gpp.mcptt.service-config/global/service-config.xml',
  group: `/xcap-root/org.openmobilealliance.groups/global/byGroupID/${FIRE_1}`,
};

async function webSide(tables = LISTED, operator = {}) {
  const made = await world({ lab: { ...tables, operator } });
  const ask = (method, path, { query, form, headers = {} } = {}) =>
    made.lab.operator.answer({
      method,
      path,
      headers,
      query: new URLSearchParams(query),
      body: String(new URLSearchParams(form)),
    });
  function login(username, password, changes = {}) {
    const code_challenge = createHash('sha256').update(VERIFIER).digest('base64url');
    const query = {
      ...CLIENT,
      response_type: 'code',
      scope: SCOPES,
      state: 's',
      nonce: 'n',
      code_challenge,
      code_challenge_method: 'S256',
      ...changes,
    };
    const page = ask('GET', '/idms/authorize', { query });
    const request = /name="request" value="(\w+)"/.exec(page.body)?.[1];
    return request ? ask('POST', '/idms/login', { form: { request, username, password } }) : page;
  }
  const token = (form) => JSON.parse(ask('POST', '/idms/token', { form: { ...CLIENT, ...form } }).body);
  const redeem = ({ headers }, code_verifier = VERIFIER) =>
    token({
      grant_type: 'authorization_code',
      code: new URL(headers.Location).searchParams.get('code'),
      code_verifier,
    });
  return {
    ...made,
    ask,
    login,
    redeem,
    signIn: (username = 'alice', password = 'secret', changes = {}) =>
      redeem(login(username, password, changes)),
    refresh: ({ refresh_token }) => token({ grant_type: 'refresh_token', refresh_token }),
    get: (path, { access_token }, headers = {}) =>
      ask('GET', path, { headers: { authorization: `Bearer ${access_token}`, ...headers } }),
  };
}

describe('the identity server', () => {
  test('signs an ID token with the key that it publishes', async () => {
    const { ask, signIn } = await webSide();
    const [header, claims, signature] = signIn('bob', 'other').id_token.split('.');
    const key = createPublicKey({ key: JSON.parse(ask('GET', '/idms/keys').body).keys[0], format: 'jwk' });
    expect(
      verify(
        'sha256',
        `${header}.${claims}`,
        { key, dsaEncoding: 'ieee-p1363' },
        Buffer.from(signature, 'base64url'),
      ),
    ).toBe(true);
    expect(JSON.parse(Buffer.from(claims, 'base64url'))).toMatchObject({
      iss: 'https://127.0.0.1:8443',
      aud: 'radio',
      nonce: 'n',
      mcptt_id: uriOf('bob'),
    });
  });

  test('redirects only to the registered URI, and gives tokens once for a code and its verifier', async () => {
    const { login, redeem } = await webSide();
    expect(login('alice', 'secret', { redirect_uri: 'http://127.0.0.1/other' }).status).toBe(400);
    expect(login('alice', 'secret', { code_challenge_method: 'plain' }).headers.Location).toContain(
      'error=invalid_request',
    );
    expect(redeem(login('alice', 'secret'), 'w'.repeat(43))).toEqual({ error: 'invalid_grant' });
    const redirect = login('alice@example.org', 'secret');
    expect(redeem(redirect)).toHaveProperty('access_token');
    expect(redeem(redirect)).toEqual({ error: 'invalid_grant' });
  });

  test('locks an account for a quarter of an hour after five wrong passwords', async () => {
    const { login, clock } = await webSide();
    for (let tries = 0; tries < 5; tries++) expect(login('bob', 'secret').body).toContain('is wrong');
    expect(login('bob', 'other').body).toContain('is locked');
    expect(login('alice', 'secret').status).toBe(302);
    await clock.run(900_000);
    expect(login('bob', 'other').status).toBe(302);
  });

  test('rotates refresh tokens, and ends the grant when an old one is used', async () => {
    const { signIn, refresh, get } = await webSide();
    const first = signIn();
    const second = refresh(first);
    expect(get(PATHS.profile, second).status).toBe(200);
    expect(refresh(first)).toEqual({ error: 'invalid_grant' });
    expect(refresh(second)).toEqual({ error: 'invalid_grant' });
    expect(get(PATHS.profile, second).status).toBe(401);
  });
});

describe('the documents', () => {
  test.skipIf(!haveVectors).each([
    ['listed users', LISTED],
    ['anyone', {}],
    ['a user with no group', { user: [ALICE], group: [{ uri: FIRE_1, members: [] }] }],
  ])('are valid by the schemas, for %s', async (_, tables) => {
    const { signIn, get } = await webSide(tables);
    const tokens = signIn();
    for (const path of [PATHS.initial, PATHS.ue, PATHS.profile, PATHS.service]) {
      const schema = vector('operator/xsd/check.xsd');
      const { status, stderr } = spawnSync('xmllint', ['--nonet', '--noout', '--schema', schema, '-'], {
        input: get(path, tokens).body,
      });
      expect(status, `${path}: ${stderr}`).toBe(0);
    }
  });

  test("say what the lab's file says", async () => {
    const { signIn, get } = await webSide();
    const read = (kind) => READERS[kind](parseDocument(Buffer.from(get(PATHS[kind], signIn()).body)));
    expect(read('profile')).toMatchObject({
      displayName: ALICE.name,
      groups: [{ uri: FIRE_1, name: 'Fire 1' }],
      contacts: [{ uri: BOB.uri, name: 'Bob' }],
      emergencyCall: { fixed: true, uri: FIRE_1 },
      rights: expect.arrayContaining(['emergency-group-call', 'adhoc-group-call']),
    });
    expect(read('group')).toMatchObject({
      inviteMembers: true,
      members: [{ priority: 99 }, { name: 'Bob' }],
    });
    expect(read('service')).toMatchObject({
      transmitLimitMs: 60_000,
      resourcePriority: { emergency: 'mcpttp.15' },
    });
  });

  test('are only for a live token with the right scope, of the user or a member', async () => {
    const { signIn, get, ask, clock } = await webSide();
    const alice = signIn();
    expect(ask('GET', PATHS.initial).status).toBe(200);
    expect(ask('GET', PATHS.profile).status).toBe(403);
    expect(get(PATHS.profile, signIn('bob', 'other')).status).toBe(403);
    expect(get(PATHS.profile, signIn('alice', 'secret', { scope: 'openid' })).status).toBe(403);
    expect(get(PATHS.group.replace('fire1', 'fire2'), alice).status).toBe(403);
    expect(get(PATHS.group.replace('fire1', 'fire3%'), alice).status).toBe(404);
    await clock.run(3_600_000);
    expect(get(PATHS.profile, alice)).toMatchObject({
      status: 401,
      headers: { 'WWW-Authenticate': 'Bearer error="invalid_token"' },
    });
  });

  test('keep their entity tags until they change', async () => {
    const { signIn, get, changeLab } = await webSide();
    const alice = signIn();
    const known = [PATHS.group, PATHS.service].map((path) => [path, get(path, alice).headers.ETag]);
    changeLab({ group: [{ uri: FIRE_1, name: 'Attack' }] });
    expect(known.map(([path, etag]) => get(path, alice, { 'if-none-match': etag }).status)).toEqual([
      200, 304,
    ]);
  });
});

describe('service authorisation', () => {
  test('needs a token of the identity server, and ends when that expires', async () => {
    const { signIn, radio, lab, clock } = await webSide(LISTED, { token_seconds: 20 });
    await radio('bob', { account: { access_token: 'made-up' } }, { wait: false });
    await radio('alice', { account: { access_token: signIn().access_token } });
    expect(lab.subscriber(BOB.uri).settings.state).toBeUndefined();
    expect(lab.subscriber(ALICE.uri).isAffiliated(FIRE_1)).toBe(true);
    await clock.run(25_000);
    expect(lab.subscriber(ALICE.uri).settings.state).toBeUndefined();
  });

  test("takes the user from the token, on whoever's device", async () => {
    const { signIn, radio, lab } = await webSide();
    await radio('alice', { account: { access_token: signIn('bob', 'other').access_token } });
    expect(lab.subscriber(BOB.uri)).toMatchObject({
      policy: { uri: ALICE.uri },
      party: { uri: BOB.uri, name: 'Bob' },
    });
  });

  test('follows the file: a member who is removed, and then a user who is disabled', async () => {
    const { signIn, radio, lab, clock, changeLab } = await webSide();
    const alice = await radio('alice', { account: { access_token: signIn().access_token } });
    changeLab({ group: [{ uri: FIRE_1, members: [BOB.uri] }] });
    await clock.until(() => alice.status.service !== 'ready');
    expect(lab.subscriber(ALICE.uri).settings.state).toBeDefined();
    changeLab({ user: [{ ...ALICE, disabled: true }, BOB] });
    await clock.run(60_000);
    expect(lab.subscriber(ALICE.uri).settings.state).toBeUndefined();
  });
});

test('a user whose emergency group is not listed is a mistake in the file', () => {
  const toml = `user = [{ uri = "sip:a@b", emergency_group = "sip:c@b" }]\ngroup = [{ uri = "sip:d@b" }]`;
  expect(() => parseLabConfig(toml, 'lab.toml')).toThrow(/emergency_group names no group/);
});

test('a subscription to a folder of 250 groups is told of each, and then only of what changes', async () => {
  const group = Array.from({ length: 250 }, (_, at) => ({ uri: uriOf(`group${at}`) }));
  const { signIn, radio, clock, changeLab } = await webSide({ group });
  const accessToken = signIn().access_token;
  const alice = await radio('alice', { account: { access_token: accessToken }, channel: [] });
  const told = [];
  const uri = Uri.parse(uriOf('gms'));
  const parts = [
    mcpttInfo({ accessToken }),
    resourceList([{ uri: 'org.openmobilealliance.groups/global/byGroupID/' }]),
  ];
  new Subscription(
    alice.radio.client.agent,
    { uri, to: uri, event: 'xcap-diff', seconds: 600, parts },
    { notified: ({ body }) => told.push(...READERS.diff(parseDocument(body)).documents), ended() {} },
  ).renew();
  await clock.run(5000);
  expect(told.splice(0).map(({ path }) => path.at(-1))).toEqual(group.map((each) => each.uri));
  changeLab({ group: [{ ...group[0], name: 'Attack' }, ...group.slice(2)] });
  await clock.run(5000);
  expect(told).toMatchObject([
    { path: ['global', 'byGroupID', group[0].uri], previousEtag: expect.any(String), deleted: false },
    { path: ['global', 'byGroupID', group[1].uri], deleted: true },
  ]);
});
