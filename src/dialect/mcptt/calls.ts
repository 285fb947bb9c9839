import type { Field } from '../../sip/messages/headers.ts';
import type { SipRequest } from '../../sip/messages/message.ts';
import { sameIdentity, Uri } from '../../sip/messages/uri.ts';
import { explanation } from '../../sip/messages/warning.ts';
import { CONFERENCE_INFO } from '../bodies/conference-info.ts';
import { resourceList } from '../bodies/resource-lists.ts';
import { CALL_TYPES, type CallRequest, type Invitation, isGroupCall, type Party } from '../call.ts';
import type { CallForms } from '../dialect.ts';
import {
  assertedParty,
  firstAddress,
  isConfirmed,
  OVERRIDE,
  partyOf,
  readAnswerMode,
  unlessAnonymous,
  wantsPrivacy,
} from '../headers.ts';
import { RefusedError } from '../refusal.ts';
import { ACCEPT_CONTACT, ACCEPT_ICSI, CONTACT_TAGS, FOR_EVER, PREFERRED_SERVICE } from './constants.ts';
import { type McpttInfo, mcpttInfo, readMcpttInfo } from './info.ts';
import { priorityFlags, priorityOf, resourcePriority } from './priority.ts';
import { bareFrom, type McpttProfile } from './profile.ts';

/** A private call carries exactly one of these, and a group call none (TS 24.379 11.1.1.2.1.1). */
export function answerMode({ type, answer }: CallRequest): Field[] {
  if (type !== 'private') return [];
  return [answer === 'override' ? OVERRIDE : ['Answer-Mode', answer === 'manual' ? 'Manual' : 'Auto']];
}

/** What mcptt-info says of a call, however it is asked for. */
export const callInfo = ({ type, priority, broadcast }: CallRequest): McpttInfo => ({
  sessionType: type,
  ...priorityFlags(priority),
  broadcast: broadcast || undefined,
});

function lacking(request: CallRequest): string | undefined {
  if (request.type === 'adhoc') return 'ad-hoc calls. Call a group, or one user';
  if (request.dispatch) return 'Dispatch calls. Make a normal group call';
  if (request.anonymous || request.hidden?.length) return 'anonymous calls. Call under your name';
  if (request.pocBox) return 'PoC Box. Leave that option out';
  if (request.answer && request.type !== 'private')
    return 'answer modes for a group call. Leave that option out';
  if (request.targets.length > 1) return 'calls to several targets. Give one';
  return undefined;
}

const serversOf = ({ serviceUri, sessionUri }: McpttProfile): Uri[] => [serviceUri, sessionUri];

/** From and P-Asserted-Identity may name only the server, so the body comes first. */
export function readInvitation(invite: SipRequest, profile: McpttProfile): Invitation {
  const { headers } = invite;
  const info = readMcpttInfo(invite.parts) ?? {};
  const asserted = wantsPrivacy(headers) ? [] : assertedParty(headers, serversOf(profile)).map(partyOf);
  // From is believed only for the name of one whom the body gives.
  const from = wantsPrivacy(headers) ? undefined : firstAddress(headers, 'From');
  const withName = (uri: string): Party =>
    from?.name && sameIdentity(from.uri.identity, uri) ? { uri, name: from.name } : { uri };
  const inBody = info.callingUser === undefined ? undefined : withName(info.callingUser);
  const group = info.callingGroup;
  const caller = inBody
    ? (asserted.find(({ uri, name }) => name && sameIdentity(uri, inBody.uri)) ?? inBody)
    : asserted[0];
  return {
    type: CALL_TYPES.find((type) => type === info.sessionType) ?? (group ? 'prearranged' : 'private'),
    group: group === undefined ? undefined : withName(group),
    caller: sameIdentity(caller?.uri, group) ? undefined : unlessAnonymous(caller),
    broadcast: info.broadcast,
    priority: priorityOf(info),
    subject: headers.get('Subject') || undefined,
  };
}

/** TS 24.379 6.2, 10.1 and 11.1 */
export function mcpttCalls(profile: McpttProfile): CallForms {
  return {
    plan(request) {
      const lack = lacking(request);
      if (lack) throw new RefusedError('unsupported', `MCPTT has no ${lack}.`);
      const { subject, alertInfo, callInfo: link, items, ...rest } = request;
      const enclosed = subject || alertInfo || link || items?.length;
      return {
        request: rest,
        omitted: enclosed ? ['MCPTT carries no subject, link or attachment, so the call goes without.'] : [],
        // Joining is no request for the floor, and servers refuse to take it as one.
        requestsFloor: request.type === 'chat' || request.rejoin ? 'never' : 'if-pressed',
        onDemandOnly: request.rejoin !== undefined && profile.rejoinBy === 'invite',
      };
    },

    invite(request) {
      const [target] = request.targets;
      const toGroup = isGroupCall(request.type);
      const direct = request.rejoin ?? (toGroup && profile.groupRequestUri === 'group' ? target : undefined);
      const info = {
        ...callInfo(request),
        requestUri: toGroup ? target : undefined,
        clientId: profile.clientId,
      };
      return {
        uri: direct ? Uri.parse(direct) : profile.serviceUri,
        from: bareFrom(profile),
        tags: CONTACT_TAGS,
        headers: [
          ...ACCEPT_CONTACT,
          PREFERRED_SERVICE,
          ...answerMode(request),
          ...resourcePriority(profile, request.priority),
        ],
        parts: [mcpttInfo(info), ...(toGroup || !target ? [] : [resourceList([{ uri: target }])])],
      };
    },

    readAnswer({ contact, headers }, { type, targets: [dialled] }) {
      // Servers assert the group, an alias of it, or themselves. Only the group's own name is of use.
      const asserted = isGroupCall(type) ? assertedParty(headers, serversOf(profile)).map(partyOf) : [];
      return {
        identity: contact?.uri.toString(),
        group: asserted.find(({ uri }) => dialled === undefined || sameIdentity(uri, dialled)),
        confirmed: isConfirmed(headers),
      };
    },

    readInvitation: (invite) => ({
      ...readInvitation(invite, profile),
      ...readAnswerMode(invite.headers),
      identity: invite.contact?.uri.toString(),
    }),

    floorOptional: ({ type }) => type === 'private',

    ring: ({ type }) => ({ status: type === 'private' ? 180 : 183, tags: CONTACT_TAGS }),

    accept: () => ({ tags: CONTACT_TAGS }),

    decline(why) {
      if (why === 'busy') return { status: 486 };
      if (why === 'answer-mode') return { status: 403 };
      const warning = explanation(profile.uri.host, '110 user declined the call invitation');
      return { status: 480, headers: why === 'declined' ? [warning] : [] };
    },

    watchMembers: (identity, { group }) => ({
      uri: Uri.parse(identity),
      from: bareFrom(profile),
      event: 'conference',
      seconds: FOR_EVER,
      tags: CONTACT_TAGS,
      headers: [ACCEPT_ICSI, PREFERRED_SERVICE, ['Accept', CONFERENCE_INFO]],
      parts: group ? [mcpttInfo({ requestUri: group.uri })] : [],
    }),
  };
}
