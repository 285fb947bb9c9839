import { createHmac, timingSafeEqual } from 'node:crypto';
import type { Platform } from '../../common/platform.ts';
import { randomToken } from '../../common/random.ts';
import { digestResponse, parseDigest } from '../../sip/digest.ts';
import { quote } from '../../sip/messages/grammar.ts';
import type { Field } from '../../sip/messages/headers.ts';
import type { ServerTransaction } from '../../sip/transactions/server.ts';
import type { LabOptions } from '../options.ts';

const NONCE_LIFETIME_MS = 3_600_000;

export const equal = (a: string, b: string): boolean =>
  Buffer.byteLength(a) === Buffer.byteLength(b) && timingSafeEqual(Buffer.from(a), Buffer.from(b));

/** Digest, as a registrar (401) and as a proxy (407). Nonces are signed, so none is stored. */
export class Authenticator {
  readonly #platform: Platform;
  readonly #options: LabOptions;
  readonly #secret: string;

  constructor(platform: Platform, options: LabOptions) {
    this.#platform = platform;
    this.#options = options;
    this.#secret = randomToken(platform.random) + randomToken(platform.random);
  }

  /** Returns false when it has answered the request with a challenge or a refusal. */
  admits(transaction: ServerTransaction, password: string): boolean {
    const { method, headers, body, uri } = transaction.request;
    const { realm, digest } = this.#options;
    const registers = method === 'REGISTER';
    const answer = headers
      .all(registers ? 'Authorization' : 'Proxy-Authorization')
      .map(parseDigest)
      .find((params) => params?.get('realm') === realm);
    const correct =
      answer !== undefined &&
      digest.includes(answer.get('algorithm')?.toUpperCase() ?? 'MD5') &&
      answer.get('uri') === String(uri) &&
      equal(answer.get('response') ?? '', digestResponse(answer, password, method, body));
    if (correct && this.#fresh(answer.get('nonce') ?? '')) return true;

    const nonce = this.#nonce(Math.floor(this.#platform.clock.now()));
    const challenges = digest.map(
      (algorithm): Field => [
        registers ? 'WWW-Authenticate' : 'Proxy-Authenticate',
        `Digest realm=${quote(realm)}, nonce="${nonce}", qop="auth", algorithm=${algorithm}${correct ? ', stale=true' : ''}`,
      ],
    );
    transaction.respond(registers ? 401 : 407, { headers: challenges });
    return false;
  }

  #nonce(at: number): string {
    return `${at}.${createHmac('sha256', this.#secret).update(String(at)).digest('hex').slice(0, 24)}`;
  }

  #fresh(nonce: string): boolean {
    const at = Number.parseInt(nonce, 10);
    return equal(nonce, this.#nonce(at)) && this.#platform.clock.now() - at < NONCE_LIFETIME_MS;
  }
}
