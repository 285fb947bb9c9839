import { type Descriptions, under } from '../fields.ts';
import { MEMBER, RECORDING } from './types.ts';

/** What each method of the control API does. */
export const METHOD_SUMMARIES: Descriptions = {
  status: 'Returns the current status of the radio.',
  'ptt.press':
    'Presses the talk button. With no call running, this answers one that is ringing or starts one on the selected channel. The press ends if this connection closes or stops answering pings.',
  'ptt.release':
    'Releases the talk button. The floor is released once the last word has been sent. From a connection that is not pressing, this ends the presses of the other connections.',
  'floor.position': "Asks the server for the user's place in the queue.",
  'floor.cancel': 'Leaves the queue for the floor.',
  'channel.select': 'Selects a channel.',
  'contact.list': "Lists the contacts in the configuration, and then those in the operator's user profile.",
  'call.start': 'Starts a call, and leaves the current one if there is one.',
  'call.answer': 'Answers the call that is ringing.',
  'call.decline': 'Declines the call that is ringing.',
  'call.leave': 'Leaves the call, or abandons one that is being set up.',
  'call.rejoin': 'Enters the last call again.',
  'call.invite': 'In PoC, adds users to the call.',
  'call.members': 'Returns who is in the call. From then on, the status keeps `call.members` up to date.',
  'emergency.start':
    'Raises an emergency. The radio accepts this even while it is out of service, and sends it when it can.',
  'emergency.cancel': "Ends the user's own emergency.",
  'emergency.dismiss': "Clears other users' alerts from this radio only.",
  'operator.login':
    'Signs a user in at the operator, in place of the present one. The password is tried once. If it fails, the present user stays.',
  'operator.begin': 'Returns the URL at which a person signs in, in any browser.',
  'operator.finish': 'Completes that sign-in, with the address at which the browser ended.',
  'operator.logout':
    "Signs the user out, and erases their tokens, documents, alerts, replay and trace. It is refused during the user's emergency.",
  'operator.refresh': "Checks all of the operator's documents now.",
  'settings.set': 'Changes the settings that are given, and leaves the others alone.',
  'session.modify':
    'Renegotiates the media: at once for an on-demand call, and for the pre-established session as soon as it carries no call. The change is lost at a restart.',
  'alert.send': 'In PoC, sends an Instant Personal Alert, which asks a user to call back.',
  'message.send':
    'In PoC 2.x, sends text or small files to one user or to the call. Give `text`, `items` or both.',
  'replay.list': 'Lists the talk bursts that are kept for replay.',
  'replay.play': "Plays a received talk burst again on the radio's loudspeaker.",
  statistics: 'Returns counters of dropped packets and sound faults, and the reception figures of the call.',
  machines: 'Returns the state of each statechart, for diagnosis. The keys may change in any release.',
  'trace.list': 'Lists the most recent SIP and floor control packets.',
  'trace.read': 'Returns the content of one traced packet.',
  'trace.pcap': 'Returns all traced packets as a pcap file, with secrets overwritten.',
};

const ITEM: Descriptions = {
  type: 'The media type. The default is plain text for `text`, and `application/octet-stream` for `base64`.',
  text: 'The content, as text. Give either this or `base64`.',
  base64: 'The content, in base64.',
};

