import type { Endpoint } from './network.ts';

/** What signalling tells the media ports about ICE (RFC 8445). */

export interface IceCredentials {
  readonly ufrag: string;
  readonly password: string;
}

export interface IceCandidate extends Endpoint {
  /** 1 is RTP or the floor, and 2 is RTCP. */
  readonly component: number;
  readonly priority: number;
}

/** What the two ends have agreed for one stream. */
export interface IceTerms {
  readonly local: IceCredentials;
  readonly remote: IceCredentials;
  /** The peer's. */
  readonly candidates: readonly IceCandidate[];
}

const TYPE_PREFERENCE = { host: 126, 'peer-reflexive': 110 };

/** RFC 8445 5.1.2.1, for an agent with one address. */
export const priorityOf = (type: keyof typeof TYPE_PREFERENCE, component: number): number =>
  2 ** 24 * TYPE_PREFERENCE[type] + 2 ** 8 * 65_535 + 256 - component;
