import { expect, test } from 'vitest';
import { HttpsClient } from '../../src/operator/http/https-client.ts';
import { fillLoginForms } from '../../src/operator/identity/login-forms.ts';
import { operated, webOf } from '../support/operator.ts';
import { FIRE_1, FIRE_2, uriOf } from '../support/station.ts';
import { expectHeard, world } from '../support/world.ts';

const MINUTE = 60_000;
const QUIET = { account: { keep_alive_seconds: 0 } };
const TOKEN = /token$/;

const network = async (operator = {}, tables = {}) => {
  const w = await world({ lab: { operator, ...tables } });
  return { w, web: webOf(w) };
};
const sessionOf = ({ disk }) => JSON.parse(disk.texts['sign-in.json']).session;
const ready = (w, radio, ms?) => w.clock.until(() => radio.status.service === 'ready', ms);
const json = (status, body) => ({
  status,
  headers: { 'Content-Type': 'application/json' },
  body: JSON.stringify(body),
});

test('with a URL, a user name and a password, a radio comes up on its channels and is heard', async () => {
  const { w } = await network();
  const alice = await operated(w, 'alice');
  const bob = await operated(w, 'bob');
  expect(alice.status).toMatchObject({
    user: { uri: uriOf('alice') },
    channel: 'Fire 1',
    channels: ['Fire 1', 'Fire 2'],
    operator: {
      signIn: 'signed-in',
      user: uriOf('alice'),
      documents: 'current',
      notified: true,
      problem: null,
    },
  });
  expect(alice.told('status').find(({ service }) => service === 'ready').channel).toBe('Fire 1');
  await w.say(alice);
  expectHeard(bob.speaker.heard, alice.microphone.pcm);
  const { accessToken, refreshToken } = sessionOf(alice);
  for (const secret of [accessToken, refreshToken, 'secret'])
    expect(JSON.stringify(alice.events)).not.toContain(secret);
  expect(Object.values(alice.disk.texts).join()).not.toContain('secret');
});

test.each([
  ['by the refresh token', {}, 2],
  ['by the password, where there is no refresh token', { refresh_seconds: 0 }, 6],
])('tokens are renewed at half time %s, with no break in a call', async (_, operator, passwords) => {
  const { w, web } = await network({ token_seconds: 8, ...operator });
  const alice = await operated(w, 'alice');
  await operated(w, 'bob');
  alice.press();
  await w.clock.run(10_000);
  expect(alice.status.floor).toBe('talking');
  expect([web.to(TOKEN).length, web.passwordsSent]).toEqual([6, passwords]);
  const statuses = alice.told('status').map(({ service }) => service);
  expect(new Set(statuses.slice(statuses.indexOf('ready')))).toEqual(new Set(['ready']));
  const latest = w.sipFrom(alice.address, 'PUBLISH').findLast((text) => text.includes('poc-settings'));
  expect(latest).toContain(sessionOf(alice).accessToken);
  expect(latest).toContain('SIP-If-Match');
});

test('a new token is not used until the refresh token that came with it is on the disk', async () => {
  const { w, web } = await network({ token_seconds: 20 });
  const alice = await operated(w, 'alice');
  const first = sessionOf(alice);
  alice.disk.writeMs = 2000;
  await w.clock.until(() => web.to(TOKEN).length === 2);
  const sent = w.sipFrom(alice.address, 'PUBLISH').length;
  await w.clock.until(() => w.sipFrom(alice.address, 'PUBLISH').length > sent);
  expect(sessionOf(alice).refreshToken).not.toBe(first.refreshToken);
  const again = await alice.restart({ operator: { password: undefined } });
  await w.clock.run(MINUTE);
  expect(again.status).toMatchObject({ service: 'ready', operator: { signIn: 'signed-in' } });
  expect(web.passwordsSent).toBe(1);
});

