import type { ReferRequest } from '../../sip/dialogs/referrer.ts';
import { writeParts } from '../../sip/messages/body.ts';
import { type Field, optional } from '../../sip/messages/headers.ts';
import { type Content, mergeContent } from '../../sip/messages/message.ts';
import { Uri } from '../../sip/messages/uri.ts';
import { resourceList } from '../bodies/resource-lists.ts';
import { isGroupCall, isRaised } from '../call.ts';
import type { SessionFacts, SessionForms } from '../dialect.ts';
import { NO_SUBSCRIPTION, reinviteAnswerMode } from '../headers.ts';
import { answerMode, callInfo, readInvitation } from './calls.ts';
import { ACCEPT_CONTACT, CONTACT_TAGS, PREFERRED_SERVICE } from './constants.ts';
import { mcpttInfo, readMcpttInfo } from './info.ts';
import { resourcePriority } from './priority.ts';
import type { McpttProfile } from './profile.ts';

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
    ];
    const outside = draft ? undefined : { uri: session.uri, to: profile.sessionUri };
    return { ...mergeContent({ headers, tags: CONTACT_TAGS }, content), outside };
  }

  return {
    invite: () => ({
      uri: profile.sessionUri,
      tags: CONTACT_TAGS,
      headers: [...ACCEPT_CONTACT, PREFERRED_SERVICE],
    }),

    modify: () => ({ tags: CONTACT_TAGS }),

    knowsDispatch: () => false,

    call(request, session, pressed, id) {
      const clientId = isGroupCall(request.type) ? profile.clientId : undefined;
      const info = mcpttInfo({ ...callInfo(request), clientId }, profile.referForm);
      const floorPriority = isRaised(request.priority) ? profile.emergencyFloorPriority : undefined;
      const { headers, body } = writeParts(pressed ? [session.floorRequest(floorPriority), info] : [info]);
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
        headers: [['Refer-To', `<cid:${cid}>`], ['Require', 'multiple-refer'], ...priority],
        parts: [resourceList([{ uri: String(target) }], { id: cid })],
      });
    },

    leave: (identity, session) =>
      referral(session, { headers: [['Refer-To', `<${Uri.parse(identity).withParam('method', 'BYE')}>`]] }),

    readCall: (reinvite) =>
      readMcpttInfo(reinvite.parts) && {
        ...readInvitation(reinvite, profile),
        answer: reinviteAnswerMode(reinvite.headers),
      },
  };
}
