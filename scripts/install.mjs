// npm runs this when it installs the package. It builds the addon, and never changes the system: no apt, no sudo.
import { existsSync, lstatSync, mkdirSync, realpathSync, unlinkSync } from 'node:fs';
import { join } from 'node:path';
import { missingPackages } from './setup/apt.mjs';
import { buildAddon } from './setup/gyp.mjs';
import { base } from './setup/packages.mjs';
import { isCheckout, main, root, SetupError, which } from './setup/system.mjs';

/** What the compiler, the linker and node-gyp say when something is not installed. */
const ABSENCE =
  /fatal error: \S+: No such file|cannot find -l|not found: make|find any Python|\+\+: (No such|not found)/;

/** @param {SetupError} failure */
function explained(failure) {
  const cause = failure.message.split('\n').find((line) => ABSENCE.test(line));
  if (cause === undefined) return failure;
  const missing = missingPackages(Object.keys(base));
  const sudo = process.getuid?.() === 0 ? '' : 'sudo ';
  // If dpkg lists them all, a file of one has been lost.
  const names = missing.length > 0 ? missing : ['--reinstall', ...Object.keys(base)];
  const where = which('apt-get') ? 'Run this' : "Install your system's equivalents of these Debian packages";
  return new SetupError(
    `Talkburst's native addon needs a system package that is missing (${cause.trim()}).\n` +
      `${where}, then install Talkburst again:\n  ${sudo}apt-get update && ${sudo}apt-get install ${names.join(' ')}`,
  );
}

/**
 * For `npm install -g GIT_URL`, npm runs itself in a temporary clone, still with -g. That puts a link to the clone
 * where the package is about to be unpacked, and the clone is then deleted. This puts the empty folder back.
 */
function undoLinkToClone() {
  const { _PACOTE_NO_PREPARE_: inClone, npm_config_global_prefix: prefix } = process.env;
  if (!inClone || !prefix) return;
  const place = join(prefix, 'lib/node_modules/talkburst');
  if (!lstatSync(place, { throwIfNoEntry: false })?.isSymbolicLink() || !existsSync(place)) return;
  if (realpathSync(place) !== realpathSync(root)) return;
  unlinkSync(place);
  mkdirSync(place);
}

main(() => {
  undoLinkToClone();
  // There `npm start` builds it, and npm's clone of a git URL is only packed.
  if (isCheckout()) return;
  try {
    buildAddon();
  } catch (error) {
    throw error instanceof SetupError ? explained(error) : error;
  }
});
