import type { TlsCredentials } from '../../common/network.ts';
import type { Platform } from '../../common/platform.ts';
import type { CallPriority } from '../../dialect/call.ts';
import type { Dialect, Preferences, PublishedSettings, Received } from '../../dialect/dialect.ts';
import type { IceNegotiation } from '../../dialect/sdp/ice-negotiation.ts';
import type { Ims } from '../../ims/ims.ts';
import type { SourceRule } from '../../media/far-end.ts';
import type { Credentials } from '../../sip/digest.ts';
import type { Address } from '../../sip/messages/address.ts';
import type { Uri } from '../../sip/messages/uri.ts';
import type { UserAgent } from '../../sip/user-agent.ts';
import type { SrtpPolicy } from '../../srtp/policy.ts';
import type { Report } from '../events.ts';

/**
 * Makes the parts of ICE for one session.
 * @param failed the server has agreed to ICE, and answers no check on a port that calls need
 */
export type IceAgent = (
  platform: Platform,
  failed: () => void,
) => { readonly negotiation: IceNegotiation; readonly component: SourceRule['ice'] };

export interface LinkOptions {
  readonly identity: Address;
  readonly credentials?: Credentials;
  /** On an operator's network. */
  readonly ims?: Ims;
  /** The server, and then any backup. */
  readonly proxies: readonly Uri[];
  /** Asked at each connection, so that a renewed certificate is used. `name` stands in for the proxy's host. */
  tls(): TlsCredentials & { readonly name?: string };
  /** 0 lets the kernel choose. */
  readonly localPort: number;
  readonly registrationSeconds: number;
  readonly sessionSeconds: number;
  /** 0 sends none. */
  readonly keepAliveSeconds: number;
  readonly srtp: SrtpPolicy;
  /** For the pre-established session. */
  readonly ice?: IceAgent;
}

/** Packets that were dropped as unreadable, or as a stranger's. */
export interface Dropped {
  sip: number;
  floor: number;
  speech: number;
}

/** What all signalling shares while the radio has a way to its server. */
export interface Link {
  readonly platform: Platform;
  readonly dialect: Dialect;
  readonly options: LinkOptions;
  readonly agent: UserAgent;
  /** Each open bearer, for its figures. One that closes adds its own to `dropped`. */
  readonly bearers: Set<{ readonly dropped: Omit<Dropped, 'sip'>; keepAlive(): void; close(): void }>;
  readonly dropped: Dropped;
  preferences(): Preferences;
  settings(): PublishedSettings;
  /** The user's own emergency. */
  priority(): Exclude<CallPriority, 'normal'> | undefined;
  /** A MESSAGE about emergencies or location, which outlast a link. */
  heard(message: Received): void;
  report: Report;
}
