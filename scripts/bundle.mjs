// One file starts in half the time of many, and needs no node_modules on the radio.
import { chmodSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import { root } from './setup/system.mjs';

const outfile = join(root, 'dist/talkburst.cjs');

try {
  await build({
    absWorkingDir: root,
    entryPoints: ['src/cli/main.ts'],
    outfile,
    bundle: true,
    platform: 'node',
    format: 'cjs',
    target: 'node20',
    banner: { js: '#!/usr/bin/env node' },
    define: { 'import.meta.dirname': '__dirname' },
    // Optional accelerators of ws, which it tries and does without.
    external: ['bufferutil', 'utf-8-validate'],
    logLevel: 'warning',
  });
  chmodSync(outfile, 0o755);
} catch (error) {
  // esbuild has already printed the errors of a failed build.
  if (!(error instanceof Error && 'errors' in error)) throw error;
  process.exitCode = 1;
}
