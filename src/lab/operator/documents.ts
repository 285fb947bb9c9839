// The documents of TS 24.484 and TS 24.481, written from the lab's own rules.
import { element, type Markup } from '../../common/xml.ts';
import { sameIdentity } from '../../sip/messages/uri.ts';
import type { GroupPolicy, UserPolicy } from '../options.ts';
import { allGroups, isMember, mcpttIdOf } from './accounts.ts';
import { type OperatorContext, PATHS } from './context.ts';

const COMMON_POLICY = 'urn:ietf:params:xml:ns:common-policy';

type Child = Markup | false | undefined;

const node = (name: string, ...children: Child[]): Markup => element(name, {}, ...children);

/** An element for each value, in order. */
const leaves = (values: Record<string, string | number | boolean | undefined>): Markup[] =>
  Object.entries(values).flatMap(([name, value]) =>
    value === undefined ? [] : element(name, {}, String(value)),
  );

const seconds = (count: number): string => `PT${count}S`;

const entry = (tag: string, { uri, name }: { uri: string; name?: string }, info?: string): Markup =>
  element(tag, { 'entry-info': info }, ...leaves({ 'uri-entry': uri, 'display-name': name }));

const ruleset = (conditions: Child, actions: Markup[]): Markup =>
  element(
    'cp:ruleset',
    { 'xmlns:cp': COMMON_POLICY },
    element('cp:rule', { id: 'rights' }, conditions, node('cp:actions', ...actions)),
  );

export function initialConfiguration({ origin, options }: OperatorContext): Markup {
  const { domain } = options.operator;
  const psi = options.serviceUris?.[0] ?? `sip:ptt@${domain}`;
  const apns = leaves({
    'MCPTT-to-con-ref': 'mcptt',
    'MC-common-core-to-con-ref': 'mcptt',
    'MC-ID-to-con-ref': 'mcptt',
  });
  const onNetwork = node(
    'on-network',
    node('Timers', ...leaves({ T100: 1, T101: 1, T103: 4, T104: 4, T132: 2 })),
    // 001 01 is the test network.
    element('HPLMN', { PLMN: '00101' }, node('service', ...apns)),
    node(
      'App-Server-Info',
      ...leaves({
        'idms-auth-endpoint': origin + PATHS.authorise,
        'idms-token-endpoint': origin + PATHS.token,
        'http-proxy': '',
        gms: origin,
        cms: origin,
        kms: '',
      }),
      node('tls-tunnel-auth-method', ...leaves({ 'mutual-authentication': options.tls?.ca !== undefined })),
    ),
    ...leaves({
      'GMS-URI': `sip:gms@${domain}`,
      'group-creation-XUI': `sip:gms@${domain}`,
      'GMS-XCAP-root-URI': origin + PATHS.xcapRoot,
      'CMS-XCAP-root-URI': origin + PATHS.xcapRoot,
      'integrity-protection-enabled': false,
      'confidentiality-protection-enabled': false,
    }),
    node('anyExt', node('MCPTT-Service-Details', ...leaves({ 'IPv6-Required': false, 'Server-URI': psi }))),
  );
  return element(
    'mcptt-UE-initial-configuration',
    { xmlns: 'urn:3gpp:mcptt:mcpttUEinitConfig:1.0', domain },
    ...leaves({ name: 'Talkburst lab' }),
    onNetwork,
  );
}

const groupsOf = ({ options }: OperatorContext, user: UserPolicy): GroupPolicy[] =>
  allGroups(options, options.operator.domain).filter((group) => isMember(user, group));

