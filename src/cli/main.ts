import { CommanderError } from 'commander';
import { codeOf, Failure, UserError } from '../common/errors.ts';
import { program } from './program.ts';

function exitCodeOf(error: unknown): number {
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
  console.error(error instanceof UserError || error instanceof Failure ? error.message : error);
  return error instanceof UserError ? 2 : 1;
}

/** Once the output has left, and whatever a peer or a name server still keeps open. */
function exit(code: number): void {
  process.stdout.write('', () => process.stderr.write('', () => setImmediate(() => process.exit(code))));
}

process.stdout.on('error', (error) => {
  // As in `talkburst ctl watch | head -1`.
  if (codeOf(error) === 'EPIPE') process.exit(0);
  console.error(`The output cannot be written (${codeOf(error)}). Send it somewhere else.`);
  process.exit(1);
});
program
  .parseAsync()
  .then(() => 0, exitCodeOf)
  .then(exit);