/** By the method's name and then the parameter's. */
export const PARAMETERS: Descriptions = {
  'channel.select.name': 'The name of the channel, in any letter case.',

  'call.start.type': 'The type of call. Only PoC has `adhoc`.',
  'call.start.targets':
    'The group, the user to call, or the users to invite. A group call with no target goes to the selected channel.',
  'call.start.answer':
    '`override` forces the other radio to answer automatically, and `manual` forces it to ring.',
  'call.start.anonymous': "In PoC, hides the caller's identity.",
  'call.start.subject': 'In PoC, a line of text for the called users to see.',
  'call.start.dispatch':
    'In PoC 2.x, starts a Dispatch call as the dispatcher. Targets after the group limit the call to those members.',
  'call.start.broadcast': 'In MCPTT, starts a broadcast call, in which only the caller talks.',
  'call.start.hidden': 'In PoC, the targets that the other invited users must not see.',
  'call.start.pocBox': 'In PoC 2.x, whether the call must avoid a PoC Box (voice mail), or go only to one.',
  'call.start.alertInfo': 'In PoC, the URL of a ring tone or picture.',
  'call.start.callInfo': 'In PoC, the URL of more information about the call.',
  'call.start.items': 'In PoC, text or small files to attach to the invitation.',
  ...under('call.start.items', ITEM),
  'call.rejoin.anonymous': "In PoC, hides the user's identity.",
  'call.invite.targets': 'The users to add.',

  'emergency.start.kind': 'The kind of emergency. The default is `emergency`.',
  'emergency.start.target': 'A user to call in a private emergency call, instead of a group.',

  'operator.login.username':
    'The name for the login form. Leave it and the password out to sign the configured user in.',
  'operator.login.password':
    'The password. The radio keeps it in memory until the user signs out, and never stores it.',
  'operator.finish.url': "The whole address from the browser's address bar.",

  'settings.set.answerMode': 'Whether incoming calls are answered automatically, or ring.',
  'settings.set.barring': 'Refuses incoming calls, except emergency calls.',
  'settings.set.alertBarring': 'In PoC, refuses Instant Personal Alerts.',
  'settings.set.volume': 'The loudspeaker volume.',
  'settings.set.scan': 'Whether the radio listens to the channels that are configured with `scan = true`.',

  'session.modify.codecs': 'The codecs to offer, preferred one first.',
  'session.modify.packing': 'The preferred RTP payload format.',
  'session.modify.modeSet': 'The codec modes to offer, by number.',
  'session.modify.ptime': 'The milliseconds of speech in each packet, a multiple of 20.',
  'session.modify.speech': 'Whether the session has a speech stream.',
  'session.modify.floorControl': 'Whether the session has floor control.',
  'session.modify.queueing': "Whether a press may wait in the server's queue.",
  'session.modify.priority': 'The floor priority to request.',
  'session.modify.qoe': 'In PoC 2.x, the Quality of Experience profile to request.',
  'session.modify.qoeMandatory': 'Tells the server to refuse the change rather than give a lower profile.',
  'session.modify.discreteMedia': 'In PoC 2.x, whether the radio sends and receives text and small files.',
  'session.modify.dispatcher': 'In PoC 2.x, whether the radio can act as a dispatcher.',

  'alert.send.target': 'The user to alert.',
  'message.send.target': 'The user to send to. By default the message goes to the current call.',
  'message.send.text': 'The text to send.',
  'message.send.items': 'Small files to send.',
  ...under('message.send.items', ITEM),

  'replay.play.id': "The burst's `id` from `replay.list`. The default is the latest burst.",
  'trace.list.after': 'Lists only the packets with a higher `id` than this.',
  'trace.read.id': "The packet's `id` from `trace.list`.",
};

/** By the method's name and then the field's. */
export const RESULT_FIELDS: Descriptions = {
  'call.start.omitted': 'A sentence for each thing that had to be left out of the call, such as a subject.',
  'operator.login.user': 'The MCPTT ID of the user who is now signed in.',
  'operator.begin.url': 'The URL to open.',
  'operator.finish.user': 'The MCPTT ID of the user who is now signed in.',
  'contact.list.contacts': 'The contacts.',
  'contact.list.contacts.name': "The contact's name.",
  'contact.list.contacts.uri': "The contact's address.",
  'call.members.members': 'The users in the call.',
  ...under('call.members.members', MEMBER),

  'replay.list.bursts': 'The bursts, newest first.',
  ...under('replay.list.bursts', RECORDING),

  'statistics.dropped':
    'Counts of packets that were discarded because they were malformed or came from the wrong address.',
  'statistics.dropped.sip': 'SIP messages.',
  'statistics.dropped.floor': 'Floor control packets.',
  'statistics.dropped.speech': 'Speech packets.',
  'statistics.xruns': 'Counts of sound device faults since the radio started.',
  'statistics.xruns.microphone': 'Overruns of the microphone. Each one is a gap in sent speech.',
  'statistics.xruns.speaker': 'Underruns of the loudspeaker. Each one is an audible gap.',
  'statistics.xruns.bridged': 'Underruns that the radio avoided by stretching the last sound.',
  'statistics.speech':
    'Reception and RTCP figures of the call, for diagnosis. The keys may change in any release.',

  'trace.list.packets': 'The packets, oldest first.',
  'trace.list.packets.id': 'A number that rises with each packet.',
  'trace.list.packets.time': 'When the packet was sent or received, in ISO 8601 form.',
  'trace.list.packets.direction': 'Whether the radio received or sent it.',
  'trace.list.packets.protocol': 'Whether it is SIP or floor control.',
  'trace.list.packets.transport': 'The transport that carried it.',
  'trace.list.packets.peer': 'The address and port of the other end.',
  'trace.list.packets.summary': 'A short description of the packet.',
  'trace.list.packets.bytes': 'The size of the packet.',
  'trace.read.text': 'A SIP message as text, or a floor control packet in hex.',
  'trace.pcap.type': 'The media type of the file.',
  'trace.pcap.base64': 'The file, in base64.',
};
