import { FORMS, focus, offersCodec, payloadOf, SERVICE, SESSION } from './dialects.ts';
import {
  header,
  headerWith,
  keep,
  keepDialog,
  keptDialog,
  lacks,
  mark,
  receive,
  reply,
  replyFirst,
  requestUri,
  SERVER_TAG,
  same,
  send,
} from './xml.ts';

/** The pre-established session's dialog. */

export const PRE_ESTABLISHED = keptDialog('session');

export const ALLOW = 'Allow: INVITE, ACK, CANCEL, BYE, REFER, NOTIFY, MESSAGE';

/** SIPp has matched the Call-ID already. */
export const inSession = [requestUri(SESSION), headerWith('To', `;tag=${SERVER_TAG}`)];

export const sessionHeaders = (dialect, refresher = 'uac') => [
  focus(dialect, SESSION),
  'Require: timer',
  `Session-Expires: 1800;refresher=${refresher}`,
];

const keepInvite = [
  headerWith('Supported', '100rel'),
  keep('via', /\r\nVia: *([^\r]*)/),
  keep('cseq', /\r\nCSeq: *([^\r]*)/),
];

const byName = ([type, text]) => [type, text.replace(/^c=.*/m, 'c=IN IP4 localhost')];

/** RFC 3262 5: the answer goes in a reliable 183, with a host name, and the 200 has no SDP. */
const answeringEarly = (dialect, headers, answer) => [
  replyFirst(
    '183 Session Progress',
    [focus(dialect, SESSION), 'Require: 100rel', 'RSeq: 4711'],
    byName(answer),
  ),
  receive('PRACK', inSession, keep('acknowledged', /\r\nRAck: *4711 ([^\r]*)/)),
  reply('200 OK'),
  send([
    'SIP/2.0 200 OK',
    'Via: [$via]',
    '[last_From:]',
    '[last_To:]',
    '[last_Call-ID:]',
    'CSeq: [$cseq]',
    headers,
  ]),
];

/** Control Plane 6.1.3.2.1 and 7.3.1.2; TS 24.379 8.2.1 and 8.2.2 */
export function establishment(dialect, { allowsUpdate, answersEarly = false }) {
  const { contact, initial, media, offer, codec, sdp, serverHeaders } = FORMS[dialect];
  const answer = sdp(1, codec, '[$payload]');
  const headers = [
    sessionHeaders(dialect),
    serverHeaders,
    `P-Asserted-Identity: <${SERVICE}>`,
    allowsUpdate ? `${ALLOW}, UPDATE` : ALLOW,
  ];
  return [
    receive(
      'INVITE',
      requestUri(SERVICE),
      contact,
      initial,
      headerWith('Supported', 'timer'),
      header('Session-Expires', /[0-9]+(;refresher=uac)?/),
      header('Content-Type', 'application/sdp'),
      lacks(/resource-lists|mcptt-info/),
      media,
      offer,
      offersCodec(codec),
      keepDialog,
      answersEarly && keepInvite,
      keep('payload', payloadOf(codec)),
      keep('floor', /m=application ([0-9]+)/),
      keep('sessionCallId', /\r\nCall-ID: *([^\r]*)/),
      keep('sessionTag', /\r\nFrom:[^\r]*;tag=([^;\r]*)/),
    ),
    answersEarly ? answeringEarly(dialect, headers, answer) : replyFirst('200 OK', headers, answer),
    receive('ACK', inSession),
    answersEarly && same('acknowledged', 'cseq'),
    mark('floor port [$floor]'),
  ];
}

export const release = [receive('BYE', inSession), reply('200 OK')];
