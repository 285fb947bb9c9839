import * as v from 'valibot';
import { formatEndpoint } from '../common/network.ts';
import {
  choice,
  flag,
  integer,
  type KeyError,
  list,
  parsed,
  suggest,
  table,
  text,
} from '../common/schema.ts';
import { HIGHEST_MODE } from '../common/speech-format.ts';
import { DIALECT_NAMES } from '../dialect/dialect.ts';
import { PREEMPTIVE } from '../dialect/poc/constants.ts';
import { USUAL_DISPATCH_BITS } from '../dialect/poc/profile.ts';
import * as requests from '../radio/requests.ts';
import { nameKey } from '../radio/targets.ts';
import { SRTP_POLICIES } from '../srtp/policy.ts';
import { reviewWiring, soundKeys, wiringKeys } from './board.ts';
import { operatorTable } from './operator.ts';
import { server } from './server-uri.ts';
import { simTable } from './sim.ts';
import { TLS_HINTS, tlsKeys } from './tls.ts';
import { type Finding, warningIf } from './toml.ts';
import {
  ENDPOINT_ADVICE,
  hintsFor,
  logLevel,
  path,
  readEndpoint,
  repeats,
  resourcePriority,
  version,
} from './values.ts';

const optional = v.optional;
const { address } = requests;

const bit = v.pipe(
  integer(1, 64),
  v.check((value) => (value & (value - 1)) === 0, 'must be one bit, such as 0x40.'),
);
const endpoint = (fix: string) =>
  parsed((typed) => {
    const named = readEndpoint(typed);
    return typed.toLowerCase() === 'none' ? 'none' : named && formatEndpoint(named);
  }, fix);

const hostName = parsed(
  (typed) => (/^[a-z\d]([a-z\d.:-]*[a-z\d])?$/i.test(typed) ? typed.toLowerCase() : undefined),
  'is not a host name. Write it as "ptt.example.org".',
);

const TURN_ON_TLS = 'The transport is part of account.proxy, as in "sip:ptt.example.org:5061;transport=tls".';

const account = table(
  {
    dialect: optional(choice(DIALECT_NAMES), 'mcptt'),
    uri: optional(
      v.pipe(
        address,
        v.check(
          (uri) => !uri.startsWith('sips:'),
          'must start with "sip:". For TLS, write account.proxy with "sips:".',
        ),
        v.regex(/^sips?:.+@/, 'needs a user and a domain. Write it as "sip:alice@example.org".'),
      ),
    ),
    name: optional(text(128)),
    mcptt_id: optional(address),
    username: optional(text()),
    password: optional(text(1024)),
    password_file: optional(path),
    access_token: optional(text(32_768)),
    access_token_file: optional(path),
    proxy: server,
    backup_proxy: optional(server),
    service_uri: optional(address),
    pre_established: optional(flag, true),
    ice: optional(flag),
    answer_mode: optional(requests.answerMode, 'auto'),
    barring: optional(flag, false),
    local_port: optional(integer(0, 65_535), 0),
    register_seconds: optional(integer(10, 600_000), 3600),
    session_seconds: optional(integer(90, 86_400), 1800),
    srtp: optional(choice(SRTP_POLICIES), 'optional'),
    keep_alive_seconds: optional(integer(0, 3600), 20),
  },
  new Map([
    ...hintsFor('transport protocol tls use_tls ssl secure port', TURN_ON_TLS),
    ...hintsFor('encrypt encryption', 'Use a TLS proxy, and srtp = "required".'),
    ...hintsFor('token', 'Did you mean "access_token"?'),
    ...hintsFor('token_file', 'Did you mean "access_token_file"?'),
  ]),
);

const language = (description: string) =>
  v.pipe(
    parsed(
      (typed) =>
        /^[a-z]{2,3}([-_][a-z\d]+)*$/i.test(typed) ? typed.toLowerCase().replaceAll('_', '-') : undefined,
      'is not a language code. Write it as "de", "ru", "zh" or "pt-br".',
    ),
    v.description(description),
  );