test('a wrong password is sent once, also across restarts, until it is changed or a person asks', async () => {
  const { w, web } = await network();
  let alice = await operated(w, 'alice', { operator: { password: 'wrong' } }, { wait: false });
  for (let start = 0; start < 3; start++) {
    await w.clock.run(60 * MINUTE);
    expect(alice.status).toMatchObject({
      service: 'offline',
      problem: { reason: 'sign-in', message: expect.stringMatching(/refused the user name or the password/) },
      operator: { signIn: 'signed-out', problem: { cause: 'password' } },
    });
    alice = await alice.restart();
  }
  expect(web.passwordsSent).toBe(1);
  await expect(alice.ask('operator.login')).rejects.toMatchObject({ data: { reason: 'sign-in' } });
  expect(web.passwordsSent).toBe(2);
  await ready(w, await alice.restart({}));
});

test('a password whose answers are lost is sent twice, and then once in a quarter of an hour', async () => {
  const { w, web } = await network();
  web.answer = ({ body }) => (/\bpassword=/.test(body) ? { status: 502 } : undefined);
  let alice = await operated(w, 'alice', {}, { wait: false });
  await w.clock.run(10 * MINUTE);
  alice = await alice.restart();
  await w.clock.run(14 * MINUTE);
  expect(web.passwordsSent).toBe(2);
  web.answer = () => undefined;
  await ready(w, alice, 2 * MINUTE);
});

test('a refresh token that is refused leads to the password, and a server that is down does not', async () => {
  const { w, web } = await network({ token_seconds: 600 });
  const alice = await operated(w, 'alice', QUIET);
  web.answer = ({ path }) => (TOKEN.test(path) ? { status: 503 } : undefined);
  await w.clock.run(9 * MINUTE);
  expect(alice.status).toMatchObject({ service: 'ready', operator: { problem: { cause: 'unavailable' } } });
  expect([web.passwordsSent, alice.told('operator.failed').length]).toEqual([1, 1]);
  web.answer = ({ body }) =>
    /grant_type=refresh/.test(body) ? json(400, { error: 'invalid_grant' }) : undefined;
  await w.clock.until(() => alice.status.operator.problem === null, 2 * MINUTE);
  expect(web.passwordsSent).toBe(2);
});

test('a radio whose token has run out is back within seconds of getting another', async () => {
  const { w } = await network({ token_seconds: 60 });
  const alice = await operated(w, 'alice');
  w.lab.operator.close();
  await w.clock.run(5 * MINUTE);
  expect(alice.status).toMatchObject({
    service: 'offline',
    problem: { reason: 'sign-in' },
    channel: 'Fire 1',
  });
  await w.lab.operator.listen({});
  w.net.announce(alice.address);
  await ready(w, alice, 2000);
});

test('a token that the server has forgotten is replaced before its time', async () => {
  const { w } = await network();
  const alice = await operated(w, 'alice');
  const { accessToken } = sessionOf(alice);
  await w.restartLab();
  await w.clock.run(40_000);
  expect(alice.status.service).toBe('ready');
  expect(sessionOf(alice).accessToken).not.toBe(accessToken);
});

const encode = (value) => Buffer.from(JSON.stringify(value)).toString('base64url');

test.each([
  ['no token_type', () => ({ token_type: undefined }), 3600],
  ['its scope as a list', () => ({ scope: ['openid'] }), 3600],
  ['an empty refresh token', () => ({ refresh_token: '' }), 3600],
  ['a lifetime in quotes', () => ({ expires_in: '300' }), 300],
  ['a lifetime of -1', () => ({ expires_in: -1 }), 3600],
  ['a time of day as its lifetime', (now) => ({ expires_in: now + 300 }), 300],
  [
    'a lifetime only in the access token',
    (now) => ({ expires_in: undefined, access_token: `e30.${encode({ exp: now + 300 })}.c2ln` }),
    300,
  ],
])('a token response with %s is taken', async (_, changes, seconds) => {
  const { w, web } = await network();
  web.answer = (request, own) =>
    TOKEN.test(request.path)
      ? json(200, { ...JSON.parse(own(request).body), ...changes(w.clock.wall() / 1000) })
      : undefined;
  const alice = await operated(w, 'alice', {}, { wait: false });
  await w.clock.run(900);
  expect(Math.abs(sessionOf(alice).lifetimeMs - 1000 * seconds)).toBeLessThanOrEqual(1000);
});

