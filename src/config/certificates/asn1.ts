import { MalformedError } from '../../common/errors.ts';

/** As much of BER (X.690) as it takes to find the certificates and keys in a container. */

export const INTEGER = 0x02;
export const OBJECT_ID = 0x06;
export const SEQUENCE = 0x30;
const CONSTRUCTED = 0x20;
const DEEPEST = 32;

export interface Value {
  readonly tag: number;
  /** With its tag and length. */
  readonly whole: Buffer;
  readonly content: Buffer;
  readonly children: readonly Value[];
}

/** The value that `bytes` starts with. Throws `MalformedError`. */
export function readValue(bytes: Buffer, depth = 0): Value {
  const [tag, first] = bytes;
  if (tag === undefined || first === undefined || first > 0x84 || depth > DEEPEST)
    throw new MalformedError('not ASN.1');
  const start = 2 + (first > 0x80 ? first & 0x7f : 0);
  if (start > bytes.length) throw new MalformedError('cut short');
  // Firefox and Java end a value with two zeros, and give it no length.
  const indefinite = first === 0x80;
  let end = indefinite ? bytes.length : start + (first < 0x80 ? first : bytes.readUIntBE(2, start - 2));
  if (end > bytes.length) throw new MalformedError('cut short');
  const children: Value[] = [];
  let at = start;
  while (tag & CONSTRUCTED && (indefinite ? bytes[at] !== 0 : at < end)) {
    const child = readValue(bytes.subarray(at, end), depth + 1);
    children.push(child);
    at += child.whole.length;
  }
  if (indefinite) end = at;
  return {
    tag,
    children,
    content: bytes.subarray(start, end),
    whole: bytes.subarray(0, end + (indefinite ? 2 : 0)),
  };
}

/** The value at these positions, one for each level down. */
export function child(value: Value, ...positions: number[]): Value {
  return positions.reduce((outer, position) => {
    const inner = outer.children[position];
    if (!inner) throw new MalformedError('a field is missing');
    return inner;
  }, value);
}

/** The bytes of a string, which may come in pieces. */
export const octetsOf = (value: Value): Buffer =>
  value.tag & CONSTRUCTED ? Buffer.concat(value.children.map(octetsOf)) : value.content;

/** An object identifier, in its dotted form. */
export function oidOf({ content }: Value): string {
  const arcs = [0];
  for (const byte of content) {
    arcs.push(128 * (arcs.pop() ?? 0) + (byte & 0x7f));
    if (byte < 0x80) arcs.push(0);
  }
  const [first = 0, ...rest] = arcs.slice(0, -1);
  return [Math.floor(first / 40), first % 40, ...rest].join('.');
}
