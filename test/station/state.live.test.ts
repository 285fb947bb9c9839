import { readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { eventually, startLab, startRadio } from '../support/processes.ts';

test('an emergency that is cancelled while writes fail is not raised again after a clean stop', async () => {
  const { uri } = await startLab();
  const alice = await startRadio('alice', uri, { field_log: { enabled: false } });
  const [state, aside] = ['state', 'aside'].map((name) => join(alice.folder, name));
  await alice.call('emergency.start');
  await alice.reaches({ distress: { alert: 'received' } });
  await eventually(() => expect(readFileSync(join(state, 'state.json'), 'utf8')).toContain('distress'));

  // A file in the folder's place fails every write, even for root.
  renameSync(state, aside);
  writeFileSync(state, '');
  await alice.call('emergency.cancel');
  await alice.reaches({ distress: null });
  expect(await alice.notified('fault')).toMatchObject({
    part: 'storage',
    message: expect.stringContaining('cannot be saved'),
  });
  rmSync(state);
  renameSync(aside, state);
  alice.child.kill('SIGTERM');
  expect(await alice.exited).toBe(0);

  const again = await startRadio('alice', uri, {}, { folder: alice.folder });
  await again.reaches({ service: 'ready' });
  expect(await again.call('status')).toMatchObject({ emergency: false, distress: null });
});

test('a radio whose state_dir is under /proc says so, and goes into service', async () => {
  const alice = await startRadio('alice', (await startLab()).uri, { state_dir: '/proc/talkburst/state' });
  await alice.reaches({ service: 'ready' });
  await alice.printed(/(The state cannot be saved)/);
  await alice.printed(/(The field log cannot be written)/);
  alice.child.kill('SIGTERM');
  expect(await alice.exited).toBe(0);
});
