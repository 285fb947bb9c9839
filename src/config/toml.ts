import { isUtf8 } from 'node:buffer';
import { readFileSync, statSync } from 'node:fs';
import { parse, TomlError } from 'smol-toml';
import * as v from 'valibot';
import { codeOf, UserError } from '../common/errors.ts';
import { type Complaint, complaintsOf, keyOf } from '../common/schema.ts';

const LARGEST_FILE = 1 << 20;
const MOST_COMPLAINTS = 10;

const UNREADABLE: Readonly<Record<string, string>> = {
  ENOENT: 'there is no such file. Check the path.',
  EACCES: 'this user may not read it. Check its owner and mode.',
  EISDIR: 'it is a folder. Name the file in it.',
};

/** Windows-1252 differs from Latin-1 in these, from 0x80 up. */
const WINDOWS_1252 = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ';

/** Western text has its accents among plain letters. A run of them, or one in UTF-8, is another encoding's. */
const NOT_WESTERN = /[\xc0-\xff]{4}|[\x80-\xff]{5}|[\xc2\xc3][\xa1-\xbf]|(?:[\x81-\x9f][\x40-\xfc]){3}/;

function fromWindows1252(bytes: Buffer, name?: string): string {
  const raw = bytes.toString('latin1');
  const line = raw.split(/\r\n?|\n/).findIndex((each) => NOT_WESTERN.test(each.replace(/^\s*#.*/s, '')));
  if (name && line >= 0) {
    throw new UserError(
      `${name}, line ${line + 1}: the file is not in UTF-8, and this line does not look like Windows-1252.`,
      'Save the file as UTF-8.',
    );
  }
  return raw.replace(/[\x80-\x9f]/g, (char) => WINDOWS_1252[char.charCodeAt(0) - 0x80] ?? char);
}

/**
 * As editors save it: UTF-8 or UTF-16, with or without a byte-order mark, or else Windows-1252.
 * @param name of the file. With one, text that seems to be in another encoding is refused.
 */
export function decodeText(bytes: Buffer, name?: string): string {
  const even = Buffer.from(bytes.subarray(0, bytes.length & ~1));
  const [first, second] = bytes;
  let text: string;
  if ((first === 0xfe && second === 0xff) || (first === 0 && second))
    text = even.swap16().toString('utf16le');
  else if ((first === 0xff && second === 0xfe) || (first && second === 0)) text = even.toString('utf16le');
  else if (isUtf8(bytes)) text = bytes.toString();
  else text = fromWindows1252(bytes, name);
  return text.replace(/^\uFEFF/, '').replace(/\r\n?/g, '\n');
}

export function readText(path: string): string {
  try {
    const file = statSync(path);
    if (file.size > LARGEST_FILE || file.isCharacterDevice()) {
      throw new UserError(`${path} is not a text file of at most 1 MiB.`, 'Check that it is the right file.');
    }
    return decodeText(readFileSync(path), path);
  } catch (error) {
    const code = codeOf(error);
    throw code
      ? new UserError(`${path} cannot be read:`, UNREADABLE[code] ?? `${code}. Check the path.`)
      : error;
  }
}

const partsOf = (key: string): string[] =>
  key.split('.').map((part) => part.trim().replace(/^["']|["']$/g, ''));

/** The line of the key, or else of the nearest table around it. The TOML parser keeps no positions. */
function lineOf(text: string, path: Complaint['path']): number {
  const counts = new Map<string, number>();
  let table: (string | number)[] = [];
  let best = { line: 1, depth: 0 };
  for (const [index, line] of text.split('\n').entries()) {
    const [, brackets, spaced] = /^\s*(\[\[?)([\w."' \t-]+)\]/.exec(line) ?? [];
    const name = spaced?.trim();
    const key = /^([\w."' \t-]+)=/.exec(line)?.[1];
    if (name && brackets === '[[') counts.set(name, (counts.get(name) ?? -1) + 1);
    if (name) table = [...partsOf(name), ...(brackets === '[[' ? [counts.get(name) ?? 0] : [])];
    const here = key ? [...table, ...partsOf(key)] : name ? table : [];
    const shared = Math.min(here.length, path.length);
    const matches = here.slice(0, shared).every((part, at) => part === path[at]);
    if (matches && shared > best.depth) best = { line: index + 1, depth: shared };
  }
  return best.line;
}

/** Text that was copied from a page or a chat brings marks that cannot be seen, or that seem harmless. */
function mendFor(line: string, cause = ''): string {
  if (/redefine/.test(cause)) return 'Give each key and [table] once.';
  if (/^\s*(```|~~~)/.test(line)) return 'Remove the Markdown fences around the text.';
  const unseen = /(?![ \t])[\s\p{Cf}]/u.exec(line.split(/["'#]/)[0] ?? '')?.[0].codePointAt(0);
  if (unseen) {
    const code = unseen.toString(16).toUpperCase().padStart(4, '0');
    return `It has a no-break space or another unseen character (U+${code}). Type the line again.`;
  }
  return `Write key = "text", with ${/[“”‘’]/.test(line) ? 'straight, not curly, ' : ''}quotes around text.`;
}

/** A number in quotes, where the schema's own message would blame its value. */
const blameQuotes = (issue: v.BaseIssue<unknown>): v.BaseIssue<unknown> =>
  ['number', 'literal'].includes(issue.type) &&
  /^"[\d.]+"$/.test(issue.received) &&
  !issue.message.includes('quotes')
    ? { ...issue, message: 'is a number. Write it without quotes.' }
    : issue;

/**
 * Throws a `UserError` with a line for each mistake. No value is quoted in it, since one may be a secret.
 * @param review finds the mistakes that lie between keys
 */
export function readToml<Schema extends v.GenericSchema>(
  text: string,
  name: string,
  schema: Schema,
  review: (value: v.InferOutput<Schema>) => Complaint[],
): v.InferOutput<Schema> {
  const empty = new UserError(`${name} is empty.`, 'Copy or write it again.');
  if (/^\0+$/.test(text)) throw empty;
  let document: unknown;
  try {
    document = parse(text);
  } catch (error) {
    if (!(error instanceof TomlError)) throw error;
    const cause = error.message.split('\n')[0]?.replace('Invalid TOML document: ', '');
    const line = text.split('\n')[error.line - 1] ?? '';
    const key = /^\s*([\w.-]+)\s*[=:]/.exec(line)?.[1];
    const mend = mendFor(line, cause);
    throw new UserError(
      `${name}, line ${error.line}: ${key ? `${key} is ` : 'this is '}not valid TOML (${cause}).`,
      mend,
    );
  }
  const result = v.safeParse(schema, document);
  const complaints = result.success ? review(result.output) : complaintsOf(result.issues.map(blameQuotes));
  // What a failed copy leaves must not pass for a file of defaults: a lab with no passwords, a board with no buttons.
  const defaults = result.success && Object.keys(result.output ?? {}).length > 0;
  if (defaults && name && text.trim() === '') throw empty;
  if (complaints.length === 0) return result.output;
  const lines = complaints
    .slice(0, MOST_COMPLAINTS)
    .map(({ path, message }) => `${name}, line ${lineOf(text, path)}: ${keyOf(path)} ${message}`);
  throw new UserError(lines.join('\n'));
}
