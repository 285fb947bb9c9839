import { isDeepStrictEqual } from 'node:util';
import { codeOf, UserError } from '../../common/errors.ts';
import type { Log } from '../../common/log.ts';
import { formatEndpoint } from '../../common/network.ts';
import type { Platform } from '../../common/platform.ts';
import { Trace } from '../../common/trace.ts';
import { ControlServer } from '../../control/server.ts';
import { addon } from '../../device/addon.ts';
import { nativeCodecs } from '../../device/codecs.ts';
import { gpsdLocator } from '../../device/gpsd.ts';
import { openMicrophone, openSpeaker } from '../../device/sound.ts';
import { synthesise } from '../../device/voice.ts';
import type { Radio, RadioEvent } from '../../radio/radio.ts';
import { assembleRadio, stateOf } from '../assemble.ts';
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
  trace: Trace,
): Promise<ControlServer | undefined> {
  const endpoint = readEndpoint(config.control.listen);
  if (!endpoint) return undefined;
  const token = config.control.token ?? keptToken(config.state_dir);
  const server = new ControlServer(radio, token, platform, trace);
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
  const store = new StateStore(config.state_dir, platform);
  const microphone = openMicrophone(config.audio.capture, platform.clock);
  const speaker = openSpeaker(config.audio.playback, platform.clock);
  const gpsd = readEndpoint(config.location.gpsd);
  const locator = gpsd && gpsdLocator(platform, gpsd);
  const trace = new Trace(platform.clock);
  const parts = {
    platform: { ...platform, network: trace.tap(platform.network) },
    locator,
    microphone,
    speaker,
    codecs: nativeCodecs,
    voice: synthesise,
    ...hardwareOf(config),
  };
  const radio = assembleRadio(config, store.state, parts);
  let kept = stateOf(radio.status, config);
  radio.listen((event) => {
    logEvent(log, event);
    const state = event.type === 'status' ? stateOf(event, config) : kept;
    if (isDeepStrictEqual(state, kept)) return;
    // An emergency is on the disk before anything else can happen. A knob may still be turning.
    store.save(state, isDeepStrictEqual(state.distress, kept.distress) ? 'soon' : 'now');
    kept = state;
  });
  const control = await serveControl(radio, config, platform, trace);
  const closeFieldLog = keepFieldLog(radio, config, platform);
  radio.start();
  const stopping = reportToSystemd(radio, platform.clock);

  await stopped;
  stopping();
  store.flush();
  await Promise.all([closeFieldLog(), radio.stop()]);
  locator?.close();
  control?.close();
  microphone.close();
  speaker.close();
}
