// Buttons, encoders and outputs on the GPIO character device. The chip is looked up anew at each open.
import { messageOf, UserError } from '../common/errors.ts';
import type { Dial, InputLine, OutputLine } from '../radio/ports.ts';
import { addon } from './addon.ts';
import { chipHotplug, type FoundChip, findChip, findOffset } from './gpio-chips.ts';
import { watchPath } from './hotplug.ts';
import type { Bias, NativeNode } from './native.d.ts';
import { type DetentsPerCycle, Quadrature } from './quadrature.ts';
import { errnoName, isSystemError, opening } from './system-error.ts';

export interface GpioOutputSettings {
  /** A label, a name such as `gpiochip0`, or a path. */
  chip: string;
  /** A name or an offset. */
  line: string | number;
  activeLow: boolean;
}

export interface GpioSettings extends GpioOutputSettings {
  bias: Bias;
}

export interface GpioDialSettings {
  chip: string;
  /** Steps are positive when this line leads. */
  a: string | number;
  b: string | number;
  bias: Bias;
  /** How many detents the knob has in one cycle of its lines. Most have 1, the default. */
  detentsPerCycle?: DetentsPerCycle;
}

const REFUSALS = {
  input: ['an input with edge events', 'Choose a line that can interrupt, or try bias "as-is".'],
  output: ['an output', 'Choose a line that can be driven.'],
} as const;

function nameOf(chip: string, ...lines: (string | number)[]): string {
  const quoted = lines.map((line) => JSON.stringify(line)).join(' and ');
  return `GPIO ${lines.length > 1 ? 'encoder on lines' : 'line'} ${quoted} of chip ${JSON.stringify(chip)}`;
}

const gone = (name: string, error: unknown): UserError =>
  new UserError(`${name} is gone (${messageOf(error)}).`, 'Check that its chip is connected.');

function unlessGone<T>(name: string, use: () => T): T {
  try {
    return use();
  } catch (error) {
    throw isSystemError(error) ? gone(name, error) : error;
  }
}

/** Lines that are being given back. Until then the kernel would call them busy. */
const releases = new Set<Promise<void>>();

function release(lines: NativeNode): Promise<void> {
  const released: Promise<void> = lines.close().then(() => void releases.delete(released));
  releases.add(released);
  return released;
}

async function request(
  chip: FoundChip,
  offsets: number[],
  role: keyof typeof REFUSALS,
  lines: NativeNode,
): Promise<void> {
  await Promise.all(releases);
  try {
    await lines.open();
  } catch (error) {
    if (errnoName(error) === 'EBUSY') {
      const consumer = offsets.map((offset) => chip.lines[offset]?.consumer).find(Boolean);
      throw new UserError(
        `it is in use by ${consumer ? `"${consumer}"` : 'the kernel or another program'}.`,
        'Stop that program or free the line in the device tree, or choose another line.',
      );
    }
    const [kind, fix] = REFUSALS[role];
    throw new UserError(`the kernel refuses it as ${kind} (${messageOf(error)}).`, fix);
  }
}

/** Linux 6.1 does not wake a line's reader when the chip goes, but the chip's device node goes too. */
function supervise(chip: FoundChip, read: () => void, lines: NativeNode, lost: (error: unknown) => void) {
  let closed = false;
  const close = (): void => {
    closed = true;
    stopWatching();
    void release(lines);
  };
  const lose = (error: unknown): void => {
    if (closed) return;
    close();
    lost(error);
  };
  const stopWatching = watchPath(chip.path, () => {
    try {
      read();
    } catch (error) {
      lose(error);
    }
  });
  return { close, lose };
}

export function gpioInput(settings: GpioSettings): InputLine {
  const name = nameOf(settings.chip, settings.line);
  const hotplug = chipHotplug(settings.chip);
  return {
    whenAvailable: (retry) => hotplug.whenAvailable(retry),
    open: (listener) =>
      opening(name, async () => {
        await hotplug.attempting();
        const chip = await findChip(settings.chip);
        const offset = findOffset(chip, settings.line);
        const notify = (error?: Error): void => (error ? lose(error) : listener.edge());
        const input = new (addon().GpioInput)(chip.path, offset, settings.bias, settings.activeLow, notify);
        await request(chip, [offset], 'input', input);
        const active = (): boolean => input.active();
        const { close, lose } = supervise(chip, active, input, (error) => listener.lost(gone(name, error)));
        return { active: () => unlessGone(name, active), close };
      }),
  };
}

/** A quadrature encoder. */
export function gpioDial(settings: GpioDialSettings): Dial {
  const name = nameOf(settings.chip, settings.a, settings.b);
  const hotplug = chipHotplug(settings.chip);
  return {
    whenAvailable: (retry) => hotplug.whenAvailable(retry),
    open: (listener) =>
      opening(name, async () => {
        await hotplug.attempting();
        const chip = await findChip(settings.chip);
        const [a, b] = [findOffset(chip, settings.a), findOffset(chip, settings.b)];
        if (a === b) throw new UserError('both are the same line.', 'Give the two lines of the encoder.');
        const pair = new (addon().GpioPair)(chip.path, a, b, settings.bias, (error, edges = []) => {
          if (error) return lose(error);
          const steps = decoder.count(edges);
          if (steps !== 0) listener.turned(steps);
        });
        await request(chip, [a, b], 'input', pair);
        const levels = () => ({ a: pair.isHigh('a'), b: pair.isHigh('b') });
        const { close, lose } = supervise(chip, levels, pair, (error) => listener.lost(gone(name, error)));
        let decoder: Quadrature;
        try {
          decoder = new Quadrature(levels(), settings.detentsPerCycle ?? 1);
        } catch (error) {
          close();
          throw error;
        }
        return { close };
      }),
  };
}

export function gpioOutput(settings: GpioOutputSettings): OutputLine {
  const name = nameOf(settings.chip, settings.line);
  return {
    open: () =>
      opening(name, async () => {
        const chip = await findChip(settings.chip);
        const offset = findOffset(chip, settings.line);
        const output = new (addon().GpioOutput)(chip.path, offset, settings.activeLow);
        await request(chip, [offset], 'output', output);
        return {
          set: (on: boolean) => output.set(on).catch((error: unknown) => Promise.reject(gone(name, error))),
          close: () => release(output),
        };
      }),
  };
}
