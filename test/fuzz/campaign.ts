import { createContext, Script } from 'node:vm';
import type { Coverage } from './coverage.ts';
import { dice, mutate } from './mutate.ts';
import type { Target } from './targets.ts';

const BATCH = 500;
/** For a batch. Only a script's time-out can interrupt a regular expression. */
const HANG_MS = 20_000;
const LARGEST_KEPT = 8192;

export interface Finding {
  readonly input: Buffer;
  readonly error: Error;
}

export interface Campaign {
  readonly seed: number;
  readonly runs: number;
  /** Inputs that reach new code join the samples. */
  readonly coverage?: Coverage;
  /** The processor time that one input may take. */
  readonly mostMs?: number;
  readonly hangMs?: number;
}

const work = new Script('work()');

function processorMs(action: () => void) {
  const before = process.cpuUsage();
  action();
  const { user, system } = process.cpuUsage(before);
  return (user + system) / 1000;
}

/** Feeds a target mutations of its samples, and gives the shortest input for each kind of fault. */
export function fuzz(target: Target, samples: readonly Buffer[], campaign: Campaign) {
  const { seed, runs, coverage, mostMs = Number.POSITIVE_INFINITY, hangMs = HANG_MS } = campaign;
  const roll = dice(seed);
  const corpus = [...samples];
  const findings = new Map<string, Finding>();
  const context = createContext({});
  let [accepted, slowestMs] = [0, 0];
  let current = samples[0];

  function found(input: Buffer, error: Error) {
    const kind = `${error.name} ${/^\s+at .*/m.exec(error.stack ?? '')}`;
    if (input.length < (findings.get(kind)?.input.length ?? Number.POSITIVE_INFINITY))
      findings.set(kind, { input, error });
  }

  function attempt(input: Buffer) {
    current = input;
    try {
      return target(input);
    } catch (error) {
      found(input, error as Error);
      return false;
    }
  }

  function measure(input: Buffer) {
    const guide = globalThis.reach;
    globalThis.reach = undefined;
    // The best of three leaves out the compiler, the collector and the machine's other work.
    const ms = Math.min(...[1, 2, 3].map(() => processorMs(() => attempt(input))));
    globalThis.reach = guide;
    slowestMs = Math.max(slowestMs, ms);
    if (ms > mostMs) found(input, new RangeError(`it takes ${Math.round(ms)} ms`));
  }

  function batch(count: number) {
    for (let done = 0; done < count; done++) {
      const input = mutate(roll.pick(corpus), corpus, roll);
      const started = performance.now();
      if (attempt(input)) accepted++;
      const ms = performance.now() - started;
      if (coverage?.grew() && input.length <= LARGEST_KEPT) corpus.push(input);
      if (campaign.mostMs && ms > Math.max(slowestMs, 1)) measure(input);
    }
  }

  function warmUp() {
    for (const sample of samples) {
      attempt(sample);
      coverage?.grew();
    }
  }

  const watched = (action: () => void) =>
    work.runInContext(Object.assign(context, { work: action }), { timeout: hangMs });
  try {
    watched(warmUp);
    for (let done = 0; done < runs; done += BATCH) watched(() => batch(Math.min(BATCH, runs - done)));
  } catch (error) {
    found(current, error as Error);
  }
  return { findings: [...findings.values()], accepted, learnt: corpus.slice(samples.length), slowestMs };
}
