// The life of one radio, in order. It is the image as shipped until an update brings the tests a shell.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { tool, write } from '../../scripts/image/tools.mjs';
import { compareSpeech, speak } from '../support/speech.ts';
import { type Bench, openBench, PASSWORD, radioFile } from './bench.ts';
import { Card } from './card.ts';
import { build, makeKeys, workFolder } from './images.ts';
import { type Machine, powerOn } from './machine.ts';

const LINES = { ptt: 0, channelUp: 1, transmit: 4, service: 6 };
const IN_SERVICE = /"service":"ready","preEstablished":true/;
const SPEECH = speak('Engine one, we are on the second floor and all is well. '.repeat(2));
const SECOND_CHANNEL = '[[channel]]\nname = "Fire 2"\ngroup = "sip:fire2@example.org"\n';

const folder = workFolder('qemu-virt');
const at = (...path: string[]) => join(folder, ...path);
const card = new Card(at('1/disk.img'));
const bundle = (version: string) => at(version, `talkburst-${version}.raucb`);
const until = (check: () => unknown) => vi.waitFor(check, { timeout: 300_000, interval: 20 });
let bench: Bench;
let radio: Machine;

async function boot(slot: string) {
  await radio?.cutPower();
  radio = await powerOn(bench, folder, at('1/u-boot.bin'), card.path);
  await startsFrom(slot);
}

async function startsFrom(slot: string) {
  const [, chosen] = await radio.console.next(/Talkburst: booting slot (.*?)\s*\n/);
  expect(chosen).toBe(slot);
}

/** Holds the button while `say` runs, and returns what the other radio heard. */
async function burst(say: () => Promise<unknown>) {
  bench.bob.skip();
  const before = bench.heard().length;
  await radio.setLine(LINES.ptt, 1);
  await bench.bob.next(/"floor":"listening","talker":"sip:alice@example.org"/);
  await until(async () => expect(await radio.line(LINES.transmit)).toBe(1));
  await say();
  await radio.setLine(LINES.ptt, 0);
  await bench.bob.next(/"floor":"idle"/);
  await until(async () => expect(await radio.line(LINES.transmit)).toBe(0));
  return bench.heard().subarray(before);
}

/** Most of it: an emulated radio on a busy machine is sometimes too late with a packet. */
function expectSpeech(heard: Int16Array) {
  const { found, windows } = compareSpeech(SPEECH, heard);
  expect(found / windows).toBeGreaterThan(0.5);
}

const heardGrowsBy = (samples: number) => {
  const wanted = bench.heard().length + samples;
  return until(() => expect(bench.heard().length).toBeGreaterThan(wanted));
};

beforeAll(async () => {
  writeFileSync(at('speech.raw'), SPEECH);
  const raw = ['-t', 'raw', '-r', '16000', '-e', 'signed', '-b', '16', '-c', '1'];
  tool(['sox', ...raw, at('speech.raw'), at('speech.wav')]);
  write(at('broken/opt/talkburst/dist/talkburst.cjs'), 'throw new Error("This release is broken.");');

  const { key, cert } = makeKeys(folder, 'maker');
  const release = (version: string, ...options: string[]) =>
    build('qemu-virt', at(version), '--version', version, '--cert', cert, ...options);
  console.log(await release('1'));
  await release('2', '--key', key, '--overlay', join(import.meta.dirname, 'shell'));
  await release('3', '--key', key, '--overlay', at('broken'));
  bench = await openBench(folder);
});

afterAll(() => bench?.close());

/** A small bundle, made with RAUC itself. */
function smallBundle(name: string, { key, cert }: { key: string; cert: string }, board = 'qemu-virt') {
  const manifest = `[update]\ncompatible=talkburst-${board}\n[bundle]\nformat=verity\n[image.system]\nfilename=slot.img\n`;
  write(at(name, 'manifest.raucm'), manifest);
  write(at(name, 'slot.img'), readFileSync(at('speech.raw')));
  tool(['rauc', 'bundle', '--cert', cert, '--key', key, at(name), at(`${name}.raucb`)]);
  return at(`${name}.raucb`);
}

