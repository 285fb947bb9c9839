import { execFileSync } from 'node:child_process';
import { lstatSync, mkdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { silentLog } from '../../src/common/log.ts';
import { LogWriter } from '../../src/field-log/writer.ts';
import { openToken, storedToken } from '../../src/station/control-token.ts';
import { StateStore, stateFile } from '../../src/station/state.ts';
import { scratch } from '../support/processes.ts';
import { SimulatedClock } from '../support/simulated-clock.ts';
import { DIALECTS, FIRE_1 } from '../support/station.ts';
import { world } from '../support/world.ts';

const CLIENT_ID = 'urn:uuid:6f1c2a9e-4b7d-4e21-9c55-0a1b2c3d4e01';
const DISTRESS = {
  kind: 'emergency',
  request: { type: 'prearranged', targets: [FIRE_1] },
  cancelling: false,
};

const holding = (content) => (path) => writeFileSync(path, content);
const NOT_FILES = {
  'a folder': (path) => mkdirSync(join(path, 'inner'), { recursive: true }),
  'a named pipe': (path) => execFileSync('mkfifo', [path]),
  'a link to itself': (path) => symlinkSync(path, path),
};
const DAMAGE = {
  ...NOT_FILES,
  'a link to a device': (path) => symlinkSync('/dev/zero', path),
  empty: holding(''),
  truncated: holding('{"version":1'),
  zeros: holding(Buffer.alloc(4096)),
  binary: holding(Buffer.from(Array.from({ length: 256 }, (_, byte) => 255 - byte))),
  vast: holding('x'.repeat(2 << 20)),
  null: holding('null'),
  'a list': holding('[1, 2]'),
  'of wrong types': holding('{"version": "1", "clientId": 7, "channel": {}, "settings": [], "distress": 0}'),
};

function rig(name, damage) {
  const folder = scratch();
  const path = join(folder, name);
  const warnings = [];
  const log = { ...silentLog, warn: (facts, message) => warnings.push({ ...facts, message }) };
  damage(path);
  const { ino } = lstatSync(path);
  const expectSetAside = () => {
    expect(warnings).toMatchObject([{ path, message: expect.stringContaining('set aside as .damaged') }]);
    expect(lstatSync(`${path}.damaged`).ino).toBe(ino);
  };
  const platform = { log, clock: new SimulatedClock() };
  const load = async () => {
    const store = new StateStore(stateFile(folder), platform);
    await store.close();
    return store.state;
  };
  const loadToken = async () => (await openToken(folder, platform)).token;
  return { folder, path, log, warnings, expectSetAside, load, loadToken };
}

describe.each(Object.entries(DAMAGE))('%s', (_, damage) => {
  test('state.json is set aside, reported once and made anew', async () => {
    const { load, expectSetAside } = rig('state.json', damage);
    const state = await load();
    expect(state).toEqual({ version: 1, clientId: expect.stringMatching(/^urn:uuid:/) });
    expect(await load()).toEqual(state);
    expectSetAside();
  });

  test('control-token is set aside, reported once and made anew', async () => {
    const { folder, loadToken, expectSetAside } = rig('control-token', damage);
    expect(storedToken(folder)).toBeUndefined();
    const token = await loadToken();
    expect(token).toMatch(/^[\w-]{32}$/);
    expect(await loadToken()).toBe(token);
    expectSetAside();
  });
});

describe.each(Object.entries(NOT_FILES))('%s', (_, damage) => {
  test.each(['field-log.jsonl', 'field-log.1.jsonl'])(
    'for %s is set aside, and the log goes on',
    async (name) => {
      const { folder, log, expectSetAside } = rig(name, damage);
      const writer = new LogWriter(folder, 16, log);
      for (const line of ['first\n', 'second\n']) writer.append(line);
      await writer.flushed();
      expect(readFileSync(join(folder, 'field-log.jsonl'), 'utf8')).toBe('second\n');
      expectSetAside();
    },
  );

  test.each(['new', 'damaged'])('left as state.json.%s is not in the way', async (suffix) => {
    const { path, load, expectSetAside } = rig('state.json', holding('{'));
    damage(`${path}.${suffix}`);
    expect(await load()).toEqual(JSON.parse(readFileSync(path, 'utf8')));
    expect(statSync(path).mode & 0o077).toBe(0);
    expectSetAside();
  });
});

test('one bad value costs neither the client ID nor a standing emergency', async () => {
  const sound = { version: 1, clientId: CLIENT_ID, distress: DISTRESS, later: true };
  const { load, expectSetAside } = rig('state.json', holding(JSON.stringify({ ...sound, channel: 7 })));
  expect([await load(), await load()]).toEqual([sound, sound]);
  expectSetAside();
});

test.each([
  { type: 'adhoc', targets: [FIRE_1] },
  { type: 'private', targets: [FIRE_1, FIRE_1] },
])('an emergency that MCPTT would refuse at every start is damage: %j', async (request) => {
  const sound = { version: 1, clientId: CLIENT_ID };
  const { load, expectSetAside } = rig(
    'state.json',
    holding(JSON.stringify({ ...sound, distress: { ...DISTRESS, request } })),
  );
  expect(await load()).toEqual(sound);
  expectSetAside();
});

test('a state that Notepad has saved is not damaged', async () => {
  const state = { version: 1, clientId: CLIENT_ID, channel: 'Löschzug' };
  const { load, warnings } = rig(
    'state.json',
    holding(Buffer.from(`\uFEFF${JSON.stringify(state)}\r\n`, 'utf16le')),
  );
  expect([await load(), warnings]).toEqual([state, []]);
});

test.each(DIALECTS)(
  '%s: a state from another configuration does not keep the radio out of service',
  async (dialect) => {
    const { radio, clock } = await world({ dialect });
    const distress = { ...DISTRESS, request: { type: 'private', targets: ['tel:112'] } };
    const alice = await radio('alice', {}, { state: { channel: 'Gone', distress } });
    await clock.run(5000);
    expect(alice.status).toMatchObject({ service: 'ready', channel: 'Fire 1' });
    expect(alice.told('fault')).toEqual([]);
  },
);
