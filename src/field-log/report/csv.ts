import { printable } from '../../common/printable.ts';
import type { Trial } from './trial.ts';

const COLUMNS = [
  ...['radio', 'run', 'time', 'atMs', 'type', 'outcome', 'cause', 'ms', 'target', 'talker'],
  ...['beganCall', 'queued', 'accessMs', 'roundTripMs'],
  ...['packets', 'lost', 'jitterMs', 'frames', 'concealed', 'late', 'bufferingMs'],
];

function cell(value: unknown): string {
  if (typeof value !== 'string') return String(value ?? '');
  // A spreadsheet runs what starts like a formula, also after a semicolon where that parts the cells.
  const inert = printable(value).replace(/(^|;)(?=[\s"]*[=+\-@＝＋－＠])/g, "$1'");
  return /[",;]/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
}

/** One row for each start, press, burst heard and outage. The byte-order mark tells Excel it is UTF-8. */
export function csvOf({ runs, presses, heard, outages }: Trial): string {
  const order = new Map(runs.map(({ run }, index) => [run, index]));
  const starts = runs.map(({ radio, run, started, toMs, stopped }) => {
    return {
      radio,
      run,
      time: started,
      atMs: 0,
      type: 'run',
      outcome: stopped ? 'stopped' : 'open',
      ms: toMs,
    };
  });
  const rows = [...starts, ...presses, ...heard, ...outages]
    .sort((a, b) => (order.get(a.run) ?? 0) - (order.get(b.run) ?? 0) || a.atMs - b.atMs)
    .map((row) => COLUMNS.map((column) => cell(Reflect.get(row, column))));
  return `\uFEFF${[COLUMNS, ...rows].map((row) => `${row.join(',')}\r\n`).join('')}`;
}