export function ueConfiguration(context: OperatorContext, user: UserPolicy): Markup {
  const { limits, operator } = context.options;
  // The schema demands one, and the lab ranks no group above another.
  const uri = groupsOf(context, user)[0]?.uri ?? `sip:none@${operator.domain}`;
  const priority = node(
    'MCPTT-Group-Priority',
    ...leaves({ 'MCPTT-Group-ID': uri, 'group-priority-hierarchy': 0 }),
  );
  const groupCalls = Math.max(1, limits.groupCallsPerUser);
  return element(
    'mcptt-UE-configuration',
    { xmlns: 'urn:3gpp:mcptt:mcpttUEConfig:1.0', domain: operator.domain },
    node(
      'common',
      node('private-call', ...leaves({ 'Max-Simul-Call-N10': Math.max(1, limits.callsPerUser) })),
      node(
        'MCPTT-Group-Call',
        ...leaves({ 'Max-Simul-Call-N4': groupCalls, 'Max-Simul-Trans-N5': groupCalls }),
        node('Prioritized-MCPTT-Group', priority),
      ),
    ),
    node('on-network', ...leaves({ IPv6Preferred: false, 'Relay-Service': false })),
  );
}

function rightsOf({ calls, emergency, override }: UserPolicy): Markup[] {
  const privateCalls = calls.includes('private');
  const allow = (value: boolean, names: string): Markup[] =>
    leaves(Object.fromEntries(names.split(' ').map((name) => [`allow-${name}`, value])));
  return [
    ...allow(
      privateCalls,
      'private-call private-call-to-any-user manual-commencement automatic-commencement',
    ),
    ...allow(true, 'private-call-participation'),
    ...allow(override, 'force-auto-answer'),
    ...allow(emergency, 'emergency-group-call imminent-peril-call activate-emergency-alert'),
    ...allow(emergency, 'cancel-group-emergency cancel-imminent-peril cancel-emergency-alert'),
    ...allow(emergency && privateCalls, 'emergency-private-call cancel-private-emergency-call'),
    node(
      'anyExt',
      ...allow(calls.includes('adhoc'), 'adhoc-group-call'),
      ...allow(true, 'adhoc-group-call-participation'),
    ),
  ];
}

export function userProfile(context: OperatorContext, user: UserPolicy): Markup {
  const { users, limits } = context.options;
  const id = mcpttIdOf(user);
  const groups = groupsOf(context, user);
  const contacts = users
    .filter((other) => other !== user)
    .map((other) => entry('PrivateCallURI', { uri: mcpttIdOf(other), name: other.name }));
  const emergencyGroup = user.emergencyGroup ?? groups[0]?.uri;
  const target =
    emergencyGroup &&
    entry(
      'entry',
      { uri: emergencyGroup },
      user.emergencyGroup ? 'DedicatedGroup' : 'UseCurrentlySelectedGroup',
    );
  const targets = target
    ? [
        node('EmergencyCall', node('MCPTTGroupInitiation', target)),
        node('ImminentPerilCall', node('MCPTTGroupInitiation', target)),
        node('EmergencyAlert', target),
      ]
    : [];
  const implicit = groups.filter(({ uri }) => user.affiliated.some((each) => sameIdentity(each, uri)));
  return element(
    'mcptt-user-profile',
    { xmlns: 'urn:3gpp:mcptt:user-profile:1.0', 'XUI-URI': id, 'user-profile-index': 1 },
    ...leaves({ Status: !user.disabled }),
    node('Pre-selected-indication'),
    element(
      'Common',
      { index: 1 },
      node('UserAlias', ...leaves({ 'alias-entry': user.name })),
      entry('MCPTTUserID', { uri: id }),
      contacts.length > 0 && node('PrivateCall', node('PrivateCallList', ...contacts)),
      node(
        'MCPTT-group-call',
        ...leaves({ MaxSimultaneousCallsN6: Math.max(1, limits.groupCallsPerUser) }),
        ...targets,
        ...leaves({ Priority: user.priority }),
      ),
    ),
    ruleset(undefined, rightsOf(user)),
    element(
      'OnNetwork',
      { index: 1 },
      node('MCPTTGroupInfo', ...groups.map((group) => entry('entry', group))),
      ...leaves({ MaxAffiliationsN2: limits.affiliations }),
      node('ImplicitAffiliations', ...implicit.map((group) => entry('entry', group))),
    ),
  );
}

