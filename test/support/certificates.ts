import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const KEY = ['-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:P-256', '-nodes', '-keyout', 'key'];

function inScratch(files, ...commands) {
  const cwd = mkdtempSync(join(tmpdir(), 'talkburst-ca-'));
  try {
    for (const [name, text] of Object.entries(files)) writeFileSync(join(cwd, name), text);
    for (const command of commands) execFileSync('openssl', command, { cwd, stdio: 'pipe' });
    const [certificate, key] = ['certificate', 'key'].map((name) => readFileSync(join(cwd, name), 'utf8'));
    return { certificate, key };
  } finally {
    rmSync(cwd, { recursive: true });
  }
}

const stamp = (days) =>
  `${new Date(Date.now() + days * 86_400_000).toISOString().replace(/\D/g, '').slice(0, 14)}Z`;

/** A private CA. `issue('DNS:ptt.example.org')` gives a certificate and its key, as PEM texts. */
export function authority(name = 'Test CA') {
  const root = inScratch({}, ['req', '-x509', ...KEY, '-subj', `/CN=${name}`, '-out', 'certificate']);
  return {
    ca: root.certificate,
    issue: (names, { fromDay = -1, toDay = 1 } = {}) =>
      inScratch(
        {
          root: root.certificate + root.key,
          index: '',
          settings: `[ca]\ndefault_ca=it\n[it]\ndatabase=index\nnew_certs_dir=.\nrand_serial=yes\ndefault_md=sha256
            policy=any\nx509_extensions=names\n[any]\ncommonName=optional\n[names]\nsubjectAltName=${names}\n`,
        },
        ['req', ...KEY, '-subj', '/CN=Test', '-out', 'request'],
        [
          ...'ca -batch -notext -config settings -cert root -keyfile root -in request -out certificate'.split(
            ' ',
          ),
          ...['-startdate', stamp(fromDay), '-enddate', stamp(toDay)],
        ],
      ),
  };
}

let lab: object | undefined;

/** The `[tls]` table of a lab in simulation, where nobody checks the name. */
export const labTls = () => (lab ??= authority().issue('DNS:ptt.example.org'));
