import { existsSync, readFileSync, realpathSync } from 'node:fs';
import { basename, dirname, join, relative, resolve } from 'node:path';
import { replaceFile } from '../../common/atomic-file.ts';
import { codeOf, Failure, UserError } from '../../common/errors.ts';
import { labelOf } from '../../config/radio-config.ts';
import { type Gathered, gather } from '../provision/gather.ts';
import { eraseSources, finishErasing, IN_FORCE, install } from '../provision/install.ts';
import { printWarning } from '../warning.ts';

interface ProvisionOptions {
  readonly into?: string;
  readonly board?: string;
  readonly json?: boolean;
}

const REPORT = 'provision.txt';

function tell({ config, wifi }: Gathered, verdict: string, { into, json }: ProvisionOptions): void {
  const facts = { uri: labelOf(config), channels: config.channel.length, wifi: wifi !== undefined };
  console.log(json ? JSON.stringify({ ...facts, installed: into !== undefined }) : verdict);
}

const summaryOf = ({ config, config: { channel }, wifi }: Gathered): string =>
  `${labelOf(config)}, ${channel.length} channel${channel.length === 1 ? '' : 's'}, ${wifi ? '' : 'no '}Wi-Fi`;

/** With the line ends that any editor shows. A report that stands already is not written again. */
function report(folder: string, lines: string[]): void {
  const path = join(folder, REPORT);
  const text = `${lines.join('\n')}\n`.replaceAll('\n', '\r\n');
  if (!existsSync(path) || readFileSync(path, 'utf8') !== text) replaceFile(path, text);
}

const realPath = (path: string): string => (existsSync(path) ? realpathSync(path) : resolve(path));

function putInForce(file: string, into: string, options: ProvisionOptions): void {
  const folder = dirname(file);
  const name = basename(file);
  const inForce = join(into, IN_FORCE);
  if (realPath(folder) === realPath(into) || realPath(file) === realPath(inForce)) {
    throw new UserError(`${file} is in the folder that it would be installed in.`, 'Keep it somewhere else.');
  }
  if (finishErasing(folder) && !existsSync(file)) return;

  const warnings: string[] = [];
  let gathered: Gathered;
  try {
    gathered = gather(file, options, (warning) => warnings.push(warning));
  } catch (error) {
    if (error instanceof UserError && existsSync(file)) {
      report(folder, [
        `${name} is refused.`,
        error.message,
        existsSync(inForce) ? 'The last good settings stay in force.' : 'The radio has no settings yet.',
        `Fix ${name} and start the radio again, or delete it: any password in it is still readable.`,
      ]);
    }
    throw error;
  }

  // The sources go last, so after a power cut anywhere here the next boot does it all again.
  install(gathered, into);
  const verdict = `${name} is in force: ${summaryOf(gathered)}.`;
  const listed = (heading: string, paths: readonly string[]): string[] =>
    paths.length > 0
      ? [`${heading}: ${paths.map((path) => relative(realPath(folder), realPath(path))).join(', ')}.`]
      : [];
  report(folder, [
    verdict,
    'It has been erased from here, since it may hold passwords.',
    ...listed('Taken in with it', gathered.taken),
    ...listed('Erased too, as they hold secrets', gathered.secrets),
    ...warnings.map((warning) => `Warning: ${warning}`),
  ]);
  eraseSources(file, gathered.secrets);
  for (const warning of warnings) printWarning(warning);
  tell(gathered, verdict, options);
}

/** Checks a provisioning file. With `into`, as on a radio, also puts it in force and erases it. */
export function provision(file: string, options: ProvisionOptions): void {
  if (options.into === undefined) {
    const gathered = gather(file, options, printWarning);
    tell(gathered, `${file} is good: ${summaryOf(gathered)}.`, options);
    return;
  }
  try {
    putInForce(file, options.into, options);
  } catch (error) {
    if (!codeOf(error) || !(error instanceof Error)) throw error;
    throw new Failure(`Provisioning stopped: ${error.message}. Both folders must be writable and have room.`);
  }
}
