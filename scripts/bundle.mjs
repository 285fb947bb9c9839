// Builds dist/. One file starts in half the time of many, and needs no node_modules on the radio.
import { mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, relative } from 'node:path';
import { compileFunction } from 'node:vm';
import { build } from 'esbuild';
import { notices } from './package/notices.mjs';
import { packedSite } from './pages.mjs';
import { root } from './setup/system.mjs';

const require = createRequire(import.meta.url);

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

/** @param {string} entry @param {import('esbuild').BuildOptions} [options] */
async function bundle(entry, options = {}) {
  const { outputFiles, metafile } = await build({
    absWorkingDir: root,
    entryPoints: [entry],
    bundle: true,
    platform: 'node',
    format: 'cjs',
    target: 'node20',
    // V8 keeps the source in memory. Names and short lines stay, so that a stack trace can be read.
    minifyWhitespace: true,
    minifySyntax: true,
    lineLimit: 160,
    plugins: [lazyModules],
    // Optional accelerators of ws, which it tries and does without.
    external: ['bufferutil', 'utf-8-validate'],
    logLevel: 'warning',
    ...options,
    define: { 'import.meta.dirname': '__dirname', ...options.define },
    write: false,
    metafile: true,
  });
  return { code: ascii(outputFiles[0]?.text ?? ''), inputs: Object.keys(metafile.inputs) };
}

/** The schemas and types. What makes them imports TypeScript, which Node 20 cannot run as it is. */
async function contract() {
  const { code } = await bundle('scripts/package/contract.ts');
  const module = { exports: {} };
  compileFunction(code, ['module', 'require', '__dirname'])(module, require, join(root, 'dist'));
  const { contractFiles } = /** @type {typeof import('./package/contract.ts')} */ (module.exports);
  return contractFiles(readFileSync(join(root, 'src/library/talkburst.d.ts'), 'utf8'));
}

/** Whole or not at all, since it may be in use. @param {string} name @param {string} text */
function publish(name, text, mode = 0o644) {
  const file = join(root, 'dist', name);
  const draft = `${file}.${process.pid}`;
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(draft, text, { mode });
  renameSync(draft, file);
}

try {
  const PANEL_SITE = await packedSite('src/control/panel', ['main.ts', 'style.css']);
  const DEMO_SITE = await packedSite('src/demo/page', ['main.ts', 'worklet.ts', 'style.css']);
  const banner = { js: `#!/usr/bin/env node\n${tuning}` };
  const command = await bundle('src/cli/main.ts', { banner, define: { PANEL_SITE, DEMO_SITE } });
  // No tuning here: V8 belongs to the host.
  const library = await bundle('src/library/index.ts', { define: { PANEL_SITE } });
  const addonHeaders = relative(root, require.resolve('node-addon-api'));

  for (const [name, text] of Object.entries(await contract())) publish(name, text);
  publish('library.cjs', library.code);
  publish('NOTICES.txt', notices([...command.inputs, ...library.inputs, addonHeaders]));
  // Last, since its presence is taken to mean that all is built.
  publish('talkburst.cjs', command.code, 0o755);
} catch (error) {
  // esbuild has already printed the errors of a failed build.
  if (!(error instanceof Error && 'errors' in error)) throw error;
  process.exitCode = 1;
}
