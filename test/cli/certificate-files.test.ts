import { execFileSync } from 'node:child_process';
import { createPrivateKey } from 'node:crypto';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { readPems } from '../../src/config/tls.ts';
import { authority } from '../support/certificates.ts';

const { ca, issue } = authority();
const { certificate, key } = issue('DNS:alice.example.org');
const folder = mkdtempSync(join(tmpdir(), 'talkburst-'));
for (const [name, text] of Object.entries({ ca, certificate, key })) writeFileSync(join(folder, name), text);
afterAll(() => rmSync(folder, { recursive: true }));

let files = 0;
function fileOf(content) {
  const path = join(folder, `file${++files}`);
  writeFileSync(path, content);
  return path;
}
const openssl = (line) => fileOf(execFileSync('openssl', line.split(' '), { cwd: folder, stdio: 'pipe' }));
const pkcs12 = (options) => openssl(`pkcs12 -export -in certificate -inkey key -certfile ca ${options}`);
const sameKey = (pem) => createPrivateKey(pem).equals(createPrivateKey(key));

test.each([
  ['DER', () => openssl('x509 -in ca -outform DER')],
  ['PKCS#7 in DER', () => openssl('crl2pkcs7 -nocrl -certfile ca -outform DER')],
  ['PKCS#7 in PEM', () => openssl('crl2pkcs7 -nocrl -certfile ca')],
  [
    'PKCS#7 of indefinite length',
    () =>
      openssl('cms -sign -in key -signer certificate -inkey key -nocerts -certfile ca -stream -outform DER'),
  ],
  ['PKCS#12 with no key', () => openssl('pkcs12 -export -nokeys -in ca -passout pass:')],
  ['PEM after a description', () => openssl('x509 -in ca -text')],
  ['PEM in UTF-16 with CRLF', () => fileOf(Buffer.from(`\uFEFF${ca.replaceAll('\n', '\r\n')}`, 'utf16le'))],
  ['PEM with a byte-order mark', () => fileOf(`\uFEFF${ca}`)],
  ['PEM on one line', () => ca.replaceAll('\n', ' ')],
  ['PEM out of a JSON string', () => ca.replaceAll('\n', '\\n')],
  ['bare base64', () => fileOf(ca.replace(/-----.*-----/g, ''))],
])('an authority is read from %s', (_, make) => {
  expect(readPems({ ca: make() })).toEqual({ ca });
});

test.each([
  ['DER', 'pkey -in key -outform DER'],
  ['PKCS#8 in DER', 'pkcs8 -topk8 -nocrypt -in key -outform DER'],
  ['encrypted PKCS#8', 'pkcs8 -topk8 -in key -passout pass:sesame'],
  ['encrypted PKCS#8 in DER', 'pkcs8 -topk8 -in key -passout pass:sesame -outform DER'],
  ['encrypted traditional PEM', 'ec -in key -aes128 -passout pass:sesame'],
])('a key is read from %s', (_, line) => {
  expect(sameKey(readPems({ certificate, key: openssl(line), passphrase: 'sesame' }).key)).toBe(true);
});

test.each([
  ['AES', '', 'sesame'],
  ['RC2 and triple DES', '-legacy ', 'sesame'],
  ['128-bit RC2', '-legacy -certpbe PBE-SHA1-RC2-128 ', 'sesame'],
  ['AES and a passphrase that is not ASCII', '', 'Łódź'],
  ['RC2 and a passphrase that is not ASCII', '-legacy ', 'Łódź'],
  ['no passphrase', '-legacy ', undefined],
  ['no encryption', '-keypbe NONE -certpbe NONE ', undefined],
])('a PKCS#12 file with %s gives the chain and the key, and adds no trust', (_, options, passphrase) => {
  const read = readPems({ certificate: pkcs12(`${options}-passout pass:${passphrase ?? ''}`), passphrase });
  expect([read.ca, read.certificate, sameKey(read.key)]).toEqual([undefined, certificate + ca, true]);
});

test('one PEM file may hold the key and the chain, in any order', () => {
  expect(readPems({ certificate: fileOf(ca + key + certificate) }).certificate).toBe(certificate + ca);
});

test.each([
  [
    () => ({ certificate: pkcs12('-passout pass:sesame') }),
    'is protected by a passphrase. Give it as tls.passphrase',
  ],
  [
    () => ({ certificate: pkcs12('-legacy -passout pass:sesame'), passphrase: 'wrong' }),
    'passphrase does not open',
  ],
  [
    () => ({ certificate, key: openssl('pkcs8 -topk8 -in key -passout pass:sesame') }),
    'tls.key is protected',
  ],
  [() => ({ certificate: openssl('req -new -key key -subj /CN=a'), key }), 'certificate request'],
  [() => ({ certificate, key: openssl('pkey -in key -pubout') }), 'public key'],
  [() => ({ certificate: key, key: certificate }), 'not swapped'],
  [() => ({ certificate }), 'needs tls.key too'],
  [() => ({ ca: fileOf(readFileSync(openssl('x509 -in ca -outform DER')).subarray(0, 200)) }), 'cut short'],
  [() => ({ ca: fileOf(Buffer.from('feedfeed00000002', 'hex')) }), 'Java keystore'],
  [() => ({ ca: fileOf('') }), 'is empty'],
])('a file that cannot be used is refused with the cause (%#)', (make, cause) => {
  expect(() => readPems(make())).toThrow(cause);
});