describe('as shipped', () => {
  test('it boots through U-Boot, takes its file, and joins the lab', async () => {
    // With no shell to play into its sound card, the microphone is a file on the data partition.
    card.debugfs('data', `write "${at('speech.wav')}" speech.wav`);
    card.write('talkburst.toml', radioFile('alice', '[audio]\ncapture = "file:/var/speech.wav"'));
    expect(card.contents('boot').includes(PASSWORD)).toBe(true);
    await boot('A');
    await radio.console.next(IN_SERVICE);
    console.log(`In service ${radio.seconds()} s after its first power-on.`);
    await until(async () => expect(await radio.line(LINES.service)).toBe(1));
    expect(bench.dhcp.text).toMatch(/DHCPACK.* talkburst-[\da-f]{6}/);
  });

  test('the boot partition has the report, and no trace of the password', () => {
    expect(card.read('provision.txt')).toContain('is in force: sip:alice@example.org');
    expect(card.list()).not.toContain('talkburst.toml');
    expect(card.contents('boot').includes(PASSWORD)).toBe(false);
  });

  test('a GPIO line keys a burst that another radio hears', async () => {
    expectSpeech(await burst(() => heardGrowsBy(SPEECH.length)));
  });

  test('a bad file leaves the last good one in force', async () => {
    await radio.cutPower();
    card.write('talkburst.toml', radioFile('carol', '[audio]\nvolme = 3'));
    // For the next test, which shares this boot.
    const maker = { key: at('maker.key'), cert: at('maker.pem') };
    card.copyIn(smallBundle('stranger', makeKeys(folder, 'stranger')), 'stranger.raucb');
    card.copyIn(smallBundle('other-board', maker, 'raspberry-pi'), 'other-board.raucb');
    tool(['mksquashfs', at('stranger'), at('unsigned.raucb'), '-quiet']);
    card.copyIn(at('unsigned.raucb'), 'unsigned.raucb');
    const altered = readFileSync(smallBundle('altered', maker));
    writeFileSync(at('altered.raucb'), altered.fill('altered', 20_000, 20_100));
    card.copyIn(at('altered.raucb'), 'altered.raucb');

    await boot('A');
    await radio.console.ahead(IN_SERVICE);
    await radio.console.ahead(/Finished talkburst-update/);
    expect(card.read('provision.txt')).toMatch(/line 12: audio.volme is not known. Did you mean "volume"/);
    await burst(() => heardGrowsBy(1600));
  });

  test("bundles that are unsigned, altered, a stranger's or another board's are refused", () => {
    const report = card.read('update.txt');
    expect(report).toMatch(/^unsigned.raucb is refused.*signature/im);
    expect(report).toMatch(/^stranger.raucb is refused.*signature verification failed/im);
    expect(report).toMatch(/^other-board.raucb is refused.*compatible mismatch/im);
    expect(report).toMatch(/^altered.raucb is refused.*(Input\/output|I\/O) error/m);
    expect(card.bytes(1 << 20, 512).toString()).toMatch(/good=A.*trial=none/);
  });

  test('a power cut while an update is being written leaves the old slot in force', async () => {
    await radio.cutPower();
    card.write('talkburst.toml', radioFile('alice', SECOND_CHANNEL));
    card.copyIn(bundle('2'), 'two.raucb');
    const probe = () => card.bytes(card.partition('B').start + (4 << 20), 4096).some(Boolean);
    expect(probe()).toBe(false);
    await boot('A');
    await until(() => expect(probe()).toBe(true));
    await radio.cutPower();
    expect(card.list()).toContain('two.raucb');

    await boot('A');
    // Not that it is in service, which the update's reboot may forestall.
    await radio.console.next(/Installing two.raucb/);
  });

  test('a good update takes', async () => {
    await startsFrom('B talkburst.trial');
    await radio.console.ahead(IN_SERVICE);
    await radio.console.ahead(/Finished talkburst-update/);
    expect(card.read('update.txt')).toContain('Version 2 is in force.');
    expect(card.list()).not.toContain('two.raucb');
  });
});

