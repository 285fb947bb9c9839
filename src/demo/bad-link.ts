import type { Connection, Network } from '../common/network.ts';
import type { Platform } from '../common/platform.ts';

type Queue = (action: () => void) => void;

/** Loses and delays one radio's packets, in each direction. TCP would fix a loss, so it is only delayed. */
export class BadLink {
  lossPercent = 0;
  delayMs = 0;
  readonly #platform: Pick<Platform, 'clock' | 'network'>;

  constructor(platform: Pick<Platform, 'clock' | 'network'>) {
    this.#platform = platform;
  }

  get network(): Network {
    const { network } = this.#platform;
    const survives = (): boolean => 100 * Math.random() >= this.lossPercent;
    return {
      ...network,
      bind: async (...given) => {
        const socket = await network.bind(...given);
        const [inward, outward] = [this.#queue(), this.#queue()];
        const slow = { ...socket };
        let open = true;
        socket.onMessage = (data, from) => {
          if (survives()) inward(() => open && slow.onMessage(data, from));
        };
        slow.send = (data, to) => {
          if (open && survives()) outward(() => socket.send(data, to));
        };
        slow.close = () => {
          open = false;
          outward(() => socket.close());
        };
        return slow;
      },
      listen: (local, accept, traffic) => network.listen(local, (each) => accept(this.#slow(each)), traffic),
      connect: async (...given) => this.#slow(await network.connect(...given)),
    };
  }

  #slow(connection: Connection): Connection {
    const [inward, outward] = [this.#queue(), this.#queue()];
    const slow = { ...connection };
    connection.onData = (data) => inward(() => slow.onData(data));
    connection.onClose = () => inward(() => slow.onClose());
    slow.write = (data) => outward(() => connection.write(data));
    slow.close = () => outward(() => connection.close());
    return slow;
  }

  /** Keeps the order, even while the delay is being turned down. */
  #queue(): Queue {
    const waiting: (() => void)[] = [];
    return (action) => {
      if (this.delayMs === 0 && waiting.length === 0) return action();
      waiting.push(action);
      this.#platform.clock.after(this.delayMs, () => waiting.shift()?.());
    };
  }
}
