import { type FSWatcher, watch } from 'node:fs';
import { messageOf, UserError } from '../common/errors.ts';
import type { InputLine, InputListener, OpenInput } from '../radio/ports.ts';
import { addon } from './addon.ts';
import { chipHotplug, type FoundChip, findChip, findOffset } from './gpio-chips.ts';
import type { Bias, GpioInput } from './native.d.ts';
import { errnoName } from './system-error.ts';

export interface GpioSettings {
  /** A label, a name such as `gpiochip0`, or a path. */
  chip: string;
  /** A name or an offset. */
  line: string | number;
  bias: Bias;
  activeLow: boolean;
}

const nameOf = ({ chip, line }: GpioSettings): string =>
  `GPIO line ${JSON.stringify(line)} of chip ${JSON.stringify(chip)}`;

function explainRefusal(chip: FoundChip, offset: number, error: unknown): UserError {
  if (errnoName(error) === 'EBUSY') {
    const consumer = chip.lines[offset]?.consumer;
    return new UserError(
      `it is in use by ${consumer ? `"${consumer}"` : 'the kernel or another program'}.`,
      'Stop that program or free the line in the device tree, or choose another line.',
    );
  }
  return new UserError(
    `the kernel refuses it as an input with edge events (${messageOf(error)}).`,
    'Choose a line that can interrupt, or try bias "as-is".',
  );
}

/** Linux 6.1 does not wake a line's reader when the chip goes, but the chip's device node goes too. */
function watchNode(path: string, changed: () => void): FSWatcher | undefined {
  try {
    return watch(path, changed).on('error', changed);
  } catch {
    // Out of inotify watches. The button still works, and the next read finds a loss.
    return undefined;
  }
}

function open(settings: GpioSettings, listener: InputListener): OpenInput {
  const chip = findChip(settings.chip);
  const offset = findOffset(chip, settings.line);
  const gone = (error: unknown): UserError =>
    new UserError(`${nameOf(settings)} is gone (${messageOf(error)}).`, 'Check that its chip is connected.');

  let input: GpioInput;
  let node: FSWatcher | undefined;
  let closed = false;
  const close = (): void => {
    closed = true;
    node?.close();
    input.close();
  };
  const lose = (error: unknown): void => {
    if (closed) return;
    close();
    listener.lost(gone(error));
  };

  try {
    input = new (addon().GpioInput)(chip.path, offset, settings.bias, settings.activeLow, (error) =>
      error ? lose(error) : listener.edge(),
    );
  } catch (error) {
    throw explainRefusal(chip, offset, error);
  }
  node = watchNode(chip.path, () => {
    try {
      input.active();
    } catch (error) {
      lose(error);
    }
  });

  return {
    active() {
      try {
        return input.active();
      } catch (error) {
        throw gone(error);
      }
    },
    close,
  };
}

/** A button on a line of the GPIO character device. The chip is looked up anew at each open. */
export function gpioInput(settings: GpioSettings): InputLine {
  const hotplug = chipHotplug(settings.chip);
  return {
    whenAvailable: (retry) => hotplug.whenAvailable(retry),
    open(listener) {
      hotplug.attempting();
      try {
        return open(settings, listener);
      } catch (error) {
        throw new UserError(`${nameOf(settings)} cannot be used: ${messageOf(error)}`);
      }
    },
  };
}
