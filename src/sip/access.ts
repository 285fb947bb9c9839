import type { Field } from './messages/headers.ts';
import type { SipMessage, SipRequest, SipResponse } from './messages/message.ts';
import type { Uri } from './messages/uri.ts';
import type { Hop } from './transport/hop.ts';

/** Answers challenges. */
export interface Authenticator {
  /** The fields for one attempt at a request. ACK and CANCEL are not asked about. */
  authorize(method: string, uri: string, body: Buffer): Field[];
  /**
   * Takes a 401 or 407, and says whether to send the request again. A promise must not reject.
   * @param answered its own notes on the earlier attempts at this request
   */
  learn(response: SipResponse, answered: Set<string>, request: SipRequest): boolean | Promise<boolean>;
  accepted(response: SipResponse, request: SipRequest): void;
}

/** Why the radio itself could not finish a registration. */
export interface AccessProblem {
  readonly reason: 'credentials' | 'security';
  readonly message: string;
  /** It may well be gone at the next try. */
  readonly passing?: boolean;
}

/** What an IMS network adds to a user agent's requests, and the way that it has them take (TS 24.229 5.1). */
export interface Access extends Authenticator {
  /** What the application calls the user, which need not be what is registered. */
  readonly knownAs: Uri;
  readonly hasSim: boolean;
  /** Of the latest REGISTER. */
  readonly problem: AccessProblem | undefined;
  /** The hop that a request takes in place of `hop`. Undefined if it may not be sent. */
  route(method: string, hop: Hop): Hop | undefined;
  /** Whether a message that came that way is to be read. */
  admits(message: SipMessage, source: Hop): boolean;
  /** A REGISTER was granted for this long. */
  registered(seconds: number | undefined): void;
  /** A REGISTER has failed. Returns whether the next will differ so that it is worth sending at once. */
  refused(response: SipResponse): boolean;
  close(): void;
}
