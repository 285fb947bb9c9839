import { isDeepStrictEqual } from 'node:util';
import { messageOf } from '../common/errors.ts';
import type { Log } from '../common/log.ts';
import { SOFTWARE } from '../common/software.ts';
import type { RadioConfig } from '../config/radio-config.ts';
import { readSecret } from '../config/secrets.ts';
import { readPems } from '../config/tls.ts';
import type { Dialect } from '../dialect/dialect.ts';
import { mcpttDialect } from '../dialect/mcptt/dialect.ts';
import { pocDialect } from '../dialect/poc/dialect.ts';
import { Radio, type RadioOptions, type RadioParts, type RadioStatus } from '../radio/radio.ts';
import { addressOf } from '../sip/messages/address.ts';
import { Uri } from '../sip/messages/uri.ts';
import type { KeptSettings, State, StateStore } from './state.ts';

/** Reads each time, so that what has been renewed is used. While it is being replaced, the last one serves. */
function rereading<Value>(what: string, read: () => Value, log: Log): () => Value {
  let value = read();
  return () => {
    try {
      value = read();
    } catch (error) {
      log.warn({ cause: messageOf(error) }, `The ${what} cannot be read, so the last one is used.`);
    }
    return value;
  };
}

function tokenOf({ access_token: token, access_token_file: path }: RadioConfig['account'], log: Log) {
  if (path) return rereading('access token', () => readSecret(path, 'account.access_token_file'), log);
  return token === undefined ? undefined : () => token;
}

function dialectOf({ account, mcptt, poc }: RadioConfig, clientId: string, log: Log): Dialect {
  const common = {
    uri: Uri.parse(account.uri),
    name: account.name,
    serviceUri: Uri.parse(account.service_uri),
    clientId,
    software: SOFTWARE,
  };
  if (account.dialect === 'mcptt') {
    return mcpttDialect({
      ...common,
      mcpttId: account.mcptt_id,
      sessionUri: Uri.parse(mcptt.session_uri),
      accessToken: tokenOf(account, log),
      referForm: mcptt.refer_form,
      targetDialog: mcptt.target_dialog,
      groupRequestUri: mcptt.group_request_uri,
      rejoinBy: mcptt.rejoin_by,
      resourcePriorities: {
        normal: mcptt.resource_priority,
        'imminent-peril': mcptt.imminent_peril_resource_priority,
        emergency: mcptt.emergency_resource_priority,
      },
      emergencyFloorPriority: mcptt.emergency_floor_priority,
    });
  }
  return pocDialect({
    ...common,
    release: account.dialect === 'poc1' ? 1 : 2,
    privacy: poc.privacy,
    resourcePriority: poc.resource_priority,
    subjectLimit: poc.subject_limit,
    mediaLimit: poc.media_limit,
    dispatchBits: { call: poc.dispatch_call_bit, dispatcher: poc.dispatcher_bit },
  });
}

export function linkOptionsOf({ account, tls }: RadioConfig, log: Log): RadioOptions['link'] {
  const uri = Uri.parse(account.uri);
  const password = account.password_file
    ? readSecret(account.password_file, 'account.password_file')
    : account.password;
  return {
    identity: addressOf(uri, account.name),
    credentials:
      password === undefined ? undefined : { username: account.username ?? uri.user ?? '', password },
    proxies: [account.proxy, account.backup_proxy].flatMap((proxy) => (proxy ? [Uri.parse(proxy)] : [])),
    tls: rereading('certificate', () => ({ ...readPems(tls), name: tls.server_name }), log),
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

/** Hands the store every change to that part. */
export function storeChanges(radio: Radio, config: RadioConfig, store: StateStore): void {
  let last = stateOf(radio.status, config);
  radio.listen((event) => {
    const state = event.type === 'status' ? stateOf(event, config) : last;
    if (isDeepStrictEqual(state, last)) return;
    last = state;
    store.update(state);
  });
}

function optionsOf(config: RadioConfig, state: Partial<State>, log: Log): RadioOptions {
  const { account, audio, floor, call, poc, channel, emergency, location } = config;
  const { answerMode, volume, scan } = settingsOf(config, state.settings);
  return {
    link: linkOptionsOf(config, log),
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
    emergencyHoldMs: emergency.hold_ms,
    hotMicrophoneSeconds: emergency.hot_microphone_seconds,
    locationSeconds: location.interval_seconds,
    tones: audio.tones,
    replaySeconds: audio.replay_seconds,
    talk: { dtx: audio.dtx, bitrate: audio.bitrate },
  };
}

/** A radio as the configuration describes it, on whatever platform and devices are handed in. */
export function assembleRadio(
  config: RadioConfig,
  state: Pick<State, 'clientId'> & Partial<State>,
  parts: Omit<RadioParts, 'dialect'>,
): Radio {
  const dialect = dialectOf(config, state.clientId, parts.platform.log);
  return new Radio({ ...parts, dialect }, optionsOf(config, state, parts.platform.log));
}
