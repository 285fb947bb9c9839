import { DIALECTS } from '../../support/station.ts';
import { episode } from '../episode.ts';
import { chosen, plan, scaled } from './plan.ts';

const EPISODES = 300;
const SHARES = [0.05, 0.2, 0.5, 1];

const seeds = Array.from({ length: scaled(EPISODES) }, (_, index) => 1_000_000 * plan.seed + index).filter(
  (seed) => chosen(String(seed)),
);
const seen = new Set<string>();
const unhandled: unknown[] = [];
process.on('unhandledRejection', (error) => unhandled.push(error));
process.on('uncaughtException', (error) => unhandled.push(error));
let packets = 0;
for (const seed of seeds) {
  const dialect = DIALECTS[seed % DIALECTS.length];
  const { damaged, faults } = await episode(dialect, seed, SHARES[(seed >> 1) % SHARES.length]);
  packets += damaged;
  for (const fault of [...faults, ...unhandled.splice(0)]) {
    const text = fault instanceof Error ? String(fault.stack) : JSON.stringify(fault);
    if (!seen.has(text))
      console.log(`FOUND in ${dialect}; replay with --seed ${plan.seed} --only ${seed} radios\n${text}`);
    seen.add(text);
    process.exitCode = 1;
  }
}
console.log(`radios: ${seeds.length} episodes, ${packets} damaged packets`);
