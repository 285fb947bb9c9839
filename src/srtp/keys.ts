/** The suites, with the bytes of master key and salt that each takes (RFC 4568 6.2, RFC 7714 12). */
export const SECRET_BYTES = {
  AEAD_AES_256_GCM: 44,
  AEAD_AES_128_GCM: 28,
  AES_CM_128_HMAC_SHA1_80: 30,
  AES_CM_128_HMAC_SHA1_32: 30,
} as const;

export type SrtpSuite = keyof typeof SECRET_BYTES;

export interface MasterKey {
  /** The key and then the salt, in base64. */
  readonly secret: string;
  /** The identifier that each packet carries, in hex. */
  readonly mki?: string;
  /** In packets. */
  readonly lifetime?: number;
}

/** The keys of one direction. Several are told apart by MKIs of one length, and the first is sent with. */
export interface SrtpKeys {
  readonly suite: SrtpSuite;
  readonly keys: readonly MasterKey[];
}

/** The keys of one media line. It is all that the media know of keying. */
export interface Protection {
  readonly send: SrtpKeys;
  readonly receive: SrtpKeys;
}

export const sharesKey = (a: SrtpKeys, b: SrtpKeys): boolean =>
  a.keys.some(({ secret }) => b.keys.some((other) => other.secret === secret));