test.each([
  ['no signature', (_, claims) => [encode({ alg: 'none' }), encode(claims), ''], /alg/],
  [
    'a false signature',
    (head, claims, mark) => [head, encode({ ...claims, mcptt_id: uriOf('chief') }), mark],
    /not signed/,
  ],
  ['another audience', (head, claims, mark) => [head, encode({ ...claims, aud: 'other' }), mark], /aud/],
  [
    'another issuer',
    (head, claims, mark) => [head, encode({ ...claims, iss: 'https://x.example' }), mark],
    /iss/,
  ],
  ['another nonce', (head, claims, mark) => [head, encode({ ...claims, nonce: 'old' }), mark], /nonce/],
  ['its time past', (head, claims, mark) => [head, encode({ ...claims, exp: claims.iat - 60 }), mark], /exp/],
])('an ID token with %s signs nobody in', async (_, forge, message) => {
  const { w, web } = await network();
  web.answer = (request, own) => {
    if (!TOKEN.test(request.path)) return undefined;
    const body = JSON.parse(own(request).body);
    const [head, claims, mark] = body.id_token.split('.');
    return json(200, {
      ...body,
      id_token: forge(head, JSON.parse(Buffer.from(claims, 'base64url')), mark).join('.'),
    });
  };
  const alice = await operated(w, 'alice', {}, { wait: false });
  await w.clock.run(900);
  expect(alice.status.operator).toMatchObject({
    user: null,
    problem: { message: expect.stringMatching(message) },
  });
  expect(w.sipFrom(alice.address)).toEqual([]);
});

test('a server that publishes no metadata is believed on its certificate', async () => {
  const { w, web } = await network();
  web.answer = ({ path }) => (path.includes('.well-known') ? { status: 404 } : undefined);
  expect((await operated(w, 'alice')).status.operator.user).toBe(uriOf('alice'));
});

test('a person signs in elsewhere, and hands over the address at which the browser ends', async () => {
  const { w } = await network();
  const radio = await operated(
    w,
    'alice',
    { operator: { username: undefined, password: undefined } },
    { wait: false },
  );
  await w.clock.run(1000);
  expect(radio.status).toMatchObject({
    service: 'offline',
    problem: { reason: 'sign-in' },
    operator: { signIn: 'signed-out' },
  });
  const start = new URL((await radio.ask('operator.begin')).url);
  const browser = new HttpsClient(w.net.host('127.0.0.99'), () => ({}));
  const site = { start, end: new URL('http://127.0.0.1/cb'), origins: [start.origin] };
  const ending = fillLoginForms(
    browser,
    w.clock,
    site,
    { username: 'bob', password: 'secret' },
    async () => {},
  );
  await w.clock.run(5000);
  const url = (await ending).href;
  await expect(radio.ask('operator.finish', { url: url.replace('state=', 'state=x') })).rejects.toThrow(
    /not the end/,
  );
  await expect(radio.ask('operator.finish', { url: start.href })).rejects.toThrow(/has no code/);
  expect(await radio.ask('operator.finish', { url: ` "${url}"\n` })).toEqual({ user: uriOf('bob') });
  await ready(w, radio);
  expect((await radio.restart(undefined, { wait: true })).status.user.uri).toBe(uriOf('bob'));
});

