// Node 20 does not run TypeScript, so this builds the bench, then runs it on the sound rig with no network.
import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { build } from 'esbuild';

const root = dirname(import.meta.dirname);
const outdir = join(root, '.cache/bench');

/** @type {import('esbuild').Plugin} Each module still finds the files that lie beside its source. */
const ownFolder = {
  name: 'own-folder',
  setup: ({ onLoad }) =>
    onLoad({ filter: /\.ts$/ }, ({ path }) => ({
      loader: 'ts',
      contents: readFileSync(path, 'utf8').replaceAll('import.meta.dirname', JSON.stringify(dirname(path))),
    })),
};

const common = {
  absWorkingDir: root,
  bundle: true,
  packages: /** @type {const} */ ('external'),
  plugins: [ownFolder],
};
await build({
  ...common,
  platform: 'node',
  format: 'esm',
  entryPoints: ['bench/main.ts'],
  outfile: join(outdir, 'main.mjs'),
});
await build({
  ...common,
  platform: 'node',
  entryPoints: ['bench/support/probe.ts'],
  outfile: join(outdir, 'probe.cjs'),
});

// baresip binds its RTP ports to every address, so it gets a namespace that has only loopback.
const asRoot = process.getuid?.() === 0 ? [] : ['--map-root-user'];
const isolated = [...asRoot, '--net', 'sh', '-c', 'PATH=$PATH:/usr/sbin ip link set lo up && exec "$@"', '-'];
if (spawnSync('unshare', [...isolated, 'true'], { stdio: 'inherit' }).status !== 0) {
  console.error('bench: a network namespace cannot be made here. Run it as root.');
  process.exit(1);
}
const bench = [
  join(root, 'scripts/audio-rig.sh'),
  process.execPath,
  join(outdir, 'main.mjs'),
  ...process.argv.slice(2),
];
process.exitCode = spawnSync('unshare', [...isolated, ...bench], { stdio: 'inherit' }).status ?? 1;
