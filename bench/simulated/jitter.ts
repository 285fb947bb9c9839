import { FRAME_MS } from '../../src/media/ports.ts';
import { measure, type Played } from './measures.ts';
import { playNetEq } from './neteq.ts';
import { playOurs } from './ours.ts';
import { plot } from './plot.ts';
import { milliseconds, percent, type Row, reported } from './row.ts';
import { type Pattern, schedule } from './schedule.ts';
import type { Speech } from './speech.ts';
import type { Trace } from './traces.ts';

const MOST_BUFFERING = 0.8;
const MOST_DISCARDED_PERCENT = 0.1;

export interface Plot {
  /** A file name. */
  readonly name: string;
  readonly svg: string;
}

/** Our buffer and NetEQ, on the same packets. */
export function compareBuffers(trace: Trace, pattern: Pattern, speech: Speech): { rows: Row[]; plot: Plot } {
  const packets = schedule(trace.delays, pattern);
  const played = { ours: playOurs(packets, speech), peer: playNetEq(packets, speech) };
  const ours = measure(packets, played.ours);
  const peer = measure(packets, played.peer);
  const name = `${trace.name}, ${pattern}`;

  const rows = [
    {
      measure: `${name}: mean buffering`,
      ours: milliseconds(ours.bufferingMs),
      peer: milliseconds(peer.bufferingMs),
      target: `at most ${MOST_BUFFERING} x NetEQ`,
      met: ours.bufferingMs <= MOST_BUFFERING * peer.bufferingMs,
    },
    {
      measure: `${name}: concealed`,
      ours: percent(ours.concealedPercent),
      peer: percent(peer.concealedPercent),
      target: 'no more than NetEQ',
      // The allowance is for floating point only.
      met: ours.concealedPercent <= peer.concealedPercent + 1e-6,
    },
    {
      measure: `${name}: thrown away`,
      ours: percent(ours.discardedPercent),
      peer: percent(peer.discardedPercent),
      target: `under ${MOST_DISCARDED_PERCENT} %`,
      met: ours.discardedPercent < MOST_DISCARDED_PERCENT,
    },
    reported(`${name}: time scaled`, percent(ours.scaledPercent), percent(peer.scaledPercent)),
  ];

  const point = (frame: number, at: number) => [(frame * FRAME_MS) / 1000, at - frame * FRAME_MS] as const;
  const delay = (frames: Played[]) => frames.map(({ frame, due }) => point(frame, due));
  const network = packets
    .toSorted((a, b) => a.frame - b.frame)
    .map(({ frame, arrival }) => point(frame, arrival));
  const svg = plot(`Delay from sending to playing: ${name}`, [
    { name: 'Network', colour: '#999999', points: network },
    { name: 'NetEQ', colour: '#d55e00', points: delay(played.peer) },
    { name: 'Talkburst', colour: '#0072b2', points: delay(played.ours) },
  ]);
  return { rows, plot: { name: `${name.toLowerCase().replace(/\W+/g, '-')}.svg`, svg } };
}
