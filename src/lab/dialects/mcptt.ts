import { MalformedError } from '../../common/errors.ts';
import { readResourceList } from '../../dialect/bodies/resource-lists.ts';
import { ANONYMOUS, CALL_TYPES, type CallType } from '../../dialect/call.ts';
import { demands, OVERRIDE, readAnswerMode } from '../../dialect/headers.ts';
import { ACCEPT_CONTACT, CONTACT_TAGS, FEATURE_TAG, ICSI } from '../../dialect/mcptt/constants.ts';
import { mcpttFloor, mcpttSdp } from '../../dialect/mcptt/floor.ts';
import { type McpttInfo, mcpttInfo, readMcpttInfo } from '../../dialect/mcptt/info.ts';
import { priorityFlags, priorityOf } from '../../dialect/mcptt/priority.ts';
import { floorOf } from '../../dialect/sdp/negotiation.ts';
import { readSdp } from '../../dialect/sdp/text.ts';
import { type Part, readParts } from '../../sip/messages/body.ts';
import { type Field, Headers, optional } from '../../sip/messages/headers.ts';
import type { SipRequest } from '../../sip/messages/message.ts';
import { explanation } from '../../sip/messages/warning.ts';
import { Rejection } from '../rejection.ts';
import { isLeaving, referTargets } from './refer-to.ts';
import { type CallSetup, hasTag, type Refusals, replyFrom, type ServerDialect } from './server-dialect.ts';

/** TS 24.379 4.4 */
const REFUSALS: Refusals = {
  congested: [500],
  'not-our-service': [403, '100 function not allowed due to missing MCPTT feature tags'],
  'no-pre-established': [403, '100 function not allowed due to pre-established session not supported'],
  'bad-token': [403, '101 service authorisation failed'],
  'too-many-affiliations': [486, '102 too many simultaneous affiliations'],
  'too-many-group-calls': [486, '103 maximum simultaneous MCPTT group calls reached'],
  'too-many-calls': [486, '105 maximum simultaneous MCPTT sessions reached'],
  'may-not-call-private': [403, '107 user not authorised to make private calls'],
  'may-not-call-chat': [403, '108 user not authorised to make chat group calls'],
  'may-not-call-prearranged': [403, '109 user not authorised to make prearranged group calls'],
  declined: [480, '110 user declined the call invitation'],
  'no-group': [404, '113 group document does not exist'],
  'group-disabled': [403, '115 group is disabled'],
  'not-a-member': [403, '116 user is not part of the MCPTT group'],
  'group-is-prearranged': [404, '117 the group identity indicated in the request is a prearranged group'],
  'group-is-chat': [404, '118 the group identity indicated in the request is a chat group'],
  'not-affiliated': [403, '120 user is not affiliated to this group'],
  'call-full': [486, '122 too many participants'],
  'no-call': [404, '137 the indicated group call does not exist'],
  'unknown-user': [404, '141 user unknown to the participating function'],
  'may-not-override': [403, '143 not authorised to force auto answer'],
  'no-settings': [480, '146 unable to determine the service settings for the called user'],
  'conflicting-priorities': [403, '150 invalid combinations of data received in MIME body'],
  'may-not-raise': [403, '100 function not allowed due to no right to emergency calls and alerts'],
  blocked: [403, '159 user not authorised to be called by this originating user'],
};

const FOCUS_TAGS = [...CONTACT_TAGS, 'isfocus'];

export const namesMcptt = (headers: Headers): boolean =>
  ['P-Preferred-Service', 'P-Asserted-Service'].some((name) => headers.lists(name, ICSI));

function demandTags(accepting: Headers, request: SipRequest): void {
  const accepts = demands(accepting, FEATURE_TAG) && demands(accepting, '+g.3gpp.icsi-ref');
  if (!accepts || !hasTag(request.contact, FEATURE_TAG) || !namesMcptt(request.headers)) {
    throw new Rejection('not-our-service');
  }
}

function typeOf(info: McpttInfo | undefined): CallType {
  const type = CALL_TYPES.find((each) => each === info?.sessionType && each !== 'adhoc');
  if (!type) throw new MalformedError('mcptt-info needs a session-type of prearranged, chat or private');
  if (type !== 'private' && !info?.clientId) throw new MalformedError('mcptt-info needs mcptt-client-id');
  return type;
}

