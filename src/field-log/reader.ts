import { readdirSync, readFileSync, realpathSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { codeOf, UserError } from '../common/errors.ts';
import { decodeText } from '../config/text-file.ts';
import { decode, type FieldRecord, FORMAT, MARK } from './format.ts';
import { NEWER_FILE } from './writer.ts';

const LARGEST_FILE = 256 << 20;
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
  readonly records: readonly FieldRecord[];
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

function textOf(path: string): string {
  const file = reading(path, () => statSync(path));
  if (file.size > LARGEST_FILE || file.isCharacterDevice() || file.isBlockDevice())
    throw new UserError(`${path} is not a file of at most 256 MiB.`, 'Check the path, or split the file.');
  const bytes = reading(path, () => readFileSync(path));
  // The zeros that a power cut leaves could pass for UTF-16.
  const text = bytes.includes(MARK) ? bytes.toString() : decodeText(bytes);
  return text.replaceAll('\0', '').replaceAll('\uFEFF', '');
}

/** A line holds more than one piece if the end of a torn one is missing. */
const piecesOf = (line: string): string[] =>
  line
    .split(MARK)
    .map((piece, index) => (index === 0 ? piece : MARK + piece))
    .filter((piece) => piece.trim() !== '');

/** Adds to `found`. Gives undefined for a file that is no field log. */
function readLog(path: string, found: Map<string, FieldRecord>): Source | undefined {
  const text = textOf(path);
  if (!text.includes('"talkburst"') && !MARK.startsWith(text.trim())) return undefined;
  const counts = { records: 0, repeated: 0, damaged: 0 };
  let firstDamaged: number | undefined;
  for (const [index, whole] of text.split(/\r\n?|\n/).entries()) {
    for (const line of piecesOf(whole).map(decode)) {
      if (line.kind === 'later') {
        throw new UserError(
          `${path}, line ${index + 1}, is in format ${line.format}, and this release reads format ${FORMAT}.`,
          'Make the report with the release that wrote the log, or a later one.',
        );
      }
      if (line.kind === 'damaged') {
        counts.damaged++;
        firstDamaged ??= index + 1;
        continue;
      }
      const key = `${line.record.run} ${line.record.n} ${line.record.radio}`;
      counts[found.has(key) ? 'repeated' : 'records']++;
      found.set(key, line.record);
    }
  }
  const ours = counts.records + counts.repeated > 0 || text.includes(MARK) || MARK.startsWith(text.trim());
  return ours ? { path, ...counts, firstDamaged } : undefined;
}

/** Reads files, and every `.jsonl` under folders. A record counts once, however often it is given. */
export function readLogs(paths: readonly string[]): Logs {
  const found = new Map<string, FieldRecord>();
  const sources: Source[] = [];
  const skipped: string[] = [];
  const seen = new Set<string>();
  for (const path of paths) {
    const isFolder = reading(path, () => statSync(path)).isDirectory();
    const files = isFolder ? logsIn(path) : [path];
    if (files.length === 0) throw new UserError(`There is no .jsonl file under ${path}.`, WHERE);
    for (const file of files) {
      const real = reading(file, () => (statSync(file).isFile() ? realpathSync(file) : file));
      if (seen.has(real)) continue;
      seen.add(real);
      const source = readLog(file, found);
      if (source) sources.push(source);
      else if (isFolder) skipped.push(file);
      else throw new UserError(`${file} is not a field log, which has one JSON record a line.`, WHERE);
    }
  }
  if (found.size === 0) {
    const damaged = sources.reduce((sum, source) => sum + source.damaged, 0);
    throw new UserError(
      `There is no whole record in ${paths.join(', ')}${damaged ? ` (damaged or edited lines: ${damaged})` : ''}.`,
      `Copy the log again, unedited. ${WHERE}`,
    );
  }
  return { records: [...found.values()], sources, skipped };
}
