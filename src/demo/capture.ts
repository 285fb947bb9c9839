import type { Clock } from '../common/clock.ts';
import type { Network } from '../common/network.ts';
import { type Captured, writePcap } from '../trace/pcap.ts';
import { wholeMessages } from '../trace/sip-framer.ts';
import { tapNetwork } from '../trace/tap.ts';

/** Past this the capture stops, so a demo that is left running does not fill the memory. */
const MOST_PACKETS = 200_000;

/** Records what crosses one host's sockets, speech too, with no need for privileges. */
export class Capture {
  readonly #clock: Clock;
  readonly #epoch: number;
  readonly #packets: Captured[] = [];

  constructor(clock: Clock) {
    this.#clock = clock;
    this.#epoch = clock.wall() - clock.now();
  }

  tap(network: Network): Network {
    const record = wholeMessages((flow, data) => {
      if (this.#packets.length >= MOST_PACKETS) return;
      this.#packets.push({ time: this.#epoch + this.#clock.now(), flow, data: new Uint8Array(data) });
    });
    return tapNetwork(network, () => record);
  }

  toBuffer(): Buffer {
    return writePcap(this.#packets);
  }
}
