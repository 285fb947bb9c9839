import { messageOf } from '../common/errors.ts';
import type { Srtp } from '../srtp/cipher.ts';
import { SECRET_BYTES } from '../srtp/keys.ts';
import { addon, packageRoot } from './addon.ts';
import type { SrtpContext } from './native.d.ts';
import { setupAdvice } from './setup-command.ts';

/** The outcome is kept, so that only the first call waits for the disk. */
let loaded: { resident?: SrtpContext; problem?: string } | undefined;

function load(): NonNullable<typeof loaded> {
  const native = addon();
  try {
    native.loadSrtp();
    // Never used. Without one, Debian's libsrtp2 unloads NSS after each call and reads it again for the next.
    const suite = 'AES_CM_128_HMAC_SHA1_80';
    return { resident: new native.SrtpContext(suite, 'receive', Buffer.alloc(SECRET_BYTES[suite]), 0) };
  } catch (error) {
    return {
      problem: `SRTP cannot be used (${messageOf(error)}). It needs libsrtp2. ${setupAdvice(packageRoot)}`,
    };
  }
}

/** SRTP from libsrtp2, which is loaded at the first call of `problem`. */
export const nativeSrtp: Srtp = {
  problem() {
    loaded ??= load();
    return loaded.problem;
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
