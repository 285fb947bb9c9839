import { once } from 'node:events';
import { connect } from 'node:net';
import { Failure, UserError } from '../../common/errors.ts';
import { silentLog } from '../../common/log.ts';
import { printable } from '../../common/printable.ts';
import { isAlsa, loadRadioConfig, type RadioConfig } from '../../config/radio-config.ts';
import { isSecure } from '../../config/server-uri.ts';
import { readEndpoint } from '../../config/values.ts';
import { addon } from '../../device/addon.ts';
import { checkAlsa, isAlsaBusy } from '../../device/sound.ts';
import { nativeSrtp } from '../../device/srtp.ts';
import type { Eventually } from '../../radio/ports.ts';
import { hardwareOf } from '../../station/hardware.ts';
import { systemPlatform } from '../../station/platform.ts';
import { type Check, Findings } from '../doctor/findings.ts';
import { checkOperator } from '../doctor/operator.ts';
import { type RunningRadio, runningRadio } from '../doctor/running-radio.ts';
import { checkServers } from '../doctor/servers.ts';
import {
  canMakeFolder,
  checkAnnouncements,
  checkCredentials,
  checkListening,
  checkPlayback,
  checkRecording,
} from '../preflight.ts';

/** These checks set what they try, such as a card's volume or a light. */
const CHANGES_A_DEVICE = /^volume$| gain$| output$/;

function stateFolder({ state_dir }: RadioConfig): string {
  if (canMakeFolder(state_dir)) return `${state_dir} can be written`;
  throw new UserError(
    `This user cannot write to ${state_dir}.`,
    'Give them the folder, or change state_dir.',
  );
}

function soundDevice(config: RadioConfig, direction: 'capture' | 'playback'): string {
  const name = config.audio[direction];
  if (!isAlsa(name)) {
    (direction === 'capture' ? checkRecording : checkPlayback)(config);
    return name;
  }
  const problem = checkAlsa(name, direction);
  if (problem)
    throw new UserError(
      problem,
      isAlsaBusy(problem) ? 'A running radio holds its card: stop it first.' : undefined,
    );
  return `${name} opens`;
}

function deviceChecks(config: RadioConfig): Check[] {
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
    ['microphone', () => soundDevice(config, 'capture')],
    ...gainChecks,
    ['speaker', () => soundDevice(config, 'playback')],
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

async function gpsd(address: string): Promise<string> {
  const endpoint = readEndpoint(address);
  const socket = connect({
    host: endpoint?.address,
    port: endpoint?.port ?? 0,
    signal: AbortSignal.timeout(3000),
  });
  try {
    await once(socket, 'connect');
    return `gpsd listens at ${address}`;
  } catch {
    throw new UserError(`Nothing listens at ${address}.`, 'Start gpsd, or correct location.gpsd.');
  } finally {
    socket.destroy();
  }
}

async function checkMachine(config: RadioConfig, runsHere: boolean, findings: Findings): Promise<void> {
  const { account, channel, control, location } = config;
  await findings.check(['state', () => stateFolder(config)]);
  if (control.listen !== 'none')
    await findings.check([
      'control API',
      () => checkListening(control.listen).then(() => `${control.listen} is on this machine`),
    ]);
  if (location.gpsd !== 'none') await findings.check(['location', () => gpsd(location.gpsd)]);
  if (!(await findings.check(['native addon', () => addon() && 'loads'])))
    return findings.skip('devices', 'they need the addon');
  for (const check of deviceChecks(config)) {
    if (runsHere && CHANGES_A_DEVICE.test(check[0]))
      findings.skip(check[0], 'that would disturb the running radio');
    else await findings.check(check);
  }
  if (channel.some(({ announcement }) => announcement))
    await findings.check([
      'announcements',
      () => {
        checkAnnouncements(config);
        return 'each can be played';
      },
    ]);
  if (account.srtp !== 'off' && isSecure(account.proxy)) await findings.check(['encryption', srtp]);
  if (account.srtp === 'required')
    findings.skip("server's SRTP", 'only a call shows whether the server has it');
}

async function checkNetwork(
  config: RadioConfig,
  running: RunningRadio | undefined,
  findings: Findings,
): Promise<void> {
  const platform = systemPlatform(silentLog);
  const { operator } = config;
  const complete = operator
    ? await checkOperator({ ...config, operator }, platform, running, findings)
    : config;
  if (complete) await checkServers(complete, platform, running !== undefined, findings);
  else findings.skip('server', 'that needs what the operator gives');
}

function verdictOf({ unchecked, warnings }: Findings): string {
  const skipped = unchecked.map(({ subject }) => subject).join(', ');
  if (skipped) return `No check failed, but these were not checked: ${printable(skipped)}.`;
  return warnings.length > 0 ? 'No check failed, but see the warnings.' : 'All is well.';
}

export async function doctor(options: { config: string; board?: string; json?: boolean }): Promise<void> {
  const findings = new Findings(options.json ? () => {} : console.log);
  const warn = (warning: string): void => findings.warn(warning);
  const config = loadRadioConfig(options.config, options.board, warn);
  findings.add('configuration', true, `${options.config} is valid`);
  const running = await runningRadio(config);
  if (running) {
    const { service, problem } = running;
    findings.add(
      'running radio',
      service === 'ready' && !problem,
      problem?.message ?? `its service is ${service}`,
    );
  }
  await checkMachine(config, running !== undefined, findings);
  const readable = await findings.check([
    'secrets',
    () => {
      checkCredentials(config, warn);
      return 'any password, token and certificate can be read';
    },
  ]);
  if (readable) await checkNetwork(config, running, findings);
  else findings.skip('server', 'that needs the secrets');

  const { checks, unchecked, warnings } = findings;
  // What a running radio reports is the effect, and a later check may show the cause.
  const failures = checks.filter(({ ok }) => !ok);
  const failed = failures.length;
  const first = failures.find(({ subject }) => subject !== 'running radio') ?? failures[0];
  if (options.json)
    console.log(
      JSON.stringify({ ok: failed === 0, firstFailure: first ?? null, checks, unchecked, warnings }, null, 2),
    );
  else if (first)
    console.log(
      `\nThe first step that fails is ${printable(`"${first.subject}": ${first.message.replace(/\n */g, ' ')}`)}`,
    );
  else console.log(`\n${verdictOf(findings)} The doctor makes no call, so try one.`);
  if (failed > 0) throw new Failure(`${failed} of ${checks.length} checks failed.`);
}
