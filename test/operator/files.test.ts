import { existsSync, writeFileSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { systemClock } from '../../src/common/clock.ts';
import { silentLog } from '../../src/common/log.ts';
import { openStored, operatorFiles } from '../../src/station/operator/files.ts';
import { scratch } from '../support/processes.ts';

const openIn = (folder) =>
  openStored(operatorFiles(folder), { clock: systemClock, log: silentLog }, () => {});
const SIGNED_OUT = { version: 1, setup: 'a', signedOut: true };

/** Its tokens are as long as signed ones. */
const signedIn = (refreshToken) => ({
  version: 1,
  setup: 'a',
  session: {
    user: 'sip:alice@example.org',
    accessToken: 'a'.repeat(1500),
    refreshToken: refreshToken.repeat(200),
    issuedBy: 'https://id.example.org',
    lifetimeMs: 1000,
    obtainedAt: 0,
    configured: true,
  },
});

async function storedOnFullDisk() {
  const folder = scratch();
  const stored = openIn(folder);
  await stored.signIn.save(signedIn('old'));
  await stored.documents.save({ source: 'a', user: 'alice'.repeat(2000), groups: new Map() });
  const handle = await open(folder);
  const full = vi
    .spyOn(Object.getPrototypeOf(handle), 'writeFile')
    .mockRejectedValue(Object.assign(new Error('no space left on device'), { code: 'ENOSPC' }));
  onTestFinished(() => full.mockRestore());
  await handle.close();
  return { folder, stored };
}

test('a refresh token that rotates on a full disk is saved in the space of the old one', async () => {
  const { folder, stored } = await storedOnFullDisk();
  await stored.signIn.save(signedIn('next'));
  await stored.close();
  expect(openIn(folder).signIn.found).toEqual(signedIn('next'));
});

test('signing out on a full disk leaves nothing of the user', async () => {
  const { folder, stored } = await storedOnFullDisk();
  await stored.signIn.save(SIGNED_OUT);
  await stored.documents.save({ source: 'a', groups: new Map() });
  await stored.close();
  const { signIn, documents } = openIn(folder);
  expect([signIn.found, documents.found]).toEqual([SIGNED_OUT, { source: 'a', groups: new Map() }]);
});

test.each(['sign-in.json', 'documents.json'])('no copy of a damaged %s outlasts its user', async (name) => {
  const folder = scratch();
  const copy = join(folder, `${name}.damaged`);
  writeFileSync(join(folder, name), '{"user":"alice"');
  const { signIn } = openIn(folder);
  await signIn.save(signedIn('old'));
  expect(existsSync(copy)).toBe(true);
  await signIn.save(SIGNED_OUT);
  expect(existsSync(copy)).toBe(false);
});
