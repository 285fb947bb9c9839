import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { makeFolder, makeFolderSync } from '../../src/common/folders.ts';
import { StateStore, stateFile } from '../../src/station/state.ts';
import { scratch } from '../support/processes.ts';
import { SimulatedClock } from '../support/simulated-clock.ts';

const IDLE = { version: 1, clientId: 'urn:uuid:6f1c2a9e-4b7d-4e21-9c55-0a1b2c3d4e01' };
const distress = {
  kind: 'emergency',
  request: { type: 'prearranged', targets: ['sip:fire1@example.org'] },
  cancelling: false,
};

function logging() {
  const lines = [];
  const at = (level) => (_, message) => lines.push(`${level}: ${message}`);
  return { lines, log: { debug: at('debug'), info: at('info'), warn: at('warn'), error: at('error') } };
}

/** A store on a disk whose writes take `ms`, and fail while it is `full`. */
function simulated(state) {
  const clock = new SimulatedClock();
  const { log, lines } = logging();
  const disk = { state, full: false, ms: 250, writes: 0 };
  const file = {
    path: 'state.json',
    read: () => JSON.stringify(disk.state),
    write: async (text) => {
      disk.writes++;
      await new Promise((resolve) => clock.after(disk.ms, resolve));
      if (disk.full) throw new Error('ENOSPC');
      disk.state = JSON.parse(text);
    },
  };
  return { store: new StateStore(file, { clock, log }), disk, clock, lines };
}

test('an emergency is written at once, and a turning knob only now and then', async () => {
  const { store, disk, clock } = simulated(IDLE);
  for (let step = 0; step < 100; step++) {
    store.update({ channel: `Fire ${step}` });
    await clock.run(10);
  }
  expect(disk.state.channel).toBeDefined();
  await clock.run(1000);
  expect(disk.state.channel).toBe('Fire 99');
  expect(disk.writes).toBeLessThan(6);
  store.update({ distress });
  await clock.run(251);
  expect(disk.state.distress).toEqual(distress);
});

test('an emergency follows the write that is under way, with no pause', async () => {
  const { store, disk, clock } = simulated(IDLE);
  store.update({ channel: 'Command' });
  await clock.run(400);
  store.update({ distress });
  await clock.run(401);
  expect(disk.state).toMatchObject({ channel: 'Command', distress });
});

test('a change that is undone while it is being written does not stay on the disk', async () => {
  const { store, disk, clock } = simulated(IDLE);
  store.update({ distress });
  store.update({ distress: undefined });
  await clock.run(1000);
  expect(disk.state).toEqual(IDLE);
});

test('a failed write is reported once, and tried again until it succeeds', async () => {
  const { store, disk, clock, lines } = simulated({ ...IDLE, distress });
  disk.full = true;
  store.update({ distress: undefined });
  await clock.run(60_000);
  expect(lines).toEqual([expect.stringMatching(/^warn: The state cannot be saved/)]);
  disk.full = false;
  await clock.run(1500);
  expect(disk.state).toEqual(IDLE);
  expect(lines[1]).toMatch(/^info: .* is saved now/);
});

test('a clean stop saves what had failed before', async () => {
  const { store, disk, clock } = simulated({ ...IDLE, distress });
  disk.full = true;
  store.update({ distress: undefined });
  await clock.run(300);
  disk.full = false;
  await Promise.all([store.close(), clock.run(300)]);
  expect(disk.state).toEqual(IDLE);
});

test.each([
  ['full', { full: true }],
  ['hung', { ms: 1e9 }],
])('a %s disk does not keep the radio from stopping, which says what it has lost', async (_, trouble) => {
  const { store, disk, clock, lines } = simulated(IDLE);
  Object.assign(disk, trouble);
  store.update({ distress });
  await Promise.all([store.close(), clock.run(3001)]);
  expect(lines.at(-1)).toMatch(/^error: The radio stops with a file unsaved/);
  const { writes } = disk;
  await clock.run(60_000);
  expect(disk.writes).toBe(writes);
});

function onDisk(state) {
  const folder = scratch();
  const path = join(folder, 'state.json');
  const { log, lines } = logging();
  writeFileSync(path, JSON.stringify(state, null, 2));
  return { path, lines, load: () => new StateStore(stateFile(folder), { log, clock: new SimulatedClock() }) };
}

test('an emergency that was still waiting for a slow disk is found at the next start', () => {
  const { path, load } = onDisk(IDLE);
  writeFileSync(`${path}.new`, JSON.stringify({ ...IDLE, distress }));
  expect([load().state.distress, load().state.distress]).toEqual([distress, distress]);
  expect(existsSync(`${path}.new`)).toBe(false);
});

test('a draft that was cut short is not taken for the state', () => {
  const { path, load, lines } = onDisk({ ...IDLE, distress });
  writeFileSync(`${path}.new`, JSON.stringify(IDLE).slice(0, -1));
  expect([load().state.distress, lines]).toEqual([distress, []]);
});

test.each([
  ['raised', undefined, distress],
  ['cancelled', distress, undefined],
])(
  'an emergency that is %s on a full disk is saved in the space of the old state',
  async (_, before, after) => {
    const { path, load, lines } = onDisk({ ...IDLE, distress: before });
    const handle = await open(path);
    const full = vi
      .spyOn(Object.getPrototypeOf(handle), 'writeFile')
      .mockRejectedValue(Object.assign(new Error('no space left on device'), { code: 'ENOSPC' }));
    onTestFinished(() => full.mockRestore());
    await handle.close();
    const store = load();
    store.update({ distress: after });
    await store.close();
    expect(lines[0]).toMatch(/cannot be saved/);
    expect(JSON.parse(readFileSync(path, 'utf8'))).toEqual({ ...IDLE, distress: after });
  },
);

test('a folder is made with its parents, and one under /proc fails instead of hanging', async () => {
  const folder = scratch();
  await makeFolder(join(folder, 'a/b/c'));
  makeFolderSync(join(folder, 'a/b/c/d/e'));
  expect(existsSync(join(folder, 'a/b/c/d/e'))).toBe(true);
  await expect(makeFolder('/proc/talkburst/state')).rejects.toThrow('ENOENT');
  expect(() => makeFolderSync('/proc/talkburst/state')).toThrow('ENOENT');
});
