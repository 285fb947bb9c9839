import { isIP } from 'node:net';
import { dirname } from 'node:path';
import * as v from 'valibot';
import type { Endpoint } from '../common/network.ts';
import { choice, flag, integer, type KeyError, list, parsed, table, text } from '../common/schema.ts';
import { reviewSecret } from '../config/secrets.ts';
import { reviewServer, server } from '../config/server-uri.ts';
import { reviewKeys, subscriberKeys } from '../config/sim.ts';
import type { Warn } from '../config/text-file.ts';
import { placeTls, readPems, reviewTls, TLS_HINTS, tlsKeys } from '../config/tls.ts';
import { type Finding, readToml, warningIf } from '../config/toml.ts';
import {
  ENDPOINT_ADVICE,
  logLevel,
  pathFrom,
  readEndpoint,
  repeats,
  resourcePriority,
  version,
} from '../config/values.ts';
import { CALL_TYPES } from '../dialect/call.ts';
import { QOE_PROFILES } from '../dialect/sdp/description.ts';
import { address } from '../radio/requests.ts';
import { subscriberKey } from '../sim/milenage.ts';
import { identityOf, Uri } from '../sip/messages/uri.ts';
import { hopOf, SIP_TLS_PORT } from '../sip/transport/hop.ts';
import { SRTP_POLICIES } from '../srtp/policy.ts';
import { operatorOptions, operatorTable } from './operator/config.ts';
import type { GroupPolicy, LabOptions, UserPolicy } from './options.ts';

const optional = v.optional;

const addresses = list(address, 10_000);

/** Lowest first: RFC 8101 counts upwards, and RFC 4412's ets and wps downwards. */
const USUAL_PRIORITIES = [
  ...['mcpttq', 'mcpttp'].flatMap((name) => Array.from({ length: 16 }, (_, level) => `${name}.${level}`)),
  ...['wps', 'ets'].flatMap((name) => [4, 3, 2, 1, 0].map((level) => `${name}.${level}`)),
];

const rights = {
  password: optional(text()),
  ...subscriberKeys,
  aka: optional(choice(['AKAv1-MD5', 'AKAv2-MD5', 'AKAv2-SHA-256']), 'AKAv1-MD5'),
  reauthenticate: optional(flag, false),
  token: optional(text(8192)),
  sign_in_password: optional(text()),
  disabled: optional(flag, false),
  emergency_group: optional(address),
  affiliated: optional(addresses, []),
  priority: optional(integer(0, 255), 99),
  calls: optional(list(choice(CALL_TYPES), 4), [...CALL_TYPES]),
  pre_established: optional(flag, true),
  override: optional(flag, true),
  emergency: optional(flag, true),
  dispatcher: optional(flag),
  listen_only: optional(flag, false),
  qoe: optional(list(choice(QOE_PROFILES), 4), [...QOE_PROFILES]),
  resource_priority: optional(resourcePriority),
  blocked: optional(addresses, []),
  always_ring: optional(addresses, []),
  anonymous_callers: optional(flag, true),
};

const groupRules = {
  type: optional(choice(['prearranged', 'chat'])),
  members: optional(addresses),
  dispatch: optional(flag, false),
  disabled: optional(flag, false),
  max_participants: optional(integer(2, 10_000), 1000),
};

const anyUser = table(rights);
const anyGroup = table(groupRules);

