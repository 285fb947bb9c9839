// There is no Pi here, so its image is taken apart, and started on the nearest machine that QEMU has.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { kernelRelease } from '../../scripts/image/debian.mjs';
import { cache, tool } from '../../scripts/image/tools.mjs';
import { loadBoard } from '../../src/config/board.ts';
import { root } from '../device/tools.ts';
import { radioFile } from './bench.ts';
import { Card } from './card.ts';
import { build, workFolder } from './images.ts';
import { canEmulate, startPi } from './pi-machine.ts';

const folder = workFolder('raspberry-pi');
const at = (...path: string[]) => join(folder, ...path);
const card = new Card(at('disk.img'));
const tree = at('root');
const parts = join(cache, 'debian-raspberry-pi/parts');
const inRoot = (path: string) => readFileSync(join(tree, path), 'utf8');
const config = readFileSync(join(root, 'board/raspberry-pi/boot/config.txt'), 'utf8');
const deviceTrees: string[] = config.match(/(?<=^device_tree=).*/gm) ?? [];
const property = (name: string, ...path: string[]) =>
  tool(['fdtget', '-d', 'okay', at(name), ...path]).trim();
const aliases = (from: string) =>
  readFileSync(join(from, 'lib/modules', kernelRelease(from), 'modules.alias'), 'utf8');
/** A space, a return, Ctrl-C, Ctrl-S and an escape. */
const STRAY_KEYS = ' \r\x03\x13\x1b';

beforeAll(async () => {
  console.log(await build('raspberry-pi', folder));
  tool(['debugfs', '-R', 'dump root.squashfs root.squashfs', card.ext4('A')], { cwd: folder });
  tool(['unsquashfs', '-quiet', '-d', tree, at('root.squashfs')]);
  for (const name of [...deviceTrees, 'u-boot.bin']) card.copyOut(name, at(name));
  // QEMU wants an SD card's size to be a power of two.
  tool(['truncate', '-s', '2G', card.path]);
});

test('the first partition is FAT32, with all that the firmware of each model loads', () => {
  expect(card.partition('boot').type).toBe(0x0c);
  expect(
    card
      .list()
      .filter((name) => name.endsWith('.dtb'))
      .sort(),
  ).toEqual(deviceTrees.toSorted());
  const firmware = ['bootcode.bin', 'start.elf', 'fixup.dat', 'start4.elf', 'fixup4.dat'];
  expect(card.list()).toEqual(
    expect.arrayContaining([...firmware, ...deviceTrees, 'u-boot.bin', 'boot.scr']),
  );
});

test('every device of those models has its driver, but for those that a radio does without', () => {
  const unused = /^(vc4|v3d|vchiq|hci_uart|(i2c|spi|pwm|snd_soc)_.*)$/;
  const compatibles = deviceTrees.flatMap((name) =>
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

test('every handset, headset and foot switch that Debian has a driver for has it here', () => {
  const drivers = (from: string) => new Set(aliases(from).match(/(?<=^alias hid:\S+ )\S+/gm));
  expect([...drivers(tree)]).toEqual(
    expect.arrayContaining(['hid_generic', 'hid_jabra', 'hid_plantronics', 'hid_cmedia']),
  );
  expect(drivers(tree)).toEqual(drivers(parts));
});

test("the Compute Module's firmware and device tree agree on its USB controller", () => {
  expect(card.read('config.txt')).toMatch(/^\[cm4\]\n[^[]*^otg_mode=1$/m);
  const status = (node: string) => property('bcm2711-rpi-cm4-io.dtb', node, 'status');
  expect([status('/scb/usb@7e9c0000'), status('/soc/usb@7e980000')]).toEqual(['okay', 'disabled']);
});

test('Wi-Fi has its firmware, for each model', () => {
  const files = ['43430-sdio.bin', '43430-sdio.raspberrypi,model-zero-2-w.txt', '43455-sdio.bin'];
  const more = ['43455-sdio.raspberrypi,4-model-b.txt', '43455-sdio.raspberrypi,4-compute-module.txt'];
  const others = [
    '43430-sdio.raspberrypi,3-model-b.txt',
    '43455-sdio.raspberrypi,3-model-b-plus.txt',
    '43456-sdio.bin',
    '43456-sdio.txt',
  ];
  for (const name of [...files, ...more, ...others])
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

describe.each(deviceTrees)('with %s', (name) => {
  const emulated = test.skipIf(!canEmulate(name));
  const start = (disk: string) =>
    startPi(at('u-boot.bin'), at(name), disk, { keys: STRAY_KEYS, snapshot: true });

  test("the card's controller is mmc 0, where U-Boot looks for its environment", () => {
    const source = tool(['dtc', '-q', '-O', 'dts', at(name)]);
    // Without aliases U-Boot numbers them in the order of the tree.
    const first = /mmc0 = "(.*)"/.exec(source)?.[1] ?? `/soc/${/mmc@\w+(?= \{)/.exec(source)}`;
    expect(property(name, first, 'compatible')).toMatch(name.startsWith('bcm2711') ? /emmc2/ : /sdhost/);
    expect(property(name, first, 'status')).toBe('okay');
    expect(property(name, '/config', 'bootdelay')).toBe('-2');
  });

  emulated('U-Boot reads its environment, and no key stops it', async () => {
    const serial = start(card.path);
    expect((await serial.next(/Loading Environment from FAT\.\.\. (.*)\r?\n/))[1]).toMatch(/OK/);
    expect((await serial.next(/booting slot A|U-Boot>/))[0]).toBe('booting slot A');
  });

  emulated.each(['missing', 'damaged'])('no key stops U-Boot when its environment is %s', async (fault) => {
    const faulty = new Card(at('faulty.img'));
    tool(['cp', '--sparse=always', '--remove-destination', card.path, faulty.path]);
    if (fault === 'missing') faulty.remove('uboot.env');
    else faulty.write('uboot.env', 'x'.repeat(0x4000));
    const serial = start(faulty.path);
    await serial.next(fault === 'missing' ? /Unable to read "uboot.env"/ : /bad CRC/);
    expect((await serial.next(/booting slot A|U-Boot>/))[0]).toBe('booting slot A');
  });
});

test("from U-Boot on, it boots on QEMU's Pi 3 and starts the client, with keys held down", async () => {
  card.write('talkburst.toml', radioFile('alice', '', '127.0.0.1'));
  const serial = startPi(at('u-boot.bin'), at('bcm2837-rpi-zero-2-w.dtb'), card.path, { keys: STRAY_KEYS });
  await serial.next(/Talkburst: booting slot A/);
  await serial.next(/Started .*talkburst\.service/);
  expect(card.read('provision.txt')).toContain('is in force');
});
