// What needs no GPIO chip. The rest is in test/guest/.
import { writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { UserError } from '../../src/common/errors.ts';
import { gpioDial, gpioInput, gpioOutput } from '../../src/device/gpio.ts';
import { findOffset } from '../../src/device/gpio-chips.ts';
import { scratchFolder } from './tools.ts';

const folder = scratchFolder();
const open = (chip: string) =>
  gpioInput({ chip, line: 'PTT', bias: 'pull-up', activeLow: true }).open({ edge() {}, lost() {} });

test('a path that is missing, or is no chip, is named with its line', async () => {
  await expect(open(`${folder}/absent`)).rejects.toThrow(UserError);
  await expect(open(`${folder}/absent`)).rejects.toThrow(
    /^GPIO line "PTT" of chip ".*absent" cannot be used: .*no such file/,
  );
  writeFileSync(`${folder}/plain`, '');
  await expect(open(`${folder}/plain`)).rejects.toThrow(/is not a GPIO chip.*gpiodetect/);
});

test('a line is found by its one name, or by an offset however it is written', () => {
  const chip = {
    name: '',
    label: '',
    lines: ['', 'NC', 'PTT', 'NC'].map((name) => ({ name, consumer: '' })),
  };
  expect(['PTT', 3, '1'].map((line) => findOffset(chip, line))).toEqual([2, 3, 1]);
  expect(() => findOffset(chip, 'NC')).toThrow(/several lines.*1, 3/);
  for (const line of ['', 'ptt', '4', 4, -1, 0.5])
    expect(() => findOffset(chip, line)).toThrow(/from 0 to 3/);
});

test('an encoder and an output name themselves too', async () => {
  const chip = `${folder}/absent`;
  await expect(
    gpioDial({ chip, a: 'A', b: 5, bias: 'as-is' }).open({ turned() {}, lost() {} }),
  ).rejects.toThrow(/^GPIO encoder on lines "A" and 5 of chip .*no such file/);
  await expect(gpioOutput({ chip, line: 'TX', activeLow: false }).open()).rejects.toThrow(
    /^GPIO line "TX".*no such file/,
  );
});
