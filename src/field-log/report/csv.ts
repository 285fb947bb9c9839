import { printable } from '../../common/printable.ts';
import type { Report } from './summary.ts';

const COLUMNS = [
  ...['radio', 'run', 'time', 'atMs', 'type', 'outcome', 'cause', 'ms', 'target', 'talker'],
  ...['beganCall', 'queued', 'accessMs', 'roundTripMs'],
  ...['packets', 'lost', 'jitterMs', 'frames', 'concealed', 'late', 'bufferingMs'],
];

function cell(value: unknown): string {
  if (typeof value !== 'string') return String(value ?? '');
  if (/^\w[\w .:@/-]*$/.test(value)) return value;
  // A spreadsheet runs what starts like a formula, also after a semicolon where that parts the cells.
  const inert = printable(value).replace(/(^|;)(?=[\s"]*[=+\-@＝＋－＠])/g, "$1'");
  return /[",;]/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
}

/** One row for each start, press, burst heard and outage. The byte-order mark tells Excel it is UTF-8. */
export function* csvOf({ trial }: Report): Generator<string> {
  yield `\uFEFF${COLUMNS.join(',')}\r\n`;
  for (const { run: logged, listed } of trial) {
    const { radio, run, started, toMs, stopped } = logged;
    const start = {
      radio,
      run,
      time: started,
      atMs: 0,
      type: 'run',
      outcome: stopped ? 'stopped' : 'open',
      ms: toMs,
    };
    // A record is written when its subject ends, and the rows go by when it began. So one run is held at a time.
    const rows: { atMs: number; text: string }[] = [];
    for (const entries of [[start], listed('presses'), listed('heard'), listed('outages')]) {
      for (const entry of entries)
        rows.push({
          atMs: entry.atMs,
          text: COLUMNS.map((column) => cell(Reflect.get(entry, column))).join(','),
        });
    }
    for (const { text } of rows.sort((a, b) => a.atMs - b.atMs)) yield `${text}\r\n`;
  }
}
