import { judge, LIMITS, limitOf, sampleOf } from './limits.ts';
import { Samples } from './samples.ts';
import type { Heard, Outage, Press, Run } from './trial.ts';

/** `part` as a share of itself and `rest`. */
export const shareOf = (part: number, rest: number): number | null =>
  part + rest > 0 ? part / (part + rest) : null;

export type Summary = ReturnType<Tally['summary']>;

/** The figures of one radio, or of all, as the records pass. */
export class Tally {
  /** For each of `LIMITS`: its presses, and the access times of those that count. */
  readonly access = LIMITS.map((limit) => ({ limit, presses: 0, samples: new Samples() }));
  readonly jitterMs = new Samples();
  readonly bufferingMs = new Samples();
  readonly #outcomes = new Map<string, number>();
  readonly #sums = {
    runs: 0,
    loggedMs: 0,
    played: 0,
    silent: 0,
    lost: 0,
    packets: 0,
    concealed: 0,
    frames: 0,
    outages: 0,
    outageMs: 0,
  };

  run({ fromMs, toMs }: Run): void {
    this.#sums.runs++;
    this.#sums.loggedMs += toMs - fromMs;
  }

  press(press: Press): void {
    const outcome = press.cause ? `${press.outcome}: ${press.cause}` : press.outcome;
    this.#outcomes.set(outcome, (this.#outcomes.get(outcome) ?? 0) + 1);
    for (const each of this.access) {
      if (each.limit !== limitOf(press)) continue;
      each.presses++;
      each.samples.add(sampleOf(press, each.limit.limitMs));
    }
  }

  heard({ outcome, lost = 0, packets = 0, concealed, frames, jitterMs, bufferingMs }: Heard): void {
    const sums = this.#sums;
    sums[outcome]++;
    sums.lost += lost;
    sums.packets += packets;
    sums.concealed += concealed;
    sums.frames += frames;
    this.jitterMs.add(jitterMs);
    this.bufferingMs.add(bufferingMs);
  }

  outage({ ms }: Outage): void {
    this.#sums.outages++;
    this.#sums.outageMs += ms;
  }

  summary() {
    const { runs, loggedMs, played, silent, lost, packets, concealed, frames, outages, outageMs } =
      this.#sums;
    return {
      runs,
      loggedMs,
      limits: this.access.map(({ limit, samples, presses }) => judge(limit, samples, presses)),
      presses: this.access.reduce((sum, { presses }) => sum + presses, 0),
      outcomes: [...this.#outcomes]
        .map(([outcome, count]) => ({ outcome, count }))
        .sort((a, b) => b.count - a.count),
      played,
      silent,
      loss: shareOf(lost, packets),
      concealment: shareOf(concealed, frames),
      medianJitterMs: this.jitterMs.percentile(50),
      medianBufferingMs: this.bufferingMs.percentile(50),
      outages,
      outageMs,
    };
  }
}
