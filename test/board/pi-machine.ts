// QEMU's Raspberry Pis, from U-Boot on. They run none of the Pi's firmware.
import { spawn } from 'node:child_process';
import { copyFileSync } from 'node:fs';
import { basename } from 'node:path';
import { onTestFinished } from 'vitest';
import { tool } from '../../scripts/image/tools.mjs';
import { Transcript } from './transcript.ts';

const QEMU = 'qemu-system-aarch64';

const machineFor = (tree: string) => (basename(tree).startsWith('bcm2711') ? 'raspi4b' : 'raspi3b');

/** QEMU has had the Pi 4 since 9.0. */
export const canEmulate = (tree: string) => tool([QEMU, '-M', 'help']).includes(machineFor(tree));

/** A copy of the tree, changed only where QEMU differs from the board. */
function forQemu(tree: string) {
  const copy = `${tree}.qemu`;
  const put = (type: string, ...words: string[]) => tool(['fdtput', '-t', type, copy, ...words]);
  copyFileSync(tree, copy);
  // QEMU's Pi resets the moment that its watchdog is started.
  put('s', '/soc/watchdog@7e100000', 'status', 'disabled');
  if (machineFor(tree) === 'raspi4b') {
    // Its card is on the controller that the board uses for Wi-Fi, so the two trade addresses.
    put('x', '/emmc2bus/mmc@7e340000', 'reg', '0', '7e300000', '100');
    put('x', '/soc/mmc@7e300000', 'reg', '7e340000', '100');
  }
  return copy;
}

/** Powers it on, with `keys` typed on its serial port over and over. Nothing is written to a `snapshot`. */
export function startPi(uBoot: string, tree: string, disk: string, { keys = '', snapshot = false } = {}) {
  const qemu = spawn(QEMU, [
    ...['-M', machineFor(tree), '-nic', 'none', '-display', 'none', '-serial', 'null', '-serial', 'stdio'],
    ...['-kernel', uBoot, '-dtb', forQemu(tree)],
    ...['-drive', `file=${disk},if=sd,format=raw,snapshot=${snapshot ? 'on' : 'off'}`],
  ]);
  qemu.stdin.on('error', () => {}).write(keys);
  const typist = setInterval(() => qemu.stdin.write(keys), 50);
  onTestFinished(() => {
    clearInterval(typist);
    qemu.kill('SIGKILL');
  });
  return new Transcript([qemu.stdout, qemu.stderr], qemu, `${tree}.log`);
}
