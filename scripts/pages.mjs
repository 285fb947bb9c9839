// Builds a browser page into a string, for the bundle to carry.
import { readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { build } from 'esbuild';
import { root } from './setup/system.mjs';

/** A string literal that holds the page's files as JSON, each gzipped and in base64.
 * @param {string} folder @param {string[]} entries */
export async function packedSite(folder, entries) {
  const { outputFiles } = await build({
    absWorkingDir: root,
    entryPoints: entries.map((entry) => join(folder, entry)),
    outdir: 'unwritten',
    write: false,
    bundle: true,
    minify: true,
    format: 'esm',
    target: ['chrome110', 'firefox115', 'safari16'],
    logLevel: 'warning',
  });
  /** @param {Uint8Array} bytes */
  const pack = (bytes) => gzipSync(bytes, { level: 9 }).toString('base64');
  const site = {
    '/': pack(readFileSync(join(root, 'src/control/panel/index.html'))),
    ...Object.fromEntries(outputFiles.map(({ path, contents }) => [`/${basename(path)}`, pack(contents)])),
  };
  return JSON.stringify(JSON.stringify(site));
}
