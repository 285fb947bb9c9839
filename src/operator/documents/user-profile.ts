import type { XmlElement } from '../../common/xml.ts';
import {
  all,
  asCount,
  asUri,
  attribute,
  booleanAt,
  countAt,
  distinct,
  type Entry,
  expectRoot,
  first,
  flagAt,
  grantedBy,
  limitAt,
  nameAt,
  readEntry,
} from './values.ts';

/** The children of a rule's `actions`, each without its `allow-`. */
export const USER_RIGHTS = [
  'private-call',
  'private-call-to-any-user',
  'private-call-participation',
  'manual-commencement',
  'automatic-commencement',
  'force-auto-answer',
  'emergency-group-call',
  'emergency-private-call',
  'imminent-peril-call',
  'activate-emergency-alert',
  'cancel-group-emergency',
  'cancel-private-emergency-call',
  'cancel-imminent-peril',
  'cancel-emergency-alert',
  'request-first-to-answer-call',
  'request-private-call-call-back',
  'cancel-private-call-call-back',
  'request-remote-initiated-ambient-listening',
  'request-locally-initiated-ambient-listening',
  'request-remote-init-private-call',
  'request-remote-init-group-call',
  'takeover-functional-alias-other-user',
  'regroup',
  'adhoc-group-call',
  'adhoc-group-call-participation',
  'listen-both-overriding-and-overridden',
  'transmit-during-override',
  'location-info-when-talking',
] as const;

export type UserRight = (typeof USER_RIGHTS)[number];

/** Where an emergency goes. */
export interface Target {
  /** True if it goes to `uri` always. False if it goes to what the user has selected, with `uri` in reserve. */
  readonly fixed: boolean;
  readonly uri?: string;
  readonly name?: string;
}

/** TS 24.484 8.3. */
export interface UserProfile {
  readonly index?: number;
  readonly profileName?: string;
  /** Only an explicit `Status` of false disables a profile. */
  readonly enabled: boolean;
  readonly preSelected: boolean;
  /** The MCPTT ID. */
  readonly user?: string;
  readonly displayName?: string;
  readonly organisation?: string;
  readonly contacts: readonly Entry[];
  /** The channel list. */
  readonly groups: readonly Entry[];
  readonly implicitAffiliations: readonly Entry[];
  readonly emergencyCall?: Target;
  readonly imminentPerilCall?: Target;
  readonly emergencyAlert?: Target;
  readonly privateEmergencyCall?: Target;
  readonly privateEmergencyAlert?: Target;
  /** N2. */
  readonly maxAffiliations?: number;
  /** N6. */
  readonly maxGroupCalls?: number;
  /** N7. */
  readonly maxTransmissions?: number;
  readonly priority?: number;
  readonly functionalAliases: readonly Entry[];
  readonly remoteGroupSelection: readonly Entry[];
  /** Who may call this user. Empty if the profile has no such list. */
  readonly incomingPrivateCalls: readonly Entry[];
  /** Those that are given. A right that the document leaves out is not. */
  readonly rights: readonly UserRight[];
}

function readTarget(parent: XmlElement | undefined): Target | undefined {
  const element = first(parent, 'entry') ?? parent;
  const entry = readEntry(element);
  const info = attribute(element, 'entry-info') ?? attribute(parent, 'entry-info') ?? '';
  const selected = /^(UseCurrentlySelectedGroup|LocallyDetermined)$/i.test(info);
  return entry || selected ? { fixed: !selected, ...entry } : undefined;
}

export function readUserProfile(root: XmlElement): UserProfile {
  expectRoot(root, 'mcptt-user-profile');
  const entries = (...paths: string[]) => distinct(paths.flatMap((path) => all(root, path)).map(readEntry));
  const target = (path: string) => all(root, path).map(readTarget).find(Boolean);
  const identity = readEntry(first(root, 'Common/MCPTTUserID'));
  const rules = [...all(root, 'ruleset/rule'), ...all(root, 'Common|OnNetwork/ruleset/rule')];
  return {
    index: asCount(attribute(root, 'user-profile-index')),
    profileName: nameAt(root, 'ProfileName'),
    enabled: booleanAt(root, 'Status') !== false,
    preSelected: flagAt(root, 'Pre-selected-indication'),
    user: identity?.uri ?? asUri(attribute(root, 'XUI-URI')),
    displayName: nameAt(root, 'Common/UserAlias/alias-entry') ?? identity?.name ?? nameAt(root, 'Name'),
    organisation: nameAt(root, 'Common/MissionCriticalOrganization'),
    contacts: entries(
      'Common/PrivateCall/PrivateCallList/PrivateCallURI|entry',
      'Common/PrivateCall/PrivateCallList/PrivateCallOnNetwork/PrivateCallURI',
    ),
    groups: entries('OnNetwork/MCPTTGroupInfo/entry|MCPTT-Group-ID'),
    implicitAffiliations: entries('OnNetwork/ImplicitAffiliations/entry'),
    emergencyCall: target('Common/MCPTT-group-call/EmergencyCall/MCPTTGroupInitiation'),
    imminentPerilCall: target('Common/MCPTT-group-call/ImminentPerilCall/MCPTTGroupInitiation'),
    emergencyAlert: target('Common/MCPTT-group-call/EmergencyAlert'),
    privateEmergencyCall: target('Common/PrivateCall/EmergencyCall/MCPTTPrivateRecipient'),
    privateEmergencyAlert: target('OnNetwork/PrivateEmergencyAlert'),
    maxAffiliations: limitAt(root, 'OnNetwork/MaxAffiliationsN2'),
    maxGroupCalls: limitAt(root, 'Common/MCPTT-group-call/MaxSimultaneousCallsN6'),
    maxTransmissions: limitAt(root, 'OnNetwork/MaxSimultaneousTransmissionsN7'),
    priority: countAt(root, 'Common/MCPTT-group-call/Priority'),
    functionalAliases: entries('OnNetwork/FunctionalAliasList/entry'),
    remoteGroupSelection: entries('OnNetwork/RemoteGroupSelectionURIList/entry'),
    incomingPrivateCalls: entries('OnNetwork/IncomingPrivateCallList/entry|PrivateCallURI'),
    rights: USER_RIGHTS.filter((right) => grantedBy(rules, `allow-${right}`)),
  };
}
