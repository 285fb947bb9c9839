import { parse, TomlError } from 'smol-toml';
import * as v from 'valibot';
import { UserError } from '../common/errors.ts';
import { type KeyError, keyErrorsOf, keyOf } from '../common/schema.ts';
import type { Warn } from './text-file.ts';
import { adviceFor } from './toml-advice.ts';

const MOST_FINDINGS = 10;

/** A mistake, or with `warning`, something that is accepted but may not be what was meant. */
export interface Finding extends KeyError {
  readonly warning?: boolean;
}

/** A file as it was written, before any default is filled in. */
export type Document = Record<string, unknown>;

type Path = string | KeyError['path'];

const pathOf = (key: Path): KeyError['path'] => (typeof key === 'string' ? key.split('.') : key);

export const errorIf = (wrong: unknown, key: Path, message: string): Finding[] =>
  wrong ? [{ path: pathOf(key), message }] : [];

export const warningIf = (doubtful: unknown, key: Path, message: string): Finding[] =>
  doubtful ? [{ path: pathOf(key), message, warning: true }] : [];

/** The value at a path such as `account.srtp`, if there is one. */
export const valueAt = (document: unknown, key: Path): unknown =>
  pathOf(key).reduce(
    (table, part) => (Object.hasOwn(Object(table), part) ? Object(table)[part] : undefined),
    document,
  );

const partsOf = (key: string): string[] =>
  key.split('.').map((part) => part.trim().replace(/^["']|["']$/g, ''));

/** The line of the key, or else of the nearest table around it. The TOML parser keeps no positions. */
function lineOf(text: string, path: KeyError['path']): number {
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

/** A number in quotes, where the schema's own message would blame its value. */
const explainQuotes = (issue: v.BaseIssue<unknown>): v.BaseIssue<unknown> =>
  ['number', 'literal'].includes(issue.type) &&
  /^"[\d.]+"$/.test(issue.received) &&
  !issue.message.includes('quotes')
    ? { ...issue, message: 'is a number. Write it without quotes.' }
    : issue;

/** The headers of the tables in which `schema` takes this key. */
function homesOf(key: unknown, schema: unknown, header = ''): string[] {
  const { wrapped, item, entries, pipe = [] } = Object(schema);
  if (wrapped) return homesOf(key, wrapped, header);
  if (item) return homesOf(key, item, `[${header}]`);
  if (!entries) return pipe.slice(1).flatMap((step: unknown) => homesOf(key, step, header));
  const outer = header.replace(/[[\]]/g, '');
  return Object.entries(entries).flatMap(([name, inner]) =>
    name === key ? header : homesOf(key, inner, `[${outer && `${outer}.`}${name}]`),
  );
}

/** A key that is added at the end of a file lands in whichever table comes last. */
function explainPlace(issue: v.BaseIssue<unknown>, schema: v.GenericSchema): v.BaseIssue<unknown> {
  const [home, ...others] = issue.message.startsWith('is not known.') ? homesOf(issue.input, schema) : [];
  if (home === undefined || others.length > 0) return issue;
  const place = home ? `under ${home}` : 'to the top of the file, above the first [table]';
  const near = /Did you mean (".*")/.exec(issue.message)?.[1];
  return {
    ...issue,
    message: `is not known here. Move it ${place}${near ? `, or change it to ${near}` : ''}.`,
  };
}

export function parseToml(text: string, name: string): Document {
  if (/^\0+$/.test(text)) throw new UserError(`${name} is empty.`, 'Copy or write it again.');
  try {
    return parse(text);
  } catch (error) {
    if (!(error instanceof TomlError)) throw error;
    const cause = error.message.split('\n')[0]?.replace('Invalid TOML document: ', '');
    const line = text.split('\n')[error.line - 1] ?? '';
    const key = /^\s*([\w.-]+)\s*[=:]/.exec(line)?.[1];
    throw new UserError(
      `${name}, line ${error.line}: ${key ? `${key} is ` : 'this is '}not valid TOML (${cause}).`,
      adviceFor(text, line, cause),
    );
  }
}

/** UTF-8 that an editor took for a code page and saved again, or a character that it could not convert. */
const MISREAD = /^[^#\n]*(\uFFFD|[ÃÂÅÐÑ][\xa1-\xbf](?!\p{Lu})|â€)/u;

/**
 * Throws a `UserError` with a line for each mistake. No value is quoted in it, since one may be a secret.
 * @param review finds the mistakes that lie between keys
 */
export function readToml<Schema extends v.GenericSchema>(
  text: string,
  name: string,
  schema: Schema,
  review: (value: v.InferOutput<Schema>, document: Document) => Finding[],
  warn?: Warn,
): v.InferOutput<Schema> {
  const document = parseToml(text, name);
  const result = v.safeParse(schema, document);
  const findings: Finding[] = result.success
    ? review(result.output, document)
    : keyErrorsOf(result.issues.map((issue) => explainPlace(explainQuotes(issue), schema)));
  // What a failed copy leaves must not pass for a file of defaults: a lab with no passwords, a board with no buttons.
  const defaults = result.success && Object.keys(result.output ?? {}).length > 0;
  if (defaults && name && text.trim() === '')
    throw new UserError(`${name} is empty.`, 'Copy or write it again.');
  const told = (some: readonly Finding[]): string[] =>
    some
      .slice(0, MOST_FINDINGS)
      .map(({ path, message }) => `${name}, line ${lineOf(text, path)}: ${keyOf(path)} ${message}`);
  const mistakes = findings.filter(({ warning }) => !warning);
  if (mistakes.length > 0) throw new UserError(told(mistakes).join('\n'));
  if (!warn) return result.output;
  for (const warning of told(findings)) warn(warning);
  const misread = text.split('\n').findIndex((line) => MISREAD.test(line));
  if (misread >= 0)
    warn(
      `${name}, line ${misread + 1}: this text seems to have been garbled by a change of encoding, as between UTF-8 and Windows-1252. Type it again.`,
    );
  return result.output;
}
