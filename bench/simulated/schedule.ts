import { FRAME_MS } from '../../src/media/ports.ts';

/** A packet of one frame that arrived. */
export interface Sent {
  /** Its place in the trace, and so its timestamp and its place in the looped speech. */
  readonly frame: number;
  readonly sequence: number;
  readonly burst: number;
  readonly marker: boolean;
  readonly arrival: number;
}

export type Pattern = 'continuous' | 'bursts';

/** Seconds of talk, then of silence, taken in turn. */
const TURNS = [
  [3, 1],
  [2, 2],
  [5, 1],
  [1.5, 1.5],
  [4, 1],
] as const;

/** Lays speech over a trace of delays, in which a negative one is a loss. In order of arrival. */
export function schedule(delays: readonly number[], pattern: Pattern): Sent[] {
  const packets: Sent[] = [];
  let sequence = 0;
  for (let burst = 0, first = 0; first < delays.length; burst++) {
    const [talk = 0, silence = 0] =
      pattern === 'bursts'
        ? (TURNS[burst % TURNS.length] ?? []).map((s) => (1000 * s) / FRAME_MS)
        : [delays.length];
    for (const [n, delay] of delays.slice(first, first + talk).entries()) {
      const frame = first + n;
      sequence = (sequence + 1) & 0xffff;
      if (delay >= 0)
        packets.push({ frame, sequence, burst, marker: n === 0, arrival: frame * FRAME_MS + delay });
    }
    first += talk + silence;
  }
  return packets.sort((a, b) => a.arrival - b.arrival);
}
