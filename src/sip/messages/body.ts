import { createHash } from 'node:crypto';
import { MalformedError } from '../../common/errors.ts';
import { paramText } from './grammar.ts';
import { type Field, Headers } from './headers.ts';

/** One MIME body: a message's only one, or a leaf of a multipart. */
export interface Part {
  /** The Content-Type, with any parameters. */
  readonly type: string;
  readonly content: Buffer;
  /** Its other Content-* headers. */
  readonly headers?: readonly Field[];
  /** What the host names in a received SDP were resolved to. */
  addresses?: ReadonlyMap<string, string | undefined>;
}

export const SDP = 'application/sdp';

const MOST_PARTS = 32;
const DEEPEST_MULTIPART = 3;
/** Ten times a usual one. Its reader matches every line against every attribute that it knows. */
export const LARGEST_SDP = 8 * 1024;

/** RFC 2046 allows 70. Without some limit, searching for it takes quadratic time. */
const LONGEST_BOUNDARY = 200;

const LF = 0x0a;
const CR = 0x0d;

export const textPart = (type: string, text: string, headers?: readonly Field[]): Part => ({
  type,
  content: Buffer.from(text),
  headers,
});

/** The media type without its parameters, in lower case. Its slash may have blanks around it (RFC 3261 25.1). */
export const mediaType = ({ type }: Pick<Part, 'type'>): string =>
  (type.split(';')[0] ?? '').replace(/\s/g, '').toLowerCase();

export const findPart = (parts: readonly Part[], ...types: string[]): Part | undefined =>
  parts.find((part) => types.includes(mediaType(part)));

/** Where the headers end and the body starts, searching from `from`. Bare line feeds are tolerated. */
export function findBlankLine(bytes: Buffer, from = 0): { head: number; body: number } | undefined {
  for (let at = bytes.indexOf(LF, from); at >= 0; at = bytes.indexOf(LF, at + 1)) {
    const next = bytes[at + 1] === CR ? at + 2 : at + 1;
    if (bytes[next] === LF) return { head: bytes[at - 1] === CR ? at - 1 : at, body: next + 1 };
  }
  return undefined;
}

/** Each piece between delimiter lines, beginning with the line end of its delimiter (RFC 2046 5.1.1). */
function splitMultipart(body: Buffer, boundary: string): Buffer[] {
  const delimiter = Buffer.from(`--${boundary}`);
  const nextLine = Buffer.from(`\n--${boundary}`);
  const after = (from: number): number => body.indexOf(nextLine, from) + 1 || -1;
  const first = body.subarray(0, delimiter.length).equals(delimiter) ? 0 : after(0);
  const pieces: Buffer[] = [];
  let start: number | undefined;
  for (let at = first; at >= 0; at = after(at)) {
    const end = at + delimiter.length;
    const rest = /^(--|[ \t]*\r?\n)/.exec(body.toString('latin1', end, end + 80))?.[0];
    if (!rest) continue;
    if (start !== undefined) pieces.push(body.subarray(start, at - (body[at - 2] === CR ? 2 : 1)));
    if (rest === '--') return pieces;
    if (pieces.length >= MOST_PARTS) throw new MalformedError(`more than ${MOST_PARTS} body parts`);
    start = end + rest.length - 1;
  }
  throw new MalformedError('a multipart body has no closing boundary');
}

/** RFC 2045 6. Any other encoding leaves the bytes as they are. */
function decoded(headers: Headers, body: Buffer): Buffer {
  const encoding = headers.get('Content-Transfer-Encoding')?.toLowerCase();
  if (encoding === 'base64') return Buffer.from(body.toString('latin1'), 'base64');
  if (encoding !== 'quoted-printable') return body;
  const text = body
    .toString('latin1')
    .replace(/=(?:[ \t]*\r?\n|([\da-f]{2}))/gi, (_, hex = '') => Buffer.from(hex, 'hex').toString('latin1'));
  return Buffer.from(text, 'latin1');
}

/** The bodies of a message, decoded, and with multiparts flattened. */
export function readParts(headers: Headers, body: Buffer, depth = 0): Part[] {
  if (body.length === 0) return [];
  const type = headers.qualified('Content-Type');
  const name = mediaType({ type: type?.value ?? '' });
  if (!type || !name.startsWith('multipart/')) {
    const content = decoded(headers, body);
    if (name === SDP && content.length > LARGEST_SDP)
      throw new MalformedError(`the SDP is over ${LARGEST_SDP} bytes`);
    const own = headers.pick('Content-ID', 'Content-Disposition');
    return [{ type: headers.get('Content-Type') ?? 'text/plain', content, headers: own }];
  }
  const boundary = paramText(type.params, 'boundary');
  if (!boundary) throw new MalformedError('a multipart body has no boundary');
  if (boundary.length > LONGEST_BOUNDARY) throw new MalformedError('a multipart boundary is too long');
  if (depth >= DEEPEST_MULTIPART) throw new MalformedError('multipart bodies are nested too deeply');
  const parts = splitMultipart(body, boundary).flatMap((piece) => {
    const blank = findBlankLine(piece);
    if (!blank) return [];
    const head = Headers.parse(piece.toString('utf8', 1, Math.max(blank.head, 1)));
    return readParts(head, piece.subarray(blank.body), depth + 1);
  });
  if (parts.length > MOST_PARTS) throw new MalformedError(`more than ${MOST_PARTS} body parts`);
  return parts;
}

/** Short where it can be, to keep requests within UDP. No content can hold its own hash. */
function boundaryFor(parts: readonly Part[]): string {
  if (!parts.some(({ content }) => content.includes('--part'))) return 'part';
  const hash = createHash('sha256');
  for (const { content } of parts) hash.update(content);
  return hash.digest('hex').slice(0, 32);
}

const describe = (part: Part): Field[] => [...(part.headers ?? []), ['Content-Type', part.type]];

/** One part is the body itself; several become multipart/mixed. */
export function writeParts(parts: readonly Part[]): { headers: Field[]; body: Buffer } {
  const [only] = parts;
  if (!only) return { headers: [], body: Buffer.alloc(0) };
  return parts.length === 1 ? { headers: describe(only), body: only.content } : writeMultipart(parts);
}

export function writeMultipart(parts: readonly Part[]): { headers: Field[]; body: Buffer } {
  const boundary = boundaryFor(parts);
  const pieces = parts.flatMap((part) => [
    Buffer.from(`--${boundary}\r\n${new Headers(describe(part))}\r\n`),
    part.content,
    Buffer.from('\r\n'),
  ]);
  return {
    headers: [['Content-Type', `multipart/mixed;boundary=${boundary}`]],
    body: Buffer.concat([...pieces, Buffer.from(`--${boundary}--\r\n`)]),
  };
}
