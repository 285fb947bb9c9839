import * as v from 'valibot';
import { messageOf, UserError } from '../common/errors.ts';
import type { TlsCredentials } from '../common/network.ts';
import { text } from '../common/schema.ts';
import { type Certificate, type Contents, contentsOf } from './certificates/contents.ts';
import { LockedError, UnknownCipherError } from './certificates/pkcs12.ts';
import { readSecret, reviewSecret } from './secrets.ts';
import { LARGEST_FILE, readBytes } from './text-file.ts';
import { errorIf, type Finding } from './toml.ts';
import { hintsFor, path } from './values.ts';

/** The path of a file, or PEM text. */
const source = v.optional(v.pipe(text(LARGEST_FILE), v.excludes('\0', 'is neither a path nor PEM text.')));

/** The keys that the radio's and the lab's `[tls]` share. */
export const tlsKeys = {
  ca: source,
  certificate: source,
  key: source,
  passphrase: v.optional(text(1024)),
  passphrase_file: v.optional(path),
};

export type TlsSettings = { readonly [Key in keyof typeof tlsKeys]?: string };

const SOURCES = ['ca', 'certificate', 'key'] as const;
type Source = (typeof SOURCES)[number];

/** What other programs call these settings. */
export const TLS_HINTS: ReadonlyMap<unknown, string> = new Map([
  ...hintsFor('password key_password pass pin', 'Did you mean "passphrase"?'),
  ...hintsFor('password_file', 'Did you mean "passphrase_file"?'),
  ...hintsFor(
    'p12 pfx pkcs12 keystore crt client_cert cert_file certfile',
    'Give the file as "certificate".',
  ),
  ...hintsFor('private_key client_key', 'Did you mean "key"?'),
  ...hintsFor('root_ca truststore trust', 'Did you mean "ca"?'),
  ...hintsFor(
    'verify verify_server verify_peer insecure skip_verify insecure_skip_verify',
    'Certificates are always verified. For a private authority, or a self-signed certificate, give it as "ca".',
  ),
]);

export const isPem = (value: string): boolean => value.includes('-----BEGIN ');

export function reviewTls({ ca, certificate, key, passphrase, passphrase_file }: TlsSettings): Finding[] {
  return [
    ...errorIf(
      key && !certificate,
      'tls.key',
      'needs tls.certificate too. Add it. A PKCS#12 file goes there alone.',
    ),
    ...errorIf(
      passphrase && passphrase_file,
      'tls.passphrase_file',
      'cannot stand beside tls.passphrase. Remove one.',
    ),
    ...errorIf(
      (passphrase || passphrase_file) && !ca && !certificate && !key,
      passphrase ? 'tls.passphrase' : 'tls.passphrase_file',
      'has nothing to open. Add tls.certificate, or remove this.',
    ),
    ...reviewSecret(passphrase, 'tls.passphrase'),
  ];
}

/** Makes the paths absolute. */
export function placeTls<Written extends TlsSettings>(tls: Written, at: (path: string) => string): Written {
  const place = (value?: string): string | undefined =>
    value === undefined || isPem(value) ? value : at(value);
  const [ca, certificate, key, passphrase_file] = [tls.ca, tls.certificate, tls.key, tls.passphrase_file].map(
    place,
  );
  return { ...tls, ca, certificate, key, passphrase_file };
}

function bytesOf(name: Source, value: string, read: typeof readBytes): Buffer {
  try {
    return isPem(value) ? Buffer.from(value) : read(value);
  } catch (error) {
    // Half of a pasted key is no path, and must not be shown as one.
    const secret = name !== 'ca' && /\n|(?=[a-z+/]*\d)[A-Za-z\d+/]{60}/.test(value);
    throw new UserError(
      `tls.${name}: ${secret ? 'it is neither a file nor whole PEM text.' : messageOf(error)}`,
    );
  }
}

