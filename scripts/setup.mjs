// Brings a fresh Debian or Ubuntu machine to a built talkburst, and does nothing if it is there already.
// It runs before node_modules exists, so it may import only Node's own modules.
import { installPackages } from './setup/apt.mjs';
import { buildAddon } from './setup/gyp.mjs';
import { installModules } from './setup/npm.mjs';
import { base, extras } from './setup/packages.mjs';
import { run, SetupError, say, whenStale } from './setup/system.mjs';

/** @param {string[]} flags */
function packagesFor(flags) {
  const groups = new Map(Object.entries(extras).map(([name, packages]) => [`--${name}`, packages]));
  const unknown = flags.find((flag) => !groups.has(flag));
  if (unknown !== undefined) {
    throw new SetupError(`"${unknown}" is not an option. The options are ${[...groups.keys()].join(', ')}.`);
  }
  return Object.assign({}, base, ...flags.map((flag) => groups.get(flag)));
}

function bundle() {
  const inputs = [
    'src',
    'package.json',
    'package-lock.json',
    'tsconfig.json',
    'scripts/bundle.mjs',
    'scripts/pages.mjs',
  ];
  whenStale({ name: 'bundle', inputs, output: 'dist/talkburst.cjs' }, () => {
    say('bundling dist/talkburst.cjs');
    if (!run([process.execPath, 'scripts/bundle.mjs'])) {
      throw new SetupError('The bundle did not build; the reason is above.');
    }
  });
}

try {
  if (process.platform !== 'linux') throw new SetupError('Talkburst needs Linux. Use a Linux machine or VM.');
  if (Number.parseInt(process.versions.node, 10) < 20) {
    throw new SetupError(`This is Node ${process.versions.node}. Install Node 20 or later.`);
  }
  installPackages(packagesFor(process.argv.slice(2)));
  installModules();
  buildAddon();
  bundle();
} catch (error) {
  const denied = error instanceof Error && 'code' in error && ['EACCES', 'EROFS'].includes(`${error.code}`);
  if (denied) say(`${error.message}. Run setup as a user who may write to this folder.`);
  else if (error instanceof SetupError) say(error.message);
  else throw error;
  process.exitCode = 1;
}
