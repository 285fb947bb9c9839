import type { IceTerms } from '../../common/ice.ts';
import type { Endpoint } from '../../common/network.ts';

/** What ICE needs of the port that it shares with the media. */
export interface IcePort {
  send(data: Buffer, to: Endpoint): void;
  /**
   * Media go there from now on.
   * @param late the first sending of a check was lost, so the peer may have dropped what followed it
   */
  select(to: Endpoint, late: boolean): void;
}

/** The agreement for a stream, and which of its components a port is. */
export interface ComponentTerms extends IceTerms {
  readonly component: number;
}

/** ICE on one port. */
export interface IceComponent {
  /** A way to the peer is being looked for, or is being nominated. */
  readonly checking: boolean;
  /**
   * Takes each agreement. Undefined stops it.
   * @param moved the SDP gives a new address, so nothing that was proved holds
   */
  configure(terms: ComponentTerms | undefined, moved: boolean): void;
  /** Takes a STUN datagram. */
  receive(data: Buffer, from: Endpoint): void;
  /** Whether the peer has named that address, or has proved to be at it. */
  knows(from: Endpoint): boolean;
  /** Returns whether that has done the work of a plain keep-alive. */
  keepAlive(): boolean;
}
