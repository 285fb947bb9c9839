import { unlessMalformed } from '../common/errors.ts';
import type { Fix } from '../common/location.ts';
import { sameIdentity, Uri } from '../sip/messages/uri.ts';

/** Calls as the client thinks of them, whatever the dialect. */

export const CALL_TYPES = ['prearranged', 'chat', 'private', 'adhoc'] as const;
export type CallType = (typeof CALL_TYPES)[number];

export const isGroupCall = (type: CallType | undefined): boolean => type === 'prearranged' || type === 'chat';

export type CallPriority = 'normal' | 'imminent-peril' | 'emergency';

export const isRaised = (priority: CallPriority | undefined): boolean =>
  priority !== undefined && priority !== 'normal';

export interface Party {
  readonly uri: string;
  readonly name?: string;
}

export const ANONYMOUS = 'sip:anonymous@anonymous.invalid';

/** A text, picture or file. */
export interface Item {
  readonly type: string;
  readonly content: Buffer;
}

/** What goes along with an invitation for the called user to see. */
export interface Enclosures {
  readonly subject?: string;
  /** A link to a ring tone or picture. */
  readonly alertInfo?: string;
  /** A link to more about the call. */
  readonly callInfo?: string;
  readonly items?: readonly Item[];
}

export interface CallRequest extends Enclosures {
  readonly type: CallType;
  /** The group, the callee, or the invitees. After a group, the fleet members that a dispatcher calls. */
  readonly targets: readonly string[];
  /** The identity of a running call, to enter again. */
  readonly rejoin?: string;
  readonly answer?: 'override' | 'manual';
  readonly anonymous?: boolean;
  /** Targets that the other invitees are not to see. */
  readonly hidden?: readonly string[];
  /** One-many-one: we are heard by all, and each of them only by us. */
  readonly dispatch?: boolean;
  readonly pocBox?: 'never' | 'only';
  readonly priority?: CallPriority;
  /** Only the caller talks, and the call ends with the burst. */
  readonly broadcast?: boolean;
}

export type DispatchRole = 'dispatcher' | 'member';

/** What is known of a call. Each message that tells of it fills in some. */
export interface CallDetails extends Enclosures {
  readonly type?: CallType;
  /** The server's name for the call: needed to leave it, re-join it and ask who is in it. */
  readonly identity?: string;
  readonly group?: Party;
  readonly caller?: Party;
  /** False while nobody has answered and the server keeps the speech (RFC 4964). */
  readonly confirmed?: boolean;
  readonly dispatch?: DispatchRole;
  readonly broadcast?: boolean;
  readonly priority?: CallPriority;
  /** The others who were invited. Hidden ones come as one anonymous entry with a count. */
  readonly invitees?: readonly { readonly uri: string; readonly count?: number }[];
}

export interface Invitation extends CallDetails {
  /** What the caller asks for. Absent leaves it to the user's setting. */
  readonly answer?: 'auto' | 'manual' | 'override';
  /** Refuse the call rather than answer it in another way (RFC 5373). */
  readonly insists?: boolean;
  /** The server has answered for us, and only tells. */
  readonly answered?: boolean;
  /** Only a dispatcher may take it. */
  readonly needsDispatcher?: boolean;
}

/** Another user's emergency alert. */
export interface Alert {
  readonly from: Party;
  readonly group?: string;
  readonly location?: Fix;
}

export interface Member extends Party {
  /** As RFC 4575 has it: `connected`, `alerting`, `disconnected` and so on. */
  readonly status: string;
}

/** Whether two session identities name one call. As GRUUs, they may differ only in `gr` (RFC 5627). */
export function sameCall(a: string | undefined, b: string | undefined): boolean {
  const instance = (text = ''): string | undefined => unlessMalformed(() => Uri.parse(text).param('gr'));
  return sameIdentity(a, b) && instance(a) === instance(b);
}
