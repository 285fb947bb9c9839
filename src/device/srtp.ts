import { messageOf } from '../common/errors.ts';
import type { Srtp, SrtpContext } from '../srtp/cipher.ts';
import { SECRET_BYTES } from '../srtp/keys.ts';
import { addon, packageRoot } from './addon.ts';
import { setupAdvice } from './setup-command.ts';

/** Never closed. libsrtp2 reads its ciphers from disk as the first context opens, and unloads them with the last. */
const keepingCiphersLoaded = new Set<SrtpContext>();

/** SRTP from libsrtp2, which is loaded at the first call of `problem`. */
export const nativeSrtp: Srtp = {
  problem() {
    const native = addon();
    try {
      native.loadSrtp();
      const suite = 'AES_CM_128_HMAC_SHA1_80';
      if (keepingCiphersLoaded.size === 0)
        keepingCiphersLoaded.add(new native.SrtpContext(suite, 'send', Buffer.alloc(SECRET_BYTES[suite]), 0));
      return undefined;
    } catch (error) {
      return `SRTP cannot be used (${messageOf(error)}). It needs libsrtp2. ${setupAdvice(packageRoot)}`;
    }
  },

  open({ suite, keys }, direction) {
    const mkiBytes = (keys[0]?.mki?.length ?? 0) / 2;
    const stride = SECRET_BYTES[suite] + mkiBytes;
    // Not from Node's pool, which would hand the bytes to someone else.
    const material = Buffer.alloc(keys.length * stride);
    try {
      for (const [index, { secret, mki = '' }] of keys.entries()) {
        const written = material.write(secret, index * stride, 'base64');
        if (written !== SECRET_BYTES[suite] || mki.length !== 2 * mkiBytes)
          throw new RangeError(`a key for ${suite} or its MKI has the wrong length`);
        material.write(mki, index * stride + written, 'hex');
      }
      return new (addon().SrtpContext)(suite, direction, material, mkiBytes);
    } finally {
      material.fill(0);
    }
  },
};