function preferences(
  headers: Headers,
  parts: readonly Part[],
): Pick<CallSetup, 'answer' | 'requestsFloor' | 'priority' | 'broadcast'> {
  const info = readMcpttInfo(parts) ?? {};
  if (info.emergency && info.imminentPeril) throw new Rejection('conflicting-priorities');
  const { answer } = readAnswerMode(headers);
  const offer = readSdp(parts, mcpttSdp);
  return {
    answer: answer === 'auto' ? undefined : answer,
    priority: priorityOf(info),
    broadcast: info.broadcast,
    requestsFloor: Boolean(offer && floorOf(offer)?.parameters.implicitRequest),
  };
}

export const mcpttServer: ServerDialect = {
  name: 'mcptt',
  floor: mcpttFloor,
  sdp: mcpttSdp,
  octetAligned: false,
  ptime: 20,
  connectRepeat: { ms: 1000, sends: 4 },
  affiliates: true,
  ringsOverSession: true,
  overrideReplaces: true,
  preempts: false,
  overrideFallsBack: false,
  penaltySeconds: 0,
  connectConfirms: true,

  readInvite(invite, isCall) {
    const { headers, parts, uri } = invite;
    demandTags(headers, invite);
    const info = readMcpttInfo(parts);
    if (!info) return undefined;
    const type = typeOf(info);
    const rejoin = isCall(uri) ? String(uri) : undefined;
    const target = type === 'private' ? readResourceList(parts)?.[0]?.uri : info.requestUri;
    if (!target && !rejoin) throw new MalformedError('the INVITE names no group or callee');
    const resourcePriority = headers.get('Resource-Priority');
    return {
      type,
      targets: target ? [target] : [],
      rejoin,
      resourcePriority,
      ...preferences(headers, parts),
    };
  },

  readRefer(refer) {
    const [{ uri }, another] = referTargets(refer);
    if (isLeaving(uri)) return { leave: uri };
    if (another) throw new MalformedError('MCPTT takes one entry in a REFER');
    const embedded = new Headers(uri.headers);
    const body = uri.headers.find(([name]) => name.toLowerCase() === 'body')?.[1] ?? '';
    const parts = readParts(embedded, Buffer.from(body));
    const type = typeOf(readMcpttInfo(parts));
    if (type !== 'private') demandTags(embedded, refer);
    const resourcePriority = refer.headers.get('Resource-Priority');
    return {
      setup: {
        type,
        targets: [String(uri.withHeaders([]))],
        resourcePriority,
        ...preferences(embedded, parts),
      },
    };
  },

  identity: (uri) => uri,

  sessionAnswer: () => ({ tags: FOCUS_TAGS, headers: [['Supported', 'norefersub, tdialog']] }),

  callAnswer: ({ group, confirmed }, joined) => ({
    tags: FOCUS_TAGS,
    headers: [
      ...optional('P-Asserted-Identity', group && `<${group.uri}>`),
      ...optional('P-Answer-State', !confirmed && 'Unconfirmed'),
      ...(joined ? [explanation('lab', '123 MCPTT session already exists')] : []),
    ],
  }),

  invitation({ type, callee, caller, group, mode, reinvite, resourcePriority, priority, broadcast }) {
    const answerMode: Field =
      mode === 'override' ? OVERRIDE : ['Answer-Mode', mode === 'auto' ? 'Auto' : 'Manual'];
    return {
      from: group ?? caller ?? { uri: ANONYMOUS },
      tags: FOCUS_TAGS,
      headers: [
        ...(reinvite ? [] : [...ACCEPT_CONTACT, ['P-Asserted-Service', ICSI] as const, answerMode]),
        ...optional('Resource-Priority', resourcePriority),
      ],
      parts: [
        mcpttInfo({
          sessionType: type,
          requestUri: callee,
          callingUser: caller?.uri,
          callingGroup: group?.uri,
          broadcast,
          ...priorityFlags(priority),
        }),
      ],
    };
  },

  priority: {
    read: ({ parts }) => priorityOf(readMcpttInfo(parts) ?? {}),
    announce: ({ type, group, caller, priority: was }, priority) => ({
      parts: [
        mcpttInfo({
          sessionType: type,
          callingUser: caller?.uri,
          callingGroup: group?.uri,
          ...priorityFlags(priority, was),
        }),
      ],
    }),
  },

  refuse: (rejection, host) => replyFrom(REFUSALS, rejection, host),
};
