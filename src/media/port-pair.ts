import { codeOf } from '../common/errors.ts';
import type { DatagramSocket, Network } from '../common/network.ts';

const ATTEMPTS = 50;

export interface PortPair {
  readonly rtp: DatagramSocket;
  readonly rtcp: DatagramSocket;
}

/** An even port for RTP and the next for RTCP (RFC 3550 11). */
export async function bindPortPair(network: Network, address: string): Promise<PortPair> {
  for (let attempt = 1; ; attempt++) {
    // Whichever half of a pair the system hands out, ask for the other.
    const first = await network.bind({ address, port: 0 }, 'speech');
    try {
      const second = await network.bind({ address, port: first.local.port ^ 1 }, 'speech');
      return first.local.port % 2 === 0 ? { rtp: first, rtcp: second } : { rtp: second, rtcp: first };
    } catch (error) {
      first.close();
      if (codeOf(error) !== 'EADDRINUSE' || attempt === ATTEMPTS) throw error;
    }
  }
}