const SHIFTS = {
  user: ['alice', 'bob', 'carol'].map((name) => ({
    uri: uriOf(name),
    name: `Crew ${name}`,
    password: 'secret',
  })),
  group: [
    { uri: FIRE_1, name: 'Fire 1', members: [uriOf('alice'), uriOf('carol')] },
    { uri: FIRE_2, name: 'Fire 2', members: [uriOf('bob')] },
  ],
};

test('signing out leaves nothing of the user, and lasts across a restart', async () => {
  const { w, web } = await network({}, SHIFTS);
  const alice = await operated(w, 'alice');
  const carol = await operated(w, 'carol');
  const { refreshToken } = sessionOf(alice);
  await carol.call('emergency.start');
  await w.say(carol);
  expect([alice.status.alerts.length, alice.radio.recordings.length, alice.status.call?.state]).toEqual([
    1,
    1,
    'active',
  ]);
  await alice.ask('operator.logout');
  await w.clock.run(100);
  const left = [
    alice.status,
    await alice.call('contact.list'),
    await alice.call('replay.list'),
    alice.disk.texts,
  ];
  expect(JSON.stringify(left)).not.toMatch(/alice|carol|fire|accessToken|refreshToken/i);
  expect(web.requests.at(-1).body).toContain(`token=${refreshToken}`);
  expect(w.sipFrom(alice.address, 'REGISTER').at(-1)).toMatch(/expires[:=] ?0\b/i);
  expect(w.lab.subscriber(uriOf('alice'))?.documentWatchers.size ?? 0).toBe(0);
  expect(alice.told('operator.signed-out')).toHaveLength(1);
  await expect(alice.call('ptt.press')).rejects.toThrow(/Nobody is signed in/);
  const again = await alice.restart(undefined, { wait: false });
  await w.clock.run(MINUTE);
  expect(again.status).toMatchObject({ service: 'offline', operator: { signIn: 'signed-out' } });
  await again.ask('operator.login');
  await ready(w, again);
});

test('at a change of shift the next user takes over, and a wrong password leaves the last in service', async () => {
  const { w, web } = await network({ token_seconds: 120, refresh_seconds: 0 }, SHIFTS);
  const radio = await operated(w, 'alice', { account: { name: 'Alice' } });
  await radio.call('settings.set', { barring: true });
  await expect(radio.ask('operator.login', { username: 'bob', password: 'guess' })).rejects.toThrow(
    /refused/,
  );
  expect(radio.status).toMatchObject({ service: 'ready', user: { name: 'Alice' } });
  await radio.ask('operator.login', { username: 'bob', password: 'secret' });
  await w.clock.run(3000);
  const bobs = { service: 'ready', user: { uri: uriOf('bob'), name: 'Crew bob' }, channels: ['Fire 2'] };
  expect(radio.status).toMatchObject({ ...bobs, settings: { barring: false } });
  expect(Object.values(radio.disk.texts).join()).not.toContain('fire1');
  await w.clock.run(5 * MINUTE);
  expect(radio.status).toMatchObject(bobs);
  // Bob's password is gone with the restart, and Alice's must not take its place.
  const again = await radio.restart();
  const sent = web.passwordsSent;
  await w.clock.run(5 * MINUTE);
  expect(again.status.operator).toMatchObject({ signIn: 'expired', user: uriOf('bob') });
  expect(web.passwordsSent).toBe(sent);
});

test('nobody is signed out of an emergency', async () => {
  const { w } = await network();
  const alice = await operated(w, 'alice');
  await alice.call('emergency.start');
  await expect(alice.call('operator.logout')).rejects.toThrow(/Cancel it first/);
  await expect(alice.call('operator.login', { username: 'bob', password: 'secret' })).rejects.toThrow(
    /Cancel it first/,
  );
});

test('a radio with no [operator] says so', async () => {
  const alice = await (await world()).radio('alice');
  expect(alice.status.operator).toBeNull();
  await expect(alice.call('operator.logout')).rejects.toMatchObject({ data: { reason: 'unsupported' } });
});
