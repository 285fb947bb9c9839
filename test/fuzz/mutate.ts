import { seededRandom } from '../support/simulated-network.ts';

export function dice(seed: number) {
  // Neighbouring seeds would start alike.
  const random = seededRandom(Math.imul(seed ^ (seed >>> 15), 0x9e37_79b1));
  const below = (count: number) => Math.floor(random() * count);
  return { random, below, pick: <T>(choices: readonly T[]) => choices[below(choices.length)] as T };
}

export type Dice = ReturnType<typeof dice>;

const LARGEST = 65_507;
const BYTES = [0, 1, 2, 3, 4, 0x0f, 0x1f, 0x20, 0x7f, 0x80, 0xc0, 0xcc, 0xfe, 0xff];
const NUMBERS = '0 -1 1 255 256 65535 65536 2147483648 4294967296 1e9 0x10 1.5 NaN 99999999999999999999999';
const TOKENS = [
  ...' \t\r\n\0"\'\\<>[]();,:=@?&%/.*+-#\u0085\u00a0\u2028\ufeff\u0130\u017f\u{1f692}',
  ...['\r\n', '\r\n ', '\r\n\r\n', '--', '%00', '%0d%0a', '%ff', '%s', '$&', '__proto__', 'constructor'],
  ...[
    'sip:',
    'sips:',
    'tel:',
    'cid:',
    '[::1]',
    ';lr',
    ';tag=',
    ';rport',
    ';transport=tcp',
    ';require',
    '?body=',
  ],
  ...[
    '<a>',
    '</a>',
    '<a/>',
    '&amp;',
    '&#0;',
    '&#10;',
    '&x;',
    '<![CDATA[',
    ']]>',
    '<!--',
    '<?x?>',
    ' xmlns=""',
  ],
  ...['<!DOCTYPE a [<!ENTITY x "y">]>', '\r\nm=audio 9 RTP/AVP 96', '\r\na=inactive', '\r\nc=IN IP6 ::1'],
  ...['\r\na=rtcp:9 IN IP4 0.0.0.0', '\r\nContent-Type: multipart/mixed;boundary=part'],
].map((token) => Buffer.from(token));

const spliced = (bytes: Buffer, at: number, dropped: number, added: Uint8Array = Buffer.alloc(0)) =>
  Buffer.concat([bytes.subarray(0, at), added, bytes.subarray(at + dropped)]);

/** The line that `at` is in, with its end. */
function lineAt(bytes: Buffer, at: number): [start: number, length: number] {
  const start = at > 0 ? bytes.lastIndexOf(10, at - 1) + 1 : 0;
  return [start, (bytes.indexOf(10, at) + 1 || bytes.length) - start];
}

function once(bytes: Buffer, other: Buffer, { below, pick }: Dice): Buffer {
  const at = below(bytes.length + 1);
  const span = 1 + below(pick([2, 8, 64]));
  const from = below(other.length);
  const run = (piece: Buffer) => Buffer.alloc(piece.length * pick([2, 17, 40, 300, 7000, 30_000]), piece);
  const [lineStart, lineLength] = lineAt(bytes, at);
  const [otherStart, otherLength] = lineAt(other, from);
  return pick([
    () => spliced(bytes, at, 1, Buffer.of((bytes[at] ?? 0) ^ (1 << below(8)))),
    () => spliced(bytes, at, 1, Buffer.of(below(256))),
    () => spliced(bytes, at, 1, Buffer.of(pick(BYTES))),
    () => spliced(bytes, below(48), 1, Buffer.of(pick(BYTES))),
    () => spliced(bytes, at, span),
    () => bytes.subarray(0, at),
    () => spliced(bytes, at, 0, pick(TOKENS)),
    () => spliced(bytes, at, span, pick(TOKENS)),
    () => spliced(bytes, at, pick([0, span]), other.subarray(from, from + span)),
    () => spliced(bytes, lineStart, lineLength),
    () => spliced(bytes, lineStart, 0, other.subarray(otherStart, otherStart + otherLength)),
    () => {
      const digits = /\d+/.exec(bytes.toString('latin1', at, at + 200));
      const number = Buffer.from(pick(NUMBERS.split(' ')));
      return digits ? spliced(bytes, at + digits.index, digits[0].length, number) : bytes;
    },
    // Long runs find what is quadratic.
    () =>
      below(3) ? bytes : spliced(bytes, at, 0, run(pick([pick(TOKENS), bytes.subarray(at, at + span)]))),
  ])().subarray(0, LARGEST);
}

/** Fixes the length of a SIP message or of a lone RTCP packet, so that the damage gets past that check. */
function withTrueLength(bytes: Buffer): Buffer {
  if (bytes.length >= 4 && bytes[0] >> 6 === 2 && bytes[1] >= 200 && bytes[1] <= 204) {
    const whole = Buffer.concat([bytes], (bytes.length + 3) & ~3);
    whole.writeUInt16BE(whole.length / 4 - 1, 2);
    return whole;
  }
  const text = bytes.toString('latin1');
  const length = text.length - text.indexOf('\r\n\r\n') - 4;
  return Buffer.from(text.replace(/(?<=\nContent-Length: )\d+/, String(length)), 'latin1');
}

/** @param others give pieces to splice in */
export function mutate(sample: Buffer, others: readonly Buffer[], roll: Dice): Buffer {
  let bytes = sample;
  for (let left = roll.pick([1, 1, 1, 2, 2, 4, 8]); left > 0; left--)
    bytes = once(bytes, roll.pick(others), roll);
  return roll.below(4) ? withTrueLength(bytes) : bytes;
}
