// What a UICC's files and responses hold (ETSI TS 102 221, TS 31.102, TS 31.103). Each throws only `MalformedError`.
import { isIP, SocketAddress } from 'node:net';
import { MalformedError } from '../common/errors.ts';
import { isUnspecified } from '../common/network.ts';
import type { AkaResult, Identities } from './sim.ts';

export const FILES = {
  applications: 0x2f00,
  serial: 0x2fe2,
  privateIdentity: 0x6f02,
  domain: 0x6f03,
  publicIdentities: 0x6f04,
  imsi: 0x6f07,
  proxies: 0x6f09,
  administrative: 0x6fad,
} as const;

/** The value of the first data object with this one-byte tag. */
function tagged(bytes: Buffer, tag: number): Buffer | undefined {
  for (let at = 0; at + 1 < bytes.length && bytes[at] !== 0xff; ) {
    const long = bytes[at + 1] === 0x81;
    const start = at + (long ? 3 : 2);
    const end = start + (bytes[start - 1] ?? 0);
    if (end > bytes.length) throw new MalformedError('a data object is cut short');
    if (bytes[at] === tag) return bytes.subarray(start, end);
    at = end;
  }
  return undefined;
}

function parameterOf(fcp: Buffer, tag: number, least: number): Buffer {
  const value = tagged(tagged(fcp, 0x62) ?? Buffer.alloc(0), tag);
  if (!value || value.length < least) throw new MalformedError('a file is not described');
  return value;
}

export function readFileSize(fcp: Buffer): number {
  const size = parameterOf(fcp, 0x80, 1);
  return size.readUIntBE(0, Math.min(size.length, 4));
}

export function readRecordLayout(fcp: Buffer): { length: number; count: number } {
  const descriptor = parameterOf(fcp, 0x82, 5);
  return { length: Math.min(descriptor.readUInt16BE(2), 255), count: descriptor.readUInt8(4) };
}

/** The AID in a record of EF DIR, unless the record is empty. */
export function readApplication(record: Buffer): Buffer | undefined {
  const aid = tagged(tagged(record, 0x61) ?? Buffer.alloc(0), 0x4f);
  return aid && aid.length <= 16 ? aid : undefined;
}

/** An identity or a domain. Undefined if the file was left blank. */
export function readName(bytes: Buffer): string | undefined {
  const value = tagged(bytes, 0x80);
  if (!value?.some((byte) => byte !== 0xff && byte !== 0)) return undefined;
  const text = value.toString().replace(/[\0\ufffd]+$/, '');
  if (!/^[^\s"<>\\\p{C}\ufffd]+$/u.test(text)) throw new MalformedError('an identity is not text');
  return text;
}

/** As the kernel writes it. Undefined if it is no address, or the zeros that stand for none. */
export function usableAddress(text: string): string | undefined {
  const family = /^[\da-f:.]+$/i.test(text) && isIP(text);
  const address =
    family && new SocketAddress({ address: text, family: `ipv${family === 6 ? 6 : 4}` }).address;
  return address && !isUnspecified(address) ? address : undefined;
}

export const readAddress = (bytes: Buffer): string | undefined =>
  usableAddress(bytes.length === 16 ? bytes.toString('hex').replace(/.{4}(?!$)/g, '$&:') : bytes.join('.'));

/** A record of EF P-CSCF (TS 31.103 4.2.8). */
export function readProxy(record: Buffer): string | undefined {
  const value = tagged(record, 0x80);
  const address = value?.subarray(1) ?? Buffer.alloc(0);
  if (value?.[0] === 0) return /^[\w.-]+$/.exec(address.toString('latin1'))?.[0];
  return value?.[0] === 1 || value?.[0] === 2 ? readAddress(address) : undefined;
}

/** Low nibble first, without the padding. */
export const readDigits = (bytes: Buffer): string =>
  bytes
    .toString('hex')
    .replace(/(.)(.)/g, '$2$1')
    .replace(/f+$/, '');

/** What TS 23.003 13 derives from the IMSI, for a card with no ISIM. */
export function usimIdentities(imsiFile: Buffer, administrative: Buffer | undefined): Identities {
  // The first nibble is the type and the parity.
  const imsi = readDigits(imsiFile.subarray(1, 1 + (imsiFile[0] ?? 0))).slice(1);
  if (!/^\d{6,15}$/.test(imsi)) throw new MalformedError('the IMSI is not a number');
  const mnc = imsi.slice(3, ((administrative?.[3] ?? 0) & 0x0f) === 3 ? 6 : 5);
  const domain = `ims.mnc${mnc.padStart(3, '0')}.mcc${imsi.slice(0, 3)}.3gppnetwork.org`;
  const privateIdentity = `${imsi}@${domain}`;
  return {
    application: 'USIM',
    privateIdentity,
    publicIdentities: [`sip:${privateIdentity}`],
    domain,
    proxies: [],
  };
}

/** The data of a response to AUTHENTICATE (TS 31.103 7.1.2.1). */
export function readAuthentication(data: Buffer): AkaResult {
  let at = 1;
  const next = (least: number, most = least): Buffer => {
    const length = data[at] ?? 0;
    const value = data.subarray(at + 1, at + 1 + length);
    if (length < least || length > most || value.length < length)
      throw new MalformedError('an authentication result has a wrong length');
    at += 1 + length;
    return value;
  };
  if (data[0] === 0xdb) return { outcome: 'accepted', res: next(4, 16), ck: next(16), ik: next(16) };
  if (data[0] === 0xdc) return { outcome: 'resynchronise', auts: next(14) };
  throw new MalformedError('an authentication result is of no known kind');
}
