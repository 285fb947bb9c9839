// What needs no input device. The rest is in test/guest/.
import { expect, test } from 'vitest';
import { addon } from '../../src/device/addon.ts';
import { AXIS_NAMES, axisCode, evdevDial, evdevKey, KEY_NAMES, keyCode } from '../../src/device/evdev.ts';
import { matchesName } from '../../src/device/evdev-devices.ts';
import { tool } from './tools.ts';

test("every name has the code that the kernel's header gives it", () => {
  const codes = [
    ...KEY_NAMES.map((name) => [name, keyCode(name)]),
    ...AXIS_NAMES.map((name) => [name, axisCode(name)]),
  ];
  // An older header lacks the newest names.
  const checks = codes.map(
    ([name, code]) => `#if defined ${name} && ${name} != ${code}\nwrong_${name}\n#endif\n`,
  );
  const source = `#include <linux/input-event-codes.h>\n${checks.join('')}KEY_F1 BTN_0 REL_DIAL`;
  const words = tool('gcc -E -P -', Buffer.from(source)).toString().trim().split(/\s+/);
  expect(words.map((word) => (word.startsWith('wrong') ? word : Number(word)))).toEqual([
    keyCode('KEY_F1'),
    keyCode('BTN_0'),
    axisCode('REL_DIAL'),
  ]);
  expect(KEY_NAMES.length).toBeGreaterThan(600);
});

test('anything else has no code', () => {
  for (const name of ['', 'F1', 'key_f1', 'KEY_MAX', 'REL_DIAL', 'constructor'])
    expect(keyCode(name)).toBeUndefined();
  expect(axisCode('KEY_F1')).toBeUndefined();
});

test.each([
  ['gpio-keys', 'gpio-keys', true],
  ['gpio', 'gpio-keys', false],
  ['*', '', true],
  ['C-Media * (USB)*', 'C-Media Inc. Mic (USB) Keys', true],
  ['a.c', 'abc', false],
  ['[a]+\\', '[a]+\\', true],
])('the pattern %j on %j is %s', (pattern, name, matches) => {
  expect(matchesName(pattern, name)).toBe(matches);
});

test('a key or an axis that cannot exist is refused with an example', async () => {
  for (const key of ['KEY_TALK', 768, -1, 0.5]) {
    await expect(evdevKey({ device: 'x', key }).open({ edge() {}, lost() {} })).rejects.toThrow(
      /no such name.*KEY_F1/,
    );
  }
  await expect(evdevDial({ device: 'x', axis: 16 }).open({ turned() {}, lost() {} })).rejects.toThrow(
    /REL_DIAL.*0 to 15/,
  );
});

test('a file that is no input device is refused', async () => {
  await expect(new (addon().EventDevice)(import.meta.filename, () => {}).open()).rejects.toThrow(/ioctl/);
});
