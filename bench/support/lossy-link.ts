// TCP under loss, for the simulated network, whose own connections never lose anything.
import type { Connection, Network } from '../../src/common/network.ts';
import type { SimulatedNetwork } from '../../test/support/simulated-network.ts';

const SEGMENT_BYTES = 1448;
/** Linux adds this to the round trip to get its retransmission timeout. */
const LEAST_RTO_MS = 200;
const SYN_RTO_MS = 1000;

/**
 * Each segment is lost like a datagram, is sent again after a timeout that doubles, and holds up all that
 * is behind it. Fast retransmission and tail loss probes are left out, so real TCP can recover sooner.
 */
export function withLossyTcp(network: Network, net: SimulatedNetwork, isLost: () => boolean): Network {
  const { clock } = net;
  const lostTime = (rto: number, lost = isLost): number => (lost() ? rto + lostTime(2 * rto, lost) : 0);

  function lossy(connection: Connection): Connection {
    const { write, close } = connection;
    let clearAt = 0;
    const inTurn = (heldMs: number, action: () => void): void => {
      clearAt = Math.max(clearAt, clock.now() + heldMs) + 1e-6;
      clock.after(clearAt - clock.now(), action);
    };
    connection.write = (data) => {
      for (let at = 0; at < data.length; at += SEGMENT_BYTES) {
        const segment = data.slice(at, at + SEGMENT_BYTES);
        inTurn(lostTime(2 * net.delay + LEAST_RTO_MS), () => write(segment));
      }
    };
    connection.close = () => inTurn(0, close);
    return connection;
  }

  return {
    ...network,
    listen: (local, accept) => network.listen(local, (connection) => accept(lossy(connection))),
    async connect(remote) {
      const heldMs = lostTime(SYN_RTO_MS, () => isLost() || isLost());
      await new Promise<void>((resolve) => clock.after(heldMs, resolve));
      return lossy(await network.connect(remote));
    },
  };
}
