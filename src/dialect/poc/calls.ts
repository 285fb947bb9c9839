import { optional } from '../../sip/messages/headers.ts';
import { Uri } from '../../sip/messages/uri.ts';
import { explanation } from '../../sip/messages/warning.ts';
import { CONFERENCE_INFO } from '../bodies/conference-info.ts';
import { resourceList } from '../bodies/resource-lists.ts';
import type { CallForms } from '../dialect.ts';
import { isConfirmed, readAnswerMode } from '../headers.ts';
import { demand, TALKBURST } from './constants.ts';
import { readInvitation, sessionTypeOf } from './invitation.ts';
import { planCall } from './plan.ts';
import {
  calleeHeaders,
  featureTags,
  included,
  invitees,
  namedTarget,
  preferredIdentity,
  privacy,
  resourcePriority,
} from './preferences.ts';
import type { PocProfile } from './profile.ts';
import { referToUsers } from './referral.ts';
import { explainOverride } from './warnings.ts';

/** On-demand calls, and what is the same in every call. */
export function pocCalls(profile: PocProfile): CallForms {
  return {
    plan: (request) => planCall(profile, request),

    invite(request, preferences) {
      const list = invitees(request);
      return {
        uri: namedTarget(request) ?? profile.serviceUri,
        tags: featureTags(profile, {
          ...preferences,
          dispatcher: preferences.dispatcher || Boolean(request.dispatch),
        }),
        headers: [
          demand(TALKBURST),
          preferredIdentity(profile),
          ...privacy(request.anonymous),
          ...calleeHeaders(profile, request),
          ...resourcePriority(profile, preferences.qoe?.profile),
          ...optional('Require', list.length > 0 && 'recipient-list-invite'),
        ],
        parts: [...(list.length > 0 ? [resourceList(list)] : []), ...included(request.items)],
      };
    },

    readAnswer: ({ contact, headers }, request) => ({
      identity: contact?.uri.toString(),
      type: sessionTypeOf(contact?.uri),
      confirmed: isConfirmed(headers),
      dispatch: request.dispatch ? 'dispatcher' : contact?.uri.params.has('dispatch') ? 'member' : undefined,
    }),

    refine: explainOverride,

    readInvitation: (invite) => ({
      ...readInvitation(invite, profile),
      ...readAnswerMode(invite.headers),
      identity: invite.contact?.uri.toString(),
    }),

    floorOptional: () => false,

    ring: (_, preferences) => ({ status: 180, tags: featureTags(profile, preferences) }),

    accept: (_, preferences) => ({ tags: featureTags(profile, preferences) }),

    decline(why) {
      if (why === 'busy') return { status: 486 };
      if (why === 'answer-mode') return { status: 403 };
      const explained = (text: string) => ({ status: 480, headers: [explanation(profile.uri.host, text)] });
      if (why === 'no-dispatcher')
        return explained('117 Client not supporting the PoC Dispatcher capability');
      // PoC gives this no number, and a bare 480 reads as out of reach.
      return why === 'declined' ? explained('User declined the call invitation') : { status: 480 };
    },

    watchMembers: (identity) => ({
      uri: Uri.parse(identity),
      event: 'conference',
      seconds: 3600,
      tags: [TALKBURST],
      headers: [demand(TALKBURST), preferredIdentity(profile), ['Accept', CONFERENCE_INFO]],
    }),

    addUsers: (targets, identity, id) => ({
      ...referToUsers(invitees({ type: 'adhoc', targets }), [], `${id}@${profile.uri.host}`),
      target: Uri.parse(identity),
    }),
  };
}
