import type { Endpoint, TlsCredentials } from '../common/network.ts';
import type { CallType } from '../dialect/call.ts';
import type { SubscriberKey } from '../sim/milenage.ts';
import type { Hop } from '../sip/transport/hop.ts';
import type { SrtpPolicy } from '../srtp/policy.ts';

export interface AkaPolicy {
  readonly key: SubscriberKey;
  readonly algorithm: string;
  /** Absent, it is the user's URI without its scheme. */
  readonly privateIdentity?: string;
  /** Challenges every REGISTER, and not only a first one. */
  readonly reauthenticates: boolean;
}

/** What one user may do, and what may be done to them. */
export interface UserPolicy {
  readonly uri: string;
  readonly mcpttId?: string;
  readonly name?: string;
  /** Absent means no challenge. */
  readonly password?: string;
  /** The user has a SIM, and is asked for no password. */
  readonly aka?: AkaPolicy;
  /** The MCPTT access token that the user must show. */
  readonly token?: string;
  /** For the identity server. Absent, it is `password`, and with neither any will do. */
  readonly signInPassword?: string;
  /** Is refused the service, and told so by the user profile. */
  readonly disabled: boolean;
  /** Where the user profile sends emergencies. Absent is the selected group. */
  readonly emergencyGroup?: string;
  /** The groups that the user is affiliated to at service authorisation. */
  readonly affiliated: readonly string[];
  /** The highest floor priority. */
  readonly priority: number;
  readonly calls: readonly CallType[];
  readonly preEstablished: boolean;
  readonly override: boolean;
  /** May raise alerts, emergencies and imminent peril. */
  readonly emergency: boolean;
  readonly dispatcher: boolean;
  readonly listenOnly: boolean;
  readonly qoe: readonly string[];
  readonly resourcePriority?: string;
  readonly blocked: readonly string[];
  /** Callers for whom the user is always rung. */
  readonly alwaysRing: readonly string[];
  readonly anonymousCallers: boolean;
}

export interface GroupPolicy {
  readonly uri: string;
  readonly name?: string;
  /** Absent lets each call say. */
  readonly type?: 'prearranged' | 'chat';
  /** Absent is everyone. */
  readonly members?: readonly string[];
  readonly dispatch: boolean;
  readonly disabled: boolean;
  readonly maxParticipants: number;
}

interface LabLimits {
  readonly calls: number;
  readonly callsPerUser: number;
  readonly groupCallsPerUser: number;
  readonly affiliations: number;
  readonly queue: number;
  readonly talkSeconds: number;
  readonly inactivitySeconds: number;
  readonly ringSeconds: number;
  readonly subjectBytes: number;
  readonly mediaBytes: number;
  /** Of included media, each whole or ending in `/*`. */
  readonly mediaTypes: readonly string[];
}

export interface OperatorOptions {
  readonly listen: Endpoint;
  /** The name in the web side's URLs, if not the lab's address. */
  readonly host?: string;
  readonly domain: string;
  readonly clientId: string;
  readonly redirectUri: string;
  /** Service authorisation needs a token of the identity server's, unless the user has a fixed one. */
  readonly signInRequired: boolean;
  readonly tokenSeconds: number;
  /** 0 issues no refresh token. */
  readonly refreshSeconds: number;
  /** Takes subscriptions to xcap-diff. */
  readonly notify: boolean;
  readonly priorities: {
    readonly emergency: string;
    readonly imminentPeril: string;
    readonly normal: string;
  };
}

export interface LabOptions {
  readonly listen: Endpoint;
  /** The address that radios reach us at, if not that of `listen`. */
  readonly address?: string;
  /** A SIP core in front, which registers and authenticates the users in our place. */
  readonly core?: Hop;
  readonly tls?: TlsCredentials & { readonly listen: Endpoint };
  /** The identity server and the documents. */
  readonly operator?: OperatorOptions;
  readonly realm: string;
  readonly digest: readonly string[];
  /** Absent takes any Request-URI for the service. */
  readonly serviceUris?: readonly string[];
  readonly srtp: SrtpPolicy;
  /** Send media to where a radio's own come from, not to where its SDP says, so that it may be behind NAT. */
  readonly latch: boolean;
  /** Let a caller talk as soon as an automatic answer is expected, and keep the speech. */
  readonly unconfirmed: boolean;
  /** In MCPTT. PoC fixes it at 3. */
  readonly preemptivePriority: number;
  /** Lowest first. */
  readonly resourcePriorities: readonly string[];
  /** Between the location reports that MCPTT radios are asked for. 0 asks for none. */
  readonly locationSeconds: number;
  readonly limits: LabLimits;
  /** With no users listed, anyone is taken on this policy. Likewise for groups. */
  readonly anyUser: Omit<UserPolicy, 'uri'>;
  readonly anyGroup: Omit<GroupPolicy, 'uri'>;
  readonly users: readonly UserPolicy[];
  readonly groups: readonly GroupPolicy[];
}
