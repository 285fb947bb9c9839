import type { Fix } from '../common/location.ts';
import type { Destination } from '../sip/dialogs/dialog.ts';
import type { EventRequest } from '../sip/dialogs/event-request.ts';
import type { ReferRequest } from '../sip/dialogs/referrer.ts';
import type { Part } from '../sip/messages/body.ts';
import type { Content, SipRequest, SipResponse } from '../sip/messages/message.ts';
import type { Uri } from '../sip/messages/uri.ts';
import type { Alert, CallDetails, CallPriority, CallRequest, Invitation, Item, Party } from './call.ts';
import type { FloorProtocol } from './floor.ts';
import type { LocationOrder, LocationReport } from './location-triggers.ts';
import type { Outcome, Refusal } from './refusal.ts';
import type { SdpForms } from './sdp/description.ts';
import type { MediaPreferences } from './sdp/negotiation.ts';

export const DIALECT_NAMES = ['mcptt', 'poc2', 'poc1'] as const;
export type DialectName = (typeof DIALECT_NAMES)[number];

/** Who the radio is, in every dialect. */
export interface Account {
  readonly uri: Uri;
  readonly name?: string;
  /** The MCPTT participating function, or the PoC conference factory. */
  readonly serviceUri: Uri;
  /** `urn:uuid:...`, made once and kept. */
  readonly clientId: string;
  /** The product token, such as `talkburst/1.0`. */
  readonly software: string;
}

/** What the user has the server do with calls to them. */
export interface Settings {
  readonly answerMode: 'auto' | 'manual';
  readonly barring: boolean;
  readonly alertBarring: boolean;
}

export interface PublishedSettings extends Settings {
  /** The radio can be in several calls at once. */
  readonly scanning?: boolean;
}

/** What the radio asks of its sessions. Changing it modifies the pre-established one. */
export interface Preferences extends MediaPreferences {
  readonly discreteMedia: boolean;
  readonly dispatcher: boolean;
}

/** A pre-established session, as a REFER needs to know it. */
export interface SessionFacts {
  readonly uri: Uri;
  readonly callId: string;
  readonly localTag: string;
  readonly remoteTag: string;
  /** As the server last accepted them. */
  readonly preferences: Preferences;
  readonly qoe: string | undefined;
  /** Its SDP, marked as a request for the floor. */
  floorRequest(priority?: number): Part;
}

export interface CallPlan {
  /** The request, less what this network does not carry. */
  readonly request: CallRequest;
  /** A sentence for each thing that was left out. */
  readonly omitted: readonly string[];
  /** Whether setting it up asks for the floor: with the button up too, only with it down, or never. */
  readonly requestsFloor: 'always' | 'if-pressed' | 'never';
  readonly onDemandOnly: boolean;
}

export interface Reply extends Content {
  readonly status: number;
}

export type Declining = 'declined' | 'unanswered' | 'busy' | 'barred' | 'answer-mode' | 'no-dispatcher';

export type Received =
  | { readonly kind: 'alert'; readonly from?: Party }
  | { readonly kind: 'items'; readonly from?: Party; readonly items: readonly Item[] }
  | { readonly kind: 'emergency-alert'; readonly alert: Alert; readonly active: boolean }
  | { readonly kind: 'emergency-receipt' }
  | { readonly kind: 'location'; readonly order: LocationOrder; readonly from?: Uri }
  /** Understood, with nothing to be done. */
  | { readonly kind: 'notice' }
  | { readonly kind: 'unsupported' };

export interface Affiliation {
  readonly group: string;
  readonly status: 'affiliating' | 'affiliated' | 'deaffiliating';
}

export interface ServiceForms {
  registration(preferences: Preferences): Content;
  settings(settings: PublishedSettings): EventRequest;
  /** Absent where membership alone decides who is called. */
  readonly affiliation?: {
    publish(groups: readonly string[], id: string): EventRequest;
    watch(): EventRequest;
    /** @returns with the `id` of the publication that caused it, if the server says */
    read(notify: SipRequest): { groups: Affiliation[]; id?: string } | undefined;
  };
}

export interface SessionForms {
  invite(preferences: Preferences): Destination & Content;
  /** For a re-INVITE or UPDATE. `method` is given where the change demands one. */
  modify(preferences: Preferences, before: Preferences): Content & { readonly method?: 'INVITE' };
  /** Whether the 2xx that made the session lets Connect tell of Dispatch calls. */
  knowsDispatch(response: SipResponse): boolean;
  /** @param id unique, for naming a body part */
  call(request: CallRequest, session: SessionFacts, pressed: boolean, id: string): ReferRequest;
  leave(identity: string, session: SessionFacts): ReferRequest;
  /**
   * The call that a re-INVITE offers, or undefined if it only changes or refreshes the session.
   * @param servers what the server called itself when it accepted the session
   */
  readCall(reinvite: SipRequest, servers: readonly Uri[]): Invitation | undefined;
}

export interface CallForms {
  /** Throws `RefusedError` for what this dialect cannot say. */
  plan(request: CallRequest, preferences: Preferences): CallPlan;
  invite(request: CallRequest, preferences: Preferences): Destination & Content;
  readAnswer(response: SipResponse, request: CallRequest): CallDetails;
  /** For a refusal whose meaning depends on what was asked for. */
  readonly refine?: (refusal: Refusal, request: CallRequest) => Refusal;
  readInvitation(invite: SipRequest): Invitation;
  /** Whether such a call may do without a floor. */
  floorOptional(call: CallDetails): boolean;
  ring(invitation: Invitation, preferences: Preferences): Reply;
  accept(invitation: Invitation, preferences: Preferences): Content;
  decline(why: Declining): Reply;
  watchMembers(identity: string, call: CallDetails): EventRequest;
  /** Absent where users cannot be added to a running call. */
  readonly addUsers?: (targets: readonly string[], identity: string, id: string) => ReferRequest;
}

export interface MessageForms {
  /** An Instant Personal Alert: "call me back". */
  readonly alert?: (target: string) => Destination & Content;
  /** Discrete Media. The destination serves when it is not sent inside a call's dialog. */
  readonly items?: (target: string, items: readonly Item[]) => Destination & Content;
  /** @param to whoever asked for reports, where that is known */
  readonly location?: (report: LocationReport, to?: Uri) => Destination & Content;
  read(message: SipRequest): Received;
}

export interface EmergencyForms {
  /** The floor priority of a user in an emergency. */
  readonly floorPriority: number;
  /**
   * Absent where the protocol knows no emergency. The radio then does what it can without: it negotiates
   * `floorPriority` for its sessions, and asks that its call be answered at once.
   */
  readonly signalling?: {
    alert(group: string, fix: Fix | undefined): Destination & Content;
    /** Outside a call: ends the user's alert, or the group's raised priority. */
    cancel(group: string, what: { alert?: boolean; call?: CallPriority }): Destination & Content;
    /** For a re-INVITE that raises or lowers a running call. */
    reprioritise(call: CallDetails, priority: CallPriority): Content;
    readPriority(reinvite: SipRequest): CallPriority | undefined;
  };
}

/** Intent to wire and back. The machines know a network only through this. */
export interface Dialect {
  readonly name: DialectName;
  /** How floor messages and bodies name this user. */
  readonly userId: string;
  readonly product: string;
  readonly floor: FloorProtocol;
  readonly sdp: SdpForms;
  readonly service: ServiceForms;
  readonly session: SessionForms;
  readonly call: CallForms;
  readonly message: MessageForms;
  readonly emergency: EmergencyForms;
  explain(outcome: Outcome): Refusal;
}
