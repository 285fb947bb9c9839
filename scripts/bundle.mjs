// Builds dist/. Bundles start in half the time of the sources, and need no node_modules on the radio.
import { mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, relative } from 'node:path';
import { compileFunction } from 'node:vm';
import { build, transform } from 'esbuild';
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
/** Slow name servers can hold two of the usual four, and a slow disk the rest, while the log and the lights wait. */
const POOL_THREADS = 8;
const tuning = `require('node:v8').setFlagsFromString('${V8_FLAGS.join(' ')}');
process.env.UV_THREADPOOL_SIZE ??= '${POOL_THREADS}';`;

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
 * oauth4webapi gets our own Headers and Response. src/operator/identity/fetch-classes.ts says why.
 * @type {import('esbuild').Plugin}
 */
const ownFetchClasses = {
  name: 'own-fetch-classes',
  setup({ onLoad }) {
    const classes = JSON.stringify(join(root, 'src/operator/identity/fetch-classes.ts'));
    onLoad({ filter: /oauth4webapi.build.index\.js$/ }, ({ path }) => ({
      contents: `import { Headers, Response } from ${classes};\n${readFileSync(path, 'utf8')}`,
    }));
  },
};

/**
 * esbuild leaves regular expressions unescaped, and one wide character doubles the source in memory.
 * @param {string} code
 */
const ascii = (code) =>
  code.replace(/[\u0080-\uffff]/g, (wide) => `\\u${wide.charCodeAt(0).toString(16).padStart(4, '0')}`);

// V8 keeps the source in memory. Names and short lines stay, so that a stack trace can be read.
const OUTPUT = /** @type {const} */ ({
  platform: 'node',
  format: 'cjs',
  target: 'node20',
  minifyWhitespace: true,
  minifySyntax: true,
  lineLimit: 160,
});

/** @param {string} entry @param {import('esbuild').BuildOptions} [options] */
async function bundle(entry, options = {}) {
  const { outputFiles, metafile } = await build({
    absWorkingDir: root,
    entryPoints: [entry],
    bundle: true,
    ...OUTPUT,
    plugins: [lazyModules, ownFetchClasses],
    // Only the parser is used. The package's index would add its DOM and a second table of entities.
    alias: { htmlparser2: join(dirname(require.resolve('htmlparser2')), '../esm/Parser.js') },
    // Optional accelerators of ws, which it tries and does without.
    external: ['bufferutil', 'utf-8-validate'],
    logLevel: 'warning',
    ...options,
    define: { 'import.meta.dirname': '__dirname', ...options.define },
    write: false,
    metafile: true,
  });
  return {
    code: ascii(outputFiles[0]?.text ?? ''),
    inputs: Object.keys(metafile.inputs),
    outputFiles,
    metafile,
  };
}

/**
 * The command, cut wherever the sources say `import()`, so that a process reads only the chunks that it uses.
 * esbuild cuts only ES modules. They become CommonJS afterwards, whose loader takes less time and memory.
 * @param {Record<string, string>} define
 */
async function commandChunks(define) {
  const { outputFiles, metafile, inputs } = await bundle('src/cli/main.ts', {
    format: 'esm',
    splitting: true,
    outdir: 'dist',
    entryNames: 'talkburst',
    chunkNames: 'chunks/[name]-[hash]',
    outExtension: { '.js': '.cjs' },
    define: { ...define, 'import.meta.dirname': 'DIST_FOLDER' },
  });
  /** @type {Map<string, string>} */
  const files = new Map();
  for (const { path, text } of outputFiles) {
    const name = relative(join(root, 'dist'), path);
    const { code } = await transform(text, { ...OUTPUT, supported: { 'dynamic-import': false } });
    const folder = name.startsWith('chunks/') ? "require('node:path').dirname(__dirname)" : '__dirname';
    const prelude = code.includes('DIST_FOLDER') ? `const DIST_FOLDER=${folder};` : '';
    // esbuild exports by getters, which would cost two calls at each use. No export is assigned again.
    const flatten = name.startsWith('chunks/') ? 'module.exports={...module.exports};' : '';
    files.set(name, `'use strict';${prelude}${ascii(code)}${flatten}`);
  }
  const { 'talkburst.cjs': main = '', ...chunks } = Object.fromEntries(files);
  const sources = Object.entries(metafile.outputs).map(([path, output]) => [
    relative('dist', path),
    Object.keys(output.inputs),
  ]);
  return {
    main,
    chunks: { ...chunks, 'chunks/sources.json': JSON.stringify(Object.fromEntries(sources)) },
    inputs,
  };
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
  const command = await commandChunks({ PANEL_SITE, DEMO_SITE });
  // No tuning here: V8 belongs to the host.
  const library = await bundle('src/library/index.ts', { define: { PANEL_SITE } });
  const addonHeaders = relative(root, require.resolve('node-addon-api'));

  for (const [name, text] of Object.entries(await contract())) publish(name, text);
  publish('library.cjs', library.code);
  publish('NOTICES.txt', notices([...command.inputs, ...library.inputs, addonHeaders]));
  for (const [name, text] of Object.entries(command.chunks)) publish(name, text);
  // Last, since its presence is taken to mean that all is built.
  publish('talkburst.cjs', `#!/usr/bin/env node\n'use strict';${tuning}\n${command.main}`, 0o755);
  // Those of earlier builds.
  for (const name of readdirSync(join(root, 'dist/chunks'))) {
    if (name.endsWith('.cjs') && !(`chunks/${name}` in command.chunks))
      rmSync(join(root, 'dist/chunks', name), { force: true });
  }
} catch (error) {
  // esbuild has already printed the errors of a failed build.
  if (!(error instanceof Error && 'errors' in error)) throw error;
  process.exitCode = 1;
}
