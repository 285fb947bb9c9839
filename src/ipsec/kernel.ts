import { execFile } from 'node:child_process';
import { readFile } from 'node:fs/promises';
import { isIP, SocketAddress } from 'node:net';
import { endianness } from 'node:os';
import { codeOf, UserError } from '../common/errors.ts';
import type { Endpoint } from '../common/network.ts';

/** All that the helper does to the machine. */
export interface Kernel {
  /** Runs lines of `ip`, and stops at the first that fails. */
  run(lines: readonly string[]): Promise<void>;
  /** The user who has a UDP socket at exactly this address and port. */
  ownerOf(endpoint: Endpoint): Promise<number | undefined>;
}

function explain(error: Error, said: string): UserError {
  if (codeOf(error) === 'ENOENT')
    return new UserError('The IPsec helper cannot find "ip".', 'Install iproute2.');
  if (/not permitted/.test(said))
    return new UserError(
      'The IPsec helper may not change the kernel.',
      'Run it as root, or with CAP_NET_ADMIN.',
    );
  // `ip` may repeat an argument, and some are keys.
  const cause = (said.split('\n')[0] ?? '').replace(/(0x)?[\da-f]{16,}/gi, '...').slice(0, 100);
  return new UserError(
    `The kernel does not take the security associations (${cause}).`,
    'Check that it has the modules xfrm_user, esp4, esp6, authenc and echainiv.',
  );
}

const normal = (address: string): string =>
  new SocketAddress({ address, family: isIP(address) === 6 ? 'ipv6' : 'ipv4' }).address;

/** /proc has each 32 bits of an address in the machine's own byte order. */
function addressIn(hex: string): string {
  const bytes = Buffer.from(hex, 'hex');
  if (endianness() === 'LE') bytes.swap32();
  return bytes.length === 4 ? bytes.join('.') : normal(bytes.toString('hex').replace(/.{4}(?!$)/g, '$&:'));
}

/** By its input, so that no key shows in the list of processes. */
const batch = (text: string): Promise<void> =>
  new Promise((resolve, reject) => {
    const env = { PATH: '/usr/sbin:/sbin:/usr/bin:/bin' };
    const { stdin } = execFile('ip', ['-batch', '-'], { env, timeout: 10_000 }, (error, _, said) =>
      error ? reject(explain(error, said)) : resolve(),
    );
    stdin?.on('error', () => {}).end(text);
  });

export const linuxKernel: Kernel = {
  async run(lines) {
    // `ip` exits after a "deleteall", and leaves the rest of its batch undone.
    for (const text of `${lines.join('\n')}\n`.split(/(?<= deleteall .*\n)/)) await batch(text);
  },

  async ownerOf({ address, port }) {
    const table = await readFile(isIP(address) === 6 ? '/proc/net/udp6' : '/proc/net/udp', 'latin1');
    const rows = table.matchAll(/^ *\d+: ([\dA-F]+):([\dA-F]{4})(?: +\S+){5} +(\d+)/gm);
    for (const [, at = '', number = '', user] of rows)
      if (Number.parseInt(number, 16) === port && addressIn(at) === normal(address)) return Number(user);
    return undefined;
  },
};
