import { randomFillSync } from 'node:crypto';
import { type MasterKey, SECRET_BYTES, type SrtpSuite } from '../../srtp/keys.ts';

/** Where the keys that we send with come from. */
export interface KeySource {
  /** What to offer, best first. */
  readonly suites: readonly SrtpSuite[];
  /** One that has never been given before. */
  key(suite: SrtpSuite): MasterKey;
}

/** From the system's generator. `Platform.random` may be seeded, and must never make a key. */
export const randomKeys: KeySource = {
  suites: ['AEAD_AES_256_GCM', 'AEAD_AES_128_GCM', 'AES_CM_128_HMAC_SHA1_80'],
  key(suite) {
    const bytes = randomFillSync(Buffer.alloc(SECRET_BYTES[suite]));
    const secret = bytes.toString('base64');
    bytes.fill(0);
    return { secret };
  },
};
