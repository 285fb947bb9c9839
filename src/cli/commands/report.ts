import { statSync, writeFileSync } from 'node:fs';
import { extname } from 'node:path';
import { codeOf, UserError } from '../../common/errors.ts';
import { printable } from '../../common/printable.ts';
import { usualStateDir } from '../../config/radio-config.ts';
import { readLogs } from '../../field-log/reader.ts';
import { csvOf } from '../../field-log/report/csv.ts';
import { pageOf } from '../../field-log/report/page.ts';
import { type Report, reportOf } from '../../field-log/report/summary.ts';

const RENDER = {
  html: pageOf,
  json: (report: Report) => `${JSON.stringify(report, null, 2)}\n`,
  csv: csvOf,
};

type Format = keyof typeof RENDER;

/** A page is no use on a terminal. */
const USUAL_PAGE = 'field-report.html';

function formatOf(out = ''): Format {
  const ending = extname(out).slice(1).toLowerCase();
  return ending === 'json' || ending === 'csv' ? ending : 'html';
}

function save(out: string, text: string, logs: readonly string[]): void {
  try {
    const there = statSync(out, { throwIfNoEntry: false });
    const isLog = logs
      .map((log) => statSync(log))
      .some(({ dev, ino }) => dev === there?.dev && ino === there.ino);
    // As in `--out *.jsonl`, where the shell makes the first log the output.
    if (isLog || (there && /\.jsonl$/i.test(out)))
      throw new UserError(`The report would overwrite the log ${out}.`, 'Give --out another name.');
    writeFileSync(out, text);
  } catch (error) {
    if (!codeOf(error)) throw error;
    throw new UserError(
      `The report cannot be written to ${out} (${codeOf(error)}).`,
      'Give --out a file in a folder that exists and is writable.',
    );
  }
}

export function report(paths: readonly string[], options: { format?: Format; out?: string }): void {
  const format = options.format ?? formatOf(options.out);
  const out = options.out ?? (format === 'html' && process.stdout.isTTY ? USUAL_PAGE : '-');
  const made = reportOf(readLogs(paths.length > 0 ? paths : [usualStateDir()]));
  const text = RENDER[format](made);
  for (const warning of made.warnings) console.error(printable(warning));
  if (out === '-') {
    process.stdout.write(text);
    return;
  }
  const logs = made.sources.map(({ path }) => path);
  save(out, text, logs);
  for (const { kpi, name, limitMs, verdict, within, counted } of made.all.limits) {
    const said = verdict === 'too-few' ? 'too few presses to judge' : verdict;
    console.log(`KPI ${kpi}, ${name.toLowerCase()}: ${said} (${within} of ${counted} under ${limitMs} ms)`);
  }
  console.log(`The report is in ${out}.`);
}
