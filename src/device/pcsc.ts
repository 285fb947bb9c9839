import { printable } from '../common/printable.ts';
import type { Channel } from '../sim/ports.ts';
import { SimError } from '../sim/sim.ts';
import { addon } from './addon.ts';
import { errnoName } from './system-error.ts';

/** The addon gives PC/SC's errors as these. */
const PROBLEMS: Readonly<Record<string, readonly [problem: string, fix: string]>> = {
  ENOENT: ['The PC/SC library is not installed.', 'Install pcscd and libpcsclite1.'],
  ECONNREFUSED: ['The PC/SC service is not running.', 'Start pcscd.'],
  EACCES: ['The PC/SC service refuses this user.', 'Allow the user in its polkit rules.'],
  ENODEV: ['There is no card reader.', 'Plug one in, and check that pcscd has a driver for it.'],
  ENXIO: ['The card reader holds no card.', 'Insert the SIM.'],
  EBUSY: ['Another program is using the card.', 'Stop that program.'],
};

function fail(error: unknown): never {
  throw new SimError(
    ...(PROBLEMS[errnoName(error) ?? ''] ?? ['The card does not answer.', 'Check that it is seated well.']),
  );
}

/** The first card in a reader whose name has `wanted` in it. */
export async function openCard(wanted = ''): Promise<Channel> {
  const all = (await addon().listCardReaders().catch(fail)).split('\0').filter(Boolean);
  const readers = all.filter((name) => name.toLowerCase().includes(wanted.toLowerCase()));
  let problem: unknown;
  for (const reader of readers) {
    const card = new (addon().SmartCard)(reader);
    try {
      await card.open();
      return { transmit: (command) => card.transmit(command).catch(fail), close: () => card.close() };
    } catch (error) {
      // An empty slot says less than any other fault.
      if (problem === undefined || errnoName(error) !== 'ENXIO') problem = error;
    }
  }
  if (readers.length > 0) fail(problem);
  throw new SimError(
    'No card reader has that name.',
    `Set sim.reader to one of: ${printable(all.join(', '))}.`,
  );
}
