import type { Destination } from '../../sip/dialogs/dialog.ts';
import type { Part } from '../../sip/messages/body.ts';
import type { Content, SipRequest } from '../../sip/messages/message.ts';
import { isGroupCall } from '../call.ts';
import type { EmergencyForms, MessageForms, Received } from '../dialect.ts';
import { assertedIdentities } from '../headers.ts';
import { ACCEPT_CONTACT, CONTACT_TAGS, PREFERRED_SERVICE } from './constants.ts';
import { mcpttInfo, readMcpttInfo } from './info.ts';
import { locationInfo, readLocationInfo } from './location.ts';
import { priorityFlags, priorityOf, resourcePriority } from './priority.ts';
import { bareFrom, type McpttProfile } from './profile.ts';

const toService = (profile: McpttProfile, ...parts: Part[]): Destination & Content => ({
  uri: profile.serviceUri,
  from: bareFrom(profile),
  headers: [...ACCEPT_CONTACT, PREFERRED_SERVICE],
  parts,
});

/** TS 24.379 10.1.1.2.1.3 to 10.1.1.2.1.6, and 12.1.1 */
export function mcpttEmergency(profile: McpttProfile): EmergencyForms {
  const { clientId } = profile;
  return {
    floorPriority: profile.emergencyFloorPriority,
    signalling: {
      alert: (group, fix) =>
        toService(
          profile,
          mcpttInfo({ requestUri: group, alert: true, clientId }),
          locationInfo({ kind: 'report', emergency: true, fix }),
        ),

      cancel: (group, { alert, call }) =>
        toService(
          profile,
          mcpttInfo({
            requestUri: group,
            ...priorityFlags('normal', call),
            alert: alert ? false : undefined,
            clientId,
          }),
        ),

      reprioritise: ({ type, group, priority: was }, priority) => ({
        tags: CONTACT_TAGS,
        headers: resourcePriority(profile, priority),
        parts: [
          mcpttInfo({
            sessionType: type,
            ...priorityFlags(priority, was),
            ...(isGroupCall(type) && { requestUri: group?.uri, clientId }),
          }),
        ],
      }),

      readPriority: ({ parts }) => priorityOf(readMcpttInfo(parts) ?? {}),
    },
  };
}

function readMessage({ headers, parts }: SipRequest): Received {
  const info = readMcpttInfo(parts);
  const location = readLocationInfo(parts);
  if (location && location.kind !== 'report')
    return { kind: 'location', order: location, from: assertedIdentities(headers)[0]?.uri };
  if (!info) return { kind: 'unsupported' };
  if (info.alertReceived) return { kind: info.alert === false ? 'notice' : 'emergency-receipt' };
  const uri = (info.alert ? undefined : info.originatedBy) ?? info.callingUser;
  if (info.alert === undefined || uri === undefined) return { kind: 'notice' };
  return {
    kind: 'emergency-alert',
    active: info.alert,
    alert: { from: { uri }, group: info.callingGroup, location: location?.fix },
  };
}

/** Alerts (12.1.1.3) and location (13.3). */
export const mcpttMessages = (profile: McpttProfile): MessageForms => ({
  location: (report, to) => ({
    ...toService(profile, locationInfo({ kind: 'report', ...report })),
    uri: to ?? profile.serviceUri,
  }),
  read: readMessage,
});
