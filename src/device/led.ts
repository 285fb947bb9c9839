// A light of the kernel's LED class.
import { constants, type FileHandle, open, readFile, writeFile } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { UserError } from '../common/errors.ts';
import type { OutputLine } from '../radio/ports.ts';
import { nodesIn } from './hotplug.ts';
import { fileProblem, isDenied, opening } from './system-error.ts';

const LEDS = '/sys/class/leds';

async function findLed(name: string): Promise<string> {
  const names = (await nodesIn(LEDS, () => true)).map((path) => basename(path));
  if (names.includes(name)) return join(LEDS, name);
  if (names.length > 0) throw new UserError('there is no such LED.', `Use one of: ${names.join(', ')}.`);
  throw new UserError('this machine has no LEDs.', "Check the board's device tree and its LED driver.");
}

/** Takes the LED from its trigger and turns it off. */
async function takeOver(folder: string): Promise<{ file: FileHandle; brightest: string }> {
  const [trigger, brightness] = [join(folder, 'trigger'), join(folder, 'brightness')];
  try {
    // A kernel without triggers has no such file, and an LED without one needs no right to write to it.
    const triggers = await readFile(trigger, 'utf8').catch(() => '[none]');
    if (!triggers.includes('[none]')) await writeFile(trigger, 'none');
    await writeFile(brightness, '0');
    const brightest = (await readFile(join(folder, 'max_brightness'), 'utf8')).trim();
    return { brightest, file: await open(brightness, constants.O_WRONLY) };
  } catch (error) {
    throw new UserError(
      `${folder} cannot be written (${fileProblem(error)}).`,
      isDenied(error)
        ? 'Let this user write to its "brightness" and "trigger" with a udev rule.'
        : 'Check that it is connected and that /sys is writable.',
    );
  }
}

/** @param name as in /sys/class/leds */
export function ledOutput(name: string): OutputLine {
  const title = `LED ${JSON.stringify(name)}`;
  return {
    async open() {
      const { file, brightest } = await opening(title, async () => takeOver(await findLed(name)));
      const set = async (on: boolean): Promise<void> => {
        try {
          await file.write(on ? brightest : '0', 0);
        } catch (error) {
          throw new UserError(`${title} is gone (${fileProblem(error)}).`, 'Check that it is connected.');
        }
      };
      // One that is gone has nothing to turn off.
      const close = (): Promise<void> =>
        set(false)
          .finally(() => file.close())
          .catch(() => {});
      return { set, close };
    },
  };
}
