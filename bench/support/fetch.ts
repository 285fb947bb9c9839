// Run before the bench loses the network: Debian's arm64 libraries, shared with the tests in QEMU.
import { messageOf } from '../../src/common/errors.ts';
import { sysroot } from '../../test/guest/debian.ts';

try {
  sysroot();
} catch (error) {
  console.error(`bench: ${messageOf(error)}`);
}
