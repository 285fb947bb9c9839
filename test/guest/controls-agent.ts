// Runs in the guest, and lends the host its keys, dials, lights and mixers.
import { execSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, readlinkSync } from 'node:fs';
import { messageOf } from '../../src/common/errors.ts';
import { evdevDial, evdevKey } from '../../src/device/evdev.ts';
import {
  type GpioDialSettings,
  type GpioOutputSettings,
  gpioDial,
  gpioOutput,
} from '../../src/device/gpio.ts';
import { ledOutput } from '../../src/device/led.ts';
import { alsaMixer } from '../../src/device/mixer.ts';
import type { Direction } from '../../src/device/native.d.ts';
import { CardLevel } from '../../src/radio/card-level.ts';
import type { OpenInput, OpenOutput } from '../../src/radio/ports.ts';
import { serve } from './serve.ts';
import { uinputMethods } from './uinput.ts';

export type Control = Parameters<typeof evdevKey>[0] | Parameters<typeof evdevDial>[0] | GpioDialSettings;

const shell = (command: string) => execSync(command, { encoding: 'utf8' });
const closers: (() => unknown)[] = [];
let output: OpenOutput;
let log: (string | number)[] = [];

async function as<T>(user: number, work: () => T) {
  process.seteuid?.(user);
  try {
    return await work();
  } finally {
    process.seteuid?.(0);
  }
}

function portOf(control: Control) {
  if ('key' in control) return evdevKey(control);
  return 'axis' in control ? evdevDial(control) : gpioDial(control);
}

/** How many edges the kernel has finished queueing, or undefined while it is at work on one. */
function edgesQueued(threads: string[]) {
  const rows = readFileSync('/proc/interrupts', 'utf8').matchAll(/:\s+(\d+)\s+(\d+).*talkburst/g);
  const count = [...rows].reduce((sum, [, first, second]) => sum + Number(first) + Number(second), 0);
  return threads.every((path) => readFileSync(path, 'utf8').includes(') S ')) ? count : undefined;
}

const methods = {
  ...uinputMethods,
  shell,

  /** Keeps a control open as a radio does, and logs all that happens to it. */
  async keepOpen(control: Control, user = 0) {
    const port = portOf(control);
    let stop = () => {};
    const wait = (error: unknown) => {
      log.push(messageOf(error));
      stop = port.whenAvailable(open);
    };
    const open = async () => {
      stop();
      try {
        const opened = await as(user, () =>
          port.open({ edge: () => log.push(state()), turned: (steps) => log.push(steps), lost: wait }),
        );
        const state = (): string => ((opened as OpenInput).active() ? 'down' : 'up');
        stop = () => opened.close();
        log.push('key' in control ? `open ${state()}` : 'open');
      } catch (error) {
        wait(error);
      }
    };
    await open();
    closers.push(() => stop());
  },
  log: () => log,
  /** The input nodes that this process has open. */
  held: () =>
    readdirSync('/proc/self/fd')
      .map((name) => `/proc/self/fd/${name}`)
      // The listing's own descriptor is closed by now.
      .filter((link) => existsSync(link) && readlinkSync(link).startsWith('/dev/input/')),
  async closeAll() {
    for (const close of closers.splice(0)) await close();
    log = [];
  },

  /** Blocks the event loop for `count` edges. `signal` goes high when it is ready, and flips after each. */
  async stallFor(count: number, signal: GpioOutputSettings) {
    const threads = shell("grep -l '(irq/.*talkb' /proc/[0-9]*/stat || true").trim().split('\n');
    const line = await gpioOutput(signal).open();
    const deadline = performance.now() + 60_000;
    let base: number | undefined;
    for (let seen = 0; seen <= count && performance.now() < deadline; ) {
      const queued = edgesQueued(threads);
      base ??= queued;
      if (queued !== undefined && base !== undefined && queued >= base + seen)
        void line.set(seen++ % 2 === 0);
    }
    closers.push(() => line.close());
  },

  async openOutput(settings: GpioOutputSettings | string, user = 0) {
    const opened = await as(user, () =>
      (typeof settings === 'string' ? ledOutput(settings) : gpioOutput(settings)).open(),
    );
    closers.push(() => opened.close());
    output = opened;
  },
  setOutput: (on: boolean) => output.set(on),

  setVolume: (settings: { device: string; control?: string }, volume: number) =>
    alsaMixer({ ...settings, direction: 'playback' }).set(volume),
  /** Keeps both directions of a card at their levels, as a radio does. */
  keepLevels(device: string, levels: Record<Direction, number>) {
    for (const direction of ['playback', 'capture'] as const) {
      const level = new CardLevel(
        alsaMixer({ device, direction }),
        () => levels[direction],
        (cause) => log.push(cause),
      );
      level.open();
      closers.push(() => level.close());
    }
  },
};

export type ControlsAgent = typeof methods;

serve(methods);
