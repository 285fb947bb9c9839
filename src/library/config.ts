import { parse, stringify } from 'smol-toml';
import { messageOf, UserError } from '../common/errors.ts';
import { suggest } from '../common/schema.ts';
import { parseRadioConfig, type RadioConfig } from '../config/radio-config.ts';
import { readText, type Warn } from '../config/text-file.ts';

function fromToml(toml: string, file: string, warn: Warn): RadioConfig {
  const config = parseRadioConfig(toml, file, undefined, warn);
  // A library opens no port unasked.
  const asked = Object.hasOwn(Object(parse(toml).control), 'listen');
  return asked ? config : { ...config, control: { ...config.control, listen: 'none' } };
}

function tomlOf(object: unknown): string {
  try {
    return stringify(object);
  } catch (error) {
    throw new UserError(
      `The configuration is neither a path nor plain data (${messageOf(error)}).`,
      'Give an object with the keys of the TOML file.',
    );
  }
}

const withoutLines = (message: string): string => message.replace(/^config, line \d+: /gm, '');

const OPTIONS = ['microphone', 'speaker', 'logger'];

/** A setting that is given as an option, such as `tls`, would have no effect. */
export function checkOptions(options: object): void {
  const stray = Object.keys(options).find((key) => !OPTIONS.includes(key));
  if (stray !== undefined)
    throw new UserError(
      `There is no option "${stray}". Settings go in the configuration.`,
      suggest(stray, OPTIONS),
    );
}

/** An object is read as the file that it stands for, so the two can never differ in what they take. */
export function readConfig(given: unknown, warn: Warn): RadioConfig {
  if (typeof given === 'string') return fromToml(readText(given, warn), given, warn);
  const toml = tomlOf(given);
  try {
    return fromToml(toml, 'config', (warning) => warn(withoutLines(warning)));
  } catch (error) {
    throw error instanceof UserError ? new UserError(withoutLines(error.message)) : error;
  }
}
