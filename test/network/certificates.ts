import { execFileSync } from 'node:child_process';
import { mkdtempSync } from 'node:fs';
import { join } from 'node:path';

/** The paths of PEM files. */
export interface Identity {
  readonly certificate: string;
  readonly key: string;
}

function create(parent: string, name: string, options: readonly string[]): Identity {
  const folder = mkdtempSync(join(parent, 'identity-'));
  const [certificate, key] = [join(folder, 'certificate.pem'), join(folder, 'key.pem')];
  const request = 'req -x509 -days 2 -noenc -newkey ec -pkeyopt ec_paramgen_curve:P-256'.split(' ');
  const files = ['-out', certificate, '-keyout', key];
  execFileSync('openssl', [...request, '-subj', `/CN=${name}`, ...files, ...options], { stdio: 'pipe' });
  return { certificate, key };
}

/** A private certificate authority. */
export class Authority {
  readonly #folder: string;
  readonly #own: Identity;

  constructor(folder: string, name: string) {
    this.#folder = folder;
    this.#own = create(folder, name, []);
  }

  get certificate(): string {
    return this.#own.certificate;
  }

  issue(name: string): Identity {
    return create(this.#folder, name, [
      ...['-CA', this.#own.certificate, '-CAkey', this.#own.key],
      ...['-addext', 'basicConstraints=critical,CA:FALSE', '-addext', `subjectAltName=DNS:${name}`],
    ]);
  }
}
