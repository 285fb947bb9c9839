import { formatHost } from '../common/network.ts';
import type { Field, Headers } from '../sip/messages/headers.ts';
import { warningTexts } from '../sip/messages/warning.ts';

/** Every reason for which something is not done, with a sentence that a person can act on. */
const SENTENCES = {
  'out-of-service': 'The radio is not in service. Wait for coverage, or check the account settings.',
  unreachable: 'The server cannot be reached. Check the network and account.proxy.',
  timeout: 'The server did not answer in time. Try again, and check the coverage.',
  credentials: 'The server refused the user name or password. Check account.uri and account.password.',
  'service-authorisation': 'The server refused the access token. Renew account.access_token, or its file.',
  'unknown-to-server': 'The server does not know this user. Check account.uri and the access token.',
  'sign-in': 'Nobody is signed in. Sign in with "talkburst login", or on the panel.',
  documents: 'The radio lacks documents from the operator. Run "talkburst doctor".',
  'profile-disabled': "The operator has disabled this user's profile. Ask the administrator.",
  'protection-required':
    'The operator demands the protection of TS 33.180, which this radio lacks, so it does not talk. Tell the administrator.',
  'too-many-devices': 'This user is signed in on too many devices. Sign out on another one.',
  'not-authorised': 'This user is not allowed to do that. Ask the administrator.',
  'not-a-member': 'This user is not a member of the group. Ask the administrator, or choose another channel.',
  'not-affiliated':
    'The server does not have this radio affiliated to the group. Try again, or ask the administrator.',
  'too-many-affiliations': 'The server allows this user no more groups at once. Scan fewer channels.',
  'too-many-group-calls': 'This user is in too many group calls. Leave one first.',
  'too-many-sessions': 'This user is in too many calls. Leave one first.',
  'too-many-participants': 'The call is full. Try again when someone has left.',
  'not-found': 'The server does not know that user, group or call. Check the address.',
  'call-over': 'That call has ended. Start a new one.',
  'group-disabled': 'The group is disabled or regrouped. Choose another channel.',
  'wrong-group-type':
    'The group is of the other type, chat or pre-arranged. Correct the type of the channel.',
  'members-missing': 'Members that the group requires did not answer. Try again.',
  'no-focus': 'The servers disagree on which of them controls the call. Tell the administrator.',
  'conflicting-uri': 'The address is not of the kind that it claims, user or group. Check the address.',
  'override-not-allowed': 'This user may not force an answer. Make a normal call instead.',
  'answer-mode-not-allowed': 'This user may not ask for that answer mode. Make a normal call instead.',
  'anonymity-refused': 'The called user takes no anonymous calls. Call again under your name.',
  'caller-refused': 'The called user does not take this call. Reach them in another way.',
  'qoe-mismatch': 'A resource priority needs the government QoE profile. Correct the [poc] settings.',
  'qoe-not-authorised': 'This user may not have that QoE profile or priority. Choose a lower one.',
  'unknown-priority': 'The network does not know that resource priority. Check resource_priority.',
  'not-a-dispatcher': 'That needs a dispatcher, and the user is not one. Ask the administrator.',
  'dispatcher-present': 'The group has a dispatcher already. Join it as a fleet member.',
  security: 'The network demands encryption that this radio lacks. Tell the administrator.',
  'srtp-demanded':
    'The server takes only encrypted media. Use TLS in account.proxy, and set account.srtp to "optional" or "required".',
  'srtp-lacking':
    'The server will not encrypt both speech and floor control. Have SRTP turned on there, or set account.srtp to "optional".',
  'srtp-keys':
    'The two ends share no usable SRTP key. Have the server use SDES with AES-GCM or AES_CM_128_HMAC_SHA1_80, and a new key for each stream.',
  barred: 'Incoming calls are barred, so only emergencies get through. Turn barring off to hear the channel.',
  busy: 'The called user is busy. Try again later.',
  declined: 'The called user declined the call. Try again later.',
  unavailable: 'Nobody took the call: it was turned down, or nobody is in reach. Try again later.',
  'no-answer': 'Nobody answered. Try again later.',
  cancelled: 'The call was withdrawn before it was answered. Try again.',
  'no-common-media': 'The two ends share no codec or floor protocol. Check audio.codecs and account.dialect.',
  'content-too-large': 'The text or attachment is too large. Send less.',
  'content-unsupported': 'The other end does not take that kind of content. Send the call without it.',
  congested: 'The server is overloaded. Try again shortly.',
  'session-lost': 'The server has lost the session. Try again.',
  unsupported: 'This network does not offer that. Check account.dialect.',
  'invalid-request':
    'The server did not understand the request. Check account.dialect and account.service_uri.',
  'wrong-state': 'That cannot be done now. Check the status of the call.',
  'internal-error': 'The radio has met a fault of its own. Try again, and report its log.',
  refused: 'The server refused the request. Give its status and warning to the administrator.',
} as const;

export type Reason = keyof typeof SENTENCES;

export const REASONS = Object.keys(SENTENCES) as Reason[];

export interface Warning {
  /** The dialect's own number, which starts the quoted text. */
  readonly code?: number;
  readonly text: string;
}

export interface Refusal {
  readonly reason: Reason;
  readonly message: string;
  /** The SIP status, if a peer sent one. */
  readonly status?: number;
  readonly warning?: Warning;
  /** Seconds before which nothing should be tried again. */
  readonly retryAfter?: number;
}

/** A response, or the fragment of one that a NOTIFY carries. */
export interface Outcome {
  readonly status: number;
  readonly headers: Headers;
  readonly local?: boolean;
}

