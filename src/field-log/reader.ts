import { readdirSync, realpathSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { codeOf, UserError } from '../common/errors.ts';
import { decode, type FieldRecord, FORMAT, MARK } from './format.ts';
import { readPieces } from './lines.ts';
import { RunRecords } from './run-records.ts';
import type { Spool } from './spool.ts';
import { NEWER_FILE } from './writer.ts';

const LARGEST_FILE = 256 << 20;
/** A file may interleave the records of a fleet. */
const MOST_OPEN_RUNS = 128;
const WHERE = `A radio keeps its log as ${NEWER_FILE} in its state_dir.`;

interface Source {
  readonly path: string;
  readonly records: number;
  /** Records that an earlier file, or line, had given already. */
  readonly repeated: number;
  readonly damaged: number;
  /** The number of the first damaged line. */
  readonly firstDamaged?: number;
}

export interface Logs {
  readonly runs: readonly RunRecords[];
  readonly sources: readonly Source[];
  /** Files in a folder that turned out not to be field logs. */
  readonly skipped: readonly string[];
}

function reading<T>(path: string, read: () => T): T {
  try {
    return read();
  } catch (error) {
    const code = codeOf(error);
    if (code === 'ENOENT') throw new UserError(`There is no ${path}.`, `Check the path. ${WHERE}`);
    if (code === 'EACCES')
      throw new UserError(`This user may not read ${path}.`, "Run as the radio's user, or copy the log.");
    throw code ? new UserError(`${path} cannot be read (${code}).`, 'Check the path.') : error;
  }
}

/** Links to folders are not followed, since they may go round. */
function logsIn(folder: string): string[] {
  return reading(folder, () => readdirSync(folder, { withFileTypes: true }))
    .flatMap((entry) => {
      const path = join(folder, entry.name);
      if (entry.isDirectory()) return entry.name === 'lost+found' ? [] : logsIn(path);
      return /\.jsonl$/i.test(entry.name) && (entry.isFile() || entry.isSymbolicLink()) ? [path] : [];
    })
    .sort();
}

function sizeOf(path: string): number {
  const file = reading(path, () => statSync(path));
  if (file.size > LARGEST_FILE || file.isCharacterDevice() || file.isBlockDevice())
    throw new UserError(`${path} is not a file of at most 256 MiB.`, 'Check the path, or split the file.');
  return file.size;
}

/** Each file once, and whether it was named itself or only found in a folder. */
function filesOf(paths: readonly string[]): { path: string; named: boolean; size: number }[] {
  const seen = new Set<string>();
  return paths.flatMap((given) => {
    const named = !reading(given, () => statSync(given)).isDirectory();
    const files = named ? [given] : logsIn(given);
    if (files.length === 0) throw new UserError(`There is no .jsonl file under ${given}.`, WHERE);
    return files.flatMap((path) => {
      const real = reading(path, () => (statSync(path).isFile() ? realpathSync(path) : path));
      return seen.size < seen.add(real).size ? { path, named, size: sizeOf(path) } : [];
    });
  });
}

/**
 * Gives undefined for a file that is no field log.
 * @param keep returns false for a record that it has already
 */
function readLog(
  path: string,
  keep: (record: FieldRecord) => boolean,
  onRead: (bytes: number) => void,
): Source | undefined {
  const counts = { records: 0, repeated: 0, damaged: 0 };
  let firstDamaged: number | undefined;
  let marked = false;
  /** It is empty so far, or the first record was cut short within its mark. */
  let bare = true;
  const take = (piece: string, number: number): void => {
    marked ||= piece.startsWith(MARK);
    bare &&= counts.damaged === 0 && MARK.startsWith(piece.trim());
    const line = piece.includes('"talkburst"') ? decode(piece) : undefined;
    if (line?.kind === 'later') {
      throw new UserError(
        `${path}, line ${number}, is in format ${line.format}, and this release reads format ${FORMAT}.`,
        'Make the report with the release that wrote the log, or a later one.',
      );
    }
    if (line?.kind === 'record') counts[keep(line.record) ? 'records' : 'repeated']++;
    else {
      counts.damaged++;
      firstDamaged ??= number;
    }
  };
  reading(path, () => readPieces(path, take, onRead));
  return counts.records + counts.repeated > 0 || marked || bare
    ? { path, ...counts, firstDamaged }
    : undefined;
}

/**
 * Reads files, and every `.jsonl` under folders. A record counts once, however often it is given.
 * @param spool holds the records for as long as the result is used
 */
export function readLogs(
  paths: readonly string[],
  spool: Spool,
  progress?: (bytes: number, of: number) => void,
): Logs {
  const runs = new Map<string, RunRecords>();
  /** Those whose latest records are still in memory. */
  const open = new Set<RunRecords>();
  const keep = (record: FieldRecord): boolean => {
    const key = `${record.run} ${record.radio}`;
    const run = runs.get(key) ?? new RunRecords(record, spool);
    if (run.count === 0) runs.set(key, run);
    if (open.add(run).size > MOST_OPEN_RUNS) {
      for (const each of open) each.flush();
      open.clear();
    }
    return run.add(record);
  };
  const files = filesOf(paths);
  const total = files.reduce((sum, { size }) => sum + size, 0);
  let done = 0;
  const sources: Source[] = [];
  const skipped: string[] = [];
  for (const { path, named } of files) {
    const source = readLog(path, keep, (bytes) => {
      done += bytes;
      progress?.(done, total);
    });
    if (source) sources.push(source);
    else if (!named) skipped.push(path);
    else throw new UserError(`${path} is not a field log, which has one JSON record a line.`, WHERE);
  }
  if (runs.size === 0) {
    const damaged = sources.reduce((sum, source) => sum + source.damaged, 0);
    throw new UserError(
      `There is no whole record in ${paths.join(', ')}${damaged ? ` (damaged or edited lines: ${damaged})` : ''}.`,
      `Copy the log again, unedited. ${WHERE}`,
    );
  }
  return { runs: [...runs.values()], sources, skipped };
}
