import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { encode } from '../../src/field-log/format.ts';
import { readLogs } from '../../src/field-log/reader.ts';
import { reportOf } from '../../src/field-log/report/summary.ts';
import { scratch } from '../support/processes.ts';

export const NOON = Date.UTC(2025, 5, 1, 12);

export const press = (changes) => ({
  ...{ type: 'press', outcome: 'sent', beganCall: false, queued: false, ms: 500 },
  ...changes,
});

export const presses = (count, changes) => Array.from({ length: count }, () => press(changes));

export const heard = (changes) => ({
  ...{ type: 'heard', outcome: 'played', ms: 1000, frames: 50, concealed: 0, late: 0 },
  ...changes,
});

/** The text of one run: a start, and then an entry each second. */
export const logOf = (entries, stamp = {}) =>
  [{ type: 'start' }, ...entries]
    .map((entry, n) => {
      const t = entry.t ?? 1000 * n;
      return encode({ radio: 'Engine 7', run: 'a', n, t, wall: NOON + t, ...stamp, ...entry });
    })
    .join('');

export function fileOf(content, name = 'field-log.jsonl', folder = scratch()) {
  const path = join(folder, name);
  writeFileSync(path, content);
  return path;
}

export const reportOn = (...contents) => reportOf(readLogs(contents.map((content) => fileOf(content))));
