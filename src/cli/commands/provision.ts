import { existsSync, mkdirSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { flush, replaceFile } from '../../common/atomic-file.ts';
import { codeOf, Failure, UserError } from '../../common/errors.ts';
import { parseRadioConfig, type RadioConfig } from '../../config/radio-config.ts';
import { readText } from '../../config/text-file.ts';
import { splitWifi, supplicantConfig } from '../../config/wifi-config.ts';

interface ProvisionOptions {
  readonly into?: string;
  readonly board?: string;
  readonly json?: boolean;
}

/** The one folder that the image's sandbox lets the client write to. */
const STATE_DIR = '/var/lib/talkburst';
const REPORT = 'provision.txt';
const BEING_ERASED = 'talkburst.erase';

/** With no text, removes it. */
function replace(path: string, text: string | undefined): void {
  if (text !== undefined) return void replaceFile(path, text);
  rmSync(path, { force: true });
  flush(dirname(path));
}

/** Deleting a file from FAT leaves its contents for any undelete tool. */
function erase(path: string): void {
  writeFileSync(path, Buffer.alloc(statSync(path).size), { flag: 'r+' });
  flush(path);
  rmSync(path);
  flush(dirname(path));
}

/** What the parser takes, but would keep the client from starting inside the image. */
function checkPaths(config: RadioConfig, toml: string, name: string, onRadio: boolean): void {
  if (/^\s*["']?state_dir\b/m.test(toml) && config.state_dir !== STATE_DIR) {
    throw new UserError(`${name}: state_dir must be ${STATE_DIR} on a flashed radio.`, 'Leave it out.');
  }
  const fileOf = (device: string): string | undefined => /^file:(.+)/.exec(device)?.[1];
  const inputs = {
    'account.password_file': config.account.password_file,
    'account.access_token_file': config.account.access_token_file,
    'audio.capture': fileOf(config.audio.capture),
  };
  for (const [key, path] of Object.entries(inputs)) {
    if (path === undefined || !onRadio || existsSync(path)) continue;
    throw new UserError(
      `${name}: ${key} names a file that the radio does not have.`,
      'Only this one file is taken from the boot partition, so put everything in it.',
    );
  }
  const recording = fileOf(config.audio.playback);
  if (recording !== undefined && dirname(recording) !== STATE_DIR) {
    throw new UserError(
      `${name}: audio.playback can be a file only in ${STATE_DIR}.`,
      'Name a sound device.',
    );
  }
}

function examine(file: string, { into, board }: ProvisionOptions) {
  // The bare name reads better in a report, and no relative path can then find a file beside it.
  const name = into ? basename(file) : file;
  const parts = splitWifi(readText(file));
  const config = parseRadioConfig(parts.radio, name, board);
  checkPaths(config, parts.radio, name, into !== undefined);
  const wifi = supplicantConfig(parts.wifi, name);
  const channels = `${config.channel.length} channel${config.channel.length === 1 ? '' : 's'}`;
  return {
    radio: parts.radio,
    wifi,
    facts: { uri: config.account.uri, channels: config.channel.length, wifi: wifi !== undefined },
    summary: `${config.account.uri}, ${channels}, ${wifi ? '' : 'no '}Wi-Fi`,
  };
}

/** With the line ends that any editor shows. A report that stands already is not written again. */
function report(folder: string, lines: string[]): void {
  const path = join(folder, REPORT);
  const text = `${lines.join('\n')}\n`.replaceAll('\n', '\r\n');
  if (!existsSync(path) || readFileSync(path, 'utf8') !== text) replace(path, text);
}

function install(file: string, into: string, options: ProvisionOptions): void {
  const folder = dirname(file);
  const name = basename(file);
  const doomed = join(folder, BEING_ERASED);
  const inForce = join(into, 'config.toml');
  if (resolve(folder) === resolve(into)) {
    throw new UserError(`${file} is in the folder that it would be installed in.`, 'Keep it somewhere else.');
  }
  if (existsSync(doomed)) {
    erase(doomed);
    if (!existsSync(file)) return;
  }

  let taken: ReturnType<typeof examine>;
  try {
    taken = examine(file, options);
  } catch (error) {
    if (error instanceof UserError && existsSync(file)) {
      report(folder, [
        `${name} is refused.`,
        error.message,
        existsSync(inForce) ? 'The last good settings stay in force.' : 'The radio has no settings yet.',
        `Mend ${name} and start the radio again, or delete it: any password in it is still readable.`,
      ]);
    }
    throw error;
  }

  // The file goes last, so after a power cut anywhere here the next boot does it all again.
  mkdirSync(into, { recursive: true, mode: 0o700 });
  flush(dirname(resolve(into)));
  replace(join(into, 'wifi.conf'), taken.wifi);
  replace(inForce, taken.radio);
  const verdict = `${name} is in force: ${taken.summary}.`;
  report(folder, [verdict, 'It has been erased from here, since it may hold passwords.']);
  // Under another name, so that a half-erased file is never taken for a new one.
  renameSync(file, doomed);
  flush(folder);
  erase(doomed);
  console.log(options.json ? JSON.stringify({ ...taken.facts, installed: true }) : verdict);
}

/** Checks a provisioning file. With `into`, as on a radio, also puts it in force and erases it. */
export function provision(file: string, options: ProvisionOptions): void {
  if (options.into === undefined) {
    const { facts, summary } = examine(file, options);
    console.log(
      options.json ? JSON.stringify({ ...facts, installed: false }) : `${file} is good: ${summary}.`,
    );
    return;
  }
  try {
    install(file, options.into, options);
  } catch (error) {
    if (!codeOf(error) || !(error instanceof Error)) throw error;
    throw new Failure(`Provisioning stopped: ${error.message}. Both folders must be writable and have room.`);
  }
}
