import { isAscii, isUtf8 } from 'node:buffer';
import { readFileSync, statSync } from 'node:fs';
import { codeOf, UserError } from '../common/errors.ts';
import { fromWindows1252, isGarbledAsWestern, isNeverWestern, otherReadings } from './code-pages.ts';

/** Is told, in full sentences, of what is accepted but may not be what the user meant. */
export type Warn = (message: string) => void;

export const LARGEST_FILE = 1 << 20;
const MOST_READINGS = 4;
const MOST_SHOWN = 5;
/** This many values are enough to tell a code page by. */
const MOST_JUDGED = 100;
const SAVE_AS_UTF8 = 'Save the file as UTF-8.';

const UNREADABLE: Readonly<Record<string, string>> = {
  ENOENT: 'there is no such file. Check the path.',
  EACCES: 'this user may not read it. Check its owner and mode.',
  EISDIR: 'it is a folder. Name the file in it.',
};

const NOT_PLAIN_TEXT: readonly [start: RegExp, kind: string][] = [
  [/^\{\\rtf/, 'rich text (RTF)'],
  [/^PK\cC\cD/, 'a Word document or a zip archive'],
  [/^\xd0\xcf\cQ\xe0/, 'a Word or Excel document'],
  [/^%PDF-/, 'a PDF'],
];

/** The keys whose values a message may quote. Any other might hold a secret. */
const PUBLIC_VALUE =
  /\b(?:name|label|ssid|zone|channel|device|realm|username|state_dir|capture|playback)\s*=\s*(?:"([^"]*)"|'([^']*)')/g;

interface Piece {
  readonly line: number;
  readonly bytes: Buffer;
}

