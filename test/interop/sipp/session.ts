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

/** Control Plane 6.1.3.2.1 and 7.3.1.2; TS 24.379 8.2.1 and 8.2.2 */
export function establishment(dialect, { allowsUpdate }) {
  const { contact, initial, media, offer, codec, sdp, serverHeaders } = FORMS[dialect];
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
      keep('payload', payloadOf(codec)),
      keep('floor', /m=application ([0-9]+)/),
      keep('sessionCallId', /\r\nCall-ID: *([^\r]*)/),
      keep('sessionTag', /\r\nFrom:[^\r]*;tag=([^;\r]*)/),
    ),
    replyFirst(
      '200 OK',
      [
        sessionHeaders(dialect),
        serverHeaders,
        `P-Asserted-Identity: <${SERVICE}>`,
        allowsUpdate ? `${ALLOW}, UPDATE` : ALLOW,
      ],
      sdp(1, codec, '[$payload]'),
    ),
    receive('ACK', inSession),
    mark('floor port [$floor]'),
  ];
}

export const release = [receive('BYE', inSession), reply('200 OK')];
