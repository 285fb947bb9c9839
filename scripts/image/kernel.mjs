// Debian's kernel, with only the modules that a board names and those that they need.
import { readFileSync } from 'node:fs';
import { basename, join, relative } from 'node:path';
import { root, SetupError } from '../setup/system.mjs';
import { kernelRelease } from './debian.mjs';
import { copy, emptied, tool, write } from './tools.mjs';

/** To reach the root, besides the disk's own driver. */
const EARLY = ['crc32c_generic', 'ext4', 'loop', 'squashfs'];
/** Loaded at boot, so that the client's sandbox can allow their devices before any is plugged in. */
const LOADED = ['snd', 'evdev'];
/** For systemd, the boot partition and RAUC's bundles. */
const ON_DEMAND = ['autofs4', 'vfat', 'nls_cp437', 'nls_ascii', 'nls_utf8', 'dm-verity'];
/** For a SIM: IPsec with each of its algorithms, and the AT ports of USB modems. They load when they are used. */
const FOR_IMS = [
  ...[
    'xfrm_user',
    'esp4',
    'esp6',
    'authenc',
    'echainiv',
    'seqiv',
    'drbg',
    'sha512_generic',
    'jitterentropy_rng',
  ],
  ...['cbc', 'ctr', 'gcm', 'ghash-generic', 'crypto_null', 'hmac', 'md5', 'sha1_generic', 'aes_generic'],
  ...['cdc-acm', 'option', 'qcserial'],
];

/** The modules that a name such as `hid-*` stands for.
 * @param {import('./board.mjs').Board} board @param {string} parts @param {string} pattern */
function startingWith(board, parts, pattern) {
  /** @param {string} name */
  const canonical = (name) => name.replaceAll('_', '-');
  const all = readFileSync(join(parts, 'lib/modules', kernelRelease(parts), 'modules.order'), 'utf8');
  const names = (all.match(/[^/\n]+(?=\.k?o$)/gm) ?? []).map(canonical);
  const found = names.filter((name) => name.startsWith(canonical(pattern.slice(0, -1))));
  if (found.length === 0)
    throw new SetupError(`${board.file}: "${pattern}" matches no module of the kernel.`);
  return found;
}

/** The files of these modules and of what they need, in the order of loading.
 * @param {import('./board.mjs').Board} board @param {string} parts @param {string[]} modules */
function filesOf(board, parts, modules) {
  const from = ['-d', parts, '-S', kernelRelease(parts), '-C', '/dev/null'];
  const named = modules.flatMap((name) => (name.endsWith('*') ? startingWith(board, parts, name) : name));
  const plan = tool(['modprobe', ...from, '--all', '--show-depends', ...named], {
    fix: `Check the module names in ${board.file}.`,
  });
  return [...new Set(Array.from(plan.matchAll(/^insmod (.+?) *$/gm), ([, file = '']) => file))];
}

/** @param {import('./board.mjs').Board} board @param {string} parts @param {string} tree */
export function installModules(board, parts, tree) {
  const { early_modules, modules, load } = board.kernel;
  const release = kernelRelease(parts);
  const lists = ['builtin', 'builtin.modinfo', 'order'].map((name) =>
    join(parts, 'lib/modules', release, `modules.${name}`),
  );
  const wanted = [...EARLY, ...LOADED, ...ON_DEMAND, ...FOR_IMS, ...early_modules, ...modules, ...load];
  for (const file of [...filesOf(board, parts, wanted), ...lists]) {
    const place = join(tree, 'usr', relative(parts, file));
    copy(file, place);
    // The root is compressed as a whole, with something quicker to undo.
    if (place.endsWith('.xz')) tool(['xz', '-d', place]);
  }
  tool(['depmod', '-b', tree, release]);
  write(join(tree, 'etc/modules-load.d/talkburst.conf'), `${[...LOADED, ...load].join('\n')}\n`);
}

/** Puts `Image`, `initramfs` and `boot.env`, which boot.scr loads, in `slot`.
 * @param {import('./board.mjs').Board} board @param {import('./debian.mjs').Debian} debian
 * @param {string} work @param {string} slot */
export function installKernel(board, { parts, system }, work, slot) {
  const tree = emptied(join(work, 'initramfs'));
  copy(join(system, 'usr/bin/busybox'), join(tree, 'bin/busybox'));
  copy(join(root, 'scripts/image/boot/init'), join(tree, 'init'));
  for (const [index, file] of filesOf(board, parts, [...board.kernel.early_modules, ...EARLY]).entries()) {
    const place = join(tree, 'modules', `${String(index).padStart(3, '0')}-${basename(file)}`);
    copy(file, place);
    if (place.endsWith('.xz')) tool(['xz', '-d', place]);
  }
  const pack = 'find . | sort | cpio --quiet -o -H newc -R 0:0 >"$1"';
  tool(['bash', '-o', 'pipefail', '-c', pack, '-', join(slot, 'initramfs')], { cwd: tree });

  copy(join(parts, `boot/vmlinuz-${kernelRelease(parts)}`), join(slot, 'Image'));
  // With SysRq, a break and a stray byte on the serial pins could turn the radio off.
  const args = [
    'ro',
    'quiet',
    'panic=3',
    'net.ifnames=0',
    'sysctl.kernel.sysrq=0',
    ...board.kernel.arguments,
  ];
  write(join(slot, 'boot.env'), `slot_args=${args.join(' ')}\n`);
}
