// The read-only root: Debian's files, less what a radio has no use for, plus ours and the board's.
import { existsSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { unlinkIfThere } from '../setup/files.mjs';
import { root } from '../setup/system.mjs';
import { installClient } from './client.mjs';
import { installModules } from './kernel.mjs';
import { copyParts } from './parts.mjs';
import { copy, layOver, tool, write } from './tools.mjs';

const here = join(root, 'scripts/image');

const LINKS = {
  'etc/resolv.conf': '../run/systemd/resolve/resolv.conf',
  'etc/mtab': '../proc/self/mounts',
  // Where `talkburst ctl` looks.
  'etc/talkburst/config.toml': '../../var/lib/provision/config.toml',
  // busybox's shell finds its other tools by itself; units and udev rules need these on disk.
  ...Object.fromEntries(['sh', 'sleep', 'chgrp', 'chmod'].map((name) => [`usr/bin/${name}`, 'busybox'])),
};

/** @param {string} tree */
function prune(tree) {
  const patterns = readFileSync(join(here, 'unwanted.txt'), 'utf8').match(/^[^#\s].*/gm) ?? [];
  const script = patterns.map((pattern) => `rm -rf -- ./${pattern}`).join('\n');
  tool(['bash', '-e', '-O', 'extglob', '-c', script], { cwd: tree });
}

/** @param {string} compatible */
const raucConfig = (compatible) => `[system]
compatible=${compatible}
bootloader=custom
bundle-formats=verity
data-directory=/var/lib/rauc

[handlers]
bootloader-custom-backend=/usr/lib/talkburst/slots

[keyring]
path=keyring.pem
# A radio may have no clock until it has a network.
use-bundle-signing-time=true
${['A', 'B'].map((slot, index) => `\n[slot.system.${index}]\ndevice=/dev/talkburst/${slot}\ntype=raw\nbootname=${slot}\n`).join('')}`;

/** @param {import('./build.mjs').Plan} plan @param {import('./debian.mjs').Debian} debian
 * @param {string} addon @param {string} tree an empty folder */
export function assembleRoot({ board, compatible, version, trust, overlays }, debian, addon, tree) {
  layOver(debian.system, tree);
  prune(tree);
  layOver(join(here, 'system'), tree);
  installModules(board, debian.parts, tree);
  installClient(tree, addon);
  copyParts(board, 'root', debian.parts, tree);

  copy(board.profile, join(tree, 'etc/talkburst/profile.toml'));
  copy(debian.packageList, join(tree, 'usr/share/doc/packages.txt'));
  write(join(tree, 'etc/talkburst/release'), `BOARD=${board.name}\nVERSION=${version}\n`);
  write(join(tree, 'etc/machine-id'), '');
  write(join(tree, 'etc/rauc/system.conf'), raucConfig(compatible));
  if (trust) write(join(tree, 'etc/rauc/keyring.pem'), trust);
  for (const [path, target] of Object.entries(LINKS)) {
    unlinkIfThere(join(tree, path));
    symlinkSync(target, join(tree, path));
  }

  for (const folder of [join(board.folder, 'root')].filter(existsSync).concat(overlays))
    layOver(folder, tree);
  // Modes must not depend on the builder's umask, nothing is set-uid, and the root holds no secret.
  tool(['chmod', '-R', 'a+rX,go-w,ug-s', tree]);
}
