// What a radio says: status, results and notifications. The published schemas and types are made from these, and
// inferred-types.ts holds the radio's own types to them. None of it is bundled.
import * as v from 'valibot';
import { array, nullable, object, optional, picklist } from 'valibot';
import type { Results } from '../control/methods.ts';
import { CALL_TYPES } from '../dialect/call.ts';
import { REASONS } from '../dialect/refusal.ts';

const [text, number, flag] = [v.string(), v.number(), v.boolean()];
const nothing = object({});

const reason = picklist(REASONS);
const warning = object({ code: optional(number), text });
const refusal = object({
  reason,
  message: text,
  status: optional(number),
  warning: optional(warning),
  retryAfter: optional(number),
});

const party = object({ uri: text, name: optional(text) });
const member = object({ ...party.entries, status: text });
const item = object({ type: text, text: optional(text), base64: optional(text) });
const priority = picklist(['normal', 'imminent-peril', 'emergency']);
const alert = object({
  from: party,
  group: optional(text),
  groupName: optional(text),
  location: optional(object({ latitude: number, longitude: number })),
});

const details = {
  type: optional(picklist(CALL_TYPES)),
  group: optional(party),
  caller: optional(party),
  priority: optional(priority),
  confirmed: optional(flag),
  dispatch: optional(picklist(['dispatcher', 'member'])),
  broadcast: optional(flag),
  subject: optional(text),
  alertInfo: optional(text),
  callInfo: optional(text),
  invitees: optional(array(object({ ...party.entries, count: optional(number) }))),
};
const callDetails = object({ ...details, items: optional(array(item)) });
const call = object({
  state: picklist(['calling', 'ringing', 'active', 'leaving']),
  direction: picklist(['outgoing', 'incoming']),
  ...details,
  peer: optional(party),
  encrypted: optional(flag),
  carrier: optional(picklist(['pre-established', 'on-demand'])),
  codec: optional(text),
  members: optional(array(member)),
});

const recording = object({ id: number, talker: nullable(party), time: text, durationMs: number });

const operatorProblem = object({ step: picklist(['sign-in', 'documents']), cause: text, message: text });
const operator = object({
  signIn: picklist(['signed-out', 'signing-in', 'signed-in', 'expired']),
  user: nullable(text),
  organisation: nullable(text),
  documents: picklist(['none', 'stored', 'loading', 'current']),
  notified: flag,
  rights: nullable(array(text)),
  problem: nullable(operatorProblem),
});

export const status = object({
  user: party,
  service: picklist(['offline', 'connecting', 'ready']),
  problem: nullable(refusal),
  preEstablished: flag,
  channel: nullable(text),
  channels: array(text),
  scanned: array(text),
  affiliations: array(
    object({ group: text, status: picklist(['affiliating', 'affiliated', 'deaffiliating']) }),
  ),
  unheard: array(object({ channel: text, group: text, reason, message: text })),
  call: nullable(call),
  waiting: nullable(call),
  monitoring: array(call),
  floor: picklist(['idle', 'requesting', 'queued', 'talking', 'listening']),
  talker: nullable(party),
  queuePosition: nullable(number),
  emergency: flag,
  distress: nullable(
    object({
      kind: picklist(['emergency', 'imminent-peril']),
      alert: nullable(picklist(['pending', 'sent', 'received'])),
      call: picklist(['pending', 'granted']),
      awaitsPress: optional(flag),
      cancelling: flag,
    }),
  ),
  alerts: array(alert),
  replaying: nullable(recording),
  operator: nullable(operator),
  settings: object({
    answerMode: picklist(['auto', 'manual']),
    barring: flag,
    alertBarring: flag,
    volume: number,
    scan: flag,
  }),
});

/** Those that get a name of their own in the schemas and types. */
export const NAMED = {
  Status: status,
  Call: call,
  CallDetails: callDetails,
  Party: party,
  Item: item,
  Refusal: refusal,
  Reason: reason,
};

const refused = object({ refusal });
const floorCause = { message: text, phrase: optional(text) };

