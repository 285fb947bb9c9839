// Digest AKA (RFC 3310, RFC 4169), for both ends.
import { createHmac } from 'node:crypto';
import type { AkaKeys } from '../sim/sim.ts';
import { algorithmOf, type DigestParams, hashNameOf } from '../sip/digest.ts';

/** Undefined unless it is base64 of RAND, AUTN and perhaps more. */
export function readNonce(nonce: string): { rand: Buffer; autn: Buffer } | undefined {
  const bytes = /^[\w+/-]+={0,2}$/.test(nonce) ? Buffer.from(nonce, 'base64') : Buffer.alloc(0);
  return bytes.length < 32 ? undefined : { rand: bytes.subarray(0, 16), autn: bytes.subarray(16, 32) };
}

export const isVersion2 = (params: DigestParams): boolean => algorithmOf(params).startsWith('AKAV2');

/** In version 1 it is RES as it is, zero bytes and all. */
export const passwordOf = (params: DigestParams, { res, ck, ik }: AkaKeys): Buffer | string =>
  isVersion2(params)
    ? createHmac(hashNameOf(params), Buffer.concat([res, ik, ck]))
        .update('http-digest-akav2-password')
        .digest('base64')
    : res;
