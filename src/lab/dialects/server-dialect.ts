import type { CallDetails, CallPriority, CallRequest, Party } from '../../dialect/call.ts';
import type { DialectName, Reply } from '../../dialect/dialect.ts';
import type { FloorProtocol, Repeat } from '../../dialect/floor.ts';
import type { SdpForms } from '../../dialect/sdp/description.ts';
import type { Address } from '../../sip/messages/address.ts';
import type { Field } from '../../sip/messages/headers.ts';
import type { Content, SipRequest } from '../../sip/messages/message.ts';
import type { Uri } from '../../sip/messages/uri.ts';
import { explanation } from '../../sip/messages/warning.ts';
import type { Cause, Rejection } from '../rejection.ts';

/** A call that a client asks for. */
export interface CallSetup extends CallRequest {
  readonly requestsFloor: boolean;
  readonly resourcePriority?: string;
  readonly discreteMedia?: boolean;
}

export type Referred = { readonly leave: Uri } | { readonly setup: CallSetup };

/** A call, as it is put to one invited user. */
export interface InviteDetails extends CallDetails {
  readonly callee: string;
  readonly mode: 'auto' | 'manual' | 'override';
  /** The caller insists on a manual answer. */
  readonly insists: boolean;
  readonly reinvite: boolean;
  readonly resourcePriority?: string;
  readonly discreteMedia?: boolean;
}

/** The server's side of a dialect. Readers throw `MalformedError` or `Rejection` for what a client must not send. */
export interface ServerDialect {
  readonly name: DialectName;
  readonly floor: FloorProtocol;
  readonly sdp: SdpForms;
  readonly octetAligned: boolean;
  readonly ptime: number;
  /** T55 and T56; T15 and T16 in PoC. */
  readonly connectRepeat: Repeat;
  readonly affiliates: boolean;
  readonly ringsOverSession: boolean;
  /** A forced answer comes as an INVITE that replaces the pre-established session. */
  readonly overrideReplaces: boolean;
  /** A call of higher Resource-Priority ends the one that the callee is in. In MCPTT the radio chooses. */
  readonly preempts: boolean;
  /** An override without the right to it rings the callee, rather than being refused. */
  readonly overrideFallsBack: boolean;
  /** Seconds for which one who talked too long may not ask again. */
  readonly penaltySeconds: number;
  /** Whether Connect says if anyone has answered. */
  readonly connectConfirms: boolean;
  /** Gives undefined for an INVITE that makes a pre-established session. */
  readInvite(invite: SipRequest, isCall: (uri: Uri) => boolean): CallSetup | undefined;
  readRefer(refer: SipRequest): Referred;
  /** The session identity, with what this dialect says in its parameters. */
  identity(uri: Uri, call: CallDetails): Uri;
  sessionAnswer(invite: SipRequest): Content;
  callAnswer(call: CallDetails, joined: boolean): Content;
  invitation(details: InviteDetails): Content & { readonly from: Party };
  /** Absent where a running call cannot be raised or lowered. */
  readonly priority?: {
    read(reinvite: SipRequest): CallPriority | undefined;
    announce(call: CallDetails, priority: CallPriority): Content;
  };
  refuse(rejection: Rejection, host: string): Reply;
}

export type Refusals = Readonly<Partial<Record<Cause, readonly [status: number, warning?: string]>>>;

const RETRY_SECONDS = 5;

const EVERY_DIALECT: Refusals = {
  'no-session': [481],
  'session-in-use': [486],
  'no-media': [488],
  'no-callee': [404],
  'no-group': [404],
  'no-call': [404],
  'unknown-priority': [417],
  'no-settings': [480],
  anonymous: [433],
  barred: [480],
  'media-too-large': [413],
  'media-type': [415],
  busy: [486],
  declined: [480],
  unavailable: [480],
};

/** `%s` in a warning stands for the detail. A cause in neither table is a bare 403. */
export function replyFrom(table: Refusals, { cause, detail }: Rejection, host: string): Reply {
  const [status, warning] = table[cause] ?? EVERY_DIALECT[cause] ?? [403];
  const headers: Field[] = warning
    ? [
        explanation(
          host,
          warning.replace('%s', () => detail),
        ),
      ]
    : [];
  if (cause === 'congested') headers.push(['Retry-After', String(RETRY_SECONDS)]);
  if (cause === 'media-type') headers.push(['Accept', detail]);
  return { status, headers };
}

export const hasTag = (contact: Address | undefined, tag: string): boolean =>
  contact?.params.has(tag) ?? false;
