import { createHash } from 'node:crypto';
import { unlessMalformed } from '../common/errors.ts';
import { type Random, randomToken } from '../common/random.ts';
import type { Authenticator } from './access.ts';
import { parseParams, quote, splitOutside, unquote } from './messages/grammar.ts';
import type { Field } from './messages/headers.ts';
import type { SipRequest, SipResponse } from './messages/message.ts';

export interface Credentials {
  readonly username: string;
  readonly password: string;
}

/** The parameters of a challenge or of its answer, unquoted. */
export type DigestParams = ReadonlyMap<string, string>;

/** Strongest first (RFC 8760). */
const HASHES = new Map([
  ['SHA-512-256', 'sha512-256'],
  ['SHA-256', 'sha256'],
  ['MD5', 'md5'],
]);
const MOST_REALMS = 4;
/** Of a challenge, which every later request repeats, and of its answer with a Request-URI in it. */
const LONGEST_DIGEST = 4096;

export const algorithmOf = (params: DigestParams): string => (params.get('algorithm') ?? 'MD5').toUpperCase();

const familyOf = (params: DigestParams): string => algorithmOf(params).replace(/^AKAV[12]-|-SESS$/g, '');

/** Its password comes from a SIM (RFC 3310, RFC 4169). */
export const isAka = (params: DigestParams): boolean => algorithmOf(params).startsWith('AKA');

export const strength = (params: DigestParams): number => -[...HASHES.keys()].indexOf(familyOf(params));

/** As `node:crypto` names it. */
export const hashNameOf = (params: DigestParams): string => HASHES.get(familyOf(params)) ?? 'md5';

export function parseDigest(text: string): DigestParams | undefined {
  if (text.length > LONGEST_DIGEST || !/^Digest\s/i.test(text)) return undefined;
  const params = unlessMalformed(() => parseParams(splitOutside(text.slice('Digest'.length), ',')));
  const digest = new Map([...(params ?? [])].map(([name, value]) => [name, unquote(value ?? '')]));
  return digest.has('realm') && digest.has('nonce') && HASHES.has(familyOf(digest)) ? digest : undefined;
}

/** One line may hold several, each beginning with its scheme (RFC 7235 4.1). */
export function challengesIn(line: string): DigestParams[] {
  const challenges: string[] = [];
  for (const piece of unlessMalformed(() => splitOutside(line, ',')) ?? [])
    challenges.push(/^[\w-]+\s+[^\s=]/.test(piece) ? piece : `${challenges.pop()},${piece}`);
  return challenges.flatMap((text) => parseDigest(text) ?? []);
}

export const asksForAka = ({ headers }: SipResponse): boolean =>
  headers.all('WWW-Authenticate').flatMap(challengesIn).some(isAka);

export const asksForPassword = ({ headers }: SipResponse): boolean =>
  !headers.all('WWW-Authenticate').flatMap(challengesIn).every(isAka);

const hashOf = (params: DigestParams, data: string | Buffer): string =>
  createHash(hashNameOf(params)).update(data).digest('hex');

/** The `response` for the other parameters of an Authorization (RFC 7616 3.4.1). */
export function digestResponse(
  params: DigestParams,
  password: string | Buffer,
  method: string,
  body: Buffer,
): string {
  const hash = (data: string | Buffer): string => hashOf(params, data);
  const join = (...names: string[]): string => names.map((name) => params.get(name) ?? '').join(':');
  const secret = hash(Buffer.concat([Buffer.from(`${join('username', 'realm')}:`), Buffer.from(password)]));
  const a1 = algorithmOf(params).endsWith('-SESS') ? hash(`${secret}:${join('nonce', 'cnonce')}`) : secret;
  const a2 = hash(`${method}:${join('uri')}${params.get('qop') === 'auth-int' ? `:${hash(body)}` : ''}`);
  return hash(`${a1}:${params.has('qop') ? join('nonce', 'nc', 'cnonce', 'qop') : join('nonce')}:${a2}`);
}

export interface Challenge {
  readonly params: DigestParams;
  uses: number;
  /** A `-sess` key is made once for each nonce, from the first client nonce (RFC 7616 3.4.2). */
  cnonce?: string;
}

