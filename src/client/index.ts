/** The client, and the words in which it is spoken to. The layers above need nothing deeper. */

export {
  type Alert,
  CALL_TYPES,
  type CallDetails,
  type CallRequest,
  type Item,
  isGroupCall,
  isRaised,
  type Member,
  type Party,
} from '../dialect/call.ts';
export type { Preferences, Settings } from '../dialect/dialect.ts';
export { RefusedError } from '../dialect/refusal.ts';
export { QOE_PROFILES } from '../dialect/sdp/description.ts';
export { identityOf, sameIdentity, Uri } from '../sip/messages/uri.ts';
export type { TunedGroup, Tuning } from './calls/tuning.ts';
export { Client, type ClientOptions, type ClientParts } from './client.ts';
export type { Distress } from './emergency/emergency-machine.ts';
export type { ClientEvent } from './events.ts';
export type { ClientStatus } from './status.ts';
