import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { buildSync } from 'esbuild';
import { afterAll, vi } from 'vitest';

export const root = resolve(import.meta.dirname, '../..');

/** A folder that lasts as long as the test file. */
export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'talkburst-'));
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** Runs a command line whose words have no spaces in them, and returns its output. */
export function tool(commandLine: string, input?: Uint8Array): Buffer {
  const [program = '', ...args] = commandLine.split(' ');
  return execFileSync(program, args, { input, stdio: 'pipe', maxBuffer: 1 << 28 });
}

/** Retries until the assertions in `check` hold. */
export const eventually = <T>(check: () => T | Promise<T>) =>
  vi.waitFor(check, { timeout: 20_000, interval: 20 });

/** Bundles a script as the product is bundled. Its imports start from the repository's root. */
export function bundleScript(contents: string, outfile: string) {
  buildSync({
    stdin: { contents, resolveDir: root, loader: 'ts' },
    outfile,
    bundle: true,
    platform: 'node',
    format: 'cjs',
    define: { 'import.meta.dirname': '__dirname' },
  });
  return outfile;
}
