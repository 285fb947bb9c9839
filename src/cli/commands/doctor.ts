import { accessSync, constants, existsSync } from 'node:fs';
import { dirname } from 'node:path';
import { Failure, messageOf, UserError } from '../../common/errors.ts';
import { silentLog } from '../../common/log.ts';
import type { Platform } from '../../common/platform.ts';
import { printable } from '../../common/printable.ts';
import { isAlsa, loadRadioConfig, type RadioConfig } from '../../config/radio-config.ts';
import { readSecret } from '../../config/secrets.ts';
import { isSecure } from '../../config/server-uri.ts';
import { addon } from '../../device/addon.ts';
import { checkAlsa, isAlsaBusy, openMicrophone } from '../../device/sound.ts';
import { nativeSrtp } from '../../device/srtp.ts';
import type { Eventually } from '../../radio/ports.ts';
import { hardwareOf } from '../../station/hardware.ts';
import { systemPlatform } from '../../station/platform.ts';
import { probeAccount } from '../probe-account.ts';

/** A check gives what it found, or throws what is wrong and the fix. */
type Check = readonly [subject: string, run: () => string | Promise<string>];

function writable(path: string, key: string): string {
  let nearest = path;
  while (!existsSync(nearest)) nearest = dirname(nearest);
  try {
    accessSync(nearest === path ? path : `${nearest}/.`, constants.W_OK);
    return `${path} can be written`;
  } catch {
    throw new UserError(`This user cannot write to ${path}.`, `Give them the folder, or change ${key}.`);
  }
}

function soundDevice(name: string, direction: 'capture' | 'playback', { clock }: Platform): string {
  if (!isAlsa(name)) {
    if (direction === 'capture') openMicrophone(name, clock).close();
    return direction === 'playback' && name !== 'none'
      ? writable(name.slice('file:'.length), 'audio.playback')
      : name;
  }
  const problem = checkAlsa(name, direction);
  if (problem)
    throw new UserError(
      problem,
      isAlsaBusy(problem) ? 'A running radio holds its card: stop it first.' : undefined,
    );
  return `${name} opens`;
}

function deviceChecks(config: RadioConfig, platform: Platform): Check[] {
  const { buttons, knobs, outputs, mixer, microphoneMixer } = hardwareOf(config);
  const ignore = (): void => {};
  const opens = async (opening: Eventually<{ close(): unknown }>): Promise<string> => {
    await (await opening).close();
    return 'opens';
  };
  const volume = async (): Promise<string> => {
    try {
      await mixer?.set(config.audio.volume / 100);
      return mixer ? "set by the card's mixer" : 'set in software';
    } catch (error) {
      // Only a control that was asked for by name has to be there.
      if (config.audio.mixer) throw error;
      return 'set in software, as the card has no control for it';
    }
  };
  const gain = config.audio.microphone_gain;
  const gainChecks: Check[] = [];
  if (microphoneMixer && gain !== undefined) {
    const set = async (): Promise<string> => {
      await microphoneMixer.set(gain / 100);
      return `set to ${gain} by the card's mixer`;
    };
    gainChecks.push(['microphone gain', set]);
  }
  return [
    ['microphone', () => soundDevice(config.audio.capture, 'capture', platform)],
    ...gainChecks,
    ['speaker', () => soundDevice(config.audio.playback, 'playback', platform)],
    ['volume', volume],
    ...buttons.map(
      ({ action, line, name }): Check => [
        `${action} button`,
        async () => {
          const input = await line.open({ edge: ignore, lost: ignore });
          const pressed = input.active();
          input.close();
          if (pressed)
            throw new UserError(`${name} reads as pressed.`, 'Let it go, or check its bias and active_low.');
          return `${name} reads as released`;
        },
      ],
    ),
    ...knobs.map(
      ({ action, dial }): Check => [
        `${action} knob`,
        () => opens(dial.open({ turned: ignore, lost: ignore })),
      ],
    ),
    ...outputs.map(({ shows, line }): Check => [`${shows} output`, () => opens(line.open())]),
  ];
}

function srtp(): string {
  const problem = nativeSrtp.problem();
  if (problem) throw new UserError(problem);
  return 'libsrtp2 loads';
}

interface Finding {
  readonly subject: string;
  readonly ok: boolean;
  readonly message: string;
}

async function examine([subject, run]: Check): Promise<Finding> {
  try {
    return { subject, ok: true, message: await run() };
  } catch (error) {
    return { subject, ok: false, message: messageOf(error) };
  }
}

const rowOf = ({ subject, ok, message }: Finding): string =>
  printable(`${(ok ? 'ok' : 'FAIL').padEnd(6)}${subject.padEnd(21)}${message.replace(/\n */g, ' ')}`);

export async function doctor(options: { config: string; board?: string; json?: boolean }): Promise<void> {
  const config = loadRadioConfig(options.config, options.board);
  const platform = systemPlatform(silentLog);
  const checks: Finding[] = [];
  const check = async (each: Check): Promise<boolean> => {
    const finding = await examine(each);
    checks.push(finding);
    if (!options.json) console.log(rowOf(finding));
    return finding.ok;
  };
  const tokenFile = config.account.access_token_file;

  await check(['configuration', () => `${options.config} is valid`]);
  await check(['state', () => writable(config.state_dir, 'state_dir')]);
  if (tokenFile)
    await check(['access token', () => readSecret(tokenFile, 'account.access_token_file') && 'can be read']);
  if (await check(['native addon', () => addon() && 'loads'])) {
    for (const each of deviceChecks(config, platform)) await check(each);
    if (config.account.srtp !== 'off' && isSecure(config.account.proxy)) await check(['encryption', srtp]);
  }
  // Each of these needs the one before.
  for (const step of probeAccount(config, platform)) if (!(await check(step))) break;

  const failed = checks.filter(({ ok }) => !ok).length;
  if (options.json) console.log(JSON.stringify({ ok: failed === 0, checks }, null, 2));
  else console.log(failed === 0 ? '\nAll is well.' : '');
  if (failed > 0) throw new Failure(`${failed} of ${checks.length} checks failed.`);
}
