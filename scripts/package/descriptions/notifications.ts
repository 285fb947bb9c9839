import { type Descriptions, under } from '../fields.ts';
import { ALERT, OPERATOR_PROBLEM, WARNING } from './types.ts';

/** Each notification of the control API, and its fields. */
export const NOTIFICATIONS: Descriptions = {
  status: 'The status has changed. The parameters are the whole new status.',

  'floor.granted': 'The user may talk.',
  'floor.granted.accessMs': 'The time from the press to the grant.',
  'floor.granted.limitSeconds': 'How long the user may talk.',
  'floor.denied': 'The request to talk was refused or not answered.',
  'floor.denied.cause': 'The cause, for programs to test.',
  'floor.denied.message': 'The cause and what to do about it, for people to read.',
  'floor.denied.phrase': "The server's own wording.",
  'floor.revoked': 'The user lost the floor while talking.',
  'floor.revoked.cause': 'The cause, for programs to test.',
  'floor.revoked.message': 'The cause and what to do about it, for people to read.',
  'floor.revoked.phrase': "The server's own wording.",
  'floor.revoked.retryAfter': 'In PoC, how many seconds to wait before asking again.',
  'floor.queued': "The request to talk is waiting in the server's queue.",
  'floor.queued.position': 'The place in the queue, where 1 is next.',
  'floor.offered':
    "The user's turn in the queue has come while the button is up. A press now takes the floor.",
  'press.refused': 'The radio refused a press, for example because it is out of service.',
  'press.refused.refusal': 'Why the press was refused.',

  'speech.discarded': 'The user spoke before the go-ahead, and that speech could not be sent.',
  'speech.discarded.message': 'A sentence to show to the user.',
  'speech.played': 'A received talk burst has finished playing.',
  'speech.played.durationMs': 'How long it played.',
  'speech.played.frames': 'How many 20 ms frames were played.',
  'speech.played.concealed': 'How many missing frames were filled in.',
  'speech.played.late': 'How many frames arrived too late to be played.',
  'speech.played.meanBufferingMs': 'The mean time that a frame waited in the jitter buffer.',

  'call.incoming': 'A call is ringing.',
  'call.incoming.call': 'What is known about the call.',
  'call.ringback': "The called user's radio is ringing.",
  'call.started': 'The radio has entered a call.',
  'call.started.call': 'What is known about the call.',
  'call.started.warnings': 'The warnings that the server sent with its answer.',
  ...under('call.started.warnings', WARNING),
  'call.failed': 'An outgoing call could not be set up.',
  'call.failed.refusal': 'Why the call failed.',
  'call.ended': 'A call is over for this radio.',
  'call.ended.cause':
    "`left` and `declined` are the user's doing, and `ended` is the other side's. `missed` means that the call was not answered, and `lost` that the network failed.",
  'call.invited': 'The server has answered a `call.invite`.',
  'call.invited.targets': 'The users who were to be added.',
  'call.invited.refusal': 'Why they were not added, if it failed.',
  'call.priority': 'A running call has become an emergency or imminent peril call, or has stopped being one.',
  'call.priority.priority': 'The new priority.',
  'call.priority.group': 'The group of the call.',

  'emergency.alert': 'Another user has raised or cancelled an emergency alert.',
  'emergency.alert.active': 'True if the alert was raised, and false if it was cancelled.',
  ...under('emergency.alert', ALERT),
  'emergency.refused':
    "The server refused this user's alert, emergency call or cancellation. The radio keeps trying, unless a cancellation was refused permanently.",
  'emergency.refused.refusal': 'Why the server refused.',
  'emergency.cancel-armed':
    'The emergency button has been held long enough that releasing it now cancels the emergency.',

  'operator.signed-in': 'A user has signed in at the operator.',
  'operator.signed-in.user': "The user's MCPTT ID.",
  'operator.signed-out':
    'The user has signed out, or another has signed in. Drop whatever is shown of the last one.',
  'operator.updated': 'The operator has changed one of the documents.',
  'operator.updated.document':
    'The initial configuration, the UE configuration, the user profile, the service configuration or a group.',
  'operator.updated.group': 'The address of that group.',
  'operator.failed': 'Signing in or fetching a document has failed in a new way.',
  ...under('operator.failed', OPERATOR_PROBLEM),

  'message.sent': 'The server has answered a `message.send` or an `alert.send`.',
  'message.sent.target': 'Where the message was sent.',
  'message.sent.refusal': 'Why it was not delivered, if it failed.',
  'message.received': 'Text or files have arrived.',
  'message.received.from': 'The sender.',
  'message.received.items': 'The content.',
  'alert.received': 'A PoC Instant Personal Alert has arrived.',
  'alert.received.from': 'The user who asks to be called back.',

  'session.modified': 'The media of a session have been renegotiated.',
  'session.modified.by': 'Which side asked for the change.',
  'session.unmodified': 'The server refused a `session.modify`. The previous media stay in use.',
  'session.unmodified.refusal': 'Why the server refused.',
  'session.failed':
    'The pre-established session could not be set up. Calls are made on demand in the meantime.',
  'session.failed.refusal': 'Why it failed.',
  'service.failed': 'An attempt to get into service has failed.',
  'service.failed.refusal': 'Why it failed.',
  'service.failed.retryInMs': 'The time until the next attempt.',
  'affiliation.refused':
    'The server will not affiliate the radio to a group, so its calls will not be heard.',
  'affiliation.refused.group': 'The address of the group.',
  'affiliation.refused.refusal': 'Why the server refused.',
  'channel.unheard': 'The selected channel or a scanned one cannot be heard.',
  'channel.unheard.channel': 'The name of the channel.',
  'channel.unheard.group': 'The address of its group.',
  'channel.unheard.refusal': 'Why it cannot be heard.',

  fault: "A device, the storage or the radio's own software has failed. The radio keeps running.",
  'fault.part': 'What failed.',
  'fault.message': 'The cause, for people to read.',
};
