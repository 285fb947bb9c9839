// Debian's arm64 kernel in QEMU, with no network but loopback, a GPIO chip that the host drives, and Node inside.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { connect } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { run } from './debian.ts';
import { buildInitramfs } from './initramfs.ts';
import { MARK, type Methods } from './serve.ts';

const QEMU = 'qemu-system-aarch64';
// "-cpu max" boots ten times slower.
const MACHINE = '-M virt -accel tcg -cpu cortex-a53 -smp 2 -m 1024 -nic none -display none'.split(' ');

const CHIP = '/pl061@9030000';
const REGISTERS = { data: '0x90303fc', direction: '0x9030400' };

export interface GuestOptions {
  agent: string;
  modules: string[];
  lineNames: string[];
  /** Files or folders of the host, by their path in the guest. */
  files?: Record<string, string>;
  /** The offsets of lines to hand to `leds-gpio`, by the LED's name. That module must be among `modules`. */
  leds?: Record<string, number>;
  /** More arguments for QEMU, such as a sound card. */
  hardware?: string[];
}

function describeBoard(tree: string, { lineNames, leds = {} }: GuestOptions) {
  run(QEMU, [...MACHINE, '-M', `dumpdtb=${tree}`]);
  const put = (type: string, ...words: string[]) => run('fdtput', ['-p', '-t', type, tree, ...words]);
  put('s', CHIP, 'gpio-line-names', ...lineNames);
  for (const [name, offset] of Object.entries(leds)) {
    const chip = run('fdtget', [tree, CHIP, 'phandle']).trim();
    put('s', '/leds', 'compatible', 'gpio-leds');
    put('s', `/leds/led-${offset}`, 'label', name);
    put('u', `/leds/led-${offset}`, 'gpios', chip, `${offset}`, '0');
  }
}

/** A socket that answers each line with a line, leaving aside those that `isAnswer` rejects. */
function converse(path: string, isAnswer: RegExp) {
  const socket = connect(path).on('error', () => {});
  const lines = createInterface(socket)[Symbol.asyncIterator]();
  const ask = async (request: string) => {
    socket.write(`${request}\n`);
    for (let line = await lines.next(); !line.done; line = await lines.next()) {
      if (isAnswer.test(line.value)) return line.value;
    }
    throw new Error(`QEMU hung up on: ${request}`);
  };
  // One at a time, so that a test may watch one line while it drives another.
  let last: Promise<unknown> = Promise.resolve();
  return (request: string) => {
    const answer = last.then(() => ask(request));
    last = answer.catch(() => {});
    return answer;
  };
}

/** The chip's place in QEMU's tree moves with the number of CPUs. */
async function findChip(qmpPath: string) {
  const qmp = converse(qmpPath, /^\{"(return|error)"/);
  await qmp('{"execute":"qmp_capabilities"}');
  const listing = await qmp('{"execute":"qom-list","arguments":{"path":"/machine/unattached"}}');
  const children: { name: string; type: string }[] = JSON.parse(listing).return;
  return `/machine/unattached/${children.find(({ type }) => type === 'child<pl061>')?.name}`;
}

/**
 * Boots a guest that runs `agent`, a script that passes its `Agent` methods to `serve`. The chip's label is
 * `9030000.pl061`; its eight lines start low, and line 3 is QEMU's power button.
 */
export async function bootGuest<Agent extends Methods>(options: GuestOptions) {
  const work = mkdtempSync(join(tmpdir(), 'talkburst-guest-'));
  const tree = join(work, 'virt.dtb');
  let files: ReturnType<typeof buildInitramfs>;
  try {
    files = buildInitramfs(work, options.agent, options.modules, options.files);
    describeBoard(tree, options);
  } catch (error) {
    rmSync(work, { recursive: true });
    throw error;
  }

  const qemu = spawn(QEMU, [
    ...MACHINE,
    ...(options.hardware ?? []),
    ...['-serial', 'stdio', '-no-reboot', '-dtb', tree, '-kernel', files.kernel, '-initrd', files.initramfs],
    ...['-append', 'console=ttyAMA0 loglevel=1 panic=-1', '-qtest-log', 'none'],
    ...['qmp', 'qtest'].flatMap((name) => [`-${name}`, `unix:${work}/${name},server=on,wait=off`]),
  ]);
  const kill = () => qemu.kill('SIGKILL');
  process.once('exit', kill);

  const log: string[] = [];
  const waiting = new Map<number, (reply: { result?: unknown; error?: string }) => void>();
  qemu.stderr.on('data', (text) => log.push(String(text)));
  createInterface(qemu.stdout).on('line', (line) => {
    if (!line.includes(MARK)) return void log.push(line);
    const reply = JSON.parse(line.slice(line.indexOf(MARK) + MARK.length));
    waiting.get(reply.id)?.(reply);
  });
  const closed = once(qemu, 'close').finally(() => rmSync(work, { recursive: true }));

  async function answer(id: number) {
    const reply = await Promise.race([
      new Promise<{ result?: unknown; error?: string }>((resolve) => waiting.set(id, resolve)),
      closed.then(() => ({
        result: undefined,
        error: `The guest has stopped. Its console:\n${log.join('\n')}`,
      })),
    ]);
    if (reply.error) throw new Error(reply.error);
    return reply.result;
  }

  await answer(0);
  const chip = await findChip(join(work, 'qmp'));
  const qtest = converse(join(work, 'qtest'), /^(OK|FAIL|ERR)/);

  return {
    call<Name extends keyof Agent>(method: Name, ...args: Parameters<Agent[Name]>) {
      const id = waiting.size;
      qemu.stdin.write(`${JSON.stringify({ id, method, args })}\n`);
      return answer(id) as Promise<Awaited<ReturnType<Agent[Name]>>>;
    },
    /** Drives a line's pin, which then holds its level. */
    async setLine(offset: number, level: 0 | 1) {
      const reply = await qtest(`set_irq_in ${chip} unnamed-gpio-in ${offset} ${level}`);
      if (reply !== 'OK') throw new Error(`QEMU did not set line ${offset}: ${reply}`);
    },
    /** The level that the guest drives on a line's pin, or undefined if the line is not an output. */
    async readLine(offset: number) {
      const bit = async (address: string) =>
        (Number((await qtest(`readl ${address}`)).slice(3)) >> offset) & 1;
      return (await bit(REGISTERS.direction)) ? await bit(REGISTERS.data) : undefined;
    },
    /** What the guest has printed besides its answers. */
    log: () => log.join('\n'),
    async stop() {
      process.off('exit', kill);
      kill();
      await closed;
    },
  };
}

export type Guest<Agent extends Methods> = Awaited<ReturnType<typeof bootGuest<Agent>>>;
