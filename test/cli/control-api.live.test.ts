import { once } from 'node:events';
import { existsSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { get } from 'node:http';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { WebSocket } from 'ws';
import { control, scratch, start, startLab, startRadio, TOKEN, talkburst } from '../support/processes.ts';
import { radioToml } from '../support/station.ts';

async function pair() {
  const lab = await startLab();
  const [alice, bob] = await Promise.all(['alice', 'bob'].map((name) => startRadio(name, lab.uri)));
  for (const radio of [alice, bob]) await radio.reaches({ service: 'ready' });
  return { alice, bob };
}

test('the API opens only to its token, and only at /rpc', async () => {
  const { url } = await startRadio('alice', (await startLab()).uri);
  await expect(control(url, 'wrong')).rejects.toThrow('401');
  await expect(control(url, '')).rejects.toThrow('401');
  await expect(control(url.replace('/rpc', '/other'))).rejects.toThrow('404');
});

test("the right token is refused from another site's page, or under another site's name", async () => {
  const { url } = await startRadio('alice', (await startLab()).uri);
  const { host, port } = new URL(url);
  const attempt = async (headers) => {
    const bearer = `bearer.${Buffer.from(TOKEN).toString('base64url')}`;
    const socket = new WebSocket(url, [bearer, 'talkburst'], { headers });
    await once(socket, 'open');
    socket.terminate();
    return socket.protocol;
  };
  expect(await attempt({ Origin: `http://${host}` })).toBe('talkburst');
  expect(await attempt({ Host: `localhost:${port}`, Origin: `http://localhost:${port}` })).toBe('talkburst');
  for (const headers of [
    { Origin: 'https://other.example' },
    { Origin: 'null' },
    { Origin: 'http://127.0.0.1:1' },
    { Host: `other.example:${port}`, Origin: `http://other.example:${port}` },
    { Host: '127.0.0.1.other.example' },
  ])
    await expect(attempt(headers)).rejects.toThrow('403');
});

test('the page is small, comes with a strict policy, and is all that is served', async () => {
  const { port } = new URL((await startRadio('alice', (await startLab()).uri)).url);
  const fetched = async (path, headers = {}) => {
    const [response] = await once(get({ host: '127.0.0.1', port, path, headers }), 'response');
    return {
      status: response.statusCode,
      ...response.headers,
      body: Buffer.concat(await response.toArray()),
    };
  };
  const page = await fetched('/');
  expect(String(page.body)).toContain('<title>Talkburst</title>');
  expect(page['referrer-policy']).toBe('no-referrer');
  expect(page['content-security-policy']).toMatch(
    /^default-src 'none'; script-src 'self';.*frame-ancestors 'none'/,
  );
  const files = await Promise.all(
    ['/', '/main.js', '/style.css'].map((path) => fetched(path, { 'Accept-Encoding': 'gzip' })),
  );
  expect(files).toMatchObject(Array(3).fill({ status: 200, 'content-encoding': 'gzip' }));
  expect(Buffer.concat(files.map(({ body }) => body)).length).toBeLessThan(16_000);
  for (const [path, headers, status] of [
    ['/', { Host: 'other.example' }, 403],
    ['/../package.json', {}, 404],
    ['/worklet.js', {}, 404],
    ['/rpc', {}, 401],
    ['/rpc', { Authorization: `Bearer ${TOKEN}` }, 426],
  ])
    expect(await fetched(path, headers)).toMatchObject({ status });
});

test('a program that asks too fast is refused but can let go, and one that floods is dropped', async () => {
  const alice = await startRadio('alice', (await startLab()).uri);
  const hasty = await control(alice.url);
  const request = (method, id) => ({ jsonrpc: '2.0', id, method });
  const batch = JSON.stringify([
    ...Array(31).fill(request('replay.list', 'list')),
    request('ptt.release', 'up'),
  ]);
  for (let sent = 0; sent < 100; sent++) hasty.socket.send(batch);
  const refused = await hasty.found((replies) => replies[30]?.error?.code === -32_001);
  expect(refused.at(-1)).toMatchObject({ id: 'up', result: {} });

  const closed = once(hasty.socket, 'close');
  for (let sent = 0; sent < 20_000; sent++) hasty.socket.send('{');
  await closed;
  expect(await alice.call('status')).toHaveProperty('service');
});

test('a wrong request gets a JSON-RPC error that says how to fix it, and the connection lives', async () => {
  const alice = await startRadio('alice', (await startLab()).uri);
  await alice.reaches({ service: 'ready' });
  for (const [method, params, code, message] of [
    ['ptt.pres', undefined, -32_601, 'Did you mean "ptt.press"?'],
    ['channel.select', { nme: 'x' }, -32_602, 'Did you mean "name"?'],
    ['channel.select', { name: 'Fire 3' }, -32_602, 'There is no channel "Fire 3"'],
    ['settings.set', { volume: 101 }, -32_602, 'volume must be a whole number from 0 to 100'],
    [
      'call.start',
      { type: 'private', targets: ['sip:bob@x\r\nEvil: 1'] },
      -32_602,
      'targets[0] is not an address',
    ],
    [
      'call.start',
      { type: 'private', targets: ['sip:bob@x?Priv-Answer-Mode=Auto'] },
      -32_602,
      'is not an address',
    ],
    ['call.start', { type: 'private', targets: [] }, -32_602, 'no target'],
    ['call.start', { type: 'adhoc', targets: ['a@x', 'b@x'] }, -32_000, 'MCPTT has no ad-hoc calls'],
    ['call.answer', undefined, -32_000, 'No call is ringing'],
  ]) {
    await expect(alice.call(method, params)).rejects.toMatchObject({
      code,
      message: expect.stringContaining(message),
    });
  }
  alice.socket.send('{"jsonrpc"');
  alice.socket.send('{"id": "x", "method": "status"}');
  alice.socket.send(
    '[{"jsonrpc": "2.0", "id": "b", "method": "status"}, {"jsonrpc": "2.0", "method": "call.leave"}]',
  );
  expect(await alice.found(({ error }) => error?.code === -32_700)).toMatchObject({ id: null });
  expect(await alice.found(({ id }) => id === 'x')).toMatchObject({ error: { code: -32_600 } });
  expect(await alice.found(Array.isArray)).toMatchObject([{ id: 'b', result: { service: 'ready' } }]);

  const other = await control(alice.url);
  other.socket.send('x'.repeat(200_000));
  expect((await once(other.socket, 'close'))[0]).toBe(1009);
  expect(await alice.call('status')).toMatchObject({ service: 'ready' });
});

test('a press ends when its connection closes', async () => {
  const { alice, bob } = await pair();
  const other = await control(alice.url);
  await other.call('ptt.press');
  await bob.reaches({ floor: 'listening' });
  other.socket.terminate();
  await alice.reaches({ floor: 'idle', call: { state: 'active' } });
  const floors = alice.messages.filter(({ method }) => method === 'status').map(({ params }) => params.floor);
  expect(floors.filter((floor, at) => floor !== floors[at - 1]).slice(-3)).toEqual([
    'requesting',
    'talking',
    'idle',
  ]);
});

test('a press ends when its program stops reading', async () => {
  const { alice, bob } = await pair();
  const other = await control(alice.url);
  await other.call('ptt.press');
  other.socket.pause();
  await bob.reaches({ floor: 'listening' });
  await alice.reaches({ floor: 'idle' });
});

test('ctl makes a call, holds a press, follows events, and tells its failures apart', async () => {
  const { alice, bob } = await pair();
  const to = (radio) => ['--url', radio.url, '--config', radio.file];
  expect(JSON.parse(talkburst(['ctl', 'status', ...to(alice)]).stdout)).toMatchObject({ service: 'ready' });

  const watcher = start(['ctl', 'watch', ...to(bob)]);
  await watcher.printed(/"method":"status"/);
  expect(await start(['ctl', 'ptt.press', '--hold', '0.5', ...to(alice)]).exited).toBe(0);
  await watcher.printed(/"floor":"listening"/);

  expect(talkburst(['ctl', 'channel.select', '{"name": "Fire 2"}', ...to(alice)]).status).toBe(0);
  await alice.reaches({ channel: 'Fire 2' });
  expect(talkburst(['ctl', 'channel.select', '{name', ...to(alice)])).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('not JSON'),
  });
  expect(talkburst(['ctl', 'status', '--token', 'wrong', ...to(alice)])).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('refused the token'),
  });
  alice.child.kill('SIGTERM');
  await alice.exited;
  expect(talkburst(['ctl', 'status', ...to(alice)])).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('No radio answers'),
  });
});

