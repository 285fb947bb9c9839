// A slot's file system, and the disk around it.
import { existsSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { root, SetupError } from '../setup/system.mjs';
import { editDeviceTrees } from './device-trees.mjs';
import { copyParts } from './parts.mjs';
import { copy, emptied, layOver, tool, write } from './tools.mjs';

const MIB = 1 << 20;
const sources = join(root, 'scripts/image/boot');

/** Debian's U-Boot reads ext4 but not squashfs, so a slot is a small ext4 that holds the kernel and the root.
 * @param {import('./board.mjs').Board} board @param {string} slot @param {string} work gets slot.img */
export function packSlot(board, slot, work) {
  const bytes = readdirSync(slot).reduce((sum, name) => sum + statSync(join(slot, name)).size, 0);
  const size = Math.ceil(bytes / MIB) + 2;
  if (size > board.partitions.slot_mib) {
    throw new SetupError(`A slot needs ${size} MiB. Raise partitions.slot_mib in ${board.file}.`);
  }
  const features = '^has_journal,^metadata_csum,^64bit,^resize_inode';
  const options = ['-q', '-t', 'ext4', '-b', '4096', '-N', '32', '-m', '0', '-O', features];
  tool(['mke2fs', ...options, '-d', slot, join(work, 'slot.img'), `${size}M`]);
}

/** @param {string} work @param {string} file @param {number} bytes @param {Record<string, string>} values */
function writeEnvironment(work, file, bytes, values) {
  const text = join(work, 'environment.txt');
  const lines = Object.entries(values).map(([name, value]) => `${name}=${value}\n`);
  write(text, lines.join(''));
  tool(['mkenvimage', '-s', `${bytes}`, '-p', '0', '-o', file, text]);
}

/** The signature spells "talk" for the initramfs; boot.cmd and `slots` know the state's two places.
 * @param {import('./board.mjs').Board['partitions']} sizes */
const layout = ({ boot_mib, slot_mib, data_mib }) => `
image boot.vfat {
  vfat { label = "TALKBURST"  extraargs = "-F 32" }
  size = ${boot_mib}M
  mountpoint = "/"
}
image disk.img {
  hdimage { align = 4M  disk-signature = 0x6b6c6174 }
  partition state { in-partition-table = false  image = "state.env"  offset = 1M }
  partition state-copy { in-partition-table = false  image = "state.env"  offset = 4M }
  partition boot { partition-type = 0x0c  bootable = true  image = "boot.vfat"  offset = 8M }
  partition A { partition-type = 0x83  image = "slot.img"  size = ${slot_mib}M }
  partition B { partition-type = 0x83  size = ${slot_mib}M }
  partition data { partition-type = 0x83  image = "data.ext4"  size = ${data_mib}M }
}`;

/** @param {import('./board.mjs').Board} board @param {string} parts
 * @param {string} work holds slot.img @returns {string} the disk's path */
export function packDisk(board, parts, work) {
  const boot = emptied(join(work, 'boot'));
  const script = ['-A', 'arm64', '-T', 'script', '-C', 'none'];
  tool(['mkimage', ...script, '-d', join(sources, 'boot.cmd'), join(boot, 'boot.scr')]);
  for (const name of ['README.txt', 'talkburst.example.toml']) copy(join(sources, name), join(boot, name));
  copyParts(board, 'boot', parts, boot);
  if (existsSync(join(board.folder, 'boot'))) layOver(join(board.folder, 'boot'), boot);
  editDeviceTrees(board, boot);
  if (board.u_boot) {
    const { environment, environment_bytes } = board.u_boot;
    writeEnvironment(work, join(boot, 'uboot.env'), environment_bytes, environment);
  }

  writeEnvironment(work, join(work, 'state.env'), 512, {
    good: 'A',
    spare: 'none',
    trial: 'none',
    tries: '0',
  });
  write(join(work, 'genimage.cfg'), layout(board.partitions));
  const inWork = { cwd: work, fix: `Check the partitions in ${board.file}.` };
  const data = ['-q', '-t', 'ext4', '-b', '4096', '-L', 'data', '-E', 'root_owner=0:0'];
  tool(['mke2fs', ...data, 'data.ext4', `${board.partitions.data_mib}M`], inWork);
  tool(['genimage', '--rootpath=boot', '--inputpath=.', '--outputpath=.', '--tmppath=genimage'], inWork);
  return join(work, 'disk.img');
}
