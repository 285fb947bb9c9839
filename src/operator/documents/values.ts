import { MalformedError } from '../../common/errors.ts';
import type { XmlElement } from '../../common/xml.ts';
import { UNDECLARED } from './parse.ts';

/** Floor messages give a name 255 bytes, and no screen shows more. */
const LONGEST_NAME = 255;
const LONGEST_URI = 1024;
const STANDARD_NAMESPACE = /^(urn:(3gpp|oma|ietf):|$)/i;

type Maybe = XmlElement | undefined;

/** Releases and servers differ in case and hyphens: `on-network` is also met as `OnNetwork`. */
const fold = (name: string): string => name.toLowerCase().replace(/[-_]/g, '');

const isStandard = ({ namespace }: XmlElement): boolean =>
  namespace === UNDECLARED || STANDARD_NAMESPACE.test(namespace);

const patterns = new Map<string, RegExp[]>();

/** A pattern for each step of a path. Paths are constants, and some are followed thousands of times. */
function stepsOf(path: string): RegExp[] {
  const steps =
    patterns.get(path) ??
    fold(path)
      .split('/')
      .map((step) => new RegExp(`^(?:${step.replace(/\w/g, '$&[-_]?')})$`, 'i'));
  patterns.set(path, steps);
  return steps;
}

/** It looks inside `anyExt` too, where each release puts what it adds. */
function collect({ children }: XmlElement, name: RegExp, found: XmlElement[] = []): XmlElement[] {
  for (const child of children) {
    if (name.test(child.name)) found.push(child);
    else if (child.children.length > 0 && /^anyExt$/i.test(child.name)) collect(child, name, found);
  }
  return found;
}

/** A vendor's element counts only where the standard's element of that name is absent. */
function named(parent: XmlElement, name: RegExp): XmlElement[] {
  const found = collect(parent, name);
  return found.length > 1 && found.some(isStandard) ? found.filter(isStandard) : found;
}

/** The elements at a path of local names, such as `Common/UserAlias`. A step may have alternatives: `a|b`. */
export function all(from: Maybe, path: string): XmlElement[] {
  let found = from ? [from] : [];
  for (const step of stepsOf(path))
    found =
      found.length === 1 && found[0] ? named(found[0], step) : found.flatMap((each) => named(each, step));
  return found;
}

export const first = (from: Maybe, path: string): Maybe => all(from, path)[0];

export function attribute(element: Maybe, name: string): string | undefined {
  const [wanted] = stepsOf(name);
  for (const [key, value] of element?.attributes ?? []) if (wanted?.test(key)) return value.trim();
  return undefined;
}

export function expectRoot(root: XmlElement, ...names: [string, ...string[]]): void {
  if (!names.map(fold).includes(fold(root.name)))
    throw new MalformedError(`it is <${root.name.slice(0, 60)}>, not <${names[0]}>`);
}

/** One line of text. It is copied, since a slice would keep the whole document alive. */
export function asName(text: string | undefined): string | undefined {
  const line = text
    ?.replace(/\p{Bidi_Control}/gu, '')
    .replace(/[\s\p{Cc}]+/gu, ' ')
    .trim();
  if (!line) return undefined;
  return Buffer.from(
    line
      .slice(0, LONGEST_NAME)
      .replace(/\p{Cs}$/u, '')
      .trimEnd(),
  ).toString();
}

