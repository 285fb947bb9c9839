// Brings a fresh Debian or Ubuntu machine to a built talkburst, and does nothing if it is there already.
// It runs before node_modules exists, so it may import only Node's own modules.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { installPackages } from './setup/apt.mjs';
import { buildBundle } from './setup/bundle.mjs';
import { buildAddon } from './setup/gyp.mjs';
import { installBuildTools, installModules } from './setup/npm.mjs';
import { base, extras } from './setup/packages.mjs';
import { isCheckout, main, root, SetupError } from './setup/system.mjs';

/** @param {string[]} flags */
function packagesFor(flags) {
  const groups = new Map(Object.entries(extras).map(([name, packages]) => [`--${name}`, packages]));
  const unknown = flags.find((flag) => !groups.has(flag));
  if (unknown !== undefined) {
    throw new SetupError(`"${unknown}" is not an option. The options are ${[...groups.keys()].join(', ')}.`);
  }
  return Object.assign({}, base, ...flags.map((flag) => groups.get(flag)));
}

main(() => {
  installPackages(packagesFor(process.argv.slice(2)));
  // An installed package comes bundled, unless it came from git with scripts turned off.
  const bundled = !isCheckout() && existsSync(join(root, 'dist/talkburst.cjs'));
  if (isCheckout()) installModules();
  else if (!bundled) installBuildTools();
  buildAddon();
  if (!bundled) buildBundle();
});
