import { existsSync } from 'node:fs';
import { capture, run, SetupError, say, which } from './system.mjs';

/** Every name that an installed package answers to, its `Provides` included. */
function installedNames() {
  // biome-ignore lint/suspicious/noTemplateCurlyInString: dpkg-query's own syntax
  const format = '${db:Status-Status}\t${Package}\t${Provides}\n';
  const names = new Set();
  for (const line of capture(['dpkg-query', '--show', '--showformat', format]).stdout.split('\n')) {
    const [status, name, provides = ''] = line.split('\t');
    if (status !== 'installed') continue;
    names.add(name);
    for (const provided of provides.split(', ')) names.add(provided.split(' ')[0]);
  }
  return names;
}

/** The move to 64-bit time renamed libraries, and apt will not choose among the old name's providers.
 * @param {string} name */
function currentName(name) {
  if (!name.startsWith('lib') || name.endsWith('-dev')) return name;
  const { stdout } = capture(['apt-cache', 'policy', `${name}t64`]);
  return stdout.startsWith(`${name}t64:`) && /Candidate: \d/.test(stdout) ? `${name}t64` : name;
}

/** What to put before a command to run it as root. @param {string} byHand the command for a person to run */
function asRoot(byHand) {
  if (process.getuid?.() === 0) return [];
  if (!which('sudo')) {
    throw new SetupError(`Installing them needs root, and there is no sudo. As root, run:\n  ${byHand}`);
  }
  if (!process.stdin.isTTY && !capture(['sudo', '-n', 'true']).ok) {
    throw new SetupError(
      `sudo wants a password, and there is no terminal to ask on. Run:\n  sudo sh -c '${byHand}'`,
    );
  }
  return ['sudo'];
}

/** @param {string[]} names @returns {string[]} all of them, where there is no dpkg */
export function missingPackages(names) {
  const installed = installedNames();
  return names.filter((name) => !installed.has(name) && !installed.has(`${name}t64`));
}

/** Installs those that are missing. @param {Record<string, string>} wanted the reason for each package */
export function installPackages(wanted) {
  if (process.env.TALKBURST_SKIP_PACKAGES) return;
  const missing = missingPackages(Object.keys(wanted));
  if (missing.length === 0) return;

  const width = Math.max(...missing.map((name) => name.length));
  const reasons = missing.map((name) => `\n  ${name.padEnd(width)}  ${wanted[name]}`);
  say(`these system packages are needed:${reasons.join('')}`);
  const byHand = `apt-get update && apt-get install --no-install-recommends ${missing.join(' ')}`;
  if (!which('apt-get')) {
    throw new SetupError(
      `There is no apt-get here. On Debian or Ubuntu the command is:\n  ${byHand}\n` +
        "Install your system's equivalents, then run again with TALKBURST_SKIP_PACKAGES=1 set.",
    );
  }

  const root = asRoot(byHand);
  const apt = [...root, 'env', 'DEBIAN_FRONTEND=noninteractive', 'apt-get', '-q'];
  // One dead third-party source fails the update, though the lists we need did arrive.
  if (!run([...apt, 'update'])) say('apt-get update failed; trying with the lists at hand');
  // --no-remove: a conflict must never cost a desktop its sound server.
  const options = ['-y', '--no-install-recommends', '--no-remove', '-o', 'DPkg::Lock::Timeout=120'];
  if (!run([...apt, 'install', ...options, ...missing.map(currentName)])) {
    throw new SetupError(
      'apt-get could not install them; its reason is above. On Ubuntu, the "universe" component must be on. ' +
        `Once that is fixed, run setup again, or as root:\n  ${byHand}`,
    );
  }
  // Its package starts a SIP server on every address, now and at each boot. The tests start their own.
  if (missing.includes('kamailio')) {
    const off = [
      run([...root, 'service', 'kamailio', 'stop']),
      run([...root, 'update-rc.d', 'kamailio', 'disable']),
    ];
    if (off.includes(false))
      throw new SetupError('Kamailio may be running. As root, run:\n  systemctl disable --now kamailio');
  }
  // Likewise gpsd, which has only systemd units.
  if (missing.includes('gpsd') && which('systemctl')) {
    const now = existsSync('/run/systemd/system') ? ['--now'] : [];
    const off = ['systemctl', 'disable', ...now, 'gpsd.socket', 'gpsd.service'];
    if (!run([...root, ...off]))
      throw new SetupError(`gpsd may be running. As root, run:\n  ${off.join(' ')}`);
  }
}