/** The schema demands all of these, though they are the server's own. The values are TS 24.380's defaults. */
const SERVER_TIMERS = {
  'T1-end-of-rtp-media': 'PT4S',
  'T3-stop-talking-grace': 'PT3S',
  'T7-floor-idle': 'PT1S',
  'T8-floor-revoke': 'PT1S',
  'T11-end-of-RTP-dual': 'PT4S',
  'T12-stop-talking-dual': 'PT30S',
  'T15-conversation': 'PT30S',
  'T16-map-group-to-bearer': 'PT0.5S',
  'T17-unmap-group-to-bearer': 'PT0.2S',
  'T20-floor-granted': 'PT1S',
  'T55-connect': 'PT2S',
  'T56-disconnect': 'PT2S',
  'C7-floor-idle': 10,
  'C17-unmap-group-to-bearer': 3,
  'C20-floor-granted': 3,
  'C55-connect': 3,
  'C56-disconnect': 3,
};

export function serviceConfiguration({ options }: OperatorContext): Markup {
  const { limits, operator } = options;
  const priority = (kind: string, value: string): Markup => {
    const [namespace, level] = value.split('.');
    return node(
      `${kind}-resource-priority`,
      ...leaves({ 'resource-priority-namespace': namespace, 'resource-priority-priority': level }),
    );
  };
  const onNetwork = node(
    'on-network',
    node('private-call', ...leaves({ 'hang-time': seconds(limits.inactivitySeconds) })),
    node('transmit-time', ...leaves({ 'time-limit': seconds(limits.talkSeconds) })),
    node('fc-timers-counters', ...leaves(SERVER_TIMERS)),
    node(
      'signalling-protection',
      ...leaves({ 'confidentiality-protection': false, 'integrity-protection': false }),
    ),
    priority('emergency', operator.priorities.emergency),
    priority('imminent-peril', operator.priorities.imminentPeril),
    priority('normal', operator.priorities.normal),
    node('anyExt', node('adhoc-group-call', ...leaves({ 'allow-adhoc-group-call-support': true }))),
  );
  return element(
    'service-configuration-info',
    { xmlns: 'urn:3gpp:ns:mcpttServiceConfig:1.0' },
    element('service-configuration-params', { domain: operator.domain }, onNetwork),
  );
}

/** @param reader who stands for all the members where the lab lists no users */
export function groupDocument(
  { options }: OperatorContext,
  group: GroupPolicy,
  reader: UserPolicy,
  withMembers: boolean,
): Markup {
  const members =
    options.users.length === 0 ? [reader] : options.users.filter((user) => isMember(user, group));
  const list = members.map((user) =>
    element(
      'entry',
      { uri: mcpttIdOf(user) },
      ...leaves({ 'rl:display-name': user.name, 'gi:user-priority': user.priority }),
      user.listenOnly && node('gi:on-network-recvonly'),
    ),
  );
  const rights = leaves({
    'gi:allow-MCPTT-emergency-call': true,
    'gi:allow-imminent-peril-call': true,
    'gi:allow-MCPTT-emergency-alert': true,
    'gi:on-network-allow-conference-state': true,
  });
  return element(
    'group',
    {
      xmlns: 'urn:oma:xml:poc:list-service',
      'xmlns:rl': 'urn:ietf:params:xml:ns:resource-lists',
      'xmlns:gi': 'urn:3gpp:ns:mcpttGroupInfo:1.0',
    },
    element(
      'list-service',
      { uri: group.uri },
      ...leaves({ 'display-name': group.name }),
      withMembers && node('list', ...list),
      ruleset(node('cp:conditions', node('is-list-member')), rights),
      group.disabled && node('gi:on-network-disabled'),
      ...leaves({
        'gi:on-network-invite-members': group.type !== 'chat',
        'gi:on-network-max-participant-count': group.maxParticipants,
        'gi:on-network-hang-timer': seconds(options.limits.inactivitySeconds),
        'gi:protect-media': false,
        'gi:protect-floor-control-signalling': false,
      }),
    ),
  );
}
