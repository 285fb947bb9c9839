import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { encode } from '../../src/field-log/format.ts';
import { readLogs } from '../../src/field-log/reader.ts';
import { csvOf } from '../../src/field-log/report/csv.ts';
import { jsonOf } from '../../src/field-log/report/json.ts';
import { pageOf } from '../../src/field-log/report/page.ts';
import { reportOf } from '../../src/field-log/report/summary.ts';
import { Spool } from '../../src/field-log/spool.ts';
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

/** What is in the files, with the records of every kind but stop. */
export function logsIn(paths, inMemoryBytes = undefined) {
  const spool = new Spool(inMemoryBytes);
  onTestFinished(() => spool.close());
  const logs = readLogs(paths, spool);
  const recordsOf = (run) => [
    ...(run.first.type === 'start' ? [run.first] : []),
    ...['press', 'heard', 'outage'].flatMap((kind) => [...run.of(kind, () => {})]),
  ];
  return { ...logs, records: logs.runs.flatMap((run) => recordsOf(run).sort((a, b) => a.n - b.n)) };
}

/** The report as its JSON has it, with its page and its CSV. */
export function formatsOf(logs) {
  const report = reportOf(logs);
  const [json, page, csv] = [jsonOf, pageOf, csvOf].map((render) => [...render(report)].join(''));
  return { ...JSON.parse(json), json, page, csv };
}

export const reportOn = (...contents) => formatsOf(logsIn(contents.map((content) => fileOf(content))));
