// Debian's arm64 packages, unpacked without root, emulation or any change to this machine's apt.
import { existsSync, mkdirSync, readdirSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { SetupError } from '../setup/system.mjs';
import { cache, cached, tool, write } from './tools.mjs';

export const SUITE = 'trixie';
const KEYRING = '/usr/share/keyrings/debian-archive-keyring.gpg';

/** What every radio runs. No maintainer script is run, so `system/` holds what those would make. */
const SYSTEM = [
  ...['base-files', 'busybox-static', 'netbase', 'mount', 'kmod', 'udev', 'e2fsprogs', 'dosfstools'],
  ...['systemd', 'systemd-sysv', 'systemd-resolved', 'systemd-timesyncd', 'dbus', 'rauc', 'rauc-service'],
  ...['libstdc++6', 'libatomic1', 'libasound2t64', 'libspeexdsp1', 'libvo-amrwbenc0'],
  ...['libopencore-amrwb0', 'libopencore-amrnb0', 'libsrtp2-1', 'alsa-utils', 'espeak-ng', 'iproute2'],
];

/** What the addon is compiled against. */
const HEADERS = [
  ...['libasound2-dev', 'libspeexdsp-dev', 'libvo-amrwbenc-dev'],
  ...['libopencore-amrwb-dev', 'libopencore-amrnb-dev', 'libsrtp2-dev'],
  ...['libasound2t64', 'libspeexdsp1', 'libvo-amrwbenc0', 'libopencore-amrwb0', 'libopencore-amrnb0'],
];

/** Runs while mmdebstrap's apt is still set up. The kernel's real package is what its name depends on. */
const DOWNLOAD = `set -e; export APT_CONFIG="$MMDEBSTRAP_APT_CONFIG"
  cd "$INTO/headers"; apt-get download $HEADERS
  cd "$INTO/parts"; apt-get download $PARTS $(apt-cache depends "$KERNEL" | grep -o 'linux-image-[0-9].*' || echo "$KERNEL")`;

/** The image's release, from the mirrors that this machine uses. @param {string | undefined} mirror */
function sources(mirror) {
  const targets = tool(['apt-get', 'indextargets', '--format', '$(LABEL) $(REPO_URI)']);
  /** @param {string} label */
  const known = (label) => new RegExp(`^${label} (\\S+)$`, 'm').exec(targets)?.[1];
  const main = mirror ?? known('Debian');
  if (!main) {
    throw new SetupError(
      "This machine's apt lists name no Debian mirror. Run apt-get update, or give one with --mirror URL.",
    );
  }
  const security = known('Debian-Security') ?? main.replace(/\/?$/, '-security');
  return [`${main} ${SUITE}`, `${main} ${SUITE}-updates`, `${security} ${SUITE}-security`].map(
    (source) => `deb [signed-by=${KEYRING}] ${source} main non-free-firmware`,
  );
}

/** Replaces the packages in a folder by their contents. @param {string} folder */
function unpack(folder) {
  const archives = readdirSync(folder);
  mkdirSync(join(folder, 'usr/lib'), { recursive: true });
  symlinkSync('usr/lib', join(folder, 'lib'));
  for (const name of archives) {
    const script = 'dpkg-deb --fsys-tarfile "$1" | tar -x --keep-directory-symlink';
    tool(['bash', '-o', 'pipefail', '-c', script, '-', name], { cwd: folder });
    rmSync(join(folder, name));
  }
}

/** @param {string} folder @returns {string[]} "name version", from the packages' file names */
const versionsIn = (folder) =>
  readdirSync(folder)
    .filter((name) => name.endsWith('.deb'))
    .map((name) => decodeURIComponent(name).split('_').slice(0, 2).join(' '));

/**
 * Three trees: `system` becomes the root, `parts` has the kernel and firmware to pick from, and `headers`
 * is for the compiler.
 * @param {import('./board.mjs').Board} board @param {string | undefined} mirror
 */
export function fetchDebian(board, mirror) {
  const packages = [...SYSTEM, ...board.packages];
  const key = JSON.stringify([SUITE, packages, HEADERS, board.kernel.package, board.parts]);
  const folder = cached(`debian-${board.name}`, key, (into) => {
    if (!existsSync(KEYRING)) throw new SetupError(`${KEYRING} is missing. Install debian-archive-keyring.`);
    for (const name of ['headers', 'parts', 'archives']) mkdirSync(join(into, name));
    tool(
      [
        ...['mmdebstrap', '--mode=chrootless', '--variant=extract', '--arch=arm64'],
        // Nothing is run in the tree, so neither emulation nor a chroot's protection is needed.
        '--skip=check/qemu,check/chrootless',
        `--include=${packages}`,
        '--setup-hook=for d in bin sbin lib; do mkdir -p "$1/usr/$d"; ln -s "usr/$d" "$1/$d"; done',
        `--extract-hook=${DOWNLOAD}`,
        '--extract-hook=mv "$1"/var/cache/apt/archives/*.deb "$INTO/archives"',
        ...[SUITE, join(into, 'system'), ...sources(mirror)],
      ],
      {
        env: {
          INTO: into,
          HEADERS: HEADERS.join(' '),
          PARTS: board.parts.join(' '),
          KERNEL: board.kernel.package,
        },
        fix: `Check the network, and the package names in ${board.file}.`,
      },
    );
    const versions = ['archives', 'parts'].flatMap((name) => versionsIn(join(into, name)));
    write(join(into, 'packages.txt'), `${versions.sort().join('\n')}\n`);
    rmSync(join(into, 'archives'), { recursive: true });
    for (const name of ['headers', 'parts']) unpack(join(into, name));
    tool(['depmod', '-b', join(into, 'parts'), kernelRelease(join(into, 'parts'))]);
  });
  return {
    system: join(folder, 'system'),
    parts: join(folder, 'parts'),
    headers: join(folder, 'headers'),
    packageList: join(folder, 'packages.txt'),
  };
}

/** @typedef {ReturnType<typeof fetchDebian>} Debian */

/** @param {string} tree */
export const kernelRelease = (tree) => readdirSync(join(tree, 'lib/modules'))[0] ?? '';

/** @param {import('./board.mjs').Board} board */
export const forgetDebian = (board) => rmSync(join(cache, `debian-${board.name}.key`), { force: true });
