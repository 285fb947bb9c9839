import { messageOf } from '../common/errors.ts';
import { silentLog } from '../common/log.ts';
import type { Caller } from '../control/methods.ts';
import { answer, notification } from '../control/rpc.ts';
import type { RadioEvent } from '../radio/radio.ts';
import { ALL_FEATURES } from '../station/all-features.ts';
import { Station } from '../station/station.ts';
import { HostButtons } from './buttons.ts';
import { checkOptions, readConfig } from './config.ts';
import { asSetupError, TalkburstError } from './error.ts';
import { hostMicrophone, hostSpeaker } from './sound.ts';
import type { Radio, RadioOptions, Status } from './talkburst.d.ts';

const CODES: Readonly<Record<number, TalkburstError['code']>> = {
  [-32_000]: 'refused',
  [-32_600]: 'invalid',
  [-32_601]: 'invalid',
  [-32_602]: 'invalid',
};

const stopped = (): TalkburstError =>
  new TalkburstError('not-running', 'The radio has been stopped. Make another with createRadio().');

// Requests and events go through the control API's own JSON, so they are the same, and share nothing with the radio.
const paramsOf = (event: RadioEvent) => JSON.parse(notification(event)).params;

function requestText(method: string, params: unknown): string {
  try {
    return JSON.stringify({ jsonrpc: '2.0', id: 0, method, params });
  } catch (error) {
    throw new TalkburstError(
      'invalid',
      `The parameters are not JSON (${messageOf(error)}). Give plain data.`,
    );
  }
}

function openStation(config: unknown, options: RadioOptions, buttons: HostButtons): Station {
  const { microphone, speaker, logger = silentLog } = options;
  try {
    checkOptions(options);
    const read = readConfig(config, (warning) => logger.warn({}, warning));
    return new Station(read, ALL_FEATURES, logger, {
      microphone: microphone && hostMicrophone(microphone, logger),
      speaker: speaker && hostSpeaker(speaker),
      buttons: buttons.wiring,
    });
  } catch (error) {
    throw asSetupError(error);
  }
}

export function embed(config: unknown, options: RadioOptions): Radio {
  const buttons = new HostButtons();
  const station = openStation(config, options, buttons);
  const { radio, trace, platform } = station;
  const caller: Caller = {
    radio,
    trace,
    press: () => radio.press(caller),
    release: () => radio.release(caller),
  };
  const waiters = new Set<() => void>();
  let starting: Promise<void> | undefined;
  let stopping: Promise<void> | undefined;

  const status = (): Status => paramsOf({ type: 'status', ...radio.status });

  const on: Radio['on'] = (name, listener) => {
    let following = true;
    const unlisten = radio.listen((event) => {
      if (event.type !== name) return;
      const params = paramsOf(event);
      // Outside the radio's own step, so that a listener may call it, and an exception is the host's.
      queueMicrotask(() => following && listener(params));
    });
    return () => {
      following = false;
      unlisten();
    };
  };

  async function shutDown(): Promise<void> {
    await starting?.catch(() => {});
    await station.stop();
    for (const abandon of waiters) abandon();
  }

  function stop(): Promise<void> {
    stopping ??= shutDown();
    return stopping;
  }

  return {
    get status() {
      return status();
    },
    on,
    stop,
    button: (action, down) => buttons.set(action, down),

    async start() {
      if (stopping) throw stopped();
      starting ??= station.start();
      try {
        await starting;
      } catch (error) {
        await stop();
        throw asSetupError(error);
      }
    },

    async request(method, ...[params]) {
      if (stopping) throw stopped();
      if (!starting) throw new TalkburstError('not-running', 'The radio is not started. Call start().');
      const text = requestText(method, params);
      const { result, error } = JSON.parse((await answer(caller, text, platform.log)) ?? '{}');
      if (error) throw new TalkburstError(CODES[error.code] ?? 'internal', error.message, error.data?.reason);
      return result;
    },

    until: (test) =>
      new Promise((resolve, reject) => {
        const settle = (how: () => void): void => {
          unfollow();
          waiters.delete(abandon);
          how();
        };
        const abandon = (): void => settle(() => reject(stopped()));
        const judge = (now: Status): void => {
          try {
            if (test(now)) settle(() => resolve(now));
          } catch (error) {
            settle(() => reject(error));
          }
        };
        const unfollow = on('status', judge);
        waiters.add(abandon);
        judge(status());
        void stopping?.then(abandon);
      }),
  };
}
