import { closeSync, openSync, readSync } from 'node:fs';
import { wideEncodingOf } from '../config/text-file.ts';
import { MARK } from './format.ts';

const CHUNK_BYTES = 64 << 10;
/** Far longer than any record. */
const LONGEST_PIECE = 16 << 10;

/** The text of a file, a part at a time. */
function* textOf(path: string, onRead: (bytes: number) => void): Generator<string> {
  const file = openSync(path, 'r');
  try {
    const buffer = Buffer.allocUnsafe(CHUNK_BYTES);
    let decoder: InstanceType<typeof TextDecoder> | undefined;
    for (let length = readSync(file, buffer); length > 0; length = readSync(file, buffer)) {
      const bytes = buffer.subarray(0, length);
      // The zeros that a power cut leaves could pass for UTF-16.
      const wide = decoder || bytes.includes(MARK) ? undefined : wideEncodingOf(bytes);
      decoder ??= new TextDecoder(wide?.startsWith('utf-16') ? wide : 'utf-8');
      onRead(length);
      yield decoder.decode(bytes, { stream: true }).replace(/[\0\uFEFF]/g, '');
    }
  } finally {
    closeSync(file);
  }
}

/** A line holds more than one piece if the end of a torn one is missing. */
const piecesOf = (line: string): string[] =>
  line.lastIndexOf(MARK) <= 0
    ? [line]
    : line.split(MARK).map((piece, index) => (index === 0 ? piece : MARK + piece));

/** Gives `take` each piece of a log that may be a record, with the number of its line. Memory does not grow with the file. */
export function readPieces(
  path: string,
  take: (piece: string, line: number) => void,
  onRead: (bytes: number) => void,
): void {
  let line = 1;
  let rest = '';
  const give = (pieces: readonly string[]): void => {
    for (const piece of pieces) if (piece.trim() !== '') take(piece, line);
  };
  for (const text of textOf(path, onRead)) {
    // A carriage return at the very end may be half of a line end.
    const lines = (rest + text).split(/\r\n|\r(?!$)|\n/);
    rest = lines.pop() ?? '';
    for (const whole of lines) {
      give(piecesOf(whole));
      line++;
    }
    if (rest.length <= LONGEST_PIECE) continue;
    const pieces = piecesOf(rest);
    rest = pieces.pop() ?? '';
    give(pieces);
    // The end may be the start of the next record.
    if (rest.length > LONGEST_PIECE) rest = rest.slice(0, MARK.length + 1) + rest.slice(-MARK.length);
  }
  give(piecesOf(rest));
}
