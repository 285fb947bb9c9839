// Fuzzes the parsers, whole radios and the addon. docs/contributor/testing.md has the method.
import { spawnSync } from 'node:child_process';
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { sanitizedAddon } from './fuzz/sanitized.mjs';
import { installPackages } from './setup/apt.mjs';
import { buildAddon } from './setup/gyp.mjs';
import { installModules } from './setup/npm.mjs';
import { base } from './setup/packages.mjs';
import { root, SetupError, say } from './setup/system.mjs';

/** What goes over it ends the run. */
const HEAP_MIB = 128;

/** @type {Record<string, 'asan' | 'tsan' | undefined>} */
const STAGES = { parsers: undefined, radios: undefined, addon: 'asan', threads: 'tsan' };
const USAGE = `Usage: node scripts/fuzz.mjs [--seed N] [--scale N] [--only NAME] [${Object.keys(STAGES).join('|')}]...`;

function readArguments() {
  const text = /** @type {const} */ ({ type: 'string' });
  try {
    const options = { seed: text, scale: text, only: text };
    const { values, positionals } = parseArgs({ options, allowPositionals: true });
    const [seed, scale] = [Number(values.seed ?? 1), Number(values.scale ?? 1)];
    if (Number.isInteger(seed) && scale > 0 && positionals.every((stage) => Object.hasOwn(STAGES, stage))) {
      const stages = positionals.length > 0 ? positionals : Object.keys(STAGES);
      return {
        stages,
        plan: { seed, scale, only: values.only, findings: join(root, '.cache/fuzz/findings') },
      };
    }
  } catch {
    // The usage says it all.
  }
  throw new SetupError(USAGE);
}

/** @param {string} stage @param {object} plan @returns {Promise<boolean>} whether it found nothing */
async function runStage(stage, plan) {
  const sanitizer = STAGES[stage];
  const { home, env } = sanitizer
    ? sanitizedAddon(sanitizer)
    : { home: join(root, '.cache/fuzz/plain'), env: {} };
  const addon = 'build/Release/talkburst.node';
  if (!sanitizer) cpSync(join(root, addon), join(home, addon));
  cpSync(join(root, 'test/device/fake-card.c'), join(home, 'dist/fake-card.c'));
  const program = join(home, `dist/${stage}.mjs`);
  // Not before setup has installed them.
  const [{ buildSync }, { instrument }] = await Promise.all([
    import('esbuild'),
    import('./fuzz/instrument.mjs'),
  ]);
  buildSync({
    absWorkingDir: root,
    entryPoints: [`test/fuzz/stages/${stage}.ts`],
    outfile: program,
    bundle: true,
    platform: 'node',
    format: 'esm',
    target: 'node20',
    packages: 'external',
    sourcemap: true,
  });
  if (stage === 'parsers') writeFileSync(program, instrument(readFileSync(program, 'utf8')));
  const node = [process.execPath, `--max-old-space-size=${HEAP_MIB}`, '--enable-source-maps', '--expose-gc'];
  // V8 is not instrumented, so its own helper threads would look like races.
  if (sanitizer === 'tsan') node.push('--single-threaded');
  // Under another policy than the usual, the addon leaves the event loop out of real time. The sanitizers
  // cannot place their shadow memory among widely randomised addresses.
  const launcher = ['--batch', '0', ...(sanitizer ? ['setarch', '-R'] : [])];
  const settings = Object.entries(env).map(([name, value]) => `${name}=${value}`);
  const command = [...launcher, 'env', ...settings, ...node, program, JSON.stringify(plan)];
  return spawnSync('chrt', command, { stdio: 'inherit' }).status === 0;
}

try {
  const { stages, plan } = readArguments();
  installPackages({ ...base, 'util-linux': 'chrt and setarch, which start the fuzzer' });
  installModules();
  buildAddon();
  const failed = [];
  for (const stage of stages) if (!(await runStage(stage, plan))) failed.push(stage);
  console.log(failed.length > 0 ? `Faults in: ${failed.join(', ')}.` : 'Nothing was found.');
  if (failed.length > 0) process.exitCode = 1;
} catch (error) {
  if (!(error instanceof SetupError)) throw error;
  say(error.message);
  process.exitCode = 2;
}
