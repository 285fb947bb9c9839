import { mediaType, type Part, SDP } from '../../sip/messages/body.ts';
import type { Headers } from '../../sip/messages/headers.ts';
import type { SipRequest } from '../../sip/messages/message.ts';
import type { Uri } from '../../sip/messages/uri.ts';
import { RESOURCE_LISTS, readResourceList } from '../bodies/resource-lists.ts';
import {
  CALL_TYPES,
  type CallType,
  type Enclosures,
  type Invitation,
  type Item,
  isGroupCall,
} from '../call.ts';
import { assertedParty, demands, firstAddress, partyOf, unlessAnonymous, wantsPrivacy } from '../headers.ts';
import { DISPATCHER, SESSION_TYPES } from './constants.ts';
import type { PocProfile } from './profile.ts';

export const sessionTypeOf = (uri: Uri | undefined): CallType | undefined =>
  CALL_TYPES.find((type) => SESSION_TYPES[type] === uri?.param('session')?.toLowerCase());

export const itemsOf = (parts: readonly Part[]): Item[] =>
  parts
    .filter((part) => ![SDP, RESOURCE_LISTS].includes(mediaType(part)))
    .map(({ type, content }) => ({ type, content }));

export function readEnclosures(headers: Headers, parts: readonly Part[]): Enclosures {
  const link = (name: string): string | undefined => /<([^<>]+)>/.exec(headers.get(name) ?? '')?.[1];
  const items = itemsOf(parts);
  return {
    subject: headers.get('Subject') || undefined,
    alertInfo: link('Alert-Info'),
    callInfo: link('Call-Info'),
    items: items.length > 0 ? items : undefined,
  };
}

/** What an INVITE and a re-INVITE say alike (Control Plane 7.3.2.2.3 and 7.3.2.2.4). */
export function readInvitation(invite: SipRequest, profile: PocProfile): Invitation {
  const { headers, contact, parts } = invite;
  const [asserted] = assertedParty(headers, [profile.serviceUri]);
  const referrer = firstAddress(headers, 'Referred-By');
  const invitees = readResourceList(parts)?.map(({ uri, count }) => ({ uri, count }));
  const type =
    sessionTypeOf(contact?.uri) ?? sessionTypeOf(asserted?.uri) ?? (invitees ? 'adhoc' : 'private');
  // In a group call the asserted identity is the group's.
  const assertsGroup = isGroupCall(type) && asserted?.uri.identity !== referrer?.uri.identity;
  const caller = wantsPrivacy(headers) ? undefined : (referrer ?? (isGroupCall(type) ? undefined : asserted));
  const needsDispatcher = demands(headers, DISPATCHER);
  const dispatch = [contact, asserted].some((address) => address?.uri.params.has('dispatch'));
  return {
    ...readEnclosures(headers, parts),
    type,
    group: assertsGroup && asserted ? partyOf(asserted) : undefined,
    caller: unlessAnonymous(caller && partyOf(caller)),
    invitees,
    needsDispatcher,
    dispatch: needsDispatcher ? 'dispatcher' : dispatch ? 'member' : undefined,
  };
}
