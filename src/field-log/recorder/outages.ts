import type { OutageEntry } from './entries.ts';
import type { Follower, Recorder } from './follower.ts';

/** An outage is noted again each time its length has doubled, within these bounds. */
const OUTAGE_NOTES_MS = { least: 10_000, most: 600_000 };
const OPERATORS = ['sign-in', 'documents', 'profile-disabled', 'protection-required'];

export function outages({ now, write }: Recorder): Follower {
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
      } else if (event.type === 'status' && event.problem && OPERATORS.includes(event.problem.reason)) {
        // The radio does not try to register meanwhile, so no failure gives the cause.
        if (outage?.cause === event.problem.reason) return;
        outage = { since: served ? now() : 0, noteAt: 0, ...outage, cause: event.problem.reason };
        note('open');
      } else if (event.type === 'status' && served && !outage) {
        outage = { since: now(), noteAt: 0 };
        note('open');
      }
    },
    stop: () => note('stopped'),
  };
}
