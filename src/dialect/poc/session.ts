import { type Content, mergeContent, type SipRequest } from '../../sip/messages/message.ts';
import { Uri } from '../../sip/messages/uri.ts';
import { readResourceList, resourceList } from '../bodies/resource-lists.ts';
import type { SessionForms } from '../dialect.ts';
import { assertedParty, NO_SUBSCRIPTION, reinviteAnswerMode, wantsPrivacy } from '../headers.ts';
import { DISPATCHER, demand, TALKBURST } from './constants.ts';
import { readInvitation } from './invitation.ts';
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
import { referTo, referToUsers } from './referral.ts';

/** Nothing marks a re-INVITE as a call, so one that shows no caller, not even a hidden one, is a refresh. */
function offersCall({ headers, parts }: SipRequest, servers: readonly Uri[]): boolean {
  const named = ['Referred-By', 'P-Alerting-Mode', 'Subject'].some((name) => headers.has(name));
  if (named || wantsPrivacy(headers) || readResourceList(parts)) return true;
  return assertedParty(headers, servers).length > 0;
}

/** The pre-established session: Control Plane 6.1.3.2, 6.1.4.8 and 6.1.5.2. */
export const pocSession = (profile: PocProfile): SessionForms => ({
  invite: (preferences) => ({
    uri: profile.serviceUri,
    tags: featureTags(profile, preferences),
    headers: [
      demand(TALKBURST),
      preferredIdentity(profile),
      ...privacy(profile.privacy),
      ...resourcePriority(profile, preferences.qoe?.profile),
    ],
  }),

  modify: (preferences, before) => ({
    tags: featureTags(profile, preferences),
    headers: resourcePriority(profile, preferences.qoe?.profile),
    method: before.discreteMedia && !preferences.discreteMedia ? 'INVITE' : undefined,
  }),

  knowsDispatch: ({ contact }) => contact?.params.has(DISPATCHER) ?? false,

  call(request, session, _pressed, id) {
    const priority = resourcePriority(profile, session.qoe);
    const embedded = [...calleeHeaders(profile, request), ...priority];
    const target = namedTarget(request);
    const list = invitees(request);
    const named: Content = target
      ? {
          headers: [referTo(target.withHeaders(embedded))],
          parts: list.length > 0 ? [resourceList(list)] : [],
        }
      : referToUsers(list, embedded, `${id}@${profile.uri.host}`);
    const dispatcher = session.preferences.dispatcher || Boolean(request.dispatch);
    return mergeContent(named, {
      tags: featureTags(profile, { discreteMedia: session.preferences.discreteMedia, dispatcher }),
      headers: [preferredIdentity(profile), ...privacy(request.anonymous), ...priority],
      parts: included(request.items),
    });
  },

  leave: (identity) => ({
    headers: [
      referTo(Uri.parse(identity).withParam('method', 'BYE')),
      ['Supported', 'norefersub'],
      NO_SUBSCRIPTION,
    ],
  }),

  readCall: (reinvite, servers) =>
    offersCall(reinvite, [profile.serviceUri, ...servers])
      ? { ...readInvitation(reinvite, profile), answer: reinviteAnswerMode(reinvite.headers) }
      : undefined,
});