test('the token, the client ID and the channel outlast a restart, and damaged state is set aside', async () => {
  const { uri } = await startLab();
  const folder = scratch();
  const stored = (name) => readFileSync(join(folder, 'state', name), 'utf8');
  const run = async (work) => {
    const alice = await startRadio('alice', uri, { control: { token: undefined } }, { folder });
    await work(alice);
    alice.child.kill('SIGTERM');
    expect(await alice.exited).toBe(0);
    return { token: stored('control-token'), ...JSON.parse(stored('state.json')) };
  };
  const first = await run((alice) => alice.call('channel.select', { name: 'Fire 2' }));
  expect(first).toMatchObject({
    version: 1,
    channel: 'Fire 2',
    token: expect.stringMatching(/^[\w-]{32}\n$/),
  });
  expect(statSync(join(folder, 'state/control-token')).mode & 0o077).toBe(0);
  expect(await run((alice) => alice.reaches({ channel: 'Fire 2' }))).toEqual(first);

  writeFileSync(join(folder, 'state/state.json'), '{"version": 1, "clie');
  await run((alice) => alice.reaches({ service: 'ready', channel: 'Fire 1' }));
  expect(existsSync(join(folder, 'state/state.json.damaged'))).toBe(true);
});

test('run and lab name what keeps them from starting', async () => {
  const lab = await startLab();
  const alice = await startRadio('alice', lab.uri);
  const attempt = (changes) => {
    const file = join(scratch(), 'radio.toml');
    const usual = {
      state_dir: 'state',
      audio: { capture: 'none', playback: 'none' },
      control: { listen: 'none' },
    };
    writeFileSync(file, radioToml('bob', lab.uri, { ...usual, ...changes }));
    return talkburst(['run', '--config', file]);
  };
  for (const [result, message] of [
    [attempt({ control: { listen: new URL(alice.url).host, token: TOKEN } }), /in use.*control\.listen/],
    [attempt({ audio: { capture: 'file:missing.wav' } }), /missing\.wav/],
    [
      attempt({ account: { password: undefined, password_file: 'absent' } }),
      /account\.password_file.*no such file/,
    ],
    [talkburst(['lab', '--listen', lab.uri.slice('sip:'.length)]), /in use.*--listen/],
    [talkburst(['run']), /--config/],
  ]) {
    expect(result).toMatchObject({ status: 2, stderr: expect.stringMatching(message) });
    expect(result.stderr).not.toMatch(/\n\s+at /);
  }
});
