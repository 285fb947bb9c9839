import { cpSync, existsSync, realpathSync } from 'node:fs';
import { join } from 'node:path';
import { nodeDirectory, nodeGyp } from '../setup/gyp.mjs';
import { capture, root, SetupError, say } from '../setup/system.mjs';

/** @typedef {{ flags: string, runtime: string, env: Record<string, string> }} Sanitizer */

/** @type {Record<'asan' | 'tsan', Sanitizer>} */
const SANITIZERS = {
  asan: {
    flags: '-fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all -D_GLIBCXX_ASSERTIONS',
    runtime: 'libasan.so',
    env: {
      ASAN_OPTIONS: 'detect_leaks=1:quarantine_size_mb=64',
      UBSAN_OPTIONS: 'print_stacktrace=1',
    },
  },
  tsan: {
    flags: '-fsanitize=thread',
    runtime: 'libtsan.so',
    env: { TSAN_OPTIONS: `halt_on_error=1:suppressions="${join(root, 'test/fuzz/tsan.txt')}"` },
  },
};

/** @param {string} library */
function pathOf(library) {
  const path = capture(['g++', `-print-file-name=${library}`]).stdout.trim();
  if (!existsSync(path)) throw new SetupError(`g++ has no ${library}. Install its sanitizer libraries.`);
  return realpathSync(path);
}

/**
 * Builds the addon from binding.gyp in a package root of its own, where a bundle in dist/ will find it.
 * @param {keyof typeof SANITIZERS} name
 * @returns {{ home: string, env: Record<string, string> }} that root, and what Node needs to load it
 */
export function sanitizedAddon(name) {
  const { flags, runtime, env } = SANITIZERS[name];
  const home = join(root, '.cache/fuzz', name);
  for (const path of ['binding.gyp', 'native'])
    cpSync(join(root, path), join(home, path), { recursive: true, preserveTimestamps: true });
  say(`building the addon with ${name}`);
  const directory = nodeDirectory();
  const options = ['--jobs=max', '--loglevel=error', ...(directory ? [`--nodedir=${directory}`] : [])];
  const { ok, stdout, stderr } = capture(
    [process.execPath, nodeGyp(), `--directory=${home}`, 'configure', 'build', ...options],
    { CXXFLAGS: `${flags} -O1 -g1 -fno-omit-frame-pointer`, LDFLAGS: flags },
  );
  if (!ok) throw new SetupError(`${stdout}${stderr}\nThe addon did not build; the reason is above.`);
  // The runtime must be first, and finds __cxa_throw only in a C++ library that is loaded with it.
  return { home, env: { ...env, LD_PRELOAD: `${pathOf(runtime)} ${pathOf('libstdc++.so')}` } };
}
