import { constants, createPublicKey, type JsonWebKey, verify } from 'node:crypto';
import { type JsonObject, jsonObjectIn } from './json.ts';

const ASYMMETRIC = /^(?:([REP])S(256|384|512)|EdDSA|Ed25519)$/;

/** Any that signs. `none` does not. */
export const ALGORITHMS = [
  ...['RS', 'PS', 'ES', 'HS'].flatMap((family) => [256, 384, 512].map((bits) => `${family}${bits}`)),
  'EdDSA',
  'Ed25519',
];

const partOf = (token: string, at: number): Buffer => Buffer.from(token.split('.')[at] ?? '', 'base64url');

/** Nothing in them has been checked. */
export const unverifiedClaims = (token: string): JsonObject => jsonObjectIn(partOf(token, 1));

/**
 * Whether one of a server's published keys made the signature (RFC 7515 5.2). oauth4webapi would do this on the
 * thread pool, which a simulated clock cannot wait for.
 */
export function isSignedBy(token: string, keys: readonly unknown[]): boolean {
  const { alg, kid } = jsonObjectIn(partOf(token, 0));
  const [known, family, bits] = ASYMMETRIC.exec(String(alg)) ?? [];
  const signed = Buffer.from(token.slice(0, token.lastIndexOf('.')));
  const padding = family === 'P' ? constants.RSA_PKCS1_PSS_PADDING : undefined;
  const made = (jwk: JsonWebKey): boolean => {
    try {
      const key = createPublicKey({ key: jwk, format: 'jwk' });
      return verify(
        bits && `sha${bits}`,
        signed,
        { key, padding, dsaEncoding: 'ieee-p1363' },
        partOf(token, 2),
      );
    } catch {
      return false;
    }
  };
  const named = keys
    .map((each): JsonWebKey => Object(each))
    .filter((key) => !kid || !key.kid || key.kid === kid);
  return known !== undefined && named.slice(0, 16).some(made);
}