export const refusal = (reason: Reason, message: string = SENTENCES[reason]): Refusal => ({
  reason,
  message,
});

/** Thrown to whoever asked for something that the radio itself refuses. */
export class RefusedError extends Error {
  override readonly name = 'RefusedError';
  readonly refusal: Refusal;

  constructor(reason: Reason, message?: string) {
    super(message ?? SENTENCES[reason]);
    this.refusal = refusal(reason, message);
  }
}

export function parseWarning(quoted: string): Warning {
  const [, code, text] = /^(\d{3})\b\s*(.*)$/s.exec(quoted) ?? [];
  return code === undefined ? { text: quoted } : { code: Number(code), text: text ?? '' };
}

export const readWarnings = (headers: Headers): Warning[] => warningTexts(headers).map(parseWarning);

/** Why a peer's SDP is refused: it is plain, or it demands SRTP of one who has none, or its keys are of no use. */
export type SrtpMismatch = 'plain' | 'unable' | 'keys';

/** What the peer is told, and what the mismatch means to the radio that refuses and to the one that is refused. */
const SRTP_MISMATCHES: Readonly<Record<SrtpMismatch, { text: string; refusing: Reason; refused: Reason }>> = {
  plain: { text: 'SRTP over TLS signalling is required', refusing: 'srtp-lacking', refused: 'srtp-demanded' },
  unable: { text: 'SRTP is not available', refusing: 'srtp-demanded', refused: 'srtp-lacking' },
  keys: { text: 'No SRTP suite or key is usable', refusing: 'srtp-keys', refused: 'srtp-keys' },
};

export const srtpRefusal = (mismatch: SrtpMismatch): Refusal => refusal(SRTP_MISMATCHES[mismatch].refusing);

/** For a 488. 302 is "incompatible transport protocol" (RFC 3261 20.43). */
export const srtpWarning = (mismatch: SrtpMismatch, host: string): Field => [
  'Warning',
  `302 ${formatHost(host)} "${SRTP_MISMATCHES[mismatch].text}"`,
];

/** For any other 488 (RFC 3311 5.2). */
export const mediaWarning = (host: string): Field => [
  'Warning',
  `305 ${formatHost(host)} "Incompatible media format"`,
];

const BY_STATUS: Readonly<Record<number, Reason>> = {
  400: 'invalid-request',
  401: 'credentials',
  403: 'not-authorised',
  404: 'not-found',
  405: 'unsupported',
  407: 'credentials',
  408: 'no-answer',
  410: 'not-found',
  413: 'content-too-large',
  415: 'content-unsupported',
  417: 'unknown-priority',
  420: 'unsupported',
  421: 'invalid-request',
  433: 'anonymity-refused',
  480: 'unavailable',
  481: 'session-lost',
  486: 'busy',
  487: 'cancelled',
  488: 'no-common-media',
  489: 'unsupported',
  // Congestion is 500 in MCPTT and 503 in PoC.
  500: 'congested',
  501: 'unsupported',
  503: 'congested',
  504: 'timeout',
  513: 'content-too-large',
  600: 'busy',
  603: 'declined',
  604: 'not-found',
  606: 'no-common-media',
};

/** A 480 or a 486 may say in words, or by its Reason (RFC 3326), that it was the user who refused. */
const saysDeclined = (status: number, headers: Headers, warnings: readonly Warning[]): boolean =>
  (status === 480 || status === 486) &&
  (warnings.some(({ text }) => /\bdeclined\b/i.test(text)) ||
    headers.list('Reason').some((value) => /^SIP\s*;.*\bcause\s*=\s*603\b/i.test(value)));

/** @param byWarning the dialect's meaning of a numbered warning with that status */
export function explainOutcome(
  { status, headers, local }: Outcome,
  byWarning: (status: number, warning: Warning) => Reason | undefined,
): Refusal {
  if (local) return refusal(status === 503 ? 'unreachable' : 'timeout');
  const warnings = readWarnings(headers);
  const warning = warnings.find((each) => byWarning(status, each)) ?? warnings[0];
  const srtp = Object.values(SRTP_MISMATCHES).find(({ text }) => status === 488 && text === warning?.text);
  const byStatus = saysDeclined(status, headers, warnings) ? 'declined' : BY_STATUS[status];
  const reason = srtp?.refused ?? (warning && byWarning(status, warning)) ?? byStatus ?? 'refused';
  return { ...refusal(reason), status, warning, retryAfter: headers.seconds('Retry-After') };
}

/** Whether a peer said so, as opposed to the radio's own finding. */
export const isFromPeer = ({ status }: Refusal): boolean => status !== undefined;

/** Busy at the address asked, as opposed to everywhere (RFC 3261 21.4.24). */
export const isBusyHere = ({ status }: Refusal): boolean => status === 486;

/** Whether asking again later, unchanged, may succeed. */
export const isTemporary = ({ reason, retryAfter }: Refusal): boolean =>
  retryAfter !== undefined ||
  ['congested', 'timeout', 'unreachable', 'no-answer', 'session-lost', 'unavailable', 'busy'].includes(
    reason,
  );

/** The group is not there, or not for this user, however it is called. */
export const isAboutGroup = ({ reason }: Refusal): boolean =>
  ['not-found', 'not-a-member', 'not-affiliated', 'group-disabled'].includes(reason);

/** A 403 that gives no reason, which is how a SIP core refuses a radio whose registration it has lost. */
export const isBareForbidden = ({ reason, warning }: Refusal): boolean =>
  reason === 'not-authorised' && !warning;
