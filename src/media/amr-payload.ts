import { MalformedError } from '../common/errors.ts';
import { type CodecName, FRAME_BITS, HIGHEST_MODE, type SpeechFormat } from '../common/speech-format.ts';
import type { SpeechFrame } from './ports.ts';

export const SPEECH_LOST = 14;
export const NO_DATA = 15;
export const NO_MODE_REQUEST = 15;

export const LOST_FRAME: SpeechFrame = { type: SPEECH_LOST, bits: new Uint8Array(0) };
export const NO_DATA_FRAME: SpeechFrame = { type: NO_DATA, bits: new Uint8Array(0) };

/** One second. Without a limit, one datagram could list tens of thousands of empty frames. */
export const MOST_FRAMES = 50;

interface AmrPayload {
  /** The mode the sender asks to receive, or `NO_MODE_REQUEST`. */
  readonly cmr: number;
  readonly frames: readonly SpeechFrame[];
}

type Packing = Pick<SpeechFormat, 'codec' | 'octetAligned'>;

export const isSpeech = (codec: CodecName, frame: SpeechFrame): boolean => frame.type <= HIGHEST_MODE[codec];

function bitsIn(codec: CodecName, type: number): number | undefined {
  return type === NO_DATA || (type === SPEECH_LOST && codec === 'AMR-WB') ? 0 : FRAME_BITS[codec][type];
}

/** The room a field takes: the two packings differ only in whether fields are filled to whole bytes. */
const room = ({ octetAligned }: Packing, bits: number): number => (octetAligned ? (bits + 7) & ~7 : bits);

/** Up to 8 bits, starting at bit `at`. */
function readBits(data: Uint8Array, at: number, count: number): number {
  const pair = ((data[at >> 3] ?? 0) << 8) | (data[(at >> 3) + 1] ?? 0);
  return (pair >> (16 - (at & 7) - count)) & ((1 << count) - 1);
}

function writeBits(data: Uint8Array, at: number, count: number, value: number): void {
  const pair = value << (16 - (at & 7) - count);
  const byte = at >> 3;
  data[byte] = (data[byte] ?? 0) | (pair >> 8);
  if (pair & 0xff) data[byte + 1] = (data[byte + 1] ?? 0) | pair;
}

function copyBits(from: Uint8Array, fromAt: number, to: Uint8Array, toAt: number, bits: number): void {
  for (let done = 0; done < bits; done += 8) {
    const count = Math.min(8, bits - done);
    writeBits(to, toAt + done, count, readBits(from, fromAt + done, count));
  }
}

/** RFC 4867 4.3 and 4.4, one channel, with no CRC or interleaving. A damaged frame (Q=0) is read as lost. */
export function parseAmrPayload(data: Uint8Array, packing: Packing): AmrPayload {
  const entries = [];
  let at = room(packing, 4);
  let frameBits = 0;
  for (let more = true; more; at += room(packing, 6)) {
    if (at + 6 > 8 * data.length) throw new MalformedError('AMR frame list is cut short');
    if (entries.length === MOST_FRAMES) throw new MalformedError('AMR frame list is too long');
    const entry = readBits(data, at, 6);
    const type = (entry >> 1) & 0x0f;
    const bits = bitsIn(packing.codec, type);
    if (bits === undefined) throw new MalformedError(`${packing.codec} has no frame type ${type}`);
    entries.push({ type, bits, good: (entry & 1) === 1 });
    frameBits += room(packing, bits);
    more = entry >= 0x20;
  }
  // This is also what catches a peer that uses the other packing.
  if (Math.ceil((at + frameBits) / 8) !== data.length) {
    throw new MalformedError('AMR payload length does not match its frame list');
  }

  const frames = entries.map(({ type, bits, good }) => {
    const start = at;
    at += room(packing, bits);
    if (!good) return LOST_FRAME;
    const frame = { type, bits: new Uint8Array(Math.ceil(bits / 8)) };
    copyBits(data, start, frame.bits, 0, bits);
    return frame;
  });
  return { cmr: readBits(data, 0, 4), frames };
}

export function buildAmrPayload({ cmr, frames }: AmrPayload, packing: Packing): Uint8Array {
  if (frames.length === 0) throw new RangeError('An AMR payload needs a frame');
  const entries = frames.map((frame) => {
    // Narrowband has no type for lost speech, so it goes as a damaged empty frame.
    const good = frame.type !== SPEECH_LOST || packing.codec === 'AMR-WB';
    const type = good ? frame.type : NO_DATA;
    const bits = bitsIn(packing.codec, type);
    if (bits === undefined || frame.bits.length !== Math.ceil(bits / 8)) {
      throw new RangeError(`Not an ${packing.codec} frame: type ${type}, ${frame.bits.length} bytes`);
    }
    return { frame, type, bits, good };
  });

  let listAt = room(packing, 4);
  let frameAt = listAt + frames.length * room(packing, 6);
  const total = entries.reduce((sum, { bits }) => sum + room(packing, bits), frameAt);
  const data = new Uint8Array(Math.ceil(total / 8));
  writeBits(data, 0, 4, cmr);
  for (const [index, { frame, type, bits, good }] of entries.entries()) {
    writeBits(data, listAt, 6, (index < frames.length - 1 ? 0x20 : 0) | (type << 1) | Number(good));
    copyBits(frame.bits, 0, data, frameAt, bits);
    listAt += room(packing, 6);
    frameAt += room(packing, bits);
  }
  return data;
}