describe('updated, with a shell', () => {
  const client = (property: string) => radio.run(`systemctl show --value -p ${property} talkburst`);
  const shellOpens = () => radio.console.ahead(/The test shell is open/);
  const status = async () => JSON.parse(await radio.run('talkburst ctl status'));

  test('the root is read-only, no unit has failed, and only the client listens', async () => {
    await shellOpens();
    await expect(radio.run('touch /etc/x')).rejects.toThrow(/Read-only/);
    expect(await radio.run('grep -c vfat /proc/mounts; systemctl --failed --no-legend')).toBe('0');

    // By owner: the client's SIP, media and control ports, and where DHCP and NTP await their answers.
    const sockets = (kind: string) =>
      radio.run(
        `awk 'FNR > 1 && $4 ~ /^0[7A]$/ { print $8 }' /proc/net/${kind} /proc/net/${kind}6 | sort -u`,
      );
    expect(await sockets('tcp')).toBe('900');
    expect(await sockets('udp')).toMatch(/^900(\n902)?(\n904)?$/);
    expect(await radio.run('netstat -lnt')).toContain(' 127.0.0.1:8700 ');
  });

  test('the client is unprivileged and sandboxed, with real-time sound threads', async () => {
    const pid = await client('MainPID');
    const facts = await radio.run(`cat /proc/${pid}/status`);
    for (const fact of [/^Uid:\t900\t/m, /^CapBnd:\t0+$/m, /^NoNewPrivs:\t1$/m, /^Seccomp:\t2$/m]) {
      expect(facts).toMatch(fact);
    }
    const touch = (path: string) => radio.run(`nsenter -t ${pid} -m -S 900 -G 900 touch ${path}`);
    await touch('/var/lib/talkburst/x');
    await expect(touch('/var/log/x')).rejects.toThrow(/Read-only/);
    const SCHED_FIFO = '1';
    const policies = await radio.run(`sed 's/.*) //' /proc/${pid}/task/*/stat | cut -d' ' -f39`);
    expect(policies.split('\n')).toContain(SCHED_FIFO);
  });

  test("speech into the profile's sound card reaches the other radio", async () => {
    const play = 'aplay -q -B 2000000 -D plughw:Loopback,0,0 /var/speech.wav';
    expectSpeech(await burst(() => radio.run(play)));
  });

  test('a hung client is restarted', async () => {
    const pid = await client('MainPID');
    expect(await client('NRestarts')).toBe('0');
    radio.console.skip();
    await radio.run(`kill -STOP ${pid}`);
    await radio.console.next(/talkburst.service: Watchdog timeout/);
    await radio.console.next(IN_SERVICE);
    expect(await client('MainPID')).not.toBe(pid);
  });

  test('a hung kernel is reset by the hardware watchdog, and the update is still in force', async () => {
    radio.console.skip();
    // A panic that does not reboot leaves the machine dead. The command never returns.
    radio.run('echo 0 >/proc/sys/kernel/panic; echo c >/proc/sysrq-trigger').catch(() => {});
    await radio.watchdogFires();
    await startsFrom('B');
    await boot('B');
    await radio.console.ahead(IN_SERVICE);
    console.log(`In service ${radio.seconds()} s after power-on.`);
  });

  test.each([1, 2])(
    'a power cut during writes leaves its settings and identity whole (%i)',
    async (round) => {
      await shellOpens();
      const identity =
        'cat /etc/machine-id /var/lib/talkburst/control-token; grep -o urn:uuid:[0-9a-f-]* /var/lib/talkburst/state.json';
      const before = await radio.run(identity);
      const churn = 'while :; do dd if=/dev/zero of=/var/churn bs=64k count=300; rm /var/churn; done';
      await radio.run(`(${churn}) >/dev/null 2>&1 &`);
      // Each change of channel is saved, and the last press is not given the time.
      radio.console.skip();
      for (let presses = 0; presses < 2 + round; presses++) {
        const other = (await status()).channel === 'Fire 1' ? 'Fire 2' : 'Fire 1';
        await radio.setLine(LINES.channelUp, 1);
        await radio.console.next(new RegExp(`"channel":"${other}"`));
        await radio.setLine(LINES.channelUp, 0);
      }
      await boot('B');
      await radio.console.ahead(/data: recovering journal/);
      await radio.console.ahead(IN_SERVICE);
      await shellOpens();
      expect(await radio.run(identity)).toBe(before);
      expect(await radio.run('ls /var/lib/talkburst')).not.toContain('damaged');
    },
  );

  test('an update whose client does not start is given up', async () => {
    await radio.cutPower();
    card.copyIn(bundle('3'), 'three.raucb');
    await boot('B');
    await startsFrom('A talkburst.trial');
    await startsFrom('B');
    await radio.console.ahead(IN_SERVICE);
    expect(card.read('update.txt')).toMatch(/version 3 did not stay up[\s\S]*This release is broken/);
  });

  test('so is one whose kernel panics, even with one copy of the boot state damaged', async () => {
    await shellOpens();
    await radio.run('/usr/lib/talkburst/slots set-primary A');
    await radio.cutPower();
    card.debugfs('A', 'rm root.squashfs');
    card.overwrite((1 << 20) + 6, Buffer.from('torn'));
    await boot('A talkburst.trial');
    for (const slot of ['A talkburst.trial', 'A talkburst.trial', 'B']) await startsFrom(slot);
    await radio.console.ahead(/Finished talkburst-update/);
    expect(card.read('update.txt')).toContain(
      'The update did not boot, so the radio went back to version 2.',
    );
  });

  test('a ruined data partition is made anew, and the radio can be provisioned again', async () => {
    await radio.cutPower();
    const { start, size } = card.partition('data');
    card.overwrite(start, Buffer.alloc(size, 'ruined'));
    card.write('talkburst.toml', radioFile('alice'));
    await boot('B');
    await radio.console.next(/made anew/);
    await radio.console.next(IN_SERVICE);
  });
});
