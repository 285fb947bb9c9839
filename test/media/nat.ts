import { type Endpoint, sameEndpoint } from '../../src/common/network.ts';
import type { SimulatedNetwork } from '../support/simulated-network.ts';

const IDLE_MS = 30_000;

/**
 * Puts a host's datagrams behind a symmetric NAT: each flow has its own port, lets in only its far end, and
 * is forgotten 30 s after the last datagram left by it.
 */
export function behindNat(net: SimulatedNetwork, inside: string, outside: string) {
  const carry = net.inject.bind(net);
  let mappings: { local: Endpoint; remote: Endpoint; port: number; usedAt: number }[] = [];
  let nextPort = 10_000;
  net.inject = (data, from, to) => {
    const now = net.clock.now();
    mappings = mappings.filter(({ usedAt }) => now - usedAt < IDLE_MS);
    if (from.address === inside) {
      const known = mappings.find(
        ({ local, remote }) => sameEndpoint(local, from) && sameEndpoint(remote, to),
      );
      const mapping = known ?? { local: from, remote: to, port: nextPort++, usedAt: now };
      if (!known) mappings.push(mapping);
      mapping.usedAt = now;
      carry(data, { address: outside, port: mapping.port }, to);
    } else if (to.address === outside) {
      const mapping = mappings.find(({ port, remote }) => port === to.port && sameEndpoint(remote, from));
      if (mapping) carry(data, from, mapping.local);
    } else if (to.address !== inside) carry(data, from, to);
  };
  return {
    /** Forgets the mappings that lead to a media port. */
    forgetMedia() {
      mappings = mappings.filter(({ remote }) => remote.port < 10_000);
    },
  };
}
