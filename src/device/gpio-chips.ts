// Finds a line by the names a board profile uses, since chip numbers change from one kernel to the next.
import { basename, dirname } from 'node:path';
import { UserError } from '../common/errors.ts';
import { addon } from './addon.ts';
import { Hotplug, nodesIn } from './hotplug.ts';
import type { GpioChip } from './native.d.ts';
import { errnoName, fileProblem, isDenied } from './system-error.ts';

export type FoundChip = GpioChip & { readonly path: string };

const MOST_NAMES_SHOWN = 16;

const isChipNode = (name: string): boolean => /^gpiochip\d+$/.test(name);

/** Where the chip that `findChip` would be asked for may appear. */
export const chipHotplug = (wanted: string): Hotplug =>
  wanted.includes('/')
    ? new Hotplug(dirname(wanted), (name) => name === basename(wanted))
    : new Hotplug('/dev', isChipNode);

async function readChip(path: string): Promise<FoundChip> {
  try {
    return { ...(await addon().readGpioChip(path)), path };
  } catch (error) {
    if (error instanceof UserError) throw error;
    if (isDenied(error)) {
      throw new UserError(
        `this user has no permission to open ${path}.`,
        'Add the user to the group that owns it (often "gpio"), or give it one with a udev rule.',
      );
    }
    const code = errnoName(error);
    const cause =
      code === 'ENOTTY' || code === 'EISDIR' ? 'is not a GPIO chip' : `does not open (${fileProblem(error)})`;
    throw new UserError(`${path} ${cause}.`, '"gpiodetect" lists the chips.');
  }
}

/** @param wanted a label, a name such as `gpiochip0`, or a path */
export async function findChip(wanted: string): Promise<FoundChip> {
  if (wanted.includes('/')) return readChip(wanted);
  const nodes = await nodesIn('/dev', isChipNode);
  if (nodes.includes(`/dev/${wanted}`)) return readChip(`/dev/${wanted}`);

  const chips: FoundChip[] = [];
  let unreadable: unknown;
  for (const node of nodes) {
    try {
      chips.push(await readChip(node));
    } catch (error) {
      unreadable ??= error;
    }
  }
  const [match, ...others] = chips.filter(({ label }) => label === wanted);
  if (match && others.length === 0) return match;
  if (match) {
    const paths = [match, ...others].map(({ path }) => path).join(', ');
    throw new UserError(`several chips have that label (${paths}).`, 'Name one by its path.');
  }
  if (unreadable) throw unreadable;
  if (chips.length === 0) {
    throw new UserError(
      'this machine has no GPIO chips.',
      "Check the board's device tree and its GPIO driver.",
    );
  }
  const present = chips.map(({ name, label }) => `"${label}" (${name})`).join(', ');
  throw new UserError('there is no such chip.', `Use one of: ${present}.`);
}

/** @param wanted a line's name or offset */
export function findOffset({ lines }: GpioChip, wanted: string | number): number {
  const offsets = `an offset from 0 to ${lines.length - 1}`;
  if (typeof wanted === 'number') {
    if (lines[wanted]) return wanted;
    throw new UserError('the chip has no such line.', `Use ${offsets}.`);
  }
  const matches = lines.flatMap(({ name }, offset) => (name !== '' && name === wanted ? [offset] : []));
  if (matches.length > 1) {
    throw new UserError('several lines have that name.', `Use one of their offsets: ${matches.join(', ')}.`);
  }
  if (matches[0] !== undefined) return matches[0];
  if (/^\d+$/.test(wanted) && lines[Number(wanted)]) return Number(wanted);

  const names = lines.map(({ name }) => name).filter((name) => name !== '');
  const shown =
    names.slice(0, MOST_NAMES_SHOWN).join(', ') + (names.length > MOST_NAMES_SHOWN ? ', ...' : '');
  throw new UserError(
    'the chip has no line of that name.',
    names.length > 0 ? `Use ${offsets}, or one of: ${shown}.` : `Its lines have no names, so use ${offsets}.`,
  );
}
