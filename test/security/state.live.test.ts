import { chmodSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { eventually, startLab } from '../support/processes.ts';
import { ADDON, installed, run } from './installed.ts';

const FILES = ['control-token', 'field-log.jsonl', 'state.json'];
const UNSAVED = [
  'The state cannot be saved',
  'A control token cannot be kept',
  'The field log cannot be written',
];

test.each([
  ['is read-only', (state) => mkdirSync(state, 0o555), '', UNSAVED],
  ['is a file', (state) => writeFileSync(state, ''), '', UNSAVED],
  [
    'takes not one more byte',
    (state) => chmodSync(mkdirSync(state, { recursive: true }), 0o777),
    'ulimit -f 0;',
    UNSAVED,
  ],
  [
    'holds files that it may not read',
    (state) => {
      chmodSync(mkdirSync(state, { recursive: true }), 0o777);
      for (const name of FILES) writeFileSync(join(state, name), '', { mode: 0 });
    },
    '',
    FILES.map((name) => RegExp(`${name}".*set aside as .damaged`)),
  ],
])(
  'a radio whose state_dir %s says so, goes into service and stops cleanly',
  async (_, prepare, limit, warnings) => {
    const { home, command, file } = installed((await startLab()).uri, ADDON);
    prepare(join(home, 'state'));
    // No mode holds root back.
    const user = process.getuid() === 0 ? { uid: 65_534, gid: 65_534 } : {};
    const radio = run(['sh', '-c', `${limit} exec "$@"`, 'sh', ...command, 'run', '--config', file], user);
    for (const said of ['"service":"ready"', ...warnings])
      await eventually(() => expect(radio.output).toMatch(said));
    radio.child.kill('SIGTERM');
    expect(await radio.exited).toBe(0);
  },
);
