// What the build says to mistakes. Each is found before anything is fetched.
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readKeys } from '../../scripts/image/signing.mjs';
import { root, scratchFolder } from '../device/tools.ts';
import { image, makeKeys } from './images.ts';

const folder = scratchFolder();
const [ours, theirs] = [makeKeys(folder, 'ours'), makeKeys(folder, 'theirs')];

function boardWith(name: string, file: string, from: string, to: string) {
  const board = join(folder, name);
  cpSync(join(root, 'board/qemu-virt'), board, { recursive: true });
  writeFileSync(join(board, file), readFileSync(join(board, file), 'utf8').replace(from, to));
  return board;
}

test.each([
  ['no board', [], /Name one board[\s\S]*qemu-virt/],
  ['an unknown board', ['qemu'], /no board "qemu".*qemu-virt, raspberry-pi/],
  ['a board without an image', ['pc'], /"pc" has a profile .* but no image.toml/],
  ['an unknown option', ['qemu-virt', '--sign'], /Unknown option '--sign'/],
  ['a version with a space', ['qemu-virt', '--version', '1 2'], /--version cannot be "1 2"/],
  ['a missing overlay', ['qemu-virt', '--overlay', join(folder, 'x')], /is not a folder/],
  ['a key alone', ['qemu-virt', '--key', ours.key], /--key needs --cert/],
  ['a key as the certificate', ['qemu-virt', '--cert', ours.key], /holds no PEM certificate/],
  ["another's key", ['qemu-virt', '--cert', ours.cert, '--key', theirs.key], /is not the key of/],
  ['a misspelt key', [boardWith('a', 'image.toml', 'load', 'lod')], /kernel.lod is not known. Use one of/],
  ['broken TOML', [boardWith('b', 'image.toml', '[kernel]', '[kernel')], /image.toml: Invalid TOML/],
  ['a bad profile', [boardWith('c', 'profile.toml', '"ptt"', '"ptx"')], /profile.toml, line \d+: .*"ptt"/],
])('%s is refused with the fix', async (_, args, message) => {
  const { status, said } = await image(...args);
  expect(said).toMatch(message);
  expect(said).not.toMatch(/^\s+at |fetching/m);
  expect(status).toBe(1);
});

test("a key in the certificate's file is not trusted into the image", () => {
  const both = join(folder, 'both.pem');
  writeFileSync(both, readFileSync(ours.key, 'utf8') + readFileSync(ours.cert, 'utf8'));
  expect(readKeys({ cert: both, key: both }).trust).toBe(readFileSync(ours.cert, 'utf8'));
});
