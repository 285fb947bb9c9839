import { MalformedError } from '../../common/errors.ts';
import type { XmlElement } from '../../common/xml.ts';
import {
  all,
  asCount,
  asName,
  asUri,
  attribute,
  booleanAt,
  countAt,
  distinct,
  durationAt,
  type Entry,
  expectRoot,
  first,
  flagAt,
  grantedBy,
  limitAt,
  nameAt,
  readEntry,
} from './values.ts';

const HIGHEST_PRIORITY = 255;

export interface Member extends Entry {
  /** 0 to 255. It caps the floor priority that the member may ask for. */
  readonly priority?: number;
  readonly receiveOnly: boolean;
  readonly multiTalker: boolean;
}

/** TS 24.481 7.2. Durations are in milliseconds. */
export interface Group {
  readonly uri?: string;
  readonly name?: string;
  /** A server may list only the user who asks, or nobody. */
  readonly members: readonly Member[];
  /** True for a prearranged group, and false for a chat group. */
  readonly inviteMembers?: boolean;
  readonly disabled: boolean;
  readonly preconfiguredUseOnly: boolean;
  /** Higher wins. */
  readonly priority?: number;
  readonly hangMs?: number;
  readonly maxDurationMs?: number;
  readonly encodings: readonly string[];
  /** Each is undefined where no rule that applies to the user mentions it. */
  readonly rights: {
    readonly emergencyCall?: boolean;
    readonly imminentPerilCall?: boolean;
    readonly emergencyAlert?: boolean;
    readonly conferenceState?: boolean;
  };
  /** The temporary group to call in place of this one. */
  readonly regroupedTo?: string;
  /** If this is a temporary group, those that it is made of. */
  readonly constituents: readonly string[];
  readonly multiTalker: boolean;
  readonly audioMixingEntity?: string;
  readonly audioCutIn: boolean;
  /** As written. The standard's default is true, but servers that protect nothing leave them out too. */
  readonly protectMedia?: boolean;
  readonly protectFloorControl?: boolean;
  readonly shortData: {
    readonly allowed?: boolean;
    readonly maxBytes?: number;
    readonly statusAllowed?: boolean;
    readonly statuses: readonly { readonly id: number; readonly text: string }[];
  };
}

function readMember(element: XmlElement): Member | undefined {
  const entry = readEntry(element);
  const priority = countAt(element, 'user-priority');
  return (
    entry && {
      ...entry,
      priority: priority && Math.min(priority, HIGHEST_PRIORITY),
      receiveOnly: flagAt(element, 'on-network-recvonly'),
      multiTalker: flagAt(element, 'multi-talker-allowed'),
    }
  );
}

function readStatus(status: XmlElement) {
  const id = countAt(status, 'id') ?? asCount(attribute(status, 'id'));
  const text = nameAt(status, 'shortText/langText') ?? nameAt(status, 'shortText');
  return id !== undefined && text ? [{ id, text }] : [];
}

/** RFC 4745 7.1: a rule that names identities is for them alone. */
function appliesTo(rule: XmlElement, isUser: (uri: string) => boolean): boolean {
  const names = (path: string) =>
    all(rule, `conditions/identity/${path}`).map((each) => asUri(attribute(each, 'id')));
  const hasUser = (path: string) => names(path).some((uri) => uri && isUser(uri));
  if (hasUser('one')) return true;
  return names('many').length > 0 ? !hasUser('many/except') : names('one').length === 0;
}

/** @param isUser says whether a URI is that of the user whose rights are wanted */
export function readGroup(root: XmlElement, isUser: (uri: string) => boolean = () => false): Group {
  expectRoot(root, 'group', 'list-service');
  const group = root.name.toLowerCase() === 'group' ? first(root, 'list-service') : root;
  if (!group) throw new MalformedError('it has no <list-service>');
  const rules = all(group, 'ruleset/rule').filter((rule) => appliesTo(rule, isUser));
  const constituents = all(
    group,
    'on-network-temporary/constituent-MCPTT-group-IDs/constituent-MCPTT-group-ID',
  );
  return {
    uri: asUri(attribute(group, 'uri')),
    name: nameAt(group, 'display-name'),
    members: distinct(all(group, 'list/entry').map(readMember)),
    inviteMembers: booleanAt(group, 'on-network-invite-members') ?? booleanAt(group, 'invite-members'),
    disabled: flagAt(group, 'on-network-disabled'),
    preconfiguredUseOnly: flagAt(group, 'preconfigured-group-use-only'),
    priority: countAt(group, 'on-network-group-priority'),
    hangMs: durationAt(group, 'on-network-hang-timer'),
    maxDurationMs: durationAt(group, 'on-network-maximum-duration'),
    encodings: all(group, 'preferred-voice-encodings/encoding').flatMap(
      (each) => asName(attribute(each, 'name') ?? each.text) ?? [],
    ),
    rights: {
      emergencyCall: grantedBy(rules, 'allow-MCPTT-emergency-call'),
      imminentPerilCall: grantedBy(rules, 'allow-imminent-peril-call'),
      emergencyAlert: grantedBy(rules, 'allow-MCPTT-emergency-alert'),
      conferenceState: grantedBy(rules, 'on-network-allow-conference-state|allow-conference-state'),
    },
    regroupedTo: asUri(attribute(first(group, 'on-network-regrouped'), 'temporary-MCPTT-group-ID')),
    constituents: constituents.flatMap(({ text }) => asUri(text) ?? []),
    multiTalker: flagAt(group, 'multi-talker-control'),
    audioMixingEntity: nameAt(group, 'audio-mixing-entity'),
    audioCutIn: flagAt(group, 'mcptt-on-network-audio-cut-in'),
    protectMedia: booleanAt(group, 'protect-media'),
    protectFloorControl: booleanAt(group, 'protect-floor-control-signalling'),
    shortData: {
      allowed: booleanAt(group, 'mcdata-allow-short-data-service'),
      maxBytes: limitAt(group, 'mcdata-on-network-max-data-size-for-SDS'),
      statusAllowed: booleanAt(group, 'mcdata-allow-enhanced-status'),
      statuses: all(group, 'mcdata-enhanced-status-operational-values/status').flatMap(readStatus),
    },
  };
}
