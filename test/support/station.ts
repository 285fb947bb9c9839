import { stringify } from 'smol-toml';
import { parseRadioConfig } from '../../src/config/radio-config.ts';
import { answer } from '../../src/control/rpc.ts';
import { nativeCodecs } from '../../src/device/codecs.ts';
import { assembleRadio } from '../../src/station/assemble-radio.ts';
import { RecordingSpeaker, ScriptedMicrophone } from './fake-audio.ts';

export const FIRE_1 = 'sip:fire1@example.org';
export const FIRE_2 = 'sip:fire2@example.org';
export const DIALECTS = ['mcptt', 'poc2', 'poc1'];

export const uriOf = (name) => `sip:${name}@example.org`;

/** A radio's configuration file. Each table of `changes` is laid over the usual one. */
export function radioToml(name, proxy, changes = {}) {
  return stringify({
    channel: [
      { name: 'Fire 1', group: FIRE_1 },
      { name: 'Fire 2', group: FIRE_2 },
    ],
    ...changes,
    audio: { tones: false, ...changes.audio },
    account: {
      uri: uriOf(name),
      name: name[0].toUpperCase() + name.slice(1),
      password: 'secret',
      proxy,
      service_uri: uriOf('ptt'),
      ...changes.account,
    },
  });
}

let serial = 0;

/** A whole radio, from its configuration file, with scripted sound. It is not started. */
export function station(platform, toml, { speech = new Int16Array(0), state = {}, ...hardware } = {}) {
  const microphone = new ScriptedMicrophone(platform.clock, speech);
  const speaker = new RecordingSpeaker(platform.clock);
  const clientId = `urn:uuid:00000000-0000-4000-8000-${String(++serial).padStart(12, '0')}`;
  const parts = { platform, microphone, speaker, codecs: nativeCodecs, ...hardware };
  const config = parseRadioConfig(toml, 'radio.toml');
  const radio = assembleRadio(config, { clientId, ...state }, parts);
  const events = [];
  radio.listen((event) => events.push(event));
  const caller = { radio, press: () => radio.press(caller), release: () => radio.release(caller) };
  return {
    radio,
    config,
    clientId: state.clientId ?? clientId,
    microphone,
    speaker,
    events,
    get status() {
      return radio.status;
    },
    /** The events of one type so far. */
    told: (type) => events.filter((event) => event.type === type),
    press: caller.press,
    release: caller.release,
    /** Calls a method of the control API, and gives its result or throws its error. */
    async call(method, params) {
      const text = await answer(
        caller,
        JSON.stringify({ jsonrpc: '2.0', id: 1, method, params }),
        platform.log,
      );
      const { result, error } = JSON.parse(text);
      if (error) throw Object.assign(new Error(error.message), error);
      return result;
    },
  };
}
