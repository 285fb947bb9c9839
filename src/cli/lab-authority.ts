import { createPrivateKey, X509Certificate } from 'node:crypto';
import { existsSync, linkSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { codeOf, UserError } from '../common/errors.ts';
import { makeFolderSync } from '../common/folders.ts';
import { type KeyAndCertificate, makeAuthority } from '../lab/certificates.ts';

/** `lab` and `init` may start at once, and must end up with the same authority. */
function createOnce(file: string, draft: string): void {
  const { key, certificate } = makeAuthority(Date.now());
  writeFileSync(draft, key + certificate, { mode: 0o600, flush: true });
  try {
    linkSync(draft, file);
  } catch (error) {
    if (codeOf(error) !== 'EEXIST') throw error;
  } finally {
    rmSync(draft);
  }
}

function read(file: string): KeyAndCertificate {
  const pems = readFileSync(file, 'utf8');
  try {
    const certificate = new X509Certificate(pems);
    if (certificate.checkPrivateKey(createPrivateKey(pems)))
      return { key: pems, certificate: certificate.toString() };
  } catch {}
  throw new UserError(`${file} is damaged.`, 'Delete it, and the lab makes a new authority.');
}

/** This user's certificate authority for the lab, which is made at first need. Radios trust the file `ca`. */
export function labAuthority(): KeyAndCertificate & { readonly ca: string } {
  const folder = resolve(process.env.XDG_STATE_HOME || join(homedir(), '.local/state'), 'talkburst-lab');
  const [file, ca, draft] = [
    join(folder, 'authority.pem'),
    join(folder, 'ca.pem'),
    join(folder, `draft-${process.pid}`),
  ];
  try {
    makeFolderSync(folder, 0o700);
    if (!existsSync(file)) createOnce(file, draft);
    const authority = read(file);
    if (!existsSync(ca) || readFileSync(ca, 'utf8') !== authority.certificate) {
      writeFileSync(draft, authority.certificate);
      renameSync(draft, ca);
    }
    return { ...authority, ca };
  } catch (error) {
    if (!codeOf(error)) throw error;
    throw new UserError(
      `The lab's certificate authority cannot be kept in ${folder} (${codeOf(error)}).`,
      'Set XDG_STATE_HOME to a folder that this user can write to.',
    );
  }
}