/** The lines that have more than ASCII outside their comments. */
const foreignLines = (bytes: Buffer): Piece[] =>
  bytes
    .toString('latin1')
    .split(/\r\n?|\n/)
    .map((text, index) => ({
      line: index + 1,
      bytes: Buffer.from(text.replace(/^(\xef\xbb\xbf)?\s*#.*|(?<=["'\s])#[^"'#]*$/s, ''), 'latin1'),
    }))
    .filter((piece) => !isAscii(piece.bytes));

const publicValues = ({ line, bytes }: Piece): Piece[] =>
  [...bytes.toString('latin1').matchAll(PUBLIC_VALUE)]
    .map(([, double, single]) => ({ line, bytes: Buffer.from(double ?? single ?? '', 'latin1') }))
    .filter((piece) => !isAscii(piece.bytes));

const quoted = (text: string): string => `"${text.slice(0, 64).replace(/\p{Cc}/gu, '\uFFFD')}"`;

/** Refuses what cannot be Windows-1252. What can is still a guess, so the user is shown how it was read. */
function judgeCodePage(lines: readonly Piece[], name: string, warn?: Warn): void {
  const values = lines.flatMap(publicValues).slice(0, MOST_JUDGED);
  const judged = (values.length > 0 ? values : lines.slice(0, MOST_JUDGED)).map(({ bytes }) => bytes);
  const readings = otherReadings(Buffer.concat(judged.flatMap((bytes) => [bytes, Buffer.from(' ')])));
  const wrong =
    lines.find(({ bytes }) => isNeverWestern(bytes)) ??
    (readings.length > 0 ? values.find(({ bytes }) => isGarbledAsWestern(bytes)) : undefined);
  const others = readings.slice(0, MOST_READINGS).map(({ encoding, decode }) => {
    const sample =
      values.find(({ line }) => line === wrong?.line) ??
      values.find(({ bytes }) => decode(bytes) !== fromWindows1252(bytes));
    return sample ? `${encoding} (${quoted(decode(sample.bytes))})` : encoding;
  });
  if (wrong) {
    throw new UserError(
      `${name}, line ${wrong.line}: the file is not in UTF-8, and this line does not look like Windows-1252.` +
        (others.length > 0 ? ` It seems to be in ${others.join(' or ')}.` : ''),
      SAVE_AS_UTF8,
    );
  }
  const shown = lines.slice(0, MOST_SHOWN).map((piece) => {
    const texts = publicValues(piece).map(({ bytes }) => quoted(fromWindows1252(bytes)));
    return `line ${piece.line} ${texts.length > 0 ? `reads ${texts.join(', ')}` : 'is not shown, as it may hold a secret'}`;
  });
  const more = lines.length > MOST_SHOWN ? `; and ${lines.length - MOST_SHOWN} more` : '';
  warn?.(
    `${name} is not in UTF-8, so it is read as Windows-1252: ${shown.join('; ')}${more}. ` +
      (others.length > 0 ? `It could also be in ${others.join(' or ')}. ` : '') +
      SAVE_AS_UTF8,
  );
}

function fromCodePage(bytes: Buffer, name: string, warn?: Warn): string {
  const lines = foreignLines(bytes);
  const stray = lines.find((piece) => !isUtf8(piece.bytes));
  // Only comments are affected.
  if (!stray) return bytes.toString();
  // No code page has a byte-order mark, or an "Ã" or "Â" before a sign in a Western word.
  if (
    /^\xef\xbb\xbf|[a-zA-Z][\xc2\xc3][\xa1-\xbf][ a-z"]/.test(bytes.toString('latin1')) ||
    lines.some((piece) => isUtf8(piece.bytes) && /[\xa0-\xff]/.test(piece.bytes.toString()))
  ) {
    throw new UserError(
      `${name}, line ${stray.line}: the file is in UTF-8, but this line has text in another encoding, such as Windows-1252.`,
      `Type the line again. ${SAVE_AS_UTF8}`,
    );
  }
  judgeCodePage(lines, name, warn);
  return fromWindows1252(bytes);
}

function fromUtf32(bytes: Buffer, bigEndian: boolean): string {
  return Array.from({ length: bytes.length >> 2 }, (_, index) => {
    const point = bigEndian ? bytes.readUInt32BE(4 * index) : bytes.readUInt32LE(4 * index);
    return String.fromCodePoint(point > 0x10ffff ? 0xfffd : point);
  }).join('');
}

/** By the byte-order mark, or else by where the zeros of the first ASCII characters are. */
export function wideEncodingOf(bytes: Buffer): 'utf-16le' | 'utf-16be' | 'utf-32le' | 'utf-32be' | undefined {
  const start = bytes.toString('latin1', 0, 64);
  if (/^[^\0].\0\0[^\0].\0\0/s.test(start)) return 'utf-32le';
  if (/^\0\0(\xfe\xff|.[^\0])\0\0.[^\0]/s.test(start)) return 'utf-32be';
  if (/^(\xff\xfe|[^\0]\0|([^\0][\cA-\cH])+[^\0]\0)/.test(start)) return 'utf-16le';
  if (/^(\xfe\xff|\0[^\0]|([\cA-\cH][^\0])+\0[^\0])/.test(start)) return 'utf-16be';
  return undefined;
}

function decode(bytes: Buffer, name?: string, warn?: Warn): string {
  const wide = wideEncodingOf(bytes);
  if (wide?.startsWith('utf-32')) return fromUtf32(bytes, wide === 'utf-32be');
  if (wide) {
    const even = Buffer.from(bytes.subarray(0, bytes.length & ~1));
    return (wide === 'utf-16be' ? even.swap16() : even).toString('utf16le');
  }
  if (isUtf8(bytes)) return bytes.toString();
  return name ? fromCodePage(bytes, name, warn) : fromWindows1252(bytes);
}

/**
 * As editors save it: UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, or else Windows-1252.
 * @param name of the file. With one, text that seems to be in another encoding is refused.
 */
export function decodeText(bytes: Buffer, name?: string, warn?: Warn): string {
  const kind = NOT_PLAIN_TEXT.find(([start]) => start.test(bytes.toString('latin1', 0, 8)))?.[1];
  if (name && kind)
    throw new UserError(`${name} is ${kind}, not plain text.`, 'Save it as plain text, in UTF-8.');
  // Files that were joined each bring their mark, and DOS's "copy" adds a Ctrl-Z.
  return decode(bytes, name, warn)
    .replace(/\r\n?/g, '\n')
    .replace(/^\uFEFF+/gm, '')
    .replace(/\cZ$/, '');
}

export function readBytes(path: string): Buffer {
  try {
    const file = statSync(path);
    if (file.size > LARGEST_FILE || file.isCharacterDevice() || file.isBlockDevice()) {
      throw new UserError(`${path} is not a text file of at most 1 MiB.`, 'Check that it is the right file.');
    }
    return readFileSync(path);
  } catch (error) {
    const code = codeOf(error);
    throw code
      ? new UserError(`${path} cannot be read:`, UNREADABLE[code] ?? `${code}. Check the path.`)
      : error;
  }
}

export const readText = (path: string, warn?: Warn): string => decodeText(readBytes(path), path, warn);
