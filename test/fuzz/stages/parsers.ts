import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fuzz } from '../campaign.ts';
import { Coverage } from '../coverage.ts';
import { gatherSamples } from '../samples.ts';
import { TARGETS } from '../targets.ts';
import { chosen, plan, scaled } from './plan.ts';

const RUNS = 40_000;
/** For all of a target's readers and their round trips together. */
const MOST_MS = 100;

const samples = await gatherSamples();
const targets = Object.entries(TARGETS).filter(([name]) => chosen(name));
if (targets.length === 0) throw new Error(`--only takes one of: ${Object.keys(TARGETS).join(', ')}`);
for (const [name, target] of targets) {
  const runs = scaled(RUNS);
  const coverage = new Coverage();
  const { findings, accepted, learnt, slowestMs } = fuzz(target, samples[name], {
    seed: plan.seed,
    runs,
    coverage,
    mostMs: MOST_MS,
  });
  console.log(
    `${name}: ${runs} inputs, ${accepted} accepted, ${samples[name].length} samples and ${learnt.length} learnt, ${coverage.branches} branches, slowest ${slowestMs.toFixed(1)} ms`,
  );
  for (const [index, { input, error }] of findings.entries()) {
    const path = join(plan.findings, `${name}-${plan.seed}-${index}`);
    mkdirSync(plan.findings, { recursive: true });
    writeFileSync(path, input);
    console.log(`FOUND with the ${input.length} bytes of ${path}\n${error.stack?.slice(0, 1500)}`);
    process.exitCode = 1;
  }
}
