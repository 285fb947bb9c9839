import { createHmac, timingSafeEqual } from 'node:crypto';
import { isIP } from 'node:net';
import { MalformedError } from '../../common/errors.ts';
import type { Endpoint } from '../../common/network.ts';
import { isStun, MAGIC_COOKIE, STUN_HEADER_BYTES } from '../keep-alive.ts';

/** The Binding messages of STUN (RFC 8489), with the attributes that ICE adds (RFC 8445 16.1). */

const TYPES = { request: 0x0001, indication: 0x0011, success: 0x0101, error: 0x0111 } as const;
const KINDS = ['request', 'indication', 'success', 'error'] as const;

export interface Stun {
  readonly kind: (typeof KINDS)[number];
  /** The transaction's, in hex. */
  readonly id: string;
  readonly username?: string;
  readonly priority?: number;
  /** The tie-breaker of a sender in that role. */
  readonly controlling?: bigint;
  readonly useCandidate?: boolean;
  readonly errorCode?: number;
  /** Where the request was seen to come from. It is only written. */
  readonly mapped?: Endpoint;
}

export interface ReceivedStun extends Stun {
  isSignedWith(password: string): boolean;
}

const USERNAME = 0x0006;
const MESSAGE_INTEGRITY = 0x0008;
const ERROR_CODE = 0x0009;
const XOR_MAPPED_ADDRESS = 0x0020;
const PRIORITY = 0x0024;
const USE_CANDIDATE = 0x0025;
const FINGERPRINT = 0x8028;
const ICE_CONTROLLING = 0x802a;

const ATTRIBUTE_HEADER_BYTES = 4;
const HMAC_BYTES = 20;
const CRC_BYTES = 4;
const FINGERPRINT_MASK = 0x5354_554e;
/** A check with the longest user name is half of it. */
const LARGEST_MESSAGE = 1280;

const padded = (length: number): number => (length + 3) & ~3;

function uint32(value: number): Buffer {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32BE(value);
  return bytes;
}

/** The message up to an attribute, with a length as if it ended after that attribute (RFC 8489 14.5). */
function before(message: Buffer, valueBytes: number): Buffer {
  const copy = Buffer.from(message);
  copy.writeUInt16BE(copy.length + ATTRIBUTE_HEADER_BYTES + valueBytes - STUN_HEADER_BYTES, 2);
  return copy;
}

const integrityOf = (message: Buffer, password: string): Buffer =>
  createHmac('sha1', password).update(before(message, HMAC_BYTES)).digest();

/** Node's own CRC-32 needs 20.15. */
function fingerprintOf(message: Buffer): Buffer {
  let crc = -1;
  for (const byte of before(message, CRC_BYTES)) {
    crc ^= byte;
    for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0xedb8_8320 : 0);
  }
  return uint32((~crc ^ FINGERPRINT_MASK) >>> 0);
}

function addressBytes(address: string): Buffer {
  if (isIP(address) === 4) return Buffer.from(address.split('.').map(Number));
  // A URL spells it in hex alone, even where it ends in an IPv4 address.
  const { hostname } = new URL(`http://[${address.split('%')[0]}]`);
  const [head = '', tail = ''] = hostname
    .slice(1, -1)
    .split('::')
    .map((half) => half.replace(/([\da-f]+):?/g, (_, group: string) => group.padStart(4, '0')));
  return Buffer.from(head + tail.padStart(32 - head.length, '0'), 'hex');
}

function xorMapped({ address, port }: Endpoint, id: string): Buffer {
  const mask = Buffer.concat([uint32(MAGIC_COOKIE), Buffer.from(id, 'hex')]);
  const bytes = addressBytes(address).map((byte, at) => byte ^ mask.readUInt8(at));
  const family = bytes.length === 4 ? 1 : 2;
  return Buffer.concat([uint32((family << 16) | (port ^ (MAGIC_COOKIE >>> 16))), bytes]);
}