export const EVENTS = {
  status,
  'floor.granted': object({ accessMs: number, limitSeconds: number }),
  'floor.denied': object({
    cause: picklist([
      'busy',
      'server-error',
      'alone',
      'too-soon',
      'listen-only',
      'no-resources',
      'queue-full',
      'no-answer',
      'other',
    ]),
    ...floorCause,
  }),
  'floor.revoked': object({
    cause: picklist([
      'alone',
      'too-long',
      'no-permission',
      'pre-empted',
      'no-resources',
      'by-another-user',
      'talk-limit',
      'other',
    ]),
    ...floorCause,
    retryAfter: optional(number),
  }),
  'floor.queued': object({ position: nullable(number) }),
  'floor.offered': nothing,
  'press.refused': refused,
  'speech.discarded': object({ message: text }),
  'speech.played': object({
    durationMs: number,
    frames: number,
    concealed: number,
    late: number,
    meanBufferingMs: number,
  }),
  'call.incoming': object({ call: callDetails }),
  'call.ringback': nothing,
  'call.started': object({ call: callDetails, warnings: array(warning) }),
  'call.failed': refused,
  'call.ended': object({ cause: picklist(['left', 'ended', 'declined', 'missed', 'lost']) }),
  'call.invited': object({ targets: array(text), refusal: optional(refusal) }),
  'call.priority': object({ priority, group: optional(party) }),
  'emergency.alert': object({ active: flag, ...alert.entries }),
  'emergency.refused': refused,
  'emergency.cancel-armed': nothing,
  'message.sent': object({ target: text, refusal: optional(refusal) }),
  'message.received': object({ from: optional(party), items: array(item) }),
  'alert.received': object({ from: optional(party) }),
  'session.modified': object({ by: picklist(['radio', 'server']) }),
  'session.unmodified': refused,
  'session.failed': refused,
  'service.failed': object({ refusal, retryInMs: number }),
  'channel.unheard': object({ channel: text, group: text, refusal }),
  'affiliation.refused': object({ group: text, refusal }),
  'operator.signed-in': object({ user: text }),
  'operator.signed-out': nothing,
  'operator.updated': object({
    document: picklist(['initial', 'ue', 'profile', 'service', 'group']),
    group: optional(text),
  }),
  'operator.failed': operatorProblem,
  fault: object({
    part: picklist(['microphone', 'speaker', 'button', 'output', 'storage', 'software']),
    message: text,
  }),
};

/** For a person to read: its keys may change with any release. */
const diagnostic = v.record(text, v.unknown());

export const RESULTS = {
  status,
  'ptt.press': nothing,
  'ptt.release': nothing,
  'floor.position': nothing,
  'floor.cancel': nothing,
  'channel.select': nothing,
  'contact.list': object({ contacts: array(object({ name: text, uri: text })) }),
  'call.start': object({ omitted: array(text) }),
  'call.answer': nothing,
  'call.decline': nothing,
  'call.leave': nothing,
  'call.rejoin': nothing,
  'call.invite': nothing,
  'call.members': object({ members: array(member) }),
  'emergency.start': nothing,
  'emergency.cancel': nothing,
  'emergency.dismiss': nothing,
  'operator.login': object({ user: text }),
  'operator.begin': object({ url: text }),
  'operator.finish': object({ user: text }),
  'operator.logout': nothing,
  'operator.refresh': nothing,
  'settings.set': nothing,
  'session.modify': nothing,
  'alert.send': nothing,
  'message.send': nothing,
  'replay.list': object({
    bursts: array(recording),
  }),
  'replay.play': nothing,
  statistics: object({
    dropped: object({ sip: number, floor: number, speech: number }),
    xruns: object({ microphone: number, speaker: number, bridged: number }),
    speech: nullable(diagnostic),
  }),
  machines: diagnostic,
  'trace.list': object({
    packets: array(
      object({
        id: number,
        time: text,
        direction: picklist(['in', 'out']),
        protocol: picklist(['sip', 'floor']),
        transport: picklist(['udp', 'tcp', 'tls']),
        peer: text,
        summary: text,
        bytes: number,
      }),
    ),
  }),
  'trace.read': object({ text }),
  'trace.pcap': object({ type: text, base64: text }),
} satisfies Record<keyof Results, unknown>;
