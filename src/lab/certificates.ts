// A certificate authority for a bench (RFC 5280). Node can check certificates, but has no way to make one.
import {
  createHash,
  createPrivateKey,
  generateKeyPairSync,
  type KeyObject,
  randomBytes,
  sign,
  X509Certificate,
} from 'node:crypto';
import { isIP, isIPv4 } from 'node:net';

const DAY_MS = 86_400_000;
const AUTHORITY_NAME = 'Talkburst lab authority';

/** PEM texts. */
export interface KeyAndCertificate {
  readonly key: string;
  readonly certificate: string;
}

/** DER, for contents of less than 64 KiB. */
function der(tag: number, ...contents: Buffer[]): Buffer {
  const content = Buffer.concat(contents);
  const { length } = content;
  const size = length < 128 ? [length] : length < 256 ? [0x81, length] : [0x82, length >> 8, length & 255];
  return Buffer.concat([Buffer.from([tag, ...size]), content]);
}

const hex = (digits: string): Buffer => Buffer.from(digits, 'hex');
const sequence = (...contents: Buffer[]): Buffer => der(0x30, ...contents);
const oid = (encoded: string): Buffer => der(0x06, hex(encoded));

const TRUE = hex('0101ff');
const VERSION_3 = hex('a003020102');
const ECDSA_WITH_SHA256 = sequence(oid('2a8648ce3d040302'));
const COMMON_NAME = oid('550403');
const SERVER_AUTHENTICATION = oid('2b06010505070301');
const EXTENSIONS = {
  subjectKey: '0e',
  keyUsage: '0f',
  altNames: '11',
  constraints: '13',
  authorityKey: '23',
  purposes: '25',
};

const extension = (kind: keyof typeof EXTENSIONS, value: Buffer, ...critical: Buffer[]): Buffer =>
  sequence(oid(`551d${EXTENSIONS[kind]}`), ...critical, der(0x04, value));

const nameOf = (text: string): Buffer =>
  sequence(der(0x31, sequence(COMMON_NAME, der(0x0c, Buffer.from(text)))));

/** 4.1.2.5: years have two digits until 2050. */
function time(wall: number): Buffer {
  const digits = `${new Date(wall).toISOString().replace(/\D/g, '').slice(0, 14)}Z`;
  return digits < '2050' ? der(0x17, Buffer.from(digits.slice(2))) : der(0x18, Buffer.from(digits));
}

function altName(host: string): Buffer {
  if (!isIP(host)) return der(0x82, Buffer.from(host));
  if (isIPv4(host)) return der(0x87, Buffer.from(host.split('.').map(Number)));
  const canonical = new URL(`https://[${host.split('%')[0]}]`).hostname.slice(1, -1);
  const [head = '', tail = ''] = canonical.split('::').map((part) =>
    part
      .split(':')
      .map((group) => group.padStart(4, '0'))
      .join(''),
  );
  return der(0x87, hex(head + tail.padStart(32 - head.length, '0')));
}

const infoOf = (key: KeyObject): Buffer => key.export({ type: 'spki', format: 'der' });
const identifierOf = (key: KeyObject): Buffer =>
  createHash('sha256').update(infoOf(key)).digest().subarray(0, 20);

/** It is valid from a year ago, since a board on a bench seldom knows the time. */
function certify(
  subject: string,
  extensions: Buffer[],
  wall: number,
  days: number,
  issuer?: KeyAndCertificate,
): KeyAndCertificate {
  const { publicKey, privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  const issuerKey = issuer ? new X509Certificate(issuer.certificate).publicKey : publicKey;
  const identifiers = [
    extension('subjectKey', der(0x04, identifierOf(publicKey))),
    extension('authorityKey', sequence(der(0x80, identifierOf(issuerKey)))),
  ];
  const signed = sequence(
    VERSION_3,
    der(0x02, hex('01'), randomBytes(15)),
    ECDSA_WITH_SHA256,
    nameOf(AUTHORITY_NAME),
    sequence(time(wall - 365 * DAY_MS), time(wall + days * DAY_MS)),
    nameOf(subject),
    infoOf(publicKey),
    der(0xa3, sequence(...extensions, ...identifiers)),
  );
  const signature = sign('sha256', signed, issuer ? createPrivateKey(issuer.key) : privateKey);
  return {
    key: privateKey.export({ type: 'pkcs8', format: 'pem' }).toString(),
    certificate: new X509Certificate(
      sequence(signed, ECDSA_WITH_SHA256, der(0x03, hex('00'), signature)),
    ).toString(),
  };
}

export function makeAuthority(wall: number): KeyAndCertificate {
  const signsCertificates = der(0x03, hex('0204'));
  return certify(
    AUTHORITY_NAME,
    [extension('constraints', sequence(TRUE), TRUE), extension('keyUsage', signsCertificates, TRUE)],
    wall,
    20 * 365,
  );
}

/** @param hosts names and addresses */
export const issueCertificate = (
  authority: KeyAndCertificate,
  hosts: readonly string[],
  wall: number,
): KeyAndCertificate =>
  certify(
    'Talkburst lab',
    [
      extension('altNames', sequence(...hosts.map(altName))),
      extension('purposes', sequence(SERVER_AUTHENTICATION)),
    ],
    wall,
    365,
    authority,
  );
