import { MalformedError } from '../../common/errors.ts';
import { isToken, parseQualified, parseSeconds, type Qualified, splitOutside } from './grammar.ts';

export type Field = readonly [name: string, value: string];

const MOST_HEADERS = 256;

const COMPACT = new Map(
  Object.entries({
    a: 'accept-contact',
    b: 'referred-by',
    c: 'content-type',
    e: 'content-encoding',
    f: 'from',
    i: 'call-id',
    j: 'reject-contact',
    k: 'supported',
    l: 'content-length',
    m: 'contact',
    o: 'event',
    r: 'refer-to',
    s: 'subject',
    t: 'to',
    u: 'allow-events',
    v: 'via',
    x: 'session-expires',
  }),
);

function canonicalName(name: string): string {
  const lower = name.toLowerCase();
  return COMPACT.get(lower) ?? lower;
}

/** `[[name, value]]` when there is a value, for spreading into a list of fields. */
export const optional = (name: string, value: string | number | false | undefined): Field[] =>
  value === undefined || value === false ? [] : [[name, String(value)]];

/** Header fields in order, looked up without case and by long or compact name. */
export class Headers {
  readonly fields: readonly Field[];
  readonly #names: readonly string[];

  constructor(fields: readonly Field[] = []) {
    if (!fields.every(([name]) => isToken(name))) throw new MalformedError('bad header name');
    // No value, wherever it came from, can start a line of its own.
    this.fields = fields.map(([name, value]) => [name, value.replace(/[\r\n]+/g, ' ')]);
    this.#names = fields.map(([name]) => canonicalName(name));
  }

  /** Reads header lines, joining folded ones. `fault` describes the first line that is no header. */
  static read(text: string): { headers: Headers; fault?: string } {
    const lines = text === '' ? [] : text.replace(/\r?\n[ \t]+/g, ' ').split(/\r?\n/, MOST_HEADERS + 1);
    let fault = lines.length > MOST_HEADERS ? `more than ${MOST_HEADERS} headers` : undefined;
    const fields: Field[] = [];
    for (const line of lines) {
      const colon = line.indexOf(':');
      const name = line.slice(0, Math.max(colon, 0)).trimEnd();
      if (isToken(name)) fields.push([name, trimBlanks(line.slice(colon + 1))]);
      else fault ??= 'a header line has no name';
    }
    // Copies: a slice of a string keeps all of it alive, padding included.
    return { headers: new Headers(structuredClone(fields)), fault };
  }

  static parse(text: string): Headers {
    const { headers, fault } = Headers.read(text);
    if (fault) throw new MalformedError(fault);
    return headers;
  }

  /** Each line with this name, whole. */
  all(name: string): string[] {
    const wanted = canonicalName(name);
    return this.fields.filter((_, index) => this.#names[index] === wanted).map(([, value]) => value);
  }

  get(name: string): string | undefined {
    return this.fields[this.#names.indexOf(canonicalName(name))]?.[1];
  }

  has(name: string): boolean {
    return this.get(name) !== undefined;
  }

  /** The items of a comma-separated header, over all its lines. */
  list(name: string): string[] {
    return this.all(name).flatMap((value) => splitOutside(value, ',').filter(Boolean));
  }

  lists(name: string, item: string): boolean {
    return this.list(name).some((value) => value.toLowerCase() === item.toLowerCase());
  }

  /** A `value;parameters` header, its value in lower case. */
  qualified(name: string): Qualified | undefined {
    const text = this.get(name);
    if (text === undefined) return undefined;
    const { value, params } = parseQualified(text);
    return { value: value.toLowerCase(), params };
  }

  seconds(name: string): number | undefined {
    return parseSeconds(this.get(name));
  }

  /** The fields with any of these names, in order. */
  pick(...names: string[]): Field[] {
    const wanted = names.map(canonicalName);
    return this.fields.filter((_, index) => wanted.includes(this.#names[index] ?? ''));
  }

  omit(...names: string[]): Field[] {
    const unwanted = names.map(canonicalName);
    return this.fields.filter((_, index) => !unwanted.includes(this.#names[index] ?? ''));
  }

  toString(): string {
    return this.fields.map(([name, value]) => `${name}: ${value}\r\n`).join('');
  }
}

/** `trim` would also eat a byte-order mark or a no-break space that belongs to the value. */
function trimBlanks(text: string): string {
  const blank = (at: number): boolean => text[at] === ' ' || text[at] === '\t' || text[at] === '\r';
  let start = 0;
  let end = text.length;
  while (blank(start)) start++;
  while (end > start && blank(end - 1)) end--;
  return text.slice(start, end);
}
