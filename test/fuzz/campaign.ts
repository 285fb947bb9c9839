import { createContext, Script } from 'node:vm';
import type { Coverage } from './coverage.ts';
import { dice, mutate } from './mutate.ts';
import type { Target } from './targets.ts';

/** Only a script's time-out can interrupt a regular expression. */
const HANG_MS = 60_000;
const LARGEST_KEPT = 8192;
const WORTH_MEASURING_MS = 1;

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
  let done = 0;
  let pending: Buffer | undefined;
  const guide = globalThis.reach;

  function found(input: Buffer, error: Error) {
    const kind = `${error.name} ${/^\s+at .*/m.exec(error.stack ?? '')}`;
    if (input.length < (findings.get(kind)?.input.length ?? Number.POSITIVE_INFINITY))
      findings.set(kind, { input, error });
  }

  function attempt(input: Buffer) {
    try {
      return target(input);
    } catch (error) {
      found(input, error as Error);
      return false;
    }
  }

  function measure(input: Buffer) {
    globalThis.reach = undefined;
    // The best of three leaves out the compiler, the collector and the machine's other work.
    const ms = Math.min(...[1, 2, 3].map(() => processorMs(() => attempt(input))));
    globalThis.reach = guide;
    slowestMs = Math.max(slowestMs, ms);
    if (ms > mostMs) found(input, new RangeError(`it takes ${Math.round(ms)} ms`));
  }

  function feed() {
    // The samples first, as they are.
    const isSample = done < samples.length;
    pending ??= isSample ? samples[done] : mutate(roll.pick(corpus), corpus, roll);
    const input = pending;
    const started = performance.now();
    const taken = attempt(input);
    const ms = performance.now() - started;
    if (coverage?.grew() && !isSample && input.length <= LARGEST_KEPT) corpus.push(input);
    if (campaign.mostMs && ms > Math.max(slowestMs, WORTH_MEASURING_MS)) measure(input);
    if (taken && !isSample) accepted++;
    pending = undefined;
    done++;
  }

  context.work = () => {
    while (done < samples.length + runs) feed();
  };
  // The time-out comes round whatever happens. Only an input that takes a whole round has hung.
  while (done < samples.length + runs) {
    const before = done;
    try {
      work.runInContext(context, { timeout: hangMs });
    } catch (error) {
      globalThis.reach = guide;
      if (done > before) continue;
      found(pending, error as Error);
      break;
    }
  }
  return { findings: [...findings.values()], accepted, learnt: corpus.slice(samples.length), slowestMs };
}