const WANTED = { ca: 'a certificate', certificate: 'a certificate', key: 'a private key' };
const FORMS = 'Give it as PEM, from its BEGIN line to its END line, or as a DER, PKCS#7 or PKCS#12 file.';

/** What a file is, if it is one that is often given by mistake. */
function mistakenFor(bytes: Buffer, { certificates, keys, others }: Contents): string {
  const start = bytes.toString('latin1', 0, 32);
  if (bytes.length === 0) return 'The file is empty. Copy it again.';
  if (/^(\xfe\xed\xfe\xed|\xce\xce\xce\xce)/.test(start))
    return 'It is a Java keystore. Convert it with "keytool -importkeystore -deststoretype pkcs12".';
  if (start.startsWith('PK')) return 'It is a zip archive. Unpack it first.';
  if (others.some((label) => label.includes('REQUEST')))
    return 'It is a certificate request (CSR). Give the certificate that the authority made from it.';
  if (others.includes('OPENSSH PRIVATE KEY') || /^(PuTTY|ssh-)/.test(start))
    return 'It is an SSH key. Give the key that was made with the certificate.';
  if (others.some((label) => label.includes('PUBLIC KEY'))) return `It is a public key. ${FORMS}`;
  if (keys.length + certificates.length === 0) return FORMS;
  return `It holds only ${keys.length > 0 ? 'a private key' : 'a certificate'}. Check that the files are not swapped.`;
}

function open(name: Source, bytes: Buffer, passphrase: string | undefined): Contents {
  let contents: Contents;
  try {
    contents = contentsOf(bytes, passphrase);
  } catch (error) {
    if (error instanceof LockedError) {
      throw passphrase === undefined
        ? new UserError(
            `tls.${name} is protected by a passphrase.`,
            'Give it as tls.passphrase or tls.passphrase_file.',
          )
        : new UserError(
            `The passphrase does not open tls.${name}.`,
            'Check tls.passphrase or tls.passphrase_file.',
          );
    }
    if (error instanceof UnknownCipherError)
      throw new UserError(
        `tls.${name} is encrypted in a way that cannot be read here.`,
        'Export it again with AES-256.',
      );
    throw new UserError(`tls.${name} is not ${WANTED[name]}. It may be damaged or cut short.`, FORMS);
  }
  if (contents[name === 'key' ? 'keys' : 'certificates'].length > 0) return contents;
  throw new UserError(`tls.${name} is not ${WANTED[name]}.`, mistakenFor(bytes, contents));
}

const joined = (certificates: readonly Certificate[]): string => certificates.map(({ pem }) => pem).join('');

function identityOf(
  { certificates, keys: ownKeys }: Contents,
  separate: Contents | undefined,
): TlsCredentials {
  const keys = separate?.keys ?? ownKeys;
  if (keys.length === 0)
    throw new UserError('tls.certificate needs tls.key too, as it holds no private key.', 'Add it.');
  for (const key of keys) {
    const own = certificates.find(({ parsed }) => parsed.checkPrivateKey(key));
    // TLS takes the first for the radio's own, and a container keeps no order.
    if (own) {
      const certificate = joined([own, ...certificates.filter((each) => each !== own)]);
      return { certificate, key: String(key.export({ type: 'pkcs8', format: 'pem' })) };
    }
  }
  throw new UserError(
    'tls.key does not belong to tls.certificate.',
    'Give the pair that were made together.',
  );
}

/** Reads and checks them, so that a mistake shows at start and not as a failed handshake. All come out as PEM. */
export function readPems(written: TlsSettings, read = readBytes): TlsCredentials {
  const { passphrase_file: file } = written;
  const passphrase = file ? readSecret(file, 'tls.passphrase_file', undefined, read) : written.passphrase;
  const [ca, certificate, key] = SOURCES.map((name) => {
    const value = written[name];
    return value === undefined ? undefined : open(name, bytesOf(name, value, read), passphrase);
  });
  return { ca: ca && joined(ca.certificates), ...(certificate && identityOf(certificate, key)) };
}
