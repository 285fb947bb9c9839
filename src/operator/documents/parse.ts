import { isUtf8 } from 'node:buffer';
import { MalformedError } from '../../common/errors.ts';
import { type XmlElement, XmlReader } from '../../common/xml.ts';

/** The namespace of a prefix that a document uses and never declares. */
export const UNDECLARED = 'undeclared';
export const LARGEST_DOCUMENT = 4 << 20;
/** A group of 10,000 members has about 50,000. */
const MOST_ELEMENTS = 100_000;
/** About a millisecond of parsing. */
const SLICE = 16_384;

/** XML 1.0 appendix F. Servers declare one encoding and send another, so the bytes are believed first. */
function encodingOf(bytes: Buffer, charset: string | undefined): string {
  const start = bytes.toString('latin1', 0, 256);
  if (/^(\xff\xfe|[^\0]\0)/.test(start)) return 'utf-16le';
  if (/^(\xfe\xff|\0[^\0])/.test(start)) return 'utf-16be';
  if (isUtf8(bytes)) return 'utf-8';
  const declared = /^\s*<\?xml[^>]*encoding\s*=\s*["']([\w.:-]+)/.exec(start)?.[1];
  return [declared, charset].find((name) => name && !/^utf/i.test(name)) ?? 'windows-1252';
}

function decode(bytes: Buffer, charset: string | undefined): string {
  if (bytes.length > LARGEST_DOCUMENT) throw new MalformedError(`it is over ${LARGEST_DOCUMENT >> 20} MiB`);
  const encoding = encodingOf(bytes, charset);
  try {
    return new TextDecoder(encoding).decode(bytes);
  } catch {
    throw new MalformedError(`its encoding, ${encoding.slice(0, 40)}, is not known`);
  }
}

function* parse(bytes: Buffer, charset: string | undefined): Generator<void, XmlElement> {
  const whole = decode(bytes, charset);
  // A server written in C may count the string's terminator.
  const text = (whole.endsWith('\0') ? whole.slice(0, -1) : whole).trim();
  if (!text) throw new MalformedError('it is empty');
  if (/^<(!doctype\s+)?html/i.test(text)) throw new MalformedError('it is a web page');
  const reader = new XmlReader({
    mostElements: MOST_ELEMENTS,
    resolvePrefix: (prefix) => (prefix ? UNDECLARED : undefined),
  });
  for (let at = 0; at < text.length; at += SLICE) {
    if (at > 0) yield;
    reader.write(text.slice(at, at + SLICE));
  }
  return reader.close();
}

/** @param charset that of the Content-Type, if it has one */
export function parseDocument(bytes: Buffer, charset?: string): XmlElement {
  const steps = parse(bytes, charset);
  for (;;) {
    const step = steps.next();
    if (step.done) return step.value;
  }
}

/** Awaits `pause` between slices, so that a large document does not hold up speech. */
export async function parseDocumentInSlices(
  bytes: Buffer,
  pause: () => Promise<unknown>,
  charset?: string,
): Promise<XmlElement> {
  const steps = parse(bytes, charset);
  for (;;) {
    const step = steps.next();
    if (step.done) return step.value;
    await pause();
  }
}