/** @param password signs it */
export function buildStun(stun: Stun, password?: string): Buffer {
  const { kind, id, username, priority, controlling, useCandidate, errorCode, mapped } = stun;
  let message = Buffer.concat([uint32(TYPES[kind] << 16), uint32(MAGIC_COOKIE), Buffer.from(id, 'hex')]);
  const add = (type: number, value: Buffer): void => {
    const length = message.length + ATTRIBUTE_HEADER_BYTES + padded(value.length);
    message = Buffer.concat([message, uint32(type * 0x1_0000 + value.length), value], length);
    message.writeUInt16BE(length - STUN_HEADER_BYTES, 2);
  };
  if (username !== undefined) add(USERNAME, Buffer.from(username, 'latin1'));
  if (priority !== undefined) add(PRIORITY, uint32(priority));
  if (controlling !== undefined)
    add(ICE_CONTROLLING, Buffer.from(controlling.toString(16).padStart(16, '0'), 'hex'));
  if (useCandidate) add(USE_CANDIDATE, Buffer.alloc(0));
  if (errorCode !== undefined) add(ERROR_CODE, Buffer.of(0, 0, Math.floor(errorCode / 100), errorCode % 100));
  if (mapped) add(XOR_MAPPED_ADDRESS, xorMapped(mapped, id));
  if (password !== undefined) add(MESSAGE_INTEGRITY, integrityOf(message, password));
  add(FINGERPRINT, fingerprintOf(message));
  return message;
}

/** The first of each type, and the part of the message that the signature covers. */
function readAttributes(data: Buffer): { values: Map<number, Buffer>; signed?: Buffer } {
  const values = new Map<number, Buffer>();
  let signed: Buffer | undefined;
  for (let at = STUN_HEADER_BYTES; at < data.length; ) {
    const [type, length, start] = [
      data.readUInt16BE(at),
      data.readUInt16BE(at + 2),
      at + ATTRIBUTE_HEADER_BYTES,
    ];
    if (start + length > data.length) throw new MalformedError('a STUN attribute runs past the end');
    const value = data.subarray(start, start + length);
    if (type === FINGERPRINT && !value.equals(fingerprintOf(data.subarray(0, at))))
      throw new MalformedError('a STUN fingerprint is wrong');
    if (type === FINGERPRINT) break;
    // Anyone could have added what follows the signature.
    if (!signed && !values.has(type)) values.set(type, value);
    if (type === MESSAGE_INTEGRITY) signed ??= data.subarray(0, at);
    at = start + padded(length);
  }
  return { values, signed };
}

/** Throws `MalformedError`. */
export function parseStun(data: Buffer): ReceivedStun {
  if (!isStun(data) || data.length > LARGEST_MESSAGE) throw new MalformedError('not a STUN message');
  if (data.length % 4 !== 0 || data.readUInt16BE(2) !== data.length - STUN_HEADER_BYTES)
    throw new MalformedError('a STUN message has the wrong length');
  const kind = KINDS.find((each) => TYPES[each] === data.readUInt16BE(0));
  if (!kind) throw new MalformedError('a STUN message is not of the Binding method');
  const { values, signed } = readAttributes(data);
  const sized = (type: number, least: number, most = least): Buffer | undefined => {
    const value = values.get(type);
    if (value && (value.length < least || value.length > most))
      throw new MalformedError('a STUN attribute has the wrong length');
    return value;
  };
  const signature = sized(MESSAGE_INTEGRITY, HMAC_BYTES);
  const error = sized(ERROR_CODE, 4, LARGEST_MESSAGE);
  return {
    kind,
    id: data.toString('hex', 8, STUN_HEADER_BYTES),
    username: sized(USERNAME, 0, 513)?.toString('latin1'),
    priority: sized(PRIORITY, 4)?.readUInt32BE(),
    controlling: sized(ICE_CONTROLLING, 8)?.readBigUInt64BE(),
    useCandidate: values.has(USE_CANDIDATE),
    errorCode: error && 100 * (error.readUInt8(2) & 7) + (error.readUInt8(3) % 100),
    isSignedWith: (password) =>
      Boolean(signed && signature && timingSafeEqual(signature, integrityOf(signed, password))),
  };
}
