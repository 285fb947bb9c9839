import type { Clock } from '../common/clock.ts';
import type { BurstReport } from '../media/listen-path.ts';
import type { StreamStatistics } from '../media/speech-stream.ts';
import type { Radio } from './radio.ts';
import { isKeyed, type RadioEvent, type RadioStatus } from './status.ts';

export const OUTCOMES = [
  'sent',
  'revoked',
  'cut',
  'denied',
  'call-failed',
  'discarded',
  'abandoned',
] as const;

export interface PressEntry {
  readonly type: 'press';
  readonly target?: string;
  readonly outcome: (typeof OUTCOMES)[number];
  readonly cause?: string;
  readonly beganCall: boolean;
  readonly queued: boolean;
  /** From the press to its outcome. */
  readonly ms: number;
  /** From the press to the go-ahead, if there was one. */
  readonly accessMs?: number;
  readonly roundTripMs?: number;
}

export interface HeardEntry {
  readonly type: 'heard';
  readonly target?: string;
  readonly talker?: string;
  /** `silent`: a talker was announced, and no speech came. */
  readonly outcome: 'played' | 'silent';
  readonly ms: number;
  readonly frames: number;
  readonly concealed: number;
  readonly late: number;
  readonly bufferingMs?: number;
  readonly packets?: number;
  readonly lost?: number;
  readonly jitterMs?: number;
}

export interface OutageEntry {
  readonly type: 'outage';
  /** When it began, in milliseconds from the start. */
  readonly since: number;
  readonly ms: number;
  readonly cause: string;
  /** One is written as `open` while it lasts, since a power cut leaves no time to write. */
  readonly outcome: 'open' | 'restored' | 'stopped';
}

/** `t` is monotonic, in milliseconds from the start. */
export type Entry = { readonly t: number } & (
  | PressEntry
  | HeardEntry
  | OutageEntry
  | { readonly type: 'start' | 'stop' }
);

/** An outage is noted again each time its length has doubled, within these bounds. */
const OUTAGE_NOTES_MS = { least: 10_000, most: 600_000 };
/** Shorter than this, a burst with no speech is a tap on the button. */
const SILENT_MS = 1000;
/** A burst that has not been played this long after its end never will be. */
const PLAYED_WITHIN_MS = 3000;

const tenths = (ms: number): number => Math.round(10 * ms) / 10;

const statisticsOf = (radio: Radio): Partial<StreamStatistics> => radio.client.statistics.speech ?? {};

/** The group of the call, or else its type. */
const targetOf = ({ call }: RadioStatus): string | undefined => call?.group?.uri ?? call?.type;

interface Recorder {
  readonly radio: Radio;
  now(): number;
  write(entry: PressEntry | HeardEntry | OutageEntry): void;
}

interface Follower {
  hear(event: RadioEvent): void;
  stop?(): void;
}

function presses({ radio, now, write }: Recorder): Follower {
  let before = radio.status;
  let press:
    | { at: number; beganCall: boolean; queued?: true; discarded?: true; accessMs?: number }
    | undefined;
  let target: string | undefined;

  function begin(): NonNullable<typeof press> {
    if (!press) target = targetOf(radio.status);
    press ??= { at: now(), beganCall: before.call?.state !== 'active' };
    return press;
  }

  function end(outcome: PressEntry['outcome'], cause?: string): void {
    if (!press) return;
    const { at, beganCall, queued = false, accessMs } = press;
    const trip = accessMs === undefined ? undefined : statisticsOf(radio).roundTripMs;
    const roundTripMs = trip && tenths(trip);
    press = undefined;
    write({
      type: 'press',
      target,
      outcome,
      cause,
      beganCall,
      queued,
      ms: now() - at,
      accessMs,
      roundTripMs,
    });
  }

  /** Events do not name their call, so one that leaves the press standing was about another. */
  function broken(cause: string): void {
    if (!isKeyed(radio.status)) end(press?.accessMs === undefined ? 'call-failed' : 'cut', cause);
  }

  function follow(status: RadioStatus): void {
    const granted = press?.accessMs !== undefined;
    if (status.service !== 'ready') broken('out-of-service');
    if (granted && status.floor !== 'talking') end('sent');
    if (status.floor === 'requesting' || status.floor === 'queued') begin();
    // A request that another talker has beaten shows as listening until its answer comes.
    else if (!granted && press && Reflect.get(radio.client.machines, 'press') === 'idle')
      end(press.discarded ? 'discarded' : 'abandoned');
    if (press && status.floor === 'queued') press.queued = true;
    if (press && isKeyed(status)) target = targetOf(status);
    before = status;
  }

  return {
    hear(event) {
      if (event.type === 'status') follow(event);
      else if (event.type === 'floor.granted') {
        if (press?.accessMs !== undefined) end('sent');
        begin().accessMs = event.accessMs;
      } else if (event.type === 'floor.denied') {
        begin();
        end('denied', event.cause);
      } else if (event.type === 'floor.revoked') end('revoked', event.cause);
      else if (event.type === 'speech.discarded' && press) press.discarded = true;
      else if (event.type === 'press.refused') {
        begin();
        broken(event.refusal.reason);
      } else if (event.type === 'call.ended') broken(event.cause);
      else if (event.type === 'call.failed' || event.type === 'service.failed') broken(event.refusal.reason);
      else if (event.type === 'fault' && (event.part === 'microphone' || event.part === 'software'))
        broken(event.part);
    },
    stop: () => end(press?.accessMs === undefined ? 'abandoned' : 'cut', 'stopped'),
  };
}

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

function receptions({ radio, now, write }: Recorder): Follower {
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

function outages({ now, write }: Recorder): Follower {
  let served = false;
  let outage: { since: number; cause?: string; noteAt: number } | undefined;

  function note(outcome: OutageEntry['outcome']): void {
    if (!outage) return;
    const { since, cause = 'reconnecting' } = outage;
    const ms = now() - since;
    outage.noteAt = now() + Math.min(Math.max(ms, OUTAGE_NOTES_MS.least), OUTAGE_NOTES_MS.most);
    if (outcome !== 'open') outage = undefined;
    write({ type: 'outage', since, ms, cause, outcome });
  }

  return {
    hear(event) {
      if (event.type === 'service.failed') {
        // The retries wake the radio anyway, so the log needs no timer.
        outage ??= { since: served ? now() : 0, noteAt: 0 };
        const due = outage.cause === undefined || now() >= outage.noteAt;
        outage.cause ??= event.refusal.reason;
        if (due) note('open');
      } else if (event.type === 'status' && event.service === 'ready') {
        served = true;
        note('restored');
      } else if (event.type === 'status' && served && !outage) {
        outage = { since: now(), noteAt: 0 };
        note('open');
      }
    },
    stop: () => note('stopped'),
  };
}

/**
 * Turns a radio's events into entries for a field trial. Call it before the radio starts, and what it
 * returns before the radio stops, since signing off is no outage.
 */
export function recordField(radio: Radio, clock: Clock, keep: (entry: Entry) => void): () => void {
  const startedAt = clock.now();
  const now = (): number => Math.round(clock.now() - startedAt);
  const recorder: Recorder = { radio, now, write: (entry) => keep({ t: now(), ...entry }) };
  const followers = [presses(recorder), receptions(recorder), outages(recorder)];
  keep({ t: 0, type: 'start' });
  const unlisten = radio.listen((event) => {
    for (const follower of followers) follower.hear(event);
  });
  return () => {
    unlisten();
    for (const follower of followers) follower.stop?.();
    keep({ t: now(), type: 'stop' });
  };
}
