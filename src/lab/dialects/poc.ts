import { MalformedError } from '../../common/errors.ts';
import { readResourceList, resourceList } from '../../dialect/bodies/resource-lists.ts';
import { ANONYMOUS, type CallType, isGroupCall, type Party } from '../../dialect/call.ts';
import { demands, OVERRIDE, readAnswerMode, wantsPrivacy } from '../../dialect/headers.ts';
import { DISCRETE_MEDIA, DISPATCHER, demand, SESSION_TYPES, TALKBURST } from '../../dialect/poc/constants.ts';
import { pocFloor, pocSdp } from '../../dialect/poc/floor.ts';
import { readEnclosures, sessionTypeOf } from '../../dialect/poc/invitation.ts';
import { included } from '../../dialect/poc/preferences.ts';
import { USUAL_DISPATCH_BITS } from '../../dialect/poc/profile.ts';
import { formatAddress } from '../../sip/messages/address.ts';
import { type Field, Headers, optional } from '../../sip/messages/headers.ts';
import { mergeContent, type SipRequest } from '../../sip/messages/message.ts';
import { Uri } from '../../sip/messages/uri.ts';
import { Rejection } from '../rejection.ts';
import { isLeaving, type ReferTarget, referTargets } from './refer-to.ts';
import {
  type CallSetup,
  hasTag,
  type InviteDetails,
  type Refusals,
  replyFrom,
  type ServerDialect,
} from './server-dialect.ts';

const policy = (why: string): readonly [number, string] => [403, `121 Function not allowed due to ${why}`];

/** Control Plane 5.6 */
const REFUSALS: Refusals = {
  congested: [503],
  declined: [480, 'User declined the call invitation'],
  'group-is-chat': [404, '100 Correct Session Type of %s is "session=chat"'],
  'group-is-prearranged': [404, '101 Correct Session Type of %s is "session=prearranged"'],
  'call-full': [486, '102 Too many participants'],
  'too-many-calls': [486, '104 Too many Simultaneous PoC Sessions'],
  'too-many-group-calls': [486, '104 Too many Simultaneous PoC Sessions'],
  'dispatcher-present': [486, '110 Dispatch group has already another active dispatcher'],
  'caller-not-dispatcher': [403, '113 User is not a dispatcher for the group'],
  'qoe-mismatch': [403, '114 QoE Assignment Error'],
  'qoe-not-authorised': [403, '115 %s QoE Profile not authorized'],
  'callee-not-dispatcher': [480, '117 Client not supporting the PoC Dispatcher capability'],
  'conflicting-uri': [403, '130 Conflicting URI: %s'],
  'not-our-service': policy('a missing PoC feature tag'),
  'unknown-user': policy('an unknown or unregistered user'),
  'no-pre-established': policy('no support of Pre-established Sessions'),
  'may-not-call-prearranged': policy('no right to pre-arranged calls'),
  'may-not-call-chat': policy('no right to chat calls'),
  'may-not-call-private': policy('no right to 1-1 calls'),
  'may-not-call-adhoc': policy('no right to ad-hoc calls'),
  'may-not-override': policy('no right to manual answer override'),
  'group-disabled': policy('a disabled group'),
  'not-a-member': policy('not being a member of the group'),
  'not-a-dispatch-group': policy('a group that is not set up for Dispatch'),
  blocked: policy("the called user's access rules"),
};

const addressOf = ({ uri, name }: Party, session?: CallType): string =>
  formatAddress({
    name,
    uri: session ? Uri.parse(uri).withParam('session', SESSION_TYPES[session]) : Uri.parse(uri),
  });

/** @param preferences the headers meant for the callee: the INVITE's own, or those inside Refer-To */
function orderOf(
  request: SipRequest,
  named: Uri | undefined,
  users: readonly ReferTarget[],
  preferences: Headers,
): CallSetup {
  const { headers, parts, contact } = request;
  const conflicting = users.find(
    ({ uri }) => users.length === 1 && (uri.param('uriusage') ?? 'user') !== 'user',
  );
  if (conflicting) throw new Rejection('conflicting-uri', String(conflicting.uri.withHeaders([])));
  const type = sessionTypeOf(named) ?? (users.length > 1 ? 'adhoc' : 'private');
  const { answer } = { ...readAnswerMode(headers), ...readAnswerMode(preferences) };
  const bare = (uri: Uri): string => String(uri.withHeaders([]));
  const boxed = preferences.list('Accept-Contact').some((value) => /automata/i.test(value));
  return {
    ...readEnclosures(preferences, parts),
    type,
    targets: [...(named ? [named] : []), ...users.map(({ uri }) => uri)].map(bare),
    // An entry with no copyControl is a blind copy.
    hidden: users.filter((user) => user.anonymize || user.copyControl !== 'to').map(({ uri }) => bare(uri)),
    answer: answer === 'auto' ? undefined : answer,
    anonymous: wantsPrivacy(headers),
    dispatch: named?.params.has('dispatch'),
    pocBox: boxed ? 'only' : undefined,
    requestsFloor: type !== 'chat',
    resourcePriority: headers.get('Resource-Priority'),
    discreteMedia: hasTag(contact, DISCRETE_MEDIA),
  };
}

