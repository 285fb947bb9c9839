import type { Descriptions } from '../fields.ts';

export const IMAGE: Descriptions = {
  version: 'The version of the file format.',
  packages:
    'Debian packages to add to the root file system, with their dependencies. Their install scripts are not run.',
  parts: 'Debian packages that are unpacked outside the image, so that `[copy]` can take files from them.',
  kernel:
    'The kernel and its modules. The image holds only the modules named here, and those that they depend on.',
  'kernel.package': 'The Debian package of the kernel.',
  'kernel.arguments': "Additions to the kernel's command line.",
  'kernel.early_modules': 'Modules that the initramfs loads. Name the drivers of the disk and the watchdog.',
  'kernel.modules':
    'Modules that are loaded when their device appears. A name that ends in `*` stands for all that begin so.',
  'kernel.load': 'Modules that are loaded at every boot.',
  partitions: 'Partition sizes. An update cannot change them.',
  'partitions.boot_mib': 'The size of the boot partition, in MiB.',
  'partitions.slot_mib': 'The size of each of the two system slots, in MiB.',
  'partitions.data_mib': 'The size of the data partition, in MiB.',
  u_boot: 'Writes a `uboot.env` file to the boot partition.',
  'u_boot.environment_bytes': "The size of environment that the board's U-Boot expects.",
  'u_boot.environment': 'The variables, as `name = "value"`.',
  device_tree: 'Changes to the device trees of the boot partition, made in order.',
  'device_tree.files': 'A bash pattern for the trees to change.',
  'device_tree.set':
    'The properties, as `"/node/property" = value`, where the value is text or a whole number. Only a top-level node is made if it is missing.',
  copy: 'Files to take from the kernel package and from `parts`. Each entry is `"destination" = "source"`. The source is a bash pattern, and a destination that ends in `/` can take several files.',
  'copy.boot': 'Files for the boot partition.',
  'copy.root': 'Files for the root file system.',
  'copy.beside': 'Files for the output folder, beside the disk image.',
};