const channel = table({
  name: text(64),
  group: address,
  type: optional(choice(['prearranged', 'chat']), 'prearranged'),
  join: optional(flag, false),
  scan: optional(flag, false),
  priority: optional(integer(0, 255), 0),
  language: optional(language('The language in which this name is spoken, where it is not audio.language.')),
  announcement: optional(
    v.pipe(path, v.description('A WAV file of up to 5 seconds, played in place of the spoken name.')),
  ),
});

const contact = table({
  name: v.pipe(text(128), v.description('The name that the radio shows, and that can be typed as a target.')),
  uri: v.pipe(address, v.description("The user's address. In MCPTT it is the MCPTT ID.")),
});

export const radioKeys = {
  version,
  state_dir: optional(path),
  board: optional(path),
  account,
  operator: optional(operatorTable),
  sim: optional(simTable),
  tls: optional(
    table(
      { ...tlsKeys, server_name: optional(hostName) },
      new Map([...TLS_HINTS, ...hintsFor('enable enabled required', TURN_ON_TLS)]),
    ),
    {},
  ),
  channel: optional(list(channel, 1000, '[[channel]]'), []),
  contact: optional(
    v.pipe(list(contact, 5000, '[[contact]]'), v.description('The people whom the radio knows by name.')),
    [],
  ),
  ...wiringKeys,
  audio: optional(
    table({
      ...soundKeys,
      tones: optional(flag),
      language: optional(
        language(
          'The language in which channel names are spoken. Without it, English, or a language of the script that a name is written in.',
        ),
      ),
      replay_seconds: optional(integer(0, 600), 60),
      volume: optional(requests.volume, 100),
      codecs: optional(requests.codecs),
      packing: optional(requests.packing),
      mode_set: optional(requests.modeSet),
      ptime: optional(requests.ptime),
      bitrate: optional(
        v.pipe(v.number('must be a number of kbit/s.'), v.minValue(4.75, 'must be at least 4.75.')),
      ),
      dtx: optional(flag, false),
      redundancy: optional(flag, false),
    }),
    {},
  ),
  floor: optional(
    table({
      priority: optional(requests.priority, 1),
      preemptive: optional(flag, false),
      queueing: optional(flag, true),
      stay_queued: optional(flag, false),
      talk_limit_seconds: optional(integer(1, 3600), 60),
    }),
    {},
  ),
  call: optional(
    table({
      ring_seconds: optional(integer(1, 170), 30),
      setup_seconds: optional(integer(1, 170), 35),
      watch_members: optional(flag, false),
      scan_hang_seconds: optional(integer(1, 60), 4),
    }),
    {},
  ),
  emergency: optional(
    table({
      channel: optional(text()),
      hold_ms: optional(integer(50, 4000), 1000),
      hot_microphone_seconds: optional(integer(0, 60), 0),
    }),
    {},
  ),
  location: optional(
    table({
      gpsd: optional(endpoint(ENDPOINT_ADVICE.replace('8700', '2947')), 'none'),
      interval_seconds: optional(integer(0, 86_400), 0),
    }),
    {},
  ),
  mcptt: optional(
    table({
      session_uri: optional(address),
      refer_form: optional(choice(['published', 'draft']), 'published'),
      target_dialog: optional(choice(['recipient', 'sender']), 'recipient'),
      group_request_uri: optional(choice(['service', 'group']), 'service'),
      rejoin_by: optional(choice(['invite', 'refer']), 'invite'),
      resource_priority: optional(resourcePriority),
      imminent_peril_resource_priority: optional(resourcePriority, 'mcpttp.10'),
      emergency_resource_priority: optional(resourcePriority, 'mcpttp.15'),
      emergency_floor_priority: optional(requests.priority, 99),
    }),
    {},
  ),
  poc: optional(
    table({
      privacy: optional(flag, false),
      alert_barring: optional(flag, false),
      dispatcher: optional(flag, false),
      discrete_media: optional(flag, false),
      qoe: optional(requests.qoe),
      qoe_mandatory: optional(flag, false),
      resource_priority: optional(resourcePriority),
      subject_limit: optional(integer(0, 1024), 0),
      media_limit: optional(integer(0, 48 * 1024), 0),
      dispatch_call_bit: optional(bit, USUAL_DISPATCH_BITS.call),
      dispatcher_bit: optional(bit, USUAL_DISPATCH_BITS.dispatcher),
    }),
    {},
  ),
  control: optional(
    table({
      listen: optional(endpoint(ENDPOINT_ADVICE), '127.0.0.1:8700'),
      token: optional(
        v.pipe(
          text(),
          v.regex(/^[\x21-\x7e]+$/, 'may hold only ASCII letters, digits and signs, with no space.'),
          v.minLength(16, 'could be guessed. Use at least 16 random characters, or leave it out.'),
        ),
      ),
    }),
    {},
  ),
  field_log: optional(
    table({
      enabled: optional(flag, true),
      max_kib: optional(integer(64, 262_144), 4096),
      label: optional(text(64)),
    }),
    {},
  ),
  log: optional(table({ level: optional(logLevel, 'info') }), {}),
};

