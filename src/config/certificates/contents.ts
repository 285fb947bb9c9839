import { createPrivateKey, type KeyObject, X509Certificate } from 'node:crypto';
import { MalformedError } from '../../common/errors.ts';
import { decodeText } from '../text-file.ts';
import { child, OBJECT_ID, readValue, SEQUENCE, type Value } from './asn1.ts';
import { isPkcs12, LockedError, openPkcs12 } from './pkcs12.ts';

/** Finds the certificates and keys in a file by what it holds, since its name and its PEM labels are often wrong. */

export interface Certificate {
  readonly parsed: X509Certificate;
  readonly pem: string;
}

export interface Contents {
  readonly certificates: Certificate[];
  readonly keys: KeyObject[];
  /** The labels of the PEM blocks that are neither. */
  readonly others: string[];
}

const OCTET_STRING = 0x04;
const PKCS7_CERTIFICATES = 0xa0;

export const pemOf = (label: string, der: Buffer): string =>
  `-----BEGIN ${label}-----\n${der.toString('base64').replace(/.{1,64}/g, '$&\n')}-----END ${label}-----\n`;

/** Text may start with "0" too, but does not go on with the long form of a length, or with an integer. */
export const isDer = (bytes: Buffer): boolean =>
  bytes[0] === SEQUENCE && ((bytes[1] ?? 0) >= 0x80 || bytes[2] === 0x02);

function attempt<Result>(make: () => Result): Result | undefined {
  try {
    return make();
  } catch {
    return undefined;
  }
}

function addValue(value: Value, into: Contents, passphrase: string): void {
  const [first, second] = value.children;
  const key = value.whole;
  if (isPkcs12(value)) {
    for (const held of openPkcs12(value, passphrase)) addValue(held, into, passphrase);
  } else if (first?.tag === OBJECT_ID) {
    const held = child(value, 1, 0).children.find(({ tag }) => tag === PKCS7_CERTIFICATES);
    for (const certificate of held?.children ?? []) addValue(certificate, into, passphrase);
  } else if (first?.tag !== SEQUENCE) {
    const [parsed] = (['pkcs8', 'pkcs1', 'sec1'] as const).flatMap(
      (type) => attempt(() => createPrivateKey({ key, format: 'der', type })) ?? [],
    );
    if (!parsed) throw new MalformedError('not a key');
    into.keys.push(parsed);
  } else if (second?.tag === OCTET_STRING) {
    addEncryptedKey(pemOf('ENCRYPTED PRIVATE KEY', key), into, passphrase);
  } else {
    const parsed = new X509Certificate(value.whole);
    into.certificates.push({ parsed, pem: parsed.toString() });
  }
}

function addEncryptedKey(key: string, into: Contents, passphrase: string): void {
  const parsed = attempt(() => createPrivateKey({ key, passphrase }));
  if (!parsed) throw new LockedError();
  into.keys.push(parsed);
}

function addBlock(label: string, body: string, into: Contents, passphrase: string): void {
  const headers = /Proc-Type:\s*\S+\s+DEK-Info:\s*\S+/.exec(body)?.[0];
  const der = Buffer.from(body.replace(headers ?? '', '').replace(/[^A-Za-z\d+/]/g, ''), 'base64');
  if (headers) {
    const pem = pemOf(label, der).replace('\n', `\n${headers.replace(/\s+DEK/, '\nDEK')}\n\n`);
    addEncryptedKey(pem, into, passphrase);
  } else if (label === 'TRUSTED CERTIFICATE') {
    // What follows the certificate says what it is trusted for.
    into.certificates.push({ parsed: new X509Certificate(readValue(der).whole), pem: pemOf(label, der) });
  } else if (/(CERTIFICATE|(?<!OPENSSH) PRIVATE KEY|^PRIVATE KEY|PKCS.*|CMS|^DER)$/.test(label)) {
    addValue(readValue(der), into, passphrase);
  } else {
    into.others.push(label);
  }
}

/** Whether the text has a private key in it, or is locked and so may have. */
export function holdsKey(pem: string): boolean {
  try {
    return contentsOf(Buffer.from(pem)).keys.length > 0;
  } catch {
    return true;
  }
}

/**
 * Reads PEM, DER, PKCS#7 and PKCS#12, and any of the last three in bare base64.
 * Throws `LockedError` or `UnknownCipherError`, and other errors if any part is damaged.
 */
export function contentsOf(bytes: Buffer, passphrase = ''): Contents {
  const contents: Contents = { certificates: [], keys: [], others: [] };
  // Pasting indents a block, joins its lines, or leaves the "\n" of a JSON string.
  const text = isDer(bytes) ? '' : decodeText(bytes).replace(/\\[rn]/g, '\n');
  const blocks = text.split('-----BEGIN ').slice(1);
  for (const block of blocks) {
    const [label = '', body = '', end] = block.split('-----');
    if (!end?.startsWith('END ')) throw new MalformedError('a block has no END line');
    addBlock(label, body, contents, passphrase);
  }
  if (blocks.length > 0) return contents;
  let rest = isDer(bytes) ? bytes : Buffer.from(/^[A-Za-z\d+/=\s]+$/.test(text) ? text : '', 'base64');
  while (isDer(rest)) {
    const value = readValue(rest);
    addValue(value, contents, passphrase);
    rest = rest.subarray(value.whole.length);
  }
  return contents;
}
