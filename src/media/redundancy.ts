import { NO_DATA_FRAME } from './amr-payload.ts';
import { FRAME_MS, type SpeechFrame } from './ports.ts';

export interface OutgoingPacket {
  /** The number of its first frame in the burst. */
  readonly first: number;
  readonly marker: boolean;
  readonly frames: SpeechFrame[];
}

/** For one repeat of each frame and then two: the loss that starts it, and the loss that ends it. */
const STEPS = [
  { on: 0.02, off: 0.005 },
  { on: 0.08, off: 0.04 },
];
/** The listener has to wait for repeats, so they reach no further back than this, whatever is allowed. */
const MOST_REACH_MS = 200;
/** 400 ms, and at the highest mode still one Ethernet frame. */
export const MOST_FRAMES_PER_PACKET = 20;

/** How many times each frame is worth repeating, going by the loss that the other end reports. */
export class LossResponse {
  #loss = 0;
  #repeats = 0;

  get repeats(): number {
    return this.#repeats;
  }

  reported(loss: number): void {
    // Bad news is believed at once. Good news is not: a report covers few packets.
    this.#loss = Math.max(loss, (this.#loss + loss) / 2);
    this.#repeats = STEPS.filter(
      ({ on, off }, step) => this.#loss >= (step < this.#repeats ? off : on),
    ).length;
  }
}

/** Puts the frames of a burst's earlier packets in front of each new one (RFC 4867 3.7.1). */
export class Repeater {
  /** The last packets of this talkspurt, oldest first. */
  #sent: OutgoingPacket[] = [];

  widen(packet: OutgoingPacket, repeats: number, maxRedMs: number): OutgoingPacket {
    if (packet.marker) this.#sent = [];
    // Time is counted to the ends of packets, which is when they leave.
    const end = ({ first, frames }: OutgoingPacket): number => first + frames.length;
    let wide = packet;
    for (let back = 1; back <= repeats; back++) {
      const earlier = this.#sent.at(-back);
      if (!earlier || end(packet) - earlier.first > MOST_FRAMES_PER_PACKET) break;
      if ((end(packet) - end(earlier)) * FRAME_MS > Math.min(maxRedMs, MOST_REACH_MS)) break;
      const unsent = new Array<SpeechFrame>(wide.first - end(earlier)).fill(NO_DATA_FRAME);
      // The marker belongs to a packet's first frame (RFC 4867 4.1), so it is repeated with it.
      wide = { ...earlier, frames: [...earlier.frames, ...unsent, ...wide.frames] };
    }
    if (this.#sent.push(packet) > STEPS.length) this.#sent.shift();
    return wide;
  }
}
