// A light of the kernel's LED class.
import { closeSync, constants, existsSync, openSync, readFileSync, writeFileSync, writeSync } from 'node:fs';
import { basename, join } from 'node:path';
import { UserError } from '../common/errors.ts';
import type { OpenOutput, OutputLine } from '../radio/ports.ts';
import { nodesIn } from './hotplug.ts';
import { fileProblem, isDenied, opening } from './system-error.ts';

const LEDS = '/sys/class/leds';

function findLed(name: string): string {
  const names = nodesIn(LEDS, () => true).map((path) => basename(path));
  if (names.includes(name)) return join(LEDS, name);
  if (names.length > 0) throw new UserError('there is no such LED.', `Use one of: ${names.join(', ')}.`);
  throw new UserError('this machine has no LEDs.', "Check the board's device tree and its LED driver.");
}

/** Takes the LED from its trigger and turns it off. */
function takeOver(folder: string): { descriptor: number; brightest: string } {
  const [trigger, brightness] = [join(folder, 'trigger'), join(folder, 'brightness')];
  try {
    // A kernel without triggers has no such file, and an LED without one needs no right to write to it.
    if (existsSync(trigger) && !readFileSync(trigger, 'utf8').includes('[none]'))
      writeFileSync(trigger, 'none');
    writeFileSync(brightness, '0');
    const brightest = readFileSync(join(folder, 'max_brightness'), 'utf8').trim();
    return { brightest, descriptor: openSync(brightness, constants.O_WRONLY) };
  } catch (error) {
    throw new UserError(
      `${folder} cannot be written (${fileProblem(error)}).`,
      isDenied(error)
        ? 'Let this user write to its "brightness" and "trigger" with a udev rule.'
        : 'Check that it is connected and that /sys is writable.',
    );
  }
}

function open(name: string, title: string): OpenOutput {
  const { descriptor, brightest } = takeOver(findLed(name));
  let closed = false;
  const set = (on: boolean): void => {
    try {
      if (closed) throw new Error('it is closed');
      writeSync(descriptor, on ? brightest : '0', 0);
    } catch (error) {
      throw new UserError(`${title} is gone (${fileProblem(error)}).`, 'Check that it is connected.');
    }
  };
  return {
    set,
    close() {
      if (closed) return;
      try {
        set(false);
      } catch {
        // One that is gone has nothing to turn off.
      }
      closed = true;
      closeSync(descriptor);
    },
  };
}

/** @param name as in /sys/class/leds */
export function ledOutput(name: string): OutputLine {
  const title = `LED ${JSON.stringify(name)}`;
  return { open: () => opening(title, () => open(name, title)) };
}
