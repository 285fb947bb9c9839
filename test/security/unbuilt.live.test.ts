import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { root } from '../support/processes.ts';
import { ADDON, installed, run } from './installed.ts';

/** The addon, with the machine in its ELF header changed to one that nobody has. */
function foreign() {
  const bytes = readFileSync(join(root, ADDON));
  bytes.writeUInt16LE(2, 18);
  return bytes;
}

test.each([
  ['never built, as with --ignore-scripts', undefined, 'is not built'],
  ['built for another processor', foreign, 'does not load'],
  ['empty after a power cut', () => '', 'does not load'],
])(
  'with an addon that is %s, --help and config check work, and run names the fix',
  async (_, content, cause) => {
    const { home, command, file } = installed('sip:127.0.0.1:9');
    if (content) {
      mkdirSync(dirname(join(home, ADDON)), { recursive: true });
      writeFileSync(join(home, ADDON), content());
    }
    const [help, check, radio] = [['--help'], ['config', 'check', file], ['run', '--config', file]].map(
      (args) => run([...command, ...args]),
    );
    expect(await Promise.all([help.exited, check.exited, radio.exited])).toEqual([0, 0, 2]);
    expect(help.output).toContain('Usage:');
    expect(radio.output).toMatch(RegExp(`${cause}.*npm run setup.*${home}`, 's'));
    expect(radio.output).not.toMatch(/\n\s+at /);
  },
);
