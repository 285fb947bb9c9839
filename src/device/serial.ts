import type { SerialLine } from '../sim/ports.ts';
import { SimError } from '../sim/sim.ts';
import { addon } from './addon.ts';
import { errnoName, fileProblem, isDenied } from './system-error.ts';

function explain(path: string, error: unknown): SimError {
  const name = errnoName(error);
  if (isDenied(error))
    return new SimError(`This user may not open ${path}.`, 'Add the user to the group "dialout".');
  if (name === 'EBUSY')
    return new SimError(`Another program has ${path}.`, 'Stop it, or have ModemManager ignore this port.');
  const cause = name === 'ENOTTY' ? 'it is not a serial port' : fileProblem(error);
  return new SimError(
    `The modem at ${path} cannot be used: ${cause}.`,
    'Check that it is on, and sim.device.',
  );
}

/** A modem's AT port. */
export async function openSerial(path: string): Promise<SerialLine> {
  const port = new (addon().SerialPort)(path);
  const fail = (error: unknown): never => {
    throw explain(path, error);
  };
  await port.open().catch(fail);
  return {
    transfer: (text, waitMs) =>
      port.transfer(Buffer.from(text), waitMs).then((read) => read.toString('latin1'), fail),
    close: () => port.close(),
  };
}
