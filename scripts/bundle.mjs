// One file starts in half the time of many, and needs no node_modules on the radio.
import { mkdirSync, renameSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { build } from 'esbuild';
import { packedSite } from './pages.mjs';
import { root } from './setup/system.mjs';

const outfile = join(root, 'dist/talkburst.cjs');

/**
 * Set from inside, so that no command line needs them. V8 is running by then, so only flags that it reads anew
 * at each decision are safe: one that shapes the collector, such as --single-threaded-gc, crashes it.
 */
const V8_FLAGS = [
  // The young generation would grow to 32 MiB, and the old by 8 MiB between collections.
  '--semi-space-growth-factor=1',
  '--optimize-for-size',
  // The optimising compilers would add 9 MiB, and the heavy loops are all in the addon.
  '--no-opt',
  '--no-maglev',
  // The code of a press must not be compiled again after a quiet hour.
  '--no-flush-bytecode',
];
const tuning = `require('node:v8').setFlagsFromString('${V8_FLAGS.join(' ')}');`;

/**
 * Libraries require these of Node's modules for features that a radio never uses. Each is loaded at its first use.
 * @type {import('esbuild').Plugin}
 */
const lazyModules = {
  name: 'lazy-modules',
  setup({ onResolve, onLoad }) {
    onResolve({ filter: /^(node:)?(https|tls|zlib|child_process)$/ }, ({ path, kind, namespace }) =>
      kind === 'require-call' && namespace === 'file' ? { path, namespace: 'lazy' } : undefined,
    );
    onLoad({ filter: /./, namespace: 'lazy' }, ({ path }) => ({
      contents: `module.exports = new Proxy({}, { get: (_, name) => require(${JSON.stringify(path)})[name] });`,
    }));
  },
};

/**
 * esbuild leaves regular expressions unescaped, and one wide character doubles the source in memory.
 * @param {string} code
 */
const ascii = (code) =>
  code.replace(/[\u0080-\uffff]/g, (wide) => `\\u${wide.charCodeAt(0).toString(16).padStart(4, '0')}`);

try {
  const { outputFiles } = await build({
    absWorkingDir: root,
    entryPoints: ['src/cli/main.ts'],
    outfile,
    write: false,
    bundle: true,
    platform: 'node',
    format: 'cjs',
    target: 'node20',
    // V8 keeps the source in memory. Names and short lines stay, so that a stack trace can be read.
    minifyWhitespace: true,
    minifySyntax: true,
    lineLimit: 160,
    plugins: [lazyModules],
    banner: { js: `#!/usr/bin/env node\n${tuning}` },
    define: {
      'import.meta.dirname': '__dirname',
      PANEL_SITE: await packedSite('src/control/panel', ['main.ts', 'style.css']),
      DEMO_SITE: await packedSite('src/cli/demo/page', ['main.ts', 'worklet.ts', 'style.css']),
    },
    // Optional accelerators of ws, which it tries and does without.
    external: ['bufferutil', 'utf-8-validate'],
    logLevel: 'warning',
  });
  const draft = `${outfile}.${process.pid}`;
  mkdirSync(dirname(outfile), { recursive: true });
  writeFileSync(draft, ascii(outputFiles[0]?.text ?? ''), { mode: 0o755 });
  renameSync(draft, outfile);
} catch (error) {
  // esbuild has already printed the errors of a failed build.
  if (!(error instanceof Error && 'errors' in error)) throw error;
  process.exitCode = 1;
}
