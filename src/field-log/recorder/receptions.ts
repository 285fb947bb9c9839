import type { BurstReport } from '../../media/listen-path.ts';
import type { StreamStatistics } from '../../media/speech-stream.ts';
import type { RadioStatus } from '../../radio/status.ts';
import type { HeardEntry } from './entries.ts';
import { type Follower, type Recorder, statisticsOf, targetOf, tenths } from './follower.ts';

/** Shorter than this, a burst with no speech is a tap on the button. */
const SILENT_MS = 1000;
/** A burst that has not been played this long after its end never will be. */
const PLAYED_WITHIN_MS = 3000;

/** One talker's time on the floor. The stream's counters run on, so a burst's are a difference. */
interface Turn {
  readonly at: number;
  readonly call?: string;
  readonly target?: string;
  talker?: string;
  first: Partial<StreamStatistics>;
  last?: Partial<StreamStatistics>;
  endedAt?: number;
  played?: true;
}

function linkOf({ first, last = {} }: Turn): Pick<HeardEntry, 'packets' | 'lost' | 'jitterMs'> {
  if (first.packetsReceived === undefined || last.packetsReceived === undefined) return {};
  const packets = last.packetsReceived - first.packetsReceived;
  const lost = Math.max(0, (last.packetsLost ?? 0) - (first.packetsLost ?? 0));
  return packets < 0 ? {} : { packets, lost, jitterMs: tenths(last.jitterMs ?? 0) };
}

export function receptions({ radio, now, write }: Recorder): Follower {
  let open: Turn | undefined;
  /** Over on the floor, and still in the jitter buffer. */
  let playing: Turn[] = [];

  const sample = (turn: Turn): Partial<StreamStatistics> =>
    radio.status.call?.identity === turn.call ? statisticsOf(radio) : {};
  const recent = (): Turn[] => playing.filter(({ endedAt = 0 }) => now() - endedAt < PLAYED_WITHIN_MS);

  function close(turn: Turn): void {
    const { at, target, talker } = turn;
    const ended = { ...turn, last: sample(turn), endedAt: now() };
    const ms = now() - at;
    open = undefined;
    if (linkOf(ended).packets !== 0) playing = [...recent(), ended];
    else if (!turn.played && ms >= SILENT_MS)
      write({ type: 'heard', target, talker, outcome: 'silent', ms, frames: 0, concealed: 0, late: 0 });
  }

  function follow(status: RadioStatus): void {
    const talker = status.talker?.uri;
    const call = status.call?.identity;
    const hearing = status.floor === 'listening' || (status.floor !== 'talking' && talker !== undefined);
    if (open && (!hearing || call !== open.call || (open.talker && talker !== open.talker))) close(open);
    if (!hearing) return;
    open ??= { at: now(), call, target: targetOf(status), first: statisticsOf(radio) };
    open.talker = talker;
  }

  function played({ durationMs, frames, concealed, late, meanBufferingMs }: BurstReport): void {
    playing = recent();
    let turn = playing.shift();
    if (turn && !open && playing.length === 0) {
      // Packets that the end of the burst overtook are not lost.
      const last = sample(turn);
      if ((last.packetsReceived ?? 0) > (turn.last?.packetsReceived ?? 0)) turn.last = last;
    } else if (!turn && open) {
      // A stall has split the burst, and the rest is counted from here.
      const last = sample(open);
      turn = { ...open, last };
      open = { ...open, first: last, played: true };
    }
    write({
      type: 'heard',
      target: turn ? turn.target : targetOf(radio.status),
      talker: turn?.talker,
      outcome: 'played',
      ms: Math.round(durationMs),
      frames,
      concealed,
      late,
      bufferingMs: tenths(meanBufferingMs),
      ...(turn && linkOf(turn)),
    });
  }

  return {
    hear(event) {
      if (event.type === 'status') follow(event);
      else if (event.type === 'speech.played') played(event);
    },
  };
}
