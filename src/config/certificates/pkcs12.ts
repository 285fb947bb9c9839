import { createDecipheriv, createHash, pbkdf2Sync } from 'node:crypto';
import { MalformedError } from '../../common/errors.ts';
import { child, INTEGER, octetsOf, oidOf, readValue, SEQUENCE, type Value } from './asn1.ts';
import { decryptRc2 } from './rc2.ts';

/**
 * Opens a PKCS#12 file (RFC 7292). Node can hand one to TLS, but then trusts every authority in it, cannot give its
 * key out, and refuses the older ciphers.
 */

const DATA = '1.2.840.113549.1.7.1';
const BAG = '1.2.840.113549.1.12.10.1.';
const PBES2 = '1.2.840.113549.1.5.13';
const PBKDF2 = '1.2.840.113549.1.5.12';
const MOST_ITERATIONS = 2_000_000;

type Cipher = readonly [name: string, keyBytes: number];

const CIPHERS: Readonly<Record<string, Cipher>> = {
  '1.2.840.113549.1.12.1.3': ['des-ede3-cbc', 24],
  '1.2.840.113549.1.12.1.4': ['des-ede-cbc', 16],
  '1.2.840.113549.1.12.1.5': ['rc2', 16],
  '1.2.840.113549.1.12.1.6': ['rc2', 5],
  '1.2.840.113549.3.7': ['des-ede3-cbc', 24],
  '2.16.840.1.101.3.4.1.2': ['aes-128-cbc', 16],
  '2.16.840.1.101.3.4.1.22': ['aes-192-cbc', 24],
  '2.16.840.1.101.3.4.1.42': ['aes-256-cbc', 32],
};

const HASHES: Readonly<Record<string, string>> = {
  '1.2.840.113549.2.7': 'sha1',
  '1.2.840.113549.2.8': 'sha224',
  '1.2.840.113549.2.9': 'sha256',
  '1.2.840.113549.2.10': 'sha384',
  '1.2.840.113549.2.11': 'sha512',
};

/** The passphrase is missing or wrong. */
export class LockedError extends Error {}
export class UnknownCipherError extends Error {}

function known<Entry>(table: Readonly<Record<string, Entry>>, algorithm: Value): Entry {
  const entry = table[oidOf(child(algorithm, 0))];
  if (!entry) throw new UnknownCipherError();
  return entry;
}

function saltAndIterations(parameters: Value): [Buffer, number] {
  const iterations = Number.parseInt(child(parameters, 1).content.toString('hex'), 16);
  if (!(iterations >= 1 && iterations <= MOST_ITERATIONS)) throw new UnknownCipherError();
  return [child(parameters, 0).content, iterations];
}

/** RFC 7292 B.2, with SHA-1. `purpose` is 1 for a key and 2 for an IV. */
function derive(
  passphrase: string,
  [salt, iterations]: [Buffer, number],
  purpose: number,
  length: number,
): Buffer {
  const filled = (bytes: Buffer): Buffer =>
    Buffer.alloc(64 * Math.ceil(bytes.length / 64), bytes.length > 0 ? bytes : 0);
  const input = Buffer.concat([filled(salt), filled(Buffer.from(`${passphrase}\0`, 'utf16le').swap16())]);
  const parts: Buffer[] = [];
  while (20 * parts.length < length) {
    let hash: Buffer = Buffer.concat([Buffer.alloc(64, purpose), input]);
    for (let round = 0; round < iterations; round++) hash = createHash('sha1').update(hash).digest();
    parts.push(hash);
    for (let at = input.length - 1, carry = 0; at >= 0; at--) {
      carry = (at % 64 === 63 ? 1 : carry >> 8) + input.readUInt8(at) + hash.readUInt8((at % 64) % 20);
      input[at] = carry & 0xff;
    }
  }
  return Buffer.concat(parts, length);
}

function cipherOf(algorithm: Value, passphrase: string): { name: string; key: Buffer; iv: Buffer } {
  const parameters = child(algorithm, 1);
  if (oidOf(child(algorithm, 0)) !== PBES2) {
    const [name, keyBytes] = known(CIPHERS, algorithm);
    const settings = saltAndIterations(parameters);
    return { name, key: derive(passphrase, settings, 1, keyBytes), iv: derive(passphrase, settings, 2, 8) };
  }
  if (oidOf(child(parameters, 0, 0)) !== PBKDF2) throw new UnknownCipherError();
  const [name, keyBytes] = known(CIPHERS, child(parameters, 1));
  const derivation = child(parameters, 0, 1);
  const hash = derivation.children.find(({ tag }) => tag === SEQUENCE);
  const key = pbkdf2Sync(
    passphrase,
    ...saltAndIterations(derivation),
    keyBytes,
    hash ? known(HASHES, hash) : 'sha1',
  );
  return { name, key, iv: child(parameters, 1, 1).content };
}

function decrypt(algorithm: Value, encrypted: Value, passphrase: string): Value {
  const { name, key, iv } = cipherOf(algorithm, passphrase);
  const bytes = octetsOf(encrypted);
  const plain =
    name === 'rc2'
      ? decryptRc2(key, iv, bytes)
      : createDecipheriv(name, key, iv).setAutoPadding(false).update(bytes);
  try {
    const value = readValue(plain);
    // Under a wrong passphrase it is noise, which is not one value followed by its padding.
    if (value.tag === SEQUENCE && plain.length - value.whole.length === plain.at(-1)) return value;
  } catch (error) {
    if (!(error instanceof MalformedError)) throw error;
  }
  throw new LockedError();
}

export const isPkcs12 = ({ children: [version, content] }: Value): boolean =>
  version?.tag === INTEGER && version.content[0] === 3 && content?.tag === SEQUENCE;

/** The certificates and the unencrypted keys in it. */
export function openPkcs12(file: Value, passphrase: string): Value[] {
  const inside = (wrapper: Value): Value => readValue(octetsOf(child(wrapper, 1, 0)));
  const bags = inside(child(file, 1)).children.flatMap((safe) => {
    if (oidOf(child(safe, 0)) === DATA) return inside(safe).children;
    const encrypted = child(safe, 1, 0, 1);
    return decrypt(child(encrypted, 1), child(encrypted, 2), passphrase).children;
  });
  return bags.flatMap((bag) => {
    const held = child(bag, 1, 0);
    switch (oidOf(child(bag, 0))) {
      case `${BAG}1`:
        return held;
      case `${BAG}2`:
        return decrypt(child(held, 0), child(held, 1), passphrase);
      case `${BAG}3`:
        return inside(held);
      default:
        return [];
    }
  });
}
