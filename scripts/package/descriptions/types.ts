import { type Descriptions, under } from '../fields.ts';

const PARTY: Descriptions = {
  uri: 'The address.',
  name: 'The name of the matching channel or contact, or else the last name that the network gave for the address.',
};

export const MEMBER: Descriptions = {
  ...PARTY,
  status: "The member's state as RFC 4575 names it, such as `connected` or `alerting`.",
};

export const RECORDING: Descriptions = {
  id: 'The number to give to `replay.play`.',
  talker: 'Who spoke, if known.',
  time: 'When the burst was heard, in ISO 8601 form.',
  durationMs: 'The length of the burst.',
};

export const WARNING: Descriptions = {
  code: 'The number that MCPTT or PoC gives to the warning.',
  text: 'The text of the warning.',
};

export const ALERT: Descriptions = {
  from: 'The user who is in an emergency.',
  group: 'The group that the alert was sent to.',
  groupName: 'The name of that group, if one is known.',
  location: "The user's position, if the alert gave one.",
  'location.latitude': 'Degrees north.',
  'location.longitude': 'Degrees east.',
};

export const OPERATOR_PROBLEM: Descriptions = {
  step: 'Whether signing in or fetching a document failed.',
  cause:
    'The cause, for programs to test: `dns`, `unreachable`, `tls`, `timeout`, `unavailable`, `invalid`, `not-found`, `forbidden`, `token`, `password`, `browser` or `configuration`.',
  message: 'The cause and what to do about it, for people to read.',
};

const CALL_DETAILS: Descriptions = {
  type: 'The type of call.',
  group: 'The group of a group call.',
  caller: 'The user who started the call.',
  priority: 'Whether this is an ordinary, imminent peril or emergency call.',
  confirmed: 'False while nobody has answered yet and the server is keeping the speech for them.',
  dispatch: "This user's role in a Dispatch call.",
  broadcast: 'Whether only the caller may talk.',
  subject: "The caller's line of text.",
  alertInfo: 'The URL of a ring tone or picture from the caller.',
  callInfo: 'The URL of more information about the call.',
  invitees: 'The other users who were invited.',
  'invitees.uri': 'The address of the user. Hidden users share one anonymous entry.',
  'invitees.name': "The user's name, if one is known.",
  'invitees.count': 'How many hidden users the entry stands for.',
};