export const labSchema = table({
  version,
  listen: optional(parsed(readEndpoint, ENDPOINT_ADVICE.replace('8700', '5060')), '127.0.0.1:5060'),
  address: optional(parsed((typed) => (isIP(typed) ? typed : undefined), 'is not an IP address.')),
  core: optional(
    v.pipe(
      server,
      v.check(
        (uri) => hopOf(Uri.parse(uri)) !== undefined,
        'must name the core by its IP address, over UDP or TCP.',
      ),
    ),
  ),
  tls: optional(
    table(
      { listen: optional(parsed(readEndpoint, ENDPOINT_ADVICE.replace('8700', '5061'))), ...tlsKeys },
      TLS_HINTS,
    ),
  ),
  operator: optional(operatorTable),
  realm: optional(text(), 'talkburst'),
  digest: optional(
    v.pipe(list(choice(['SHA-256', 'MD5']), 2), v.minLength(1, 'is empty. Name an algorithm.')),
    ['SHA-256', 'MD5'],
  ),
  service_uris: optional(addresses),
  srtp: optional(choice(SRTP_POLICIES), 'optional'),
  latch: optional(flag, false),
  unconfirmed: optional(flag, true),
  preemptive_priority: optional(integer(1, 255), 15),
  resource_priorities: optional(list(resourcePriority, 256), USUAL_PRIORITIES),
  location_seconds: optional(integer(0, 86_400), 0),
  limits: optional(
    table({
      calls: optional(integer(0, 100_000), 1000),
      calls_per_user: optional(integer(0, 64), 8),
      group_calls_per_user: optional(integer(0, 64), 8),
      affiliations: optional(integer(0, 1000), 32),
      queue: optional(integer(0, 250), 16),
      talk_seconds: optional(integer(1, 65_534), 60),
      inactivity_seconds: optional(integer(1, 86_400), 30),
      ring_seconds: optional(integer(1, 170), 32),
      subject_bytes: optional(integer(0, 4096), 256),
      media_bytes: optional(integer(0, 60_000), 16_384),
      media_types: optional(list(text(), 64), ['text/*', 'image/*', 'audio/*']),
    }),
    {},
  ),
  any_user: optional(anyUser, {}),
  any_group: optional(anyGroup, {}),
  user: optional(
    list(
      table({
        uri: address,
        mcptt_id: optional(address),
        name: optional(text(128)),
        private_identity: optional(text()),
        ...rights,
      }),
      10_000,
      '[[user]]',
    ),
    [],
  ),
  group: optional(
    list(table({ uri: address, name: optional(text(128)), ...groupRules }), 10_000, '[[group]]'),
    [],
  ),
  log: optional(table({ level: optional(logLevel, 'info') }), {}),
});

type Written = v.InferOutput<typeof labSchema>;

/** Finds the guards that would not guard anything. */
function reviewSecurity({ srtp, tls, core, listen, any_user, any_group, user, group }: Written): Finding[] {
  const everyone = [
    { path: ['any_user'], ...any_user },
    ...user.map((each, index) => ({ path: ['user', index], ...each })),
  ];
  return [
    ...warningIf(
      srtp === 'required' && !tls && !core,
      'srtp',
      'needs TLS, since its keys go in the signalling. Add [tls], or a core.',
    ),
    ...warningIf(
      listen.port === SIP_TLS_PORT,
      'listen',
      'has the port of TLS, but takes plain UDP and TCP. TLS has tls.listen.',
    ),
    ...reviewServer(core, 'core'),
    ...everyone.flatMap(({ path, password, token, sign_in_password }) => [
      ...reviewSecret(sign_in_password, [...path, 'sign_in_password']),
      ...reviewSecret(password, [...path, 'password']),
      ...reviewSecret(token, [...path, 'token']),
      ...warningIf(
        core && password,
        [...path, 'password'],
        'is not checked behind a core, which does that itself.',
      ),
    ]),
    ...everyone.flatMap((each) => [
      ...reviewKeys(each, each.path),
      ...warningIf(
        core && each.k,
        [...each.path, 'k'],
        'is not checked behind a core, which does that itself.',
      ),
    ]),
    ...user.flatMap(({ private_identity, k }, index) =>
      warningIf(
        private_identity && !k,
        ['user', index, 'private_identity'],
        'has no effect without k and opc. Add them.',
      ),
    ),
    ...user.flatMap((each, index) =>
      (['password', 'token'] as const).flatMap((key) =>
        warningIf(
          any_user[key] && !each[key] && !(key === 'password' && each.k),
          ['user', index],
          `has no ${key}, and is asked for none: that of [any_user] is only for unlisted users. Give it one.`,
        ),
      ),
    ),
    ...warningIf(
      any_group.members && group.some(({ members }) => !members),
      'any_group.members',
      'does not apply to a listed [[group]], so one of them would be open to all. Give each its own members.',
    ),
  ];
}

