import type { Samples } from './samples.ts';
import type { Press } from './trial.ts';

/** The share of presses that must be within a limit. */
export const SHARE = 0.95;
/** With fewer, a single press is more than the 5 % that may miss. */
export const FEWEST = 20;

export const LIMITS = [
  {
    kpi: 1,
    name: 'Access time',
    limitMs: 300,
    beganCall: false,
    note: 'From the press to the go-ahead, in a call that is already up.',
  },
  {
    kpi: 2,
    name: 'End-to-end access time',
    limitMs: 1000,
    beganCall: true,
    note:
      'From the press to the go-ahead, when the call had to be set up. A server may give the go-ahead ' +
      'before any listener has joined, which this radio cannot see.',
  },
] as const;

type Limit = (typeof LIMITS)[number];

export const UNMEASURED = [
  {
    kpi: 3,
    name: 'Mouth-to-ear latency',
    limitMs: 300,
    why: "It needs one clock at the talker's microphone and the listener's speaker. Record both with one sound card.",
  },
  {
    kpi: 4,
    name: 'Late call entry',
    limitMs: 350,
    why: 'A log does not show when the radio could first have entered a call under way, or whether anyone was talking then.',
  },
] as const;

/** The network answered, and the rules of the floor said no. */
const BY_THE_RULES = new Set(['busy', 'queue-full', 'too-soon', 'listen-only', 'alone']);

/**
 * The access time that a press counts as: infinite if it failed, and undefined if it says nothing of the
 * network's speed, because the floor was not free or the user let go within the limit.
 */
export function sampleOf(press: Press, limitMs: number): number | undefined {
  const { outcome, cause = '', queued, accessMs, ms } = press;
  if (queued || (outcome === 'denied' && BY_THE_RULES.has(cause))) return undefined;
  if (accessMs !== undefined) return accessMs;
  const letGo = outcome === 'abandoned' || outcome === 'discarded';
  return letGo && ms < limitMs ? undefined : Number.POSITIVE_INFINITY;
}

export const limitOf = (press: Press): Limit => LIMITS[press.beganCall ? 1 : 0];

/** Wilson's 95 % interval for a share. */
function interval(within: number, count: number): [number, number] {
  const z = 1.96;
  const middle = (within + (z * z) / 2) / (count + z * z);
  const half = (z / (count + z * z)) * Math.sqrt((within * (count - within)) / count + (z * z) / 4);
  const rounded = (share: number): number => Math.round(1e4 * Math.min(1, Math.max(0, share))) / 1e4;
  return [rounded(middle - half), rounded(middle + half)];
}

export type Judgement = ReturnType<typeof judge>;

/** @param presses how many there were of its kind, whether they count or not */
export function judge(limit: Limit, samples: Samples, presses: number) {
  const { kpi, name, limitMs, note } = limit;
  const counted = samples.size;
  const within = samples.count((ms) => ms < limitMs);
  const at = (percent: number): number | 'failed' | null => {
    const ms = samples.percentile(percent);
    return ms === Number.POSITIVE_INFINITY ? 'failed' : ms;
  };
  const reached = within / counted >= SHARE ? 'met' : 'missed';
  return {
    kpi,
    name,
    limitMs,
    note,
    verdict: counted < FEWEST ? 'too-few' : reached,
    counted,
    within,
    failed: samples.count((ms) => ms === Number.POSITIVE_INFINITY),
    leftOut: presses - counted,
    interval: counted > 0 ? interval(within, counted) : null,
    medianMs: at(50),
    p95Ms: counted < FEWEST ? null : at(95),
  } as const;
}
