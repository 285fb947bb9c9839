// The maker's keys, and the RAUC bundle that is signed with them.
import { createPrivateKey, X509Certificate } from 'node:crypto';
import { linkSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { SetupError } from '../setup/system.mjs';
import { emptied, tool, write } from './tools.mjs';

const MAKE_ONE = 'docs/maker/image.md shows how to make a key and its certificate.';

/** @template T @param {string} option @param {string} file @param {(pem: string) => T} read */
function readPem(option, file, read) {
  try {
    return read(readFileSync(file, 'utf8'));
  } catch (error) {
    const cause = error instanceof Error ? error.message : error;
    throw new SetupError(`${option} ${file} cannot be used (${cause}). ${MAKE_ONE}`);
  }
}

/** Only the certificates, so that a key in the same file never reaches an image. @param {string} pem */
function certificatesIn(pem) {
  const found = pem.match(/-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g);
  if (!found) throw new Error('it holds no PEM certificate');
  return found.map((one) => new X509Certificate(one));
}

/** Checks the files before anything slow is done.
 * @param {{ cert?: string, key?: string, trust?: string }} files */
export function readKeys({ cert, key, trust }) {
  if (key && !cert) throw new SetupError(`--key needs --cert, its certificate. ${MAKE_ONE}`);
  const own = cert ? readPem('--cert', cert, certificatesIn) : [];
  if (key && !own[0]?.checkPrivateKey(readPem('--key', key, createPrivateKey))) {
    throw new SetupError(`${key} is not the key of ${cert}. Give the pair that was made together.`);
  }
  return {
    trust: (trust ? readPem('--trust', trust, certificatesIn) : own).join(''),
    signer: cert && key ? { cert, key } : undefined,
  };
}

/** @param {import('./build.mjs').Plan} plan @param {{ cert: string, key: string }} signer
 * @param {string} work holds slot.img @param {string} bundle */
export function signBundle({ compatible, version }, { cert, key }, work, bundle) {
  const folder = emptied(join(work, 'bundle'));
  linkSync(join(work, 'slot.img'), join(folder, 'slot.img'));
  write(
    join(folder, 'manifest.raucm'),
    `[update]\ncompatible=${compatible}\nversion=${version}\n\n[bundle]\nformat=verity\n\n[image.system]\nfilename=slot.img\n`,
  );
  tool(['rauc', 'bundle', `--cert=${cert}`, `--key=${key}`, folder, bundle]);
}
