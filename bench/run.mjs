// Node 20 does not run TypeScript, so this builds the bench, then runs it on the sound rig with no network.
import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { build } from 'esbuild';

const root = fileURLToPath(new URL('..', import.meta.url));

/** @type {import('esbuild').Plugin} Each module still finds the files that lie beside its source. */
const ownFolder = {
  name: 'own-folder',
  setup: ({ onLoad }) =>
    onLoad({ filter: /\.ts$/ }, ({ path }) => ({
      loader: 'ts',
      contents: readFileSync(path, 'utf8').replaceAll('import.meta.dirname', JSON.stringify(dirname(path))),
    })),
};

/** @param {string} entry @param {string} name */
async function built(entry, name) {
  const outfile = join(root, '.cache/bench', name);
  await build({
    entryPoints: [join(root, 'bench', entry)],
    outfile,
    bundle: true,
    packages: 'external',
    platform: 'node',
    format: name.endsWith('.cjs') ? 'cjs' : 'esm',
    plugins: [ownFolder],
  });
  return outfile;
}

/** @param {string} program @param {string[]} args */
const run = (program, ...args) => spawnSync(program, args, { stdio: 'inherit' }).status ?? 1;

const main = await built('main.ts', 'main.mjs');
await built('support/probe.ts', 'probe.cjs');
await built('network/crowd-worker.ts', 'crowd-worker.mjs');

const { positionals, values } = parseArgs({
  strict: false,
  options: {
    json: { type: 'string' },
    plots: { type: 'string' },
    radios: { type: 'string' },
    minutes: { type: 'string' },
  },
});
if (!values.help && (positionals.length === 0 || positionals.includes('arm64'))) {
  run(process.execPath, await built('support/fetch.ts', 'fetch.mjs'));
}

// These make networks of their own, and need no sound.
if (
  positionals.length > 0 &&
  positionals.every((name) => ['recovery', 'fleet', 'endurance'].includes(name))
) {
  process.exit(run(process.execPath, main, ...process.argv.slice(2)));
}

// baresip binds its RTP ports to every address, so it gets a namespace that has only loopback.
const asRoot = process.getuid?.() === 0 ? [] : ['--map-root-user'];
const isolated = [...asRoot, '--net', 'sh', '-c', 'PATH=$PATH:/usr/sbin ip link set lo up && exec "$@"', '-'];
if (run('unshare', ...isolated, 'true') !== 0) {
  console.error('bench: a network namespace cannot be made here. Run it as root.');
  process.exit(1);
}
process.exitCode = run(
  'unshare',
  ...isolated,
  join(root, 'scripts/audio-rig.sh'),
  process.execPath,
  main,
  ...process.argv.slice(2),
);
