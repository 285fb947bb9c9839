import { isDeepStrictEqual } from 'node:util';
import type { RadioConfig } from '../config/radio-config.ts';
import { readSecret } from '../config/secrets.ts';
import type { Radio, RadioOptions, RadioStatus } from '../radio/radio.ts';
import { addressOf } from '../sip/messages/address.ts';
import { Uri } from '../sip/messages/uri.ts';
import type { Credentials } from './credentials.ts';
import type { KeptSettings, State, StateStore } from './state.ts';

export type LinkFeatures = Pick<RadioOptions['link'], 'ice'>;

export function linkOptionsOf({ account, tls }: RadioConfig, credentials: Credentials): RadioOptions['link'] {
  const uri = Uri.parse(account.uri);
  const password = account.password_file
    ? readSecret(account.password_file, 'account.password_file')
    : account.password;
  return {
    identity: addressOf(uri, account.name),
    credentials:
      password === undefined ? undefined : { username: account.username ?? uri.user ?? '', password },
    ims: credentials.ims,
    proxies: [account.proxy, account.backup_proxy].flatMap((proxy) => (proxy ? [Uri.parse(proxy)] : [])),
    tls: () => ({ ...credentials.tls(), name: tls.server_name }),
    localPort: account.local_port,
    registrationSeconds: account.register_seconds,
    sessionSeconds: account.session_seconds,
    keepAliveSeconds: account.keep_alive_seconds,
    srtp: account.srtp,
  };
}

const configured = ({ account, audio }: RadioConfig): KeptSettings => ({
  answerMode: account.answer_mode,
  volume: audio.volume,
  scan: true,
});

/** What the user chose on the radio holds, until someone changes that setting in the configuration. */
function settingsOf(config: RadioConfig, stored: State['settings']): KeptSettings {
  const now = configured(config);
  const pick = <Key extends keyof KeptSettings>(key: Key): KeptSettings[Key] =>
    stored?.configured[key] === now[key] ? stored.chosen[key] : now[key];
  return { answerMode: pick('answerMode'), volume: pick('volume'), scan: pick('scan') };
}

/** The part of a radio's status that outlasts a restart. */
export function stateOf({ channel, settings, distress }: RadioStatus, config: RadioConfig): Partial<State> {
  const { answerMode, volume, scan } = settings;
  const { kind, request, alerts, cancelling = false } = distress ?? {};
  return {
    channel: channel ?? undefined,
    settings: { chosen: { answerMode, volume, scan }, configured: configured(config) },
    distress: kind &&
      request && { kind, request: { ...request, targets: [...request.targets] }, alerts, cancelling },
  };
}

/** Hands the store every change to that part, and the radio any failure to save it. */
export function storeChanges(radio: Radio, config: RadioConfig, store: StateStore): void {
  store.onFailure((message) => radio.storageFailed(message));
  let last = stateOf(radio.status, config);
  radio.listen((event) => {
    const state = event.type === 'status' ? stateOf(event, config) : last;
    if (isDeepStrictEqual(state, last)) return;
    last = state;
    store.update(state);
  });
}

export function optionsOf(
  config: RadioConfig,
  state: Partial<State>,
  credentials: Credentials,
  features: LinkFeatures,
): RadioOptions {
  const { account, audio, floor, call, poc, channel, emergency, location } = config;
  const { answerMode, volume, scan } = settingsOf(config, state.settings);
  return {
    link: { ...linkOptionsOf(config, credentials), ice: account.ice ? features.ice : undefined },
    call: {
      ringSeconds: call.ring_seconds,
      setupSeconds: call.setup_seconds,
      watchMembers: call.watch_members,
      staysQueued: floor.stay_queued,
      preemptive: floor.preemptive,
      hangSeconds: call.scan_hang_seconds,
    },
    preEstablished: account.pre_established,
    talkLimitSeconds: floor.talk_limit_seconds,
    settings: { answerMode, barring: account.barring, alertBarring: poc.alert_barring },
    preferences: {
      codecs: [...new Set(audio.codecs)],
      octetAligned: audio.packing === 'octet-aligned',
      modeSet: audio.mode_set,
      ptime: audio.ptime,
      redundancy: audio.redundancy,
      speech: true,
      floorControl: true,
      queueing: floor.queueing,
      priority: floor.priority,
      qoe: poc.qoe && { profile: poc.qoe, mandatory: poc.qoe_mandatory },
      discreteMedia: poc.discrete_media,
      dispatcher: poc.dispatcher,
    },
    channels: channel,
    contacts: config.contact,
    channel: state.channel,
    volume,
    scan,
    distress: state.distress,
    emergencyChannel: emergency.channel,
    emergencyHoldMs: emergency.hold_ms,
    hotMicrophoneSeconds: emergency.hot_microphone_seconds,
    locationSeconds: location.interval_seconds,
    tones: audio.tones,
    replaySeconds: audio.replay_seconds,
    talk: { dtx: audio.dtx, bitrate: audio.bitrate },
  };
}