const WIFI =
  'is for the image of a flashed radio, not for the client. Check this file with "talkburst provision FILE", or remove [wifi] to run it here.';

export const radioSchema = table(radioKeys, new Map([['wifi', WIFI]]));

export type Written = v.InferOutput<typeof radioSchema>;

/** Finds the mistakes that lie between keys. */
export function reviewCombinations(written: Written): Finding[] {
  const { account: user, channel: channels, audio, emergency, floor, poc } = written;
  const names = channels.map(({ name }) => name);
  const { dialect } = user;
  const hasCard = written.sim !== undefined && written.sim.source !== 'file';
  const unless = (fine: unknown, key: string, message: string): KeyError[] =>
    fine ? [] : [{ path: key.split('.'), message }];
  const codec = audio.codecs?.[0] ?? (dialect === 'mcptt' ? 'AMR-WB' : 'AMR');
  return [
    ...channels.flatMap(({ type, join }, at) =>
      warningIf(
        type === 'chat' && !join,
        ['channel', at],
        'is a chat group, which is silent until the user presses. Add join = true.',
      ),
    ),
    ...unless(
      user.uri ?? written.operator ?? (hasCard && dialect === 'mcptt' && user.mcptt_id),
      'account.uri',
      hasCard && dialect === 'mcptt'
        ? 'is missing. Add it, or leave it to the card and give account.mcptt_id.'
        : 'is missing. Add it.',
    ),
    ...unless(user.service_uri ?? written.operator, 'account.service_uri', 'is missing. Add it.'),
    ...unless(
      dialect === 'mcptt' || floor.priority <= PREEMPTIVE,
      'floor.priority',
      'goes up to 3 in PoC. Lower it.',
    ),
    ...unless(
      audio.mode_set?.every((mode) => mode <= HIGHEST_MODE[codec]) ?? true,
      'audio.mode_set',
      'has a mode that AMR lacks. Use 0 to 7.',
    ),
    ...(['dispatcher', 'discrete_media', 'qoe'] as const).flatMap((key) =>
      unless(
        dialect === 'poc2' || !poc[key],
        `poc.${key}`,
        'needs account.dialect = "poc2". Change that, or remove this.',
      ),
    ),
    ...unless(
      emergency.channel === undefined ||
        written.operator ||
        names.some((name) => nameKey(name) === nameKey(emergency.channel ?? '')),
      'emergency.channel',
      `is not the name of a channel. ${suggest(emergency.channel ?? '', names)}`,
    ),
    ...reviewWiring(written),
    ...repeats(written.contact.map(({ name }) => nameKey(name))).map((index) => ({
      path: ['contact', index, 'name'],
      message: 'is that of an earlier contact. Give each its own name.',
    })),
    ...repeats(channels.map(({ name }) => name.toLowerCase())).map((index) => ({
      path: ['channel', index, 'name'],
      message: 'is that of an earlier channel. Give each its own name.',
    })),
  ];
}
