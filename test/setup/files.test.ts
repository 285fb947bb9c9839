// Node's own `cpSync` and `rmSync` treat links differently from one release to the next.
import { lstatSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { copy, write } from '../../scripts/image/tools.mjs';
import { alone } from '../../scripts/setup/lock.mjs';
import { scratchFolder } from '../device/tools.ts';

const folder = scratchFolder();
const at = (name: string) => join(folder, name);
const find = (name: string) => lstatSync(at(name), { throwIfNoEntry: false });

test('a copy of a link is the file that it leads to, with its mode', () => {
  writeFileSync(at('program'), 'text', { mode: 0o700 });
  symlinkSync('program', at('link'));
  copy(at('link'), at('new/folder/copy'));
  expect([readFileSync(at('new/folder/copy'), 'utf8'), find('new/folder/copy')?.mode]).toEqual([
    'text',
    0o100700,
  ]);
});

test('a link that is in the way is replaced, and never written through', () => {
  mkdirSync(at('folder'));
  writeFileSync(at('source'), 'text');
  for (const target of ['nowhere', 'folder']) {
    for (const way of ['copied', 'written']) symlinkSync(target, at(`${target}-${way}`));
    copy(at('source'), at(`${target}-copied`));
    write(at(`${target}-written`), 'text');
    expect([find(`${target}-copied`)?.isFile(), find(`${target}-written`)?.isFile()]).toEqual([true, true]);
  }
  expect(find('nowhere')).toBeUndefined();
});

test('a lock is held during the work, and gone after it', () => {
  alone(at('lock'), () => expect(find('lock')).toBeDefined());
  expect(find('lock')).toBeUndefined();
});
