import { codeOf, UserError } from '../../common/errors.ts';
import type { Log } from '../../common/log.ts';
import { formatEndpoint } from '../../common/network.ts';
import type { Platform } from '../../common/platform.ts';
import { ControlServer } from '../../control/server.ts';
import { addon } from '../../device/addon.ts';
import { nativeCodecs } from '../../device/codecs.ts';
import { openMicrophone, openSpeaker } from '../../device/sound.ts';
import { synthesise } from '../../device/voice.ts';
import type { Radio, RadioEvent } from '../../radio/radio.ts';
import { assembleRadio } from '../assemble.ts';
import { loadRadioConfig, type RadioConfig } from '../config/radio-config.ts';
import { readEndpoint } from '../config/values.ts';
import { keepFieldLog } from '../field-log/keep.ts';
import { hardwareOf } from '../hardware.ts';
import { keptToken, StateStore } from '../state.ts';
import { reportToSystemd } from '../supervision.ts';
import { createLog, stopSignal, systemPlatform } from '../system.ts';

async function serveControl(
  radio: Radio,
  config: RadioConfig,
  platform: Platform,
): Promise<ControlServer | undefined> {
  const endpoint = readEndpoint(config.control.listen);
  if (!endpoint) return undefined;
  const server = new ControlServer(radio, config.control.token ?? keptToken(config.state_dir), platform);
  try {
    platform.log.info(
      { url: `ws://${formatEndpoint(await server.listen(endpoint))}/rpc` },
      'control API listening',
    );
  } catch (error) {
    const cause = codeOf(error) === 'EADDRINUSE' ? 'it is in use, perhaps by another radio' : codeOf(error);
    throw new UserError(
      `The control API cannot listen on ${config.control.listen}: ${cause}.`,
      'Change control.listen.',
    );
  }
  return server;
}

/** Messages and attachments are the users' own, and stay out of the log. */
function logEvent(log: Log, event: RadioEvent): void {
  if (event.type === 'status') {
    const { service, preEstablished, channel, call, floor, talker } = event;
    log.info({ service, preEstablished, channel, call: call?.state, floor, talker: talker?.uri }, 'status');
    return;
  }
  const { type, ...facts } = event;
  const trouble = type === 'fault' || ('refusal' in event && event.refusal !== undefined);
  const call = 'call' in event ? { ...event.call, items: undefined } : undefined;
  log[trouble ? 'warn' : 'info']({ ...facts, call, items: undefined }, type);
}

export async function run(options: { config: string; board?: string }): Promise<void> {
  const config = loadRadioConfig(options.config, options.board);
  addon();
  const log = createLog(config.log.level);
  const platform = systemPlatform(log);
  const stopped = stopSignal();
  const store = new StateStore(config.state_dir, log);
  const microphone = openMicrophone(config.audio.capture, platform.clock);
  const speaker = openSpeaker(config.audio.playback, platform.clock);
  const parts = {
    platform,
    microphone,
    speaker,
    codecs: nativeCodecs,
    voice: synthesise,
    ...hardwareOf(config),
  };
  const radio = assembleRadio(config, store.state, parts);
  let channel = radio.status.channel;
  radio.listen((event) => {
    logEvent(log, event);
    if (event.type !== 'status' || event.channel === channel) return;
    channel = event.channel;
    store.save({ channel: channel ?? undefined });
  });
  const control = await serveControl(radio, config, platform);
  const closeFieldLog = keepFieldLog(radio, config, platform);
  radio.start();
  const stopping = reportToSystemd(radio, platform.clock);

  await stopped;
  stopping();
  await Promise.all([closeFieldLog(), radio.stop()]);
  control?.close();
  microphone.close();
  speaker.close();
}
