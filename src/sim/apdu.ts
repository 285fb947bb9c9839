// The commands of ETSI TS 102 221 that reading a card and authenticating need.
import { MalformedError } from '../common/errors.ts';
import { readFileSize, readRecordLayout } from './card-files.ts';
import type { Transmit } from './ports.ts';

export const OK = 0x9000;
export const PIN_NEEDED = 0x6982;
export const PIN_BLOCKED = 0x6983;

/** More than any response that is asked for here. */
const MOST_ROUNDS = 8;
const MOST_RECORDS = 16;

export interface Response {
  readonly data: Buffer;
  readonly status: number;
}

/** A command was refused with this status. */
export class StatusError extends Error {
  override readonly name = 'StatusError';
  readonly status: number;

  constructor(status: number) {
    super(`status ${status.toString(16).toUpperCase().padStart(4, '0')}`);
    this.status = status;
  }
}

export const command = (ins: number, p1: number, p2: number, data: Buffer): Buffer =>
  Buffer.concat([Buffer.of(0, ins, p1, p2, data.length), data]);

/** Sends a command, and fetches a response that the card holds back (7.3.1.1). */
export async function exchange(transmit: Transmit, apdu: Buffer): Promise<Response> {
  const pieces: Buffer[] = [];
  for (let next = apdu, round = 0; round < MOST_ROUNDS; round++) {
    const reply = await transmit(next);
    if (reply.length < 2) throw new MalformedError('a response has no status');
    const status = reply.readUInt16BE(reply.length - 2);
    const [sw1, sw2] = [status >> 8, status & 0xff];
    pieces.push(reply.subarray(0, -2));
    if (sw1 === 0x61) next = Buffer.of(0, 0xc0, 0, 0, sw2);
    else if (sw1 === 0x6c && next.length === 5) next = Buffer.concat([next.subarray(0, 4), Buffer.of(sw2)]);
    // 91xx is success, with a toolkit command waiting that is not ours to fetch.
    else return { data: Buffer.concat(pieces), status: sw1 === 0x91 ? OK : status };
  }
  throw new MalformedError('a response has no end');
}

export async function demand(transmit: Transmit, apdu: Buffer): Promise<Buffer> {
  const { data, status } = await exchange(transmit, apdu);
  if (status !== OK) throw new StatusError(status);
  return data;
}

export const selectApplication = (transmit: Transmit, aid: Buffer): Promise<Buffer> =>
  demand(transmit, command(0xa4, 0x04, 0x04, aid));

/** The files whose identifiers start with 2F lie in the master file, and the rest in the application. */
const selectFile = (transmit: Transmit, file: number): Promise<Buffer> =>
  demand(transmit, command(0xa4, file >> 8 === 0x2f ? 0x08 : 0x00, 0x04, Buffer.of(file >> 8, file & 0xff)));

/** Its first 255 bytes. */
export async function readBinary(transmit: Transmit, file: number): Promise<Buffer> {
  const size = readFileSize(await selectFile(transmit, file));
  return demand(transmit, Buffer.of(0, 0xb0, 0, 0, Math.min(size, 255)));
}

export async function readRecords(transmit: Transmit, file: number): Promise<Buffer[]> {
  const { length, count } = readRecordLayout(await selectFile(transmit, file));
  const records: Buffer[] = [];
  for (let number = 1; number <= Math.min(count, MOST_RECORDS); number++)
    records.push(await demand(transmit, Buffer.of(0, 0xb2, number, 0x04, length)));
  return records;
}

/** Puts the number of a logical channel in each class byte (10.1.1). */
export const onChannel =
  (transmit: Transmit, channel: number): Transmit =>
  (apdu) =>
    transmit(Buffer.concat([Buffer.of(channel < 4 ? channel : 0x40 | (channel - 4)), apdu.subarray(1)]));

/** Undefined if the card refuses a command, or says something that makes no sense. */
export async function unlessRefused<Value>(reading: Promise<Value>): Promise<Value | undefined> {
  try {
    return await reading;
  } catch (error) {
    const refused = error instanceof StatusError && error.status !== PIN_NEEDED;
    if (refused || error instanceof MalformedError) return undefined;
    throw error;
  }
}
