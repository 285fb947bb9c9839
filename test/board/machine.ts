// QEMU's virt machine with a disk in it, as docs/maker/image.md starts it, and a hand on its pins and its battery.
import { once } from 'node:events';
import { connect } from 'node:net';
import { join } from 'node:path';
import { type Bench, CABLE } from './bench.ts';
import { Transcript } from './transcript.ts';

/** The PL061's data register, with every line unmasked. */
const GPIO_DATA = '0x90303fc';

async function converse(path: string) {
  const socket = connect(path).on('error', () => {});
  await once(socket, 'connect');
  const answers = new Transcript([socket], socket);
  return (request: string, answer: RegExp) => {
    socket.write(`${request}\n`);
    return answers.next(answer);
  };
}

export async function powerOn(bench: Bench, folder: string, firmware: string, disk: string) {
  const socket = (name: string) => `socket,id=${name},path=${join(folder, name)},server=on,wait=off`;
  const { child, output } = bench.start('console', [
    // With ACPI, the machine has no GPIO chip.
    ...'qemu-system-aarch64 -M virt,acpi=off -accel tcg -cpu cortex-a53 -smp 2 -m 512'.split(' '),
    ...['-display', 'none', '-serial', 'stdio', '-bios', firmware],
    ...['-drive', `file=${disk},if=virtio,format=raw`, '-device', 'i6300esb', '-device', 'virtio-rng-pci'],
    ...['-netdev', `tap,id=net,ifname=${CABLE},script=no,downscript=no`],
    ...['-device', 'virtio-net-pci,netdev=net,romfile='],
    ...['-chardev', socket('qmp'), '-mon', 'chardev=qmp,mode=control'],
    ...['-qtest', `unix:${join(folder, 'qtest')},server=on,wait=off`, '-qtest-log', 'none'],
    ...['-chardev', socket('shell'), '-device', 'virtio-serial-pci'],
    ...['-device', 'virtserialport,chardev=shell,name=test'],
  ]);
  const poweredAt = performance.now();
  const closed = once(child, 'close');
  await output.next(/U-Boot 20/);

  const qmp = await converse(join(folder, 'qmp'));
  const qtest = await converse(join(folder, 'qtest'));
  const shell = await converse(join(folder, 'shell'));
  await qmp('{"execute":"qmp_capabilities"}', /"return"/);
  const [, chip] = await qmp(
    '{"execute":"qom-list","arguments":{"path":"/machine/unattached"}}',
    /"name": "([^"]+)", "type": "child<pl061>"/,
  );

  return {
    console: output,
    seconds: () => Math.round((performance.now() - poweredAt) / 1000),
    setLine: (line: number, level: 0 | 1) =>
      qtest(`set_irq_in /machine/unattached/${chip} unnamed-gpio-in ${line} ${level}`, /OK\n/),
    async line(line: number) {
      const [, levels] = await qtest(`readb ${GPIO_DATA}`, /OK (0x\w+)\n/);
      return (Number(levels) >> line) & 1;
    },
    watchdogFires: () => qmp('', /"event": "WATCHDOG"/),
    /** Only an image built with the overlay in `shell/` answers. */
    async run(command: string) {
      const [, said = '', status] = await shell(
        `(${command}) </dev/null; echo "@status $?"`,
        /([\s\S]*?)@status (\d+)\n/,
      );
      if (status !== '0') throw new Error(`"${command}" exited ${status}:\n${said}`);
      return said.trim();
    },
    /** Whatever the guest had not yet written to the disk is lost. */
    async cutPower() {
      child.kill('SIGKILL');
      await closed;
    },
  };
}

export type Machine = Awaited<ReturnType<typeof powerOn>>;