/** An absolute URI that is safe in a header. Anything else counts as absent. */
export function asUri(text: string | undefined): string | undefined {
  if (!text || text.length > LONGEST_URI) return undefined;
  const bare = text.replace(/^<(.*)>$/, '$1');
  return /^[a-z][a-z\d+.-]*:[^\s\p{Cc}<>"]+$/iu.test(bare) ? Buffer.from(bare).toString() : undefined;
}

export function asBoolean(text: string | undefined): boolean | undefined {
  if (/^(true|1)$/i.test(text ?? '')) return true;
  return /^(false|0)$/i.test(text ?? '') ? false : undefined;
}

export const asCount = (text: string | undefined): number | undefined =>
  /^\+?\d{1,10}$/.test(text ?? '') ? Number(text) : undefined;

const DURATION = /^P(?:(\d+)Y)?(?:(\d+)M)?(?:(\d+)W)?(?:(\d+)D)?(?:T(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?)?$/i;
const SECONDS_IN = [365 * 86_400, 30 * 86_400, 7 * 86_400, 86_400, 3600, 60, 1];
/** The most that a timer can count. */
const LONGEST_MS = 2 ** 31 - 1;

/** An `xs:duration` or bare seconds, in milliseconds. Zero is what servers write for "not set". */
function asDuration(text: string | undefined): number | undefined {
  if (!text || text.length > 64) return undefined;
  const fields = DURATION.exec(text)?.slice(1);
  const seconds = fields
    ? SECONDS_IN.reduce((sum, unit, index) => sum + unit * Number(fields[index] ?? 0), 0)
    : Number(/^\+?[\d.]+$/.exec(text)?.[0]);
  return Math.min(Math.round(seconds * 1000), LONGEST_MS) || undefined;
}

/** Makes a reader of the first usable value at a path. */
const valueAt =
  <Value>(convert: (text: string) => Value | undefined) =>
  (from: Maybe, path: string): Value | undefined =>
    all(from, path)
      .map(({ text }) => convert(text))
      .find((value) => value !== undefined);

export const nameAt = valueAt(asName);
export const uriAt = valueAt(asUri);
export const booleanAt = valueAt(asBoolean);
export const countAt = valueAt(asCount);
export const durationAt = valueAt(asDuration);
/** For a limit, where 0 is outside the schema and means "not set". */
export const limitAt = valueAt((text) => asCount(text) || undefined);

/** For an element that means "yes" by being there, and that some servers write as a boolean. */
export const flagAt = (from: Maybe, path: string): boolean =>
  all(from, path).some(({ text }) => asBoolean(text) !== false);

/** A user or a group. */
export interface Entry {
  readonly uri: string;
  readonly name?: string;
}

/** About a millisecond of reading. */
const ENTRIES_IN_SLICE = 100;
const readAhead = new WeakMap<XmlElement, Entry | undefined>();

/** Reads a profile's entries with `pause` between slices, so that little is left for the turn in which it is read. */
export async function readEntriesAhead(root: XmlElement, pause: () => Promise<unknown>): Promise<void> {
  const left = [root];
  let count = 0;
  for (let element = left.pop(); element; element = left.pop()) {
    if (!/^(entry|PrivateCallURI)$/i.test(element.name)) {
      for (const child of element.children) left.push(child);
      continue;
    }
    readAhead.set(element, readEntry(element));
    if (++count % ENTRIES_IN_SLICE === 0) await pause();
  }
}

/** TS 24.484 has the URI in a child, and RFC 4826 in an attribute. */
export function readEntry(entry: Maybe): Entry | undefined {
  if (entry && readAhead.has(entry)) return readAhead.get(entry);
  const uri = uriAt(entry, 'uri-entry') ?? asUri(attribute(entry, 'uri')) ?? asUri(entry?.ownText.trim());
  return uri ? { uri, name: nameAt(entry, 'display-name') } : undefined;
}

/** The first of each URI, in order. */
export function distinct<Each extends Entry>(entries: readonly (Each | undefined)[]): Each[] {
  const byUri = new Map<string, Each>();
  for (const entry of entries) if (entry && !byUri.has(entry.uri)) byUri.set(entry.uri, entry);
  return [...byUri.values()];
}

/** RFC 4745 10.2: a right that any rule gives is given. */
export const grantedBy = (rules: readonly XmlElement[], path: string): boolean | undefined => {
  const values = rules.map((rule) => booleanAt(rule, `actions/${path}`));
  return values.includes(true) || values.find((value) => value !== undefined);
};
