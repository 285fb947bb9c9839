// The boot state's script by itself, on a file. U-Boot's own mkenvimage judges what it writes.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeEach, expect, test } from 'vitest';
import { tool } from '../../scripts/image/tools.mjs';
import { root, scratchFolder } from '../device/tools.ts';
import { Card } from './card.ts';

const COPIES = [1 << 20, 4 << 20] as const;
const folder = scratchFolder();
const card = new Card(join(folder, 'disk'));

const slots = (command: string) =>
  tool([join(root, 'scripts/image/system/usr/lib/talkburst/slots'), ...command.split(' ')], {
    env: { TALKBURST_DISK: card.path },
  }).trim();

function sector(state: string) {
  writeFileSync(join(folder, 'text'), `${state.replaceAll(' ', '\n')}\n`);
  tool(['mkenvimage', '-s', '512', '-p', '0', '-o', 'sector', 'text'], { cwd: folder });
  return readFileSync(join(folder, 'sector'));
}

function set(state: string) {
  for (const copy of COPIES) card.overwrite(copy, sector(state));
}

beforeEach(() => writeFileSync(card.path, Buffer.alloc(5 << 20)));

test.each([
  ['good=A spare=B trial=none tries=0', 'set-state B bad', 'good=A spare=none trial=none tries=0'],
  ['good=A spare=none trial=none tries=0', 'set-primary B', 'good=A spare=none trial=B tries=3'],
  ['good=A spare=none trial=B tries=0', 'set-state B good', 'good=B spare=A trial=none tries=0'],
  ['good=A spare=none trial=B tries=2', 'set-state B bad', 'good=A spare=none trial=none tries=0'],
  ['good=A spare=none trial=B tries=2', 'set-state A good', 'good=A spare=none trial=B tries=2'],
  ['good=A spare=none trial=B tries=2', 'set-primary A', 'good=A spare=none trial=none tries=0'],
  // The good slot did not load, and the spare one is installing an update over it.
  ['good=A spare=B trial=none tries=0', 'set-state A bad', 'good=B spare=none trial=none tries=0'],
])('from %s, %s leads to %s', (before, command, after) => {
  set(before);
  slots(command);
  for (const copy of COPIES) expect(card.bytes(copy, 512)).toEqual(sector(after));
});

test('a trial is primary only while it has tries left', () => {
  set('good=A spare=none trial=B tries=1');
  expect([slots('get-primary'), slots('get-state B')]).toEqual(['B', 'good']);
  set('good=A spare=none trial=B tries=0');
  expect([slots('get-primary'), slots('get-state B'), slots('get-trial')]).toEqual(['A', 'bad', 'B']);
});

test.each(COPIES)('the other copy counts when the one at %i is torn', (torn) => {
  set('good=B spare=A trial=none tries=0');
  card.overwrite(torn + 4, Buffer.from('good=A'));
  expect(slots('get-primary')).toBe('B');
});

test('a slot that does not exist is refused', () => {
  expect(() => slots('set-primary C')).toThrow(/Usage/);
});
