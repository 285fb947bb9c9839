import { FRAME_MS } from '../../src/media/ports.ts';
import type { Sent } from './schedule.ts';

/** What either buffer tells of a frame as it decodes it. */
export interface Played {
  readonly frame: number;
  /** The time of decoding plus the sound already queued ahead, so that decoding early hides no delay. */
  readonly due: number;
  /** Time filled in so far for want of a frame. */
  readonly concealedMs: number;
  /** Time added or removed so far, in speech or in pauses. */
  readonly scaledMs: number;
}

export interface Measures {
  /** From arrival to being due. */
  readonly bufferingMs: number;
  /** Of the playing time, from the first frame of each burst to its last. */
  readonly concealedPercent: number;
  readonly scaledPercent: number;
  /** Of the frames that arrived, those never decoded. */
  readonly discardedPercent: number;
}

export function measure(packets: readonly Sent[], played: readonly Played[]): Measures {
  const sent = new Map(packets.map((packet) => [packet.frame, packet]));
  const sums = { buffering: 0, playing: 0, concealed: 0, scaled: 0 };
  for (const [n, now] of played.entries()) {
    const packet = sent.get(now.frame);
    if (!packet) throw new Error(`Frame ${now.frame} was played but never arrived`);
    sums.buffering += now.due - packet.arrival;
    const before = played[n - 1];
    if (before && sent.get(before.frame)?.burst === packet.burst) {
      sums.playing += now.due - before.due;
      sums.concealed += now.concealedMs - before.concealedMs;
      sums.scaled += now.scaledMs - before.scaledMs;
    } else {
      sums.playing += FRAME_MS;
    }
  }
  return {
    bufferingMs: sums.buffering / played.length,
    concealedPercent: (100 * sums.concealed) / sums.playing,
    scaledPercent: (100 * sums.scaled) / sums.playing,
    discardedPercent: 100 * (1 - new Set(played.map(({ frame }) => frame)).size / packets.length),
  };
}