function review(written: Written): Finding[] {
  const { listen, address: advertised, user, group, tls } = written;
  const known = user.flatMap(({ uri, mcptt_id }) => [uri, mcptt_id ?? uri].map(identityOf));
  const twice = (key: string, entries: readonly { uri: string }[]): KeyError[] =>
    repeats(entries.map(({ uri }) => identityOf(uri))).map((index) => ({
      path: [key, index, 'uri'],
      message: `is that of an earlier ${key}. List each once.`,
    }));
  const unknownMembers = group.flatMap(({ members = [] }, index) =>
    members.flatMap((member, at) =>
      user.length === 0 || known.includes(identityOf(member))
        ? []
        : [
            {
              path: ['group', index, 'members', at],
              message: 'is no user. Add a [[user]] for it, or correct it.',
            },
          ],
    ),
  );
  const groups = new Set(group.map(({ uri }) => identityOf(uri)));
  const unknownGroups = user.flatMap(({ emergency_group, affiliated }, index) =>
    Object.entries({ emergency_group: emergency_group ? [emergency_group] : [], affiliated })
      .filter(([, uris]) => groups.size > 0 && uris.some((uri) => !groups.has(identityOf(uri))))
      .map(([key]) => ({
        path: ['user', index, key],
        message: 'names no group. Add a [[group]] for it, or correct it.',
      })),
  );
  const everywhere = ['0.0.0.0', '::'].includes(listen.address) && !advertised;
  const unnamed = {
    path: ['listen'],
    message: 'is every address. Add address = "...", the one that radios reach.',
  };
  const bare = { path: ['tls'], message: 'needs a certificate and its key. Add them.' };
  const pems = tls && !tls.certificate && !tls.key ? [bare] : reviewTls(tls ?? {});
  return [
    ...(everywhere ? [unnamed] : []),
    ...pems,
    ...reviewSecurity(written),
    ...twice('user', user),
    ...twice('group', group),
    ...unknownMembers,
    ...unknownGroups,
  ];
}

function userPolicy(
  user: v.InferOutput<typeof anyUser> & { private_identity?: string },
  dispatcher: boolean,
  highest?: string,
): Omit<UserPolicy, 'uri'> {
  const {
    pre_established,
    listen_only,
    resource_priority,
    always_ring,
    anonymous_callers,
    sign_in_password,
    emergency_group,
    k,
    op,
    opc,
    aka: algorithm,
    reauthenticate: reauthenticates,
    private_identity: privateIdentity,
    ...same
  } = user;
  return {
    ...same,
    dispatcher: user.dispatcher ?? dispatcher,
    aka: k ? { key: subscriberKey({ k, op, opc }), algorithm, reauthenticates, privateIdentity } : undefined,
    signInPassword: sign_in_password,
    emergencyGroup: emergency_group,
    preEstablished: pre_established,
    listenOnly: listen_only,
    resourcePriority: resource_priority ?? highest,
    alwaysRing: always_ring,
    anonymousCallers: anonymous_callers,
  };
}

const groupPolicy = ({
  max_participants,
  ...same
}: v.InferOutput<typeof anyGroup>): Omit<GroupPolicy, 'uri'> => ({
  ...same,
  maxParticipants: max_participants,
});

type LabConfig = LabOptions & { readonly logLevel: Written['log']['level'] };

/** @param listen takes the place of the file's */
export function parseLabConfig(toml: string, file: string, warn?: Warn, listen?: Endpoint): LabConfig {
  const written = readToml(toml, file, labSchema, review, warn);
  const { tls, limits, resource_priorities: priorities } = written;
  return {
    listen: listen ?? written.listen,
    address: written.address,
    core: written.core === undefined ? undefined : hopOf(Uri.parse(written.core)),
    tls: tls && {
      listen: tls.listen ?? { ...written.listen, port: SIP_TLS_PORT },
      ...readPems(placeTls(tls, (path) => pathFrom(dirname(file), path))),
    },
    operator: written.operator && operatorOptions(written.operator, listen ?? written.listen),
    realm: written.realm,
    digest: written.digest,
    serviceUris: written.service_uris?.map(identityOf),
    srtp: written.srtp,
    latch: written.latch,
    unconfirmed: written.unconfirmed,
    preemptivePriority: written.preemptive_priority,
    resourcePriorities: priorities,
    locationSeconds: written.location_seconds,
    limits: {
      calls: limits.calls,
      callsPerUser: limits.calls_per_user,
      groupCallsPerUser: limits.group_calls_per_user,
      affiliations: limits.affiliations,
      queue: limits.queue,
      talkSeconds: limits.talk_seconds,
      inactivitySeconds: limits.inactivity_seconds,
      ringSeconds: limits.ring_seconds,
      subjectBytes: limits.subject_bytes,
      mediaBytes: limits.media_bytes,
      mediaTypes: limits.media_types,
    },
    // An open lab lets anyone try anything. A listed user must be made a dispatcher, and given a priority.
    anyUser: userPolicy(written.any_user, true, priorities.at(-1)),
    anyGroup: groupPolicy(written.any_group),
    users: written.user.map((user) => ({
      ...userPolicy(user, false),
      uri: user.uri,
      mcpttId: user.mcptt_id,
      name: user.name,
    })),
    groups: written.group.map((group) => ({ ...groupPolicy(group), uri: group.uri, name: group.name })),
    logLevel: written.log.level,
  };
}
