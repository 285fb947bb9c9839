import { closeSync, constants, fstatSync, openSync, readFileSync } from 'node:fs';
import { UserError } from '../common/errors.ts';
import { SAMPLE_RATE } from '../media/ports.ts';
import { addon } from './addon.ts';
import { fileProblem } from './system-error.ts';
import { wavHeader } from './wav-writer.ts';

const MOST_MEBIBYTES = 256;
const MOST_MINUTES = 30;
const LOWEST_RATE = 4000;
const HIGHEST_RATE = 384_000;

const PCM = 1;
const FLOAT = 3;
const A_LAW = 6;
const MU_LAW = 7;
const EXTENSIBLE = 0xfffe;

const COMPRESSED: Record<number, string> = { 2: 'ADPCM', 17: 'IMA ADPCM', 49: 'GSM', 80: 'MPEG', 85: 'MP3' };
const OTHER_FILES: [RegExp, string][] = [
  [/^(ID3|\xff[\xe2\xe3\xf2\xf3\xfa\xfb])/, 'MP3'],
  [/^OggS/, 'Ogg'],
  [/^fLaC/, 'FLAC'],
  [/^FORM/, 'AIFF'],
  [/^#!AMR/, 'AMR'],
  [/^.{4}ftyp/s, 'MP4'],
  [/^RIFX/, 'big-endian RIFX'],
];

/** Reads one sample, on the scale of 16 bits. */
type SampleReader = (data: Buffer, at: number) => number;

/** G.711: a sign, three bits of segment and four of step. */
function expandALaw(byte: number): number {
  const code = byte ^ 0x55;
  const segment = (code >> 4) & 7;
  const step = ((code & 15) << 4) + 8;
  return (segment === 0 ? step : (step + 256) << (segment - 1)) * (code & 0x80 ? 1 : -1);
}

function expandMuLaw(byte: number): number {
  const code = byte ^ 0xff;
  return (((((code & 15) << 3) + 132) << ((code >> 4) & 7)) - 132) * (code & 0x80 ? -1 : 1);
}

/** By format tag and bytes a sample. Narrower samples sit in the top of their bytes, so need no case. */
const READERS: Record<string, SampleReader> = {
  [`${PCM}/1`]: (data, at) => (data.readUInt8(at) - 128) * 256,
  [`${PCM}/2`]: (data, at) => data.readInt16LE(at),
  [`${PCM}/3`]: (data, at) => data.readIntLE(at, 3) / 256,
  [`${PCM}/4`]: (data, at) => data.readInt32LE(at) / 65_536,
  [`${FLOAT}/4`]: (data, at) => data.readFloatLE(at) * 32_768,
  [`${FLOAT}/8`]: (data, at) => data.readDoubleLE(at) * 32_768,
  [`${A_LAW}/1`]: (data, at) => expandALaw(data.readUInt8(at)),
  [`${MU_LAW}/1`]: (data, at) => expandMuLaw(data.readUInt8(at)),
};

const convert = (name: string): string =>
  `Convert it with: ffmpeg -i ${JSON.stringify(name)} -ar 16000 -ac 1 converted.wav`;

const damaged = (name: string, how: string): UserError =>
  new UserError(`The WAV file ${name} is damaged: ${how}.`, 'Record or copy it again.');

const silent = (name: string, how: string): UserError =>
  new UserError(`The sound file ${name} ${how}.`, 'Give a WAV file with speech in it.');

const tooLong = (name: string, limit: string): UserError =>
  new UserError(`The sound file ${name} is over ${limit}, and is held in memory.`, 'Cut it shorter.');

function checkSignature(file: Buffer, name: string): void {
  if (file.length === 0) throw silent(name, 'is empty');
  if (file.length > MOST_MEBIBYTES << 20) throw tooLong(name, `${MOST_MEBIBYTES} MiB`);
  const start = file.toString('latin1', 0, 12);
  if (/^(RIFF|RF64).{4}WAVE/s.test(start)) return;
  if (start.startsWith('RIFF') && file.length < 12) throw damaged(name, 'it ends within its header');
  const kind = OTHER_FILES.find(([signature]) => signature.test(start))?.[1];
  throw new UserError(`The sound file ${name} is ${kind ? `${kind}, not WAV` : 'not WAV'}.`, convert(name));
}

/** Whether a whole chunk, such as a list of tags, starts here. */
const isChunk = (file: Buffer, at: number): boolean =>
  at + 8 <= file.length &&
  /^[\w ]{4}$/.test(file.toString('latin1', at, at + 4)) &&
  at + 8 + file.readUInt32LE(at + 4) <= file.length;

function findChunks(file: Buffer, name: string): { format: Buffer; data: Buffer } {
  let format: Buffer | undefined;
  let data: Buffer | undefined;
  for (let at = 12; at + 8 <= file.length; ) {
    const id = file.toString('latin1', at, at + 4);
    const start = at + 8;
    let end = start + file.readUInt32LE(at + 4);
    // A writer to a pipe cannot go back for the length, and leaves zero or something vast.
    if (id === 'data' && end === start && !isChunk(file, start)) end = file.length;
    if (id === 'fmt ') format = file.subarray(start, end);
    if (id === 'data') data = file.subarray(start, end);
    if (format && data) return { format, data };
    // An odd chunk is followed by a zero, which some writers forget.
    at = end + ((end - start) % 2 === 1 && !(file[end] !== 0 && isChunk(file, end)) ? 1 : 0);
  }
  throw damaged(name, format ? 'it ends before its sound starts' : 'its header has no format');
}

function readFormat(format: Buffer, name: string) {
  if (format.length < 16) throw damaged(name, 'its format is cut short');
  const extensible = format.readUInt16LE(0) === EXTENSIBLE;
  if (extensible && format.length < 26) throw damaged(name, 'its format is cut short');
  const tag = format.readUInt16LE(extensible ? 24 : 0);
  const channels = format.readUInt16LE(2);
  const rate = format.readUInt32LE(4);
  const bits = format.readUInt16LE(14);
  const width = Math.ceil(bits / 8);

  const read = READERS[`${tag}/${width}`];
  if (!read) {
    const kind = COMPRESSED[tag] ?? `format ${tag} with ${bits} bits`;
    throw new UserError(`The WAV file ${name} holds ${kind}, not plain samples.`, convert(name));
  }
  if (channels === 0) throw damaged(name, 'it has no channels');
  if (rate < LOWEST_RATE || rate > HIGHEST_RATE) {
    throw new UserError(
      `The WAV file ${name} has a rate of ${rate} Hz, outside ${LOWEST_RATE} to ${HIGHEST_RATE}.`,
      convert(name),
    );
  }
  return { channels, rate, width, read };
}

function layoutOf(file: Buffer, name: string) {
  checkSignature(file, name);
  const { format, data } = findChunks(file, name);
  const { channels, rate, width, read } = readFormat(format, name);
  const frames = Math.floor(data.length / (channels * width));
  if (frames > MOST_MINUTES * 60 * rate) throw tooLong(name, `${MOST_MINUTES} minutes`);
  return { data, channels, rate, width, read, frames };
}

/** Any ordinary WAV, as 16 kHz mono. `name` is what an error calls the file. */
export function decodeWav(bytes: Uint8Array, name: string): Int16Array {
  const file = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  const { data, channels, rate, width, read, frames } = layoutOf(file, name);
  const mono = new Int16Array(frames);
  for (let frame = 0, at = 0; frame < frames; frame++) {
    let sum = 0;
    for (let channel = 0; channel < channels; channel++, at += width) sum += read(data, at);
    mono[frame] = Math.max(-32_768, Math.min(32_767, Math.round(sum / channels)));
  }
  return rate === SAMPLE_RATE ? mono : addon().resample(mono, rate);
}

function readBounded(path: string): Buffer {
  // Without O_NONBLOCK, opening a named pipe would wait for a writer.
  const descriptor = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
  try {
    const stats = fstatSync(descriptor);
    if (!stats.isFile()) throw silent(path, stats.isDirectory() ? 'is a folder' : 'is a device or a pipe');
    if (stats.size > MOST_MEBIBYTES << 20) throw tooLong(path, `${MOST_MEBIBYTES} MiB`);
    return readFileSync(descriptor);
  } finally {
    closeSync(descriptor);
  }
}

function readWhole(path: string): Buffer {
  try {
    return readBounded(path);
  } catch (error) {
    if (error instanceof UserError) throw error;
    throw new UserError(
      `The sound file ${path} cannot be read: ${fileProblem(error)}.`,
      'Give the path of a readable WAV file.',
    );
  }
}

export const readWav = (path: string): Int16Array => decodeWav(readWhole(path), path);

/** Gives its length in seconds. Throws what reading it would, or if it has no sound. It needs no addon. */
export function checkWav(path: string): number {
  const { frames, rate } = layoutOf(readWhole(path), path);
  if (frames === 0) throw silent(path, 'has no sound in it');
  return frames / rate;
}

/** A 16 kHz mono 16-bit WAV. */
export const encodeWav = (pcm: Int16Array): Buffer =>
  Buffer.concat([wavHeader(pcm.byteLength), new Uint8Array(pcm.buffer, pcm.byteOffset, pcm.byteLength)]);
