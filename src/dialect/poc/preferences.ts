import { formatAddress } from '../../sip/messages/address.ts';
import type { Part } from '../../sip/messages/body.ts';
import { type Field, optional } from '../../sip/messages/headers.ts';
import { sameIdentity, Uri } from '../../sip/messages/uri.ts';
import type { ListEntry } from '../bodies/resource-lists.ts';
import { type CallRequest, type Item, isGroupCall } from '../call.ts';
import type { Preferences } from '../dialect.ts';
import { OVERRIDE } from '../headers.ts';
import { DISCRETE_MEDIA, DISPATCHER, POC_BOXES, SESSION_TYPES, TALKBURST } from './constants.ts';
import type { PocProfile } from './profile.ts';

/** How a caller's preferences are written, whether in an INVITE or in a REFER. */

export const featureTags = (
  { release }: PocProfile,
  { discreteMedia, dispatcher }: Pick<Preferences, 'discreteMedia' | 'dispatcher'>,
): string[] => [
  TALKBURST,
  ...(release === 2 && discreteMedia ? [DISCRETE_MEDIA] : []),
  ...(release === 2 && dispatcher ? [DISPATCHER] : []),
];

export const preferredIdentity = (profile: PocProfile): Field => [
  'P-Preferred-Identity',
  formatAddress({ uri: profile.uri, name: profile.name }),
];

export const privacy = (wanted: boolean | undefined): Field[] => optional('Privacy', wanted && 'id');

/** Any other profile with this header is refused (Control Plane 7.3.1.2). */
export const resourcePriority = (profile: PocProfile, qoe: string | undefined): Field[] =>
  optional('Resource-Priority', qoe === 'government' && profile.resourcePriority);

/** The headers that are meant for the callee. */
export function calleeHeaders(profile: PocProfile, request: CallRequest): Field[] {
  const { answer, pocBox, alertInfo, callInfo } = request;
  const boxHeader = pocBox === 'only' ? 'Accept-Contact' : 'Reject-Contact';
  return [
    // Editions of 1.0 differ on the header, so it gets both.
    ...optional('P-Alerting-Mode', answer === 'override' && profile.release === 1 && 'MAO'),
    ...(answer === 'override' ? [OVERRIDE] : []),
    ...optional('Answer-Mode', answer === 'manual' && 'Manual;Require'),
    ...(pocBox ? POC_BOXES.map((box): Field => [boxHeader, box]) : []),
    ...optional('Subject', request.subject?.replace(/\p{Cc}+/gu, ' ')),
    ...optional('Alert-Info', alertInfo && `<${alertInfo}>`),
    ...optional('Call-Info', callInfo && `<${callInfo}>`),
  ];
}

/** The group or running call that is asked for. Without `session`, a server would take it for a user. */
export function namedTarget({ type, targets, rejoin, dispatch }: CallRequest): Uri | undefined {
  const target = rejoin ?? (isGroupCall(type) ? targets[0] : undefined);
  if (target === undefined) return undefined;
  const uri = Uri.parse(target).withParam('session', SESSION_TYPES[type]);
  return dispatch && !rejoin
    ? uri.withParam('dispatch', targets.length > 1 ? 'sub-group' : 'entire-group')
    : uri;
}

/** A server would take either parameter to mean a group (Control Plane 6.1.3.2.2). */
function asUser(text: string): string {
  const uri = Uri.parse(text).withoutParam('session');
  return String(uri.params.has('uriusage') ? uri.withParam('uriusage', 'user') : uri);
}

/** The users who are named one by one. */
export function invitees({ type, targets, hidden, rejoin }: CallRequest): ListEntry[] {
  return (rejoin ? [] : targets.slice(isGroupCall(type) ? 1 : 0)).map((uri) => ({
    uri: type === 'private' ? asUser(uri) : uri,
    copyControl: 'to',
    anonymize: hidden?.some((each) => sameIdentity(each, uri)) || undefined,
  }));
}

export const included = (items: readonly Item[] = []): Part[] =>
  items.map((item) => ({ ...item, headers: [['Content-Disposition', 'render;handling=optional']] }));
