// There is no Pi here, so its image is taken apart, and started on the nearest machine that QEMU has.
import { spawn } from 'node:child_process';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { kernelRelease } from '../../scripts/image/debian.mjs';
import { cache, tool } from '../../scripts/image/tools.mjs';
import { loadBoard } from '../../src/config/board.ts';
import { root } from '../device/tools.ts';
import { radioFile } from './bench.ts';
import { Card } from './card.ts';
import { build, workFolder } from './images.ts';
import { Transcript } from './transcript.ts';

const folder = workFolder('raspberry-pi');
const at = (...path: string[]) => join(folder, ...path);
const card = new Card(at('disk.img'));
const tree = at('root');
const parts = join(cache, 'debian-raspberry-pi/parts');
const inRoot = (path: string) => readFileSync(join(tree, path), 'utf8');
const deviceTrees = () => card.read('config.txt').match(/(?<=^device_tree=).*/gm) ?? [];

beforeAll(async () => {
  console.log(await build('raspberry-pi', folder));
  tool(['debugfs', '-R', 'dump root.squashfs root.squashfs', card.ext4('A')], { cwd: folder });
  tool(['unsquashfs', '-quiet', '-d', tree, at('root.squashfs')]);
  for (const name of [...deviceTrees(), 'u-boot.bin']) card.copyOut(name, at(name));
});

test('the first partition is FAT32, with all that the firmware of each model loads', () => {
  expect(card.partition('boot').type).toBe(0x0c);
  expect(deviceTrees()).toHaveLength(3);
  const firmware = ['bootcode.bin', 'start.elf', 'fixup.dat', 'start4.elf', 'fixup4.dat'];
  expect(card.list()).toEqual(
    expect.arrayContaining([...firmware, ...deviceTrees(), 'u-boot.bin', 'boot.scr']),
  );
});

test('every device of those models has its driver, but for those that a radio does without', () => {
  const unused = /^(vc4|v3d|vchiq|hci_uart|(i2c|spi|pwm|snd_soc)_.*)$/;
  const release = kernelRelease(tree);
  const aliases = (from: string) => readFileSync(join(from, 'lib/modules', release, 'modules.alias'), 'utf8');
  const compatibles = deviceTrees().flatMap((name) =>
    (tool(['dtc', '-q', '-O', 'dts', at(name)]).match(/(?<=compatible = ").*(?=";)/g) ?? []).flatMap((list) =>
      list.split(/\\0|", "/),
    ),
  );
  const drivers = (from: string) =>
    Array.from(aliases(from).matchAll(/^alias of:N\*T\*C(\S+) (\S+)$/gm))
      .filter(([, compatible = '']) => compatibles.includes(compatible))
      .map(([, , module = '']) => module);
  const shipped = drivers(tree);
  expect(shipped).toContain('sdhci_iproc');
  expect(drivers(parts).filter((module) => !shipped.includes(module) && !unused.test(module))).toEqual([]);
});

test('Wi-Fi has its firmware, for each model', () => {
  const files = ['43430-sdio.bin', '43430-sdio.raspberrypi,model-zero-2-w.txt', '43455-sdio.bin'];
  const more = ['43455-sdio.raspberrypi,4-model-b.txt', '43455-sdio.raspberrypi,4-compute-module.txt'];
  for (const name of [...files, ...more])
    expect(inRoot(`usr/lib/firmware/brcm/brcmfmac${name}`)).not.toBe('');
  expect(inRoot('usr/lib/firmware/regulatory.db')).toMatch(/^RGDB/);
});

test('every program and library is for arm64, and finds the libraries that it needs', () => {
  const files = tool(['find', tree, '-type', 'f', '-not', '-name', '*.ko']).trim().split('\n');
  const binaries = files.filter((file) => new Card(file).bytes(0, 4).toString() === '\x7fELF');
  expect(binaries).toEqual(expect.arrayContaining([join(tree, 'usr/sbin/wpa_supplicant')]));
  const facts = tool(['readelf', '--file-header', '--dynamic', ...binaries]);
  expect(new Set(facts.match(/(?<=Machine: +)\S.*/g))).toEqual(new Set(['AArch64']));
  const present = new Set(
    tool(['find', join(tree, 'usr/lib'), '-name', '*.so*', '-printf', '%f\n']).split('\n'),
  );
  expect(facts.match(/(?<=Shared library: \[)[^\]]+/g)?.filter((name) => !present.has(name))).toEqual([]);
});

test('it has no password, login, key or test shell', () => {
  expect(inRoot('etc/passwd').match(/^[^:]+:(?!\*:).*/gm)).toBeNull();
  expect(existsSync(join(tree, 'etc/shadow'))).toBe(false);
  const units = ['etc', 'usr/lib'].flatMap((top) => readdirSync(join(tree, top, 'systemd/system')));
  expect(units.filter((name) => /getty|shell|ssh/.test(name))).toEqual([]);
  expect(readdirSync(join(tree, 'etc/rauc'))).toEqual(['system.conf']);
  expect(tool(['find', tree, '-type', 'f', '-perm', '/6002'])).toBe('');
});

test("the wiring table has the profile's lines", () => {
  const { button, knob, output } = loadBoard(join(tree, 'etc/talkburst/profile.toml'));
  const rows = [
    ...button.flatMap((each) => ('line' in each ? `Button: ${each.action} ${each.line}` : [])),
    ...knob.flatMap((each) =>
      'a' in each ? [`Knob: ${each.action} ${each.a}`, `Knob: ${each.action} ${each.b}`] : [],
    ),
    ...output.flatMap((each) => ('line' in each ? `Output: ${each.shows} ${each.line}` : [])),
  ];
  const table = readFileSync(join(root, 'board/raspberry-pi/README.md'), 'utf8');
  const written = table.matchAll(/^\| (\w+: [\w-]+)[^|]*\| (\d+) /gm);
  expect(Array.from(written, ([, name, line]) => `${name} ${line}`)).toEqual(rows);
});

test("from U-Boot on, it boots on QEMU's Pi 3 and starts the client", async () => {
  card.write('talkburst.toml', radioFile('alice', '', '127.0.0.1'));
  // QEMU wants an SD card's size to be a power of two.
  tool(['truncate', '-s', '2G', card.path]);
  // QEMU's Pi resets the moment that its watchdog is started.
  const deviceTree = at('bcm2837-rpi-zero-2-w.dtb');
  tool(['fdtput', '-t', 's', deviceTree, '/soc/watchdog@7e100000', 'status', 'disabled']);
  const qemu = spawn('qemu-system-aarch64', [
    ...['-M', 'raspi3b', '-nic', 'none', '-display', 'none', '-serial', 'null', '-serial', 'stdio'],
    ...['-kernel', at('u-boot.bin'), '-dtb', deviceTree],
    ...['-drive', `file=${card.path},if=sd,format=raw`],
  ]);
  onTestFinished(() => void qemu.kill('SIGKILL'));
  const serial = new Transcript([qemu.stdout, qemu.stderr], qemu, at('console.log'));
  await serial.next(/Talkburst: booting slot A/);
  await serial.next(/Started .*talkburst\.service/);
  expect(card.read('provision.txt')).toContain('is in force');
});
