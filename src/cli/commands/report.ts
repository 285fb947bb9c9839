import { createWriteStream, statSync } from 'node:fs';
import { extname } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { setFlagsFromString } from 'node:v8';
import { codeOf, UserError } from '../../common/errors.ts';
import { printable } from '../../common/printable.ts';
import { usualStateDir } from '../../config/radio-config.ts';
import { readLogs } from '../../field-log/reader.ts';
import { csvOf } from '../../field-log/report/csv.ts';
import { jsonOf } from '../../field-log/report/json.ts';
import { pageOf } from '../../field-log/report/page.ts';
import { type Report, reportOf } from '../../field-log/report/summary.ts';
import { Spool } from '../../field-log/spool.ts';
import { Progress } from '../progress.ts';
import { printWarning } from '../warning.ts';

const RENDER = { html: pageOf, json: jsonOf, csv: csvOf };

type Format = keyof typeof RENDER;

const ENDINGS: Readonly<Record<string, Format>> = { html: 'html', htm: 'html', json: 'json', csv: 'csv' };
/** A file with one of these would not open in the program that its name calls up. */
const OTHER_KINDS =
  /^(pdf|docx?|odt|rtf|xls[xm]?|ods|pptx?|png|jpe?g|svg|gif|zip|gz|tsv|md|xml|ya?ml|toml|wav)$/;
/** A page is no use on a terminal. */
const USUAL_PAGE = 'field-report.html';
/** Less than this is done before anyone wonders. */
const SHOWS_PROGRESS_BYTES = 6 << 20;
const WRITE_CHARACTERS = 64 << 10;

function formatOf(out = '', asked?: Format): Format {
  const ending = extname(out).slice(1).toLowerCase();
  const named = Object.hasOwn(ENDINGS, ending) ? ENDINGS[ending] : undefined;
  if (!asked && OTHER_KINDS.test(ending)) {
    throw new UserError(
      `A report cannot be written as .${ending}.`,
      'End --out with .html, .json or .csv. A browser prints the page as a PDF, and a spreadsheet opens the CSV.',
    );
  }
  const format = asked ?? named ?? 'html';
  if (ending !== '' && format !== named)
    printWarning(
      `${out} will hold ${format.toUpperCase()}, which its ending does not say. End it with .${format}.`,
    );
  return format;
}

function* inLargePieces(parts: Iterable<string>): Generator<string> {
  let pending = '';
  for (const part of parts) {
    pending += part;
    if (pending.length < WRITE_CHARACTERS) continue;
    yield pending;
    pending = '';
  }
  yield pending;
}

async function save(out: string, parts: Iterable<string>, logs: readonly string[]): Promise<void> {
  try {
    const there = statSync(out, { throwIfNoEntry: false });
    const isLog = logs
      .map((log) => statSync(log))
      .some(({ dev, ino }) => dev === there?.dev && ino === there.ino);
    // As in `--out *.jsonl`, where the shell makes the first log the output.
    if (isLog || (there && /\.jsonl$/i.test(out)))
      throw new UserError(`The report would overwrite the log ${out}.`, 'Give --out another name.');
    await pipeline(parts, createWriteStream(out));
  } catch (error) {
    if (!codeOf(error)) throw error;
    throw new UserError(
      `The report cannot be written to ${out} (${codeOf(error)}).`,
      'Give --out a file in a folder that exists and is writable.',
    );
  }
}

async function print(parts: Iterable<string>): Promise<void> {
  for (const part of parts) await new Promise((resolve) => process.stdout.write(part, resolve));
}

function read(paths: readonly string[], spool: Spool, progress: Progress): Report {
  let long = false;
  const logs = readLogs(paths, spool, (bytes, of) => {
    long = of >= SHOWS_PROGRESS_BYTES;
    if (long) progress.show('Reading the logs', bytes / of);
  });
  // Each record is read again twice: for the figures, and for the output.
  const steps = 2 * logs.runs.reduce((sum, { count }) => sum + count, 0);
  let done = 0;
  return reportOf(logs, (records) => {
    done += records;
    if (long) progress.show('Making the report', done / steps);
  });
}

export async function report(
  paths: readonly string[],
  options: { format?: Format; out?: string },
): Promise<void> {
  const format = formatOf(options.out, options.format);
  const out = options.out ?? (format === 'html' && process.stdout.isTTY ? USUAL_PAGE : '-');
  // The command starts tuned for a radio's memory, and this job is all computing.
  setFlagsFromString('--opt --no-optimize-for-size --semi-space-growth-factor=2');
  const [spool, progress] = [new Spool(), new Progress()];
  let made: Report;
  try {
    made = read(paths.length > 0 ? paths : [usualStateDir()], spool, progress);
    const parts = inLargePieces(RENDER[format](made));
    await (out === '-'
      ? print(parts)
      : save(
          out,
          parts,
          made.sources.map(({ path }) => path),
        ));
  } finally {
    progress.clear();
    spool.close();
  }
  for (const warning of made.warnings) console.error(printable(warning));
  if (out === '-') return;
  for (const { kpi, name, limitMs, verdict, within, counted } of made.all.limits) {
    const said = verdict === 'too-few' ? 'too few presses to judge' : verdict;
    console.log(`KPI ${kpi}, ${name.toLowerCase()}: ${said} (${within} of ${counted} under ${limitMs} ms)`);
  }
  console.log(`The report is in ${out}.`);
}
