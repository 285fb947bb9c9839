import { createPrivateKey, X509Certificate } from 'node:crypto';
import * as v from 'valibot';
import { messageOf, UserError } from '../common/errors.ts';
import type { TlsCredentials } from '../common/network.ts';
import { type Complaint, text } from '../common/schema.ts';
import { readText } from './toml.ts';

/** The path of a PEM file, or its text: a flashed radio is given one file, which must hold everything. */
const pem = v.optional(v.pipe(text(256 * 1024), v.excludes('\0', 'is neither a path nor PEM text.')));

/** The keys that the radio's and the lab's `[tls]` share. */
export const pemKeys = { ca: pem, certificate: pem, key: pem };

export const isPem = (value: string): boolean => value.includes('-----BEGIN ');

export const reviewPems = ({ certificate, key }: TlsCredentials): Complaint[] =>
  (certificate === undefined) === (key === undefined)
    ? []
    : [
        {
          path: ['tls', key ? 'key' : 'certificate'],
          message: `needs tls.${key ? 'certificate' : 'key'} too. Add it.`,
        },
      ];

/** Makes the paths absolute. */
export function placePems<Written extends TlsCredentials>(
  tls: Written,
  at: (path: string) => string,
): Written {
  const place = (value?: string): string | undefined =>
    value === undefined || isPem(value) ? value : at(value);
  return { ...tls, ca: place(tls.ca), certificate: place(tls.certificate), key: place(tls.key) };
}

function read<Parsed>(name: string, value: string | undefined, what: string, parse: (pem: string) => Parsed) {
  if (value === undefined) return undefined;
  let pem: string;
  try {
    // Text in a TOML file may be indented.
    pem = (isPem(value) ? value : readText(value)).replace(/^[ \t]+/gm, '');
  } catch (error) {
    // Half of a pasted key is no path, and must not be shown as one.
    const secret = name === 'key' && /\n|[\w+/]{60}/.test(value);
    throw new UserError(
      `tls.${name}: ${secret ? 'it is neither a file nor whole PEM text.' : messageOf(error)}`,
    );
  }
  try {
    return { pem, parsed: parse(pem) };
  } catch {
    throw new UserError(
      `tls.${name} is not ${what}.`,
      'Give it in PEM form, from its BEGIN line to its END line.',
    );
  }
}

/** Throws if any of the chain is damaged. */
function firstOfChain(pem: string): X509Certificate {
  for (const [each] of pem.matchAll(/-----BEGIN CERTIFICATE-----[^-]*(-----END CERTIFICATE-----)?/g))
    new X509Certificate(each);
  return new X509Certificate(pem);
}

/** Reads and checks them, so that a mistake shows at start and not as a failed handshake. */
export function readPems(written: TlsCredentials): TlsCredentials {
  const ca = read('ca', written.ca, 'a certificate', firstOfChain);
  const certificate = read('certificate', written.certificate, 'a certificate', firstOfChain);
  const key = read('key', written.key, 'a private key without a passphrase', (pem) => createPrivateKey(pem));
  if (certificate && key && !certificate.parsed.checkPrivateKey(key.parsed))
    throw new UserError(
      'tls.key does not belong to tls.certificate.',
      'Give the pair that were made together.',
    );
  return { ca: ca?.pem, certificate: certificate?.pem, key: key?.pem };
}