/** The types that have a name in the API, and their fields. */
export const TYPES: Descriptions = {
  Status:
    'The state of the radio. The `status` method returns it, and the `status` notification sends it after every change.',
  'Status.user': "This radio's own user.",
  'Status.service':
    'Whether the radio is in service on the network. It is `ready` only while the selected channel can be heard.',
  'Status.problem':
    'Why the radio is not ready, if that is known. While it is ready, the only problem is `barred`.',
  'Status.preEstablished':
    'Whether the pre-established session is up. An MCPTT server may replace it with an emergency or forced call, and the radio creates it again afterwards.',
  'Status.channel': 'The name of the selected channel.',
  'Status.channels': 'The names of all channels.',
  'Status.scanned': 'The names of the channels that are heard besides the selected one.',
  'Status.unheard': 'The selected or scanned channels that cannot be heard.',
  'Status.unheard.channel': 'The name of the channel.',
  'Status.unheard.group': 'The address of its group.',
  'Status.unheard.reason': 'The cause, for programs to test.',
  'Status.unheard.message': 'The cause and what to do about it, for people to read.',
  'Status.affiliations': "The radio's affiliations, as the server reports them.",
  'Status.affiliations.group': 'The address of the group.',
  'Status.affiliations.status': 'The state of the affiliation.',
  'Status.call': 'The call that the user hears and talks on.',
  'Status.waiting': 'A call that is ringing during another call.',
  'Status.monitoring': 'Other calls that the radio is in, but is not playing now.',
  'Status.floor': 'What this radio is doing on the floor of `call`.',
  'Status.talker': 'Who is talking. It is also null if the talker is anonymous.',
  'Status.queuePosition': "The user's place in the queue, where 1 is next.",
  'Status.replaying': 'The talk burst that is being replayed.',
  ...under('Status.replaying', RECORDING),
  'Status.emergency': 'Whether this user is in an emergency or in imminent peril.',
  'Status.distress': "The progress of this user's emergency.",
  'Status.distress.kind': 'The kind of emergency.',
  'Status.distress.alert':
    'Whether the alert is still to be sent, has been accepted by the server, or has been confirmed as received. It is null if this kind of emergency has no alert.',
  'Status.distress.call': 'Whether the server has granted the emergency call.',
  'Status.distress.awaitsPress':
    'Whether the emergency call has ended or been lowered, so that the next press raises one again.',
  'Status.distress.cancelling':
    'True once the user has cancelled, until the server accepts the cancellation.',
  'Status.alerts': "Other users' emergency alerts that are still active.",
  ...under('Status.alerts', ALERT),
  'Status.operator': "The sign-in and the operator's documents. It is null without an `[operator]` table.",
  'Status.operator.signIn':
    'How far the sign-in is. With `expired`, the radio keeps its user, but only a person can get it a new token.',
  'Status.operator.user': 'The MCPTT ID of the user who is signed in.',
  'Status.operator.organisation': "That user's organisation.",
  'Status.operator.documents':
    'Whether the radio has no user profile, goes by stored documents that it has not been able to check, is still fetching some, or is up to date.',
  'Status.operator.notified': 'Whether the server notifies the radio of changes. If not, the radio polls.',
  'Status.operator.rights':
    'The rights in the user profile, by their names in TS 24.484 without `allow-`. It is null while there is no profile.',
  'Status.operator.problem':
    "What is wrong on the operator's web side. The radio may be in service all the same.",
  ...under('Status.operator.problem', OPERATOR_PROBLEM),
  'Status.settings': 'The values that `settings.set` changes.',
  'Status.settings.answerMode': 'Whether incoming calls are answered automatically, or ring.',
  'Status.settings.barring': 'Whether incoming calls are refused.',
  'Status.settings.alertBarring': 'Whether Instant Personal Alerts are refused.',
  'Status.settings.volume': 'The loudspeaker volume, from 0 to 100.',
  'Status.settings.scan': 'Whether scanning is on.',

  Call: 'A call in the status. Optional fields appear once they are known.',
  'Call.state': 'How far the call has got.',
  'Call.direction': 'Whether this radio started the call.',
  ...under('Call', CALL_DETAILS),
  'Call.peer': 'The other user of a private call.',
  'Call.encrypted': 'Whether SRTP protects the speech as far as the server.',
  'Call.carrier': 'Whether the call uses the pre-established session or a SIP session of its own.',
  'Call.codec': 'The speech codec in use.',
  'Call.members': 'The users in the call. It needs `call.members` or the key `call.watch_members`.',
  ...under('Call.members', MEMBER),

  CallDetails: 'A call in a notification.',
  ...under('CallDetails', CALL_DETAILS),
  'CallDetails.items': 'The text or files that came with the invitation.',

  Party: 'A user or a group.',
  ...under('Party', PARTY),

  Item: 'A text or a small file that was received.',
  'Item.type': 'The media type.',
  'Item.text': 'The content, if it is text.',
  'Item.base64': 'The content, in base64.',

  Refusal: 'Why the radio or the server did not do something.',
  'Refusal.reason': 'A fixed word for programs to test.',
  'Refusal.message': 'The cause and what to do about it, for people to read.',
  'Refusal.status': 'The SIP status code, if a server sent one.',
  'Refusal.warning': "The server's Warning header.",
  ...under('Refusal.warning', WARNING),
  'Refusal.retryAfter': 'How many seconds the server asked the radio to wait.',

  Reason: 'The cause of a refusal. Later releases may add more.',
};