/** The parameters of the next Authorization for a challenge. */
export function answerTo(
  challenge: Challenge,
  { username, password }: { username: string; password: string | Buffer },
  { method, uri, body }: { method: string; uri: string; body: Buffer },
  random: Random,
): Map<string, string> {
  const offered = challenge.params
    .get('qop')
    ?.split(',')
    .map((qop) => qop.trim().toLowerCase());
  const qop = ['auth', 'auth-int'].find((name) => offered?.includes(name));
  const params = new Map([
    ['username', username],
    ['uri', uri],
    ...[...challenge.params].filter(([name]) => ['realm', 'nonce', 'opaque', 'algorithm'].includes(name)),
  ]);
  if (qop) params.set('qop', qop).set('nc', (++challenge.uses).toString(16).padStart(8, '0'));
  if (algorithmOf(params).endsWith('-SESS')) challenge.cnonce ??= randomToken(random);
  if (qop || challenge.cnonce) params.set('cnonce', challenge.cnonce ?? randomToken(random));
  params.set('response', digestResponse(params, password, method, body));
  if (challenge.params.get('userhash')?.toLowerCase() === 'true')
    params.set('username', hashOf(params, `${username}:${params.get('realm')}`)).set('userhash', 'true');
  return params;
}

export function formatDigest(params: Iterable<readonly [string, string]>): string {
  const written = [...params].map(
    ([name, value]) =>
      `${name}=${['algorithm', 'qop', 'nc', 'userhash'].includes(name) ? value : quote(value)}`,
  );
  return `Digest ${written.join(', ')}`;
}

/**
 * Answers challenges, and keeps answering them unasked (RFC 3261 22.3), which saves a press the round
 * trip of a 407.
 */
export class DigestClient implements Authenticator {
  readonly #credentials: Credentials;
  readonly #random: Random;
  readonly #challenges = new Map<string, Challenge & { readonly header: string }>();

  constructor(credentials: Credentials, random: Random) {
    this.#credentials = credentials;
    this.#random = random;
  }

  /**
   * Takes the challenges of a 401 or 407. Returns whether to send the request again: a realm that
   * challenges it twice running has refused the password, unless it says that only the nonce was stale.
   * @param answered the realms that challenged the last attempt. It is updated.
   */
  learn(response: SipResponse, answered: Set<string>): boolean {
    const offered = new Map<string, Challenge & { readonly header: string }>();
    for (const [asking, header] of [
      ['WWW-Authenticate', 'Authorization'],
      ['Proxy-Authenticate', 'Proxy-Authorization'],
    ] as const) {
      const challenges = response.headers
        .all(asking)
        .flatMap(challengesIn)
        .filter((params) => !isAka(params));
      for (const params of challenges.sort((a, b) => strength(a) - strength(b))) {
        offered.set(`${header} ${params.get('realm')}`, { header, params, uses: 0 });
      }
    }
    let again = false;
    for (const [realm, challenge] of offered) {
      again ||= !answered.has(realm) || challenge.params.get('stale')?.toLowerCase() === 'true';
      // The same nonce again must not restart its count.
      const known = this.#challenges.get(realm);
      if (known && known.params.get('nonce') === challenge.params.get('nonce'))
        Object.assign(challenge, { uses: known.uses, cnonce: known.cnonce });
      this.#challenges.delete(realm);
      this.#challenges.set(realm, challenge);
    }
    for (const realm of [...this.#challenges.keys()].slice(0, -MOST_REALMS)) this.#challenges.delete(realm);
    answered.clear();
    for (const realm of offered.keys()) answered.add(realm);
    return again;
  }

  /** Takes the nonce that a 2xx gives for the next request (RFC 7616 3.5). */
  accepted(response: SipResponse, request: SipRequest): void {
    for (const [info, header] of [
      ['Authentication-Info', 'Authorization'],
      ['Proxy-Authentication-Info', 'Proxy-Authorization'],
    ] as const) {
      const nonce = /\bnextnonce\s*=\s*"([^"\\]{1,1024})"/i.exec(response.headers.get(info) ?? '')?.[1];
      // It names no realm, so it is of use only where there is one.
      const [sent, another] = nonce ? request.headers.all(header) : [];
      const realm = `${header} ${parseDigest(sent ?? '')?.get('realm')}`;
      const known = another === undefined ? this.#challenges.get(realm) : undefined;
      if (nonce && known && nonce !== known.params.get('nonce'))
        this.#challenges.set(realm, { header, params: new Map(known.params).set('nonce', nonce), uses: 0 });
    }
  }

  authorize(method: string, uri: string, body: Buffer): Field[] {
    return [...this.#challenges.values()].map((challenge) => [
      challenge.header,
      formatDigest(answerTo(challenge, this.#credentials, { method, uri, body }, this.#random)),
    ]);
  }
}
