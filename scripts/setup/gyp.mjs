import { existsSync, realpathSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, resolve } from 'node:path';
import { capture, root, SetupError, say, whenStale, which } from './system.mjs';

/** The node-gyp that comes with npm. */
export function nodeGyp() {
  const named = process.env.npm_config_node_gyp;
  if (named && existsSync(named)) return named;
  try {
    return createRequire(realpathSync(which('npm') ?? 'npm')).resolve('node-gyp/bin/node-gyp.js');
  } catch {
    throw new SetupError("npm's node-gyp was not found. Install npm, then run: npm run setup");
  }
}

/** The folder whose `include/node` has the running Node's headers. Without one, node-gyp downloads them. */
export function nodeDirectory() {
  const prefix = resolve(realpathSync(process.execPath), '../..');
  const headers = ['node_api.h', 'common.gypi'].map((name) => join(prefix, 'include/node', name));
  return headers.every(existsSync) ? prefix : undefined;
}

const output = 'build/Release/talkburst.node';
const inputs = ['binding.gyp', 'native', 'node_modules/node-addon-api/package.json'];

function compile() {
  say('building the native addon');
  const directory = nodeDirectory();
  const options = ['--jobs=max', '--loglevel=error', ...(directory ? [`--nodedir=${directory}`] : [])];
  // make goes by file times, which say nothing of a damaged or foreign object.
  rmSync(join(root, 'build/Release/obj.target'), { recursive: true, force: true });
  const { ok, stdout, stderr } = capture([process.execPath, nodeGyp(), 'configure', 'build', ...options]);
  if (!ok) throw new SetupError(`${stdout}${stderr}\nThe native addon did not build; the reason is above.`);
}

/** Why the built addon does not load, as after a system upgrade, or undefined if it does. */
function loadFailure() {
  try {
    process.dlopen({ exports: {} }, join(root, output));
    return undefined;
  } catch (error) {
    return String(error);
  }
}

export function buildAddon() {
  whenStale({ name: 'addon', inputs, outputs: [output] }, compile);
  if (!loadFailure()) return;
  rmSync(join(root, output), { force: true });
  whenStale({ name: 'addon', inputs, outputs: [output] }, compile);
  const failure = loadFailure();
  if (failure) throw new SetupError(`The native addon was built but does not load: ${failure}`);
}