const listed = ({ parts }: SipRequest): ReferTarget[] =>
  (readResourceList(parts) ?? []).map((entry) => ({ ...entry, uri: Uri.parse(entry.uri) }));

function answerMode({ mode, insists }: InviteDetails, release: 1 | 2): Field {
  if (release === 1) return ['P-Alerting-Mode', { auto: 'Auto', manual: 'Manual', override: 'MAO' }[mode]];
  return mode === 'override'
    ? OVERRIDE
    : ['Answer-Mode', mode === 'auto' ? 'Auto' : `Manual${insists ? ';require' : ''}`];
}

function pocServer(release: 1 | 2): ServerDialect {
  const product = `PoC-serv/OMA${release}.0`;
  const focus = { tags: [TALKBURST, 'isfocus'], headers: [['Server', product] as const] };
  return {
    name: release === 1 ? 'poc1' : 'poc2',
    floor: pocFloor(release, USUAL_DISPATCH_BITS),
    sdp: pocSdp(release),
    octetAligned: true,
    ptime: 160,
    connectRepeat: { ms: 1000, sends: 4 },
    affiliates: false,
    ringsOverSession: release === 2,
    overrideReplaces: false,
    preempts: true,
    overrideFallsBack: release === 1,
    penaltySeconds: 5,
    connectConfirms: false,

    readInvite(invite) {
      const { headers, contact, uri } = invite;
      if (!demands(headers, TALKBURST) || !hasTag(contact, TALKBURST)) throw new Rejection('not-our-service');
      if (hasTag(contact, 'isfocus')) throw new MalformedError('a client is no focus');
      const named = sessionTypeOf(uri) && uri;
      const users = listed(invite);
      return named || users.length > 0 ? orderOf(invite, named, users, headers) : undefined;
    },

    readRefer(refer) {
      const targets = referTargets(refer);
      const [{ uri }] = targets;
      if (isLeaving(uri)) return { leave: uri };
      if (targets.length > 1 && refer.headers.get('Refer-Sub') !== 'false') {
        throw new MalformedError('a REFER to several users needs Refer-Sub: false');
      }
      const named = targets.length === 1 && sessionTypeOf(uri) ? uri : undefined;
      return { setup: orderOf(refer, named, named ? listed(refer) : targets, new Headers(uri.headers)) };
    },

    identity(uri, { type = 'adhoc', dispatch }) {
      const typed = uri.withParam('session', SESSION_TYPES[type]);
      return dispatch ? typed.withParam('dispatch', 'entire-group') : typed;
    },

    sessionAnswer: ({ contact, uri }) =>
      mergeContent(focus, {
        tags: [...focus.tags, ...(release === 2 && hasTag(contact, DISPATCHER) ? [DISPATCHER] : [])],
        headers: [['P-Asserted-Identity', `<${uri}>`]],
      }),

    callAnswer: ({ confirmed }) =>
      mergeContent(focus, { headers: [['P-Answer-State', confirmed ? 'Confirmed' : 'Unconfirmed']] }),

    invitation(details) {
      const { type, caller, group, reinvite, invitees, alertInfo, callInfo } = details;
      const from = group ?? caller ?? { uri: ANONYMOUS };
      return {
        from,
        tags: [...focus.tags, ...(details.discreteMedia ? [DISCRETE_MEDIA] : [])],
        headers: [
          ['User-Agent', product],
          ...(reinvite ? [] : [demand(TALKBURST), answerMode(details, release)]),
          ...(details.dispatch === 'dispatcher' ? [demand(DISPATCHER)] : []),
          ['P-Asserted-Identity', addressOf(from, isGroupCall(type) || type === 'adhoc' ? type : undefined)],
          caller ? ['Referred-By', addressOf(caller)] : ['Privacy', 'id'],
          ...optional('Subject', details.subject),
          ...optional('Alert-Info', alertInfo && `<${alertInfo}>`),
          ...optional('Call-Info', callInfo && `<${callInfo}>`),
          ...optional('Resource-Priority', details.resourcePriority),
        ],
        parts: [
          ...(invitees?.length
            ? [
                resourceList(
                  invitees.map((each) => ({ ...each, copyControl: 'to' })),
                  { disposition: 'recipient-list-history' },
                ),
              ]
            : []),
          ...included(details.items),
        ],
      };
    },

    refuse: (rejection, host) => replyFrom(REFUSALS, rejection, host),
  };
}

export const poc1Server = pocServer(1);
export const poc2Server = pocServer(2);
