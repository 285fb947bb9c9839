import { parse, stringify } from 'smol-toml';
import { messageOf, UserError } from '../common/errors.ts';
import { parseRadioConfig, type RadioConfig } from '../config/radio-config.ts';
import { readText } from '../config/text-file.ts';

function fromToml(toml: string, file: string): RadioConfig {
  const config = parseRadioConfig(toml, file);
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

/** An object is read as the file that it stands for, so the two can never differ in what they take. */
export function readConfig(given: unknown): RadioConfig {
  if (typeof given === 'string') return fromToml(readText(given), given);
  const toml = tomlOf(given);
  try {
    return fromToml(toml, 'config');
  } catch (error) {
    throw error instanceof UserError
      ? new UserError(error.message.replace(/^config, line \d+: /gm, ''))
      : error;
  }
}
