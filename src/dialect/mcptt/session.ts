import type { ReferRequest } from '../../sip/dialogs/referrer.ts';
import { writeMultipart, writeParts } from '../../sip/messages/body.ts';
import { type Field, optional } from '../../sip/messages/headers.ts';
import { type Content, mergeContent } from '../../sip/messages/message.ts';
import { sameIdentity, Uri } from '../../sip/messages/uri.ts';
import { resourceList } from '../bodies/resource-lists.ts';
import { isGroupCall, isRaised } from '../call.ts';
import type { SessionFacts, SessionForms } from '../dialect.ts';
import { NO_SUBSCRIPTION, reinviteAnswerMode } from '../headers.ts';
import { answerMode, callInfo, readInvitation } from './calls.ts';
import { ACCEPT_CONTACT, CONTACT_TAGS, PREFERRED_SERVICE } from './constants.ts';
import { type McpttInfo, mcpttInfo, readMcpttInfo } from './info.ts';
import { resourcePriority } from './priority.ts';
import { bareFrom, type McpttProfile } from './profile.ts';

/** A refresh may repeat an empty body, and the outcome of our own emergency call names nobody else. */
function offersCall(info: McpttInfo, { mcpttId }: McpttProfile): boolean {
  if (info.callingUser !== undefined) return !sameIdentity(info.callingUser, mcpttId);
  return (info.callingGroup ?? info.sessionType) !== undefined;
}

/** The pre-established session: TS 24.379 8, 6.2.4.2 and 10.1.1.2.2. */
export function mcpttSession(profile: McpttProfile): SessionForms {
  const draft = profile.referForm === 'draft';

  function referral(session: SessionFacts, content: Content): ReferRequest {
    const tags = [session.remoteTag, session.localTag];
    const [local, remote] = profile.targetDialog === 'recipient' ? tags : tags.reverse();
    const headers: Field[] = [
      PREFERRED_SERVICE,
      ...optional('Target-Dialog', !draft && `${session.callId};local-tag=${local};remote-tag=${remote}`),
      NO_SUBSCRIPTION,
      ['Supported', 'norefersub'],
      // The conformance tests (TS 37.579-1) want it in every REFER, with a list or without.
      ...optional('Require', !draft && 'multiple-refer'),
    ];
    const outside = draft ? undefined : { uri: session.uri, to: profile.sessionUri, from: bareFrom(profile) };
    return { ...mergeContent({ headers, tags: CONTACT_TAGS }, content), outside };
  }

  return {
    invite: () => ({
      uri: profile.sessionUri,
      from: bareFrom(profile),
      tags: CONTACT_TAGS,
      headers: [...ACCEPT_CONTACT, PREFERRED_SERVICE],
    }),

    modify: () => ({ tags: CONTACT_TAGS }),

    knowsDispatch: () => false,

    call(request, session, pressed, id) {
      const clientId = isGroupCall(request.type) ? profile.clientId : undefined;
      const info = mcpttInfo({ ...callInfo(request), clientId }, profile.referForm);
      const floorPriority = isRaised(request.priority) ? profile.emergencyFloorPriority : undefined;
      const parts = pressed ? [session.floorRequest(floorPriority), info] : [info];
      const { headers, body } = draft ? writeParts(parts) : writeMultipart(parts);
      const target = Uri.parse(request.rejoin ?? request.targets[0] ?? '').withHeaders([
        ...ACCEPT_CONTACT,
        ...answerMode(request),
        ...headers,
        ['body', body.toString()],
      ]);
      const priority = resourcePriority(profile, request.priority);
      if (draft || request.rejoin)
        return referral(session, { headers: [['Refer-To', `<${target}>`], ...priority] });
      const cid = `${id}@${profile.uri.host}`;
      return referral(session, {
        headers: [['Refer-To', `<cid:${cid}>`], ...priority],
        parts: [resourceList([{ uri: String(target) }], { id: cid })],
      });
    },

    leave: (identity, session) =>
      referral(session, { headers: [['Refer-To', `<${Uri.parse(identity).withParam('method', 'BYE')}>`]] }),

    readCall: (reinvite) =>
      offersCall(readMcpttInfo(reinvite.parts) ?? {}, profile)
        ? {
            ...readInvitation(reinvite, profile),
            answer: reinviteAnswerMode(reinvite.headers),
          }
        : undefined,
  };
}
