import { MalformedError } from '../../common/errors.ts';

/** Parameters by lower-case name, each value as written. A bare flag has the value undefined. */
export type Params = ReadonlyMap<string, string | undefined>;

const TOKEN = /^[\w\-.!%*+`'~]+$/;

export const isToken = (text: string): boolean => TOKEN.test(text);

/** Splits at each `separator` that is outside quotes and angle brackets. */
export function splitOutside(text: string, separator: string): string[] {
  const pieces: string[] = [];
  let start = 0;
  let closer = '';
  for (let at = 0; at < text.length; at++) {
    const char = text[at];
    if (closer === '"' && char === '\\') at++;
    else if (closer) closer = char === closer ? '' : closer;
    else if (char === '"') closer = '"';
    else if (char === '<') closer = '>';
    else if (char === separator) {
      pieces.push(text.slice(start, at).trim());
      start = at + 1;
    }
  }
  if (closer) throw new MalformedError(`missing ${closer}`);
  return [...pieces, text.slice(start).trim()];
}

export const quote = (text: string): string => `"${text.replace(/\p{Cc}/gu, ' ').replace(/["\\]/g, '\\$&')}"`;

export const unquote = (text: string): string =>
  text.length > 1 && text.startsWith('"') && text.endsWith('"')
    ? text.slice(1, -1).replace(/\\(.)/gs, '$1')
    : text;

export function parseParams(pieces: readonly string[]): Map<string, string | undefined> {
  const params = new Map<string, string | undefined>();
  for (const piece of pieces) {
    const equals = piece.indexOf('=');
    const name = (equals < 0 ? piece : piece.slice(0, equals)).trim().toLowerCase();
    if (name) params.set(name, equals < 0 ? undefined : piece.slice(equals + 1).trim());
  }
  return params;
}

export const formatParams = (params: Params): string =>
  [...params].map(([name, value]) => (value === undefined ? `;${name}` : `;${name}=${value}`)).join('');

/** A header of the form `value;name=value;flag`. */
export interface Qualified {
  readonly value: string;
  readonly params: Params;
}

export function parseQualified(text: string): Qualified {
  const [value = '', ...rest] = splitOutside(text, ';');
  return { value, params: parseParams(rest) };
}

export function paramText(params: Params, name: string): string | undefined {
  const value = params.get(name);
  return value === undefined ? undefined : unquote(value);
}

/** The delta-seconds that `text` starts with, capped at 2^32-1 (RFC 3261 20.19). */
export function parseSeconds(text: string | undefined): number | undefined {
  const digits = text && /^\d+/.exec(text)?.[0];
  return digits ? Math.min(Number(digits), 2 ** 32 - 1) : undefined;
}
