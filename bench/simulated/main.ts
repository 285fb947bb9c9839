// Runs the simulated benchmarks alone. Bundle it into a folder just below the package's root:
//   npx esbuild bench/simulated/main.ts --bundle --platform=node --define:import.meta.dirname=__dirname \
//     --outfile=.cache/simulated.cjs && node .cache/simulated.cjs [SEED]
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { messageOf } from '../../src/common/errors.ts';
import { packageRoot } from '../../src/device/addon.ts';
import { runSimulated } from './index.ts';

async function main(seed: string | undefined): Promise<void> {
  if (seed !== undefined && !/^\d+$/.test(seed)) throw new Error('The seed must be a whole number.');
  const { rows, generatedRows, plots, notes } = await runSimulated(seed === undefined ? seed : Number(seed));
  console.log('| Measure | Ours | Peer | Target | Met |\n|---|---|---|---|---|');
  for (const { measure, ours, peer, target, met } of [...rows, ...generatedRows]) {
    console.log(
      `| ${measure} | ${ours} | ${peer} | ${target} | ${met === undefined ? '' : met ? 'yes' : 'NO'} |`,
    );
  }
  const folder = join(packageRoot, '.cache/plots');
  mkdirSync(folder, { recursive: true });
  for (const { name, svg } of plots) writeFileSync(join(folder, name), svg);
  console.log(['', ...notes, `Plots are in ${folder}.`].join('\n'));
}

main(process.argv[2]).catch((error: unknown) => {
  console.error(messageOf(error));
  process.exitCode = 1;
});
