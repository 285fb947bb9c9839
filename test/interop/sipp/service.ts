import { ALICE, FORMS, GROUP, MCPTT_INFO, preferredService, SERVICE } from './dialects.ts';
import {
  demand,
  has,
  header,
  headerWith,
  jump,
  keep,
  keepDialog,
  keptDialog,
  label,
  noHeader,
  receive,
  reply,
  replyFirst,
  request,
  requestUri,
  response,
} from './xml.ts';

/** Getting into service and out again. Each flow is one Call-ID. */

const FOR_EVER = '4294967295';
const CLIENT_ID = /urn:uuid:[0-9a-f-]{36}/;

const ownId = has('<mcptt-request-uri', /[^>]*><mcpttURI>/, ALICE, '</mcpttURI>');
const mcpttInfo = [preferredService, header('Content-Type', MCPTT_INFO), has('"urn:3gpp:ns:mcpttInfo:1.0"')];

const signed = (...checks) => [
  receive('REGISTER', checks, '<verifyauth assign_to="authentic" username="alice" password="secret"/>'),
  demand('authentic', true, 'The digest is wrong'),
];

/** RFC 3261 10 and 22.4; TS 24.379 7.2.1 */
export function registration(dialect) {
  const { contact, registration: more } = FORMS[dialect];
  const checks = [requestUri('sip:example.org'), headerWith('To', `<${ALICE}>`), contact];
  return [
    receive('REGISTER', checks, more, noHeader('Authorization')),
    replyFirst('401 Unauthorized', [
      'WWW-Authenticate: Digest realm="example.org", nonce="5f2c9a", qop="auth", algorithm=MD5',
    ]),
    signed(checks, more, headerWith('Authorization', 'nonce="5f2c9a"')),
    replyFirst('200 OK', ['[last_Contact:];expires=3600']),
    signed(checks, has(/\r\nExpires: *0\r|;expires=0[;\r]/)),
    replyFirst('200 OK'),
  ];
}

/** RFC 4354; Control Plane 7.3.2.2 step 4; TS 24.379 7.2.3 */
export const settings = (dialect, answerMode) => [
  receive(
    'PUBLISH',
    dialect === 'mcptt'
      ? [requestUri(SERVICE), mcpttInfo, header('Expires', FOR_EVER), ownId]
      : [requestUri(ALICE), FORMS[dialect].initial],
    dialect === 'mcptt' && has('<mcptt-client-id', /[^>]*><mcpttString>/, CLIENT_ID),
    header('Event', 'poc-settings'),
    header('Content-Type', 'application/poc-settings+xml'),
    noHeader('SIP-If-Match'),
    has('<poc-settings', /[^>]*/, ' xmlns="urn:oma:params:xml:ns:poc:poc-settings"'),
    has(/<entity id="[^"]+"/),
    has('<am-settings>', /\s*/, `<answer-mode>${answerMode}</answer-mode>`),
  ),
  replyFirst('200 OK', ['SIP-ETag: poc-settings-1', 'Expires: 3600']),
];

/** TS 24.379 9.2.1.2 */
export const affiliation = [
  receive(
    'PUBLISH',
    requestUri(SERVICE),
    mcpttInfo,
    ownId,
    header('Expires', FOR_EVER),
    header('Content-Type', 'application/pidf+xml'),
    has('<presence', /[^>]*/, ` entity="${ALICE}"`),
    has('="urn:3gpp:ns:mcpttPresInfo:1.0"'),
    has(/<status>.*<affiliation xmlns="urn:3gpp:ns:mcpttPresInfo:1.0" group="/, GROUP, /".*<\/status>/),
    keep('client', '<tuple id="', /([^"]+)/),
    keep('publication', /<\/tuple>.*<p-id [^>]*>([^<]+)</),
  ),
  replyFirst('200 OK', ['SIP-ETag: presence-1', 'Expires: 3600']),
];

/** RFC 3903 4.5 */
export const removal = (event) => [
  receive('PUBLISH', header('SIP-If-Match', `${event}-1`), header('Content-Length', '0')),
  replyFirst('200 OK', [`SIP-ETag: ${event}-2`, 'Expires: 0']),
];

const AFFILIATED = `<?xml version="1.0" encoding="UTF-8"?>
<presence xmlns="urn:ietf:params:xml:ns:pidf" xmlns:m="urn:3gpp:ns:mcpttPresInfo:1.0" entity="${ALICE}">
<tuple id="[$client]"><status><m:affiliation group="${GROUP}" status="affiliated"/></status></tuple>
<m:p-id>[$publication]</m:p-id>
</presence>`;

/** TS 24.379 9.2.1.3 and 9.2.2.2.5: the NOTIFY answers the PUBLISH, which is another of SIPp's calls. */
export const subscription = [
  receive(
    'SUBSCRIBE',
    requestUri(SERVICE),
    mcpttInfo,
    ownId,
    header('Event', 'presence'),
    header('Expires', FOR_EVER),
    headerWith('Accept', 'application/pidf+xml'),
    keepDialog,
  ),
  replyFirst('200 OK', [`Contact: <${SERVICE}>`, 'Expires: 3600']),
  label('unpublished'),
  jump('notify', 'publication'),
  '<pause milliseconds="10" next="unpublished"/>',
  label('notify'),
  request(keptDialog('watch'), 'NOTIFY', 1, {
    headers: [`Contact: <${SERVICE}>`, 'Event: presence', 'Subscription-State: active;expires=3600'],
    body: ['application/pidf+xml', AFFILIATED],
  }),
  response(200),
  receive('SUBSCRIBE', header('Expires', '0'), headerWith('To', ';tag=sipp')),
  reply('200 OK', ['Expires: 0']),
];
