import { ALICE, CALL, FORMS, ICSI_TAG, MCPTT_INFO, preferredService, SERVICE, SESSION } from './dialects.ts';
import { inSession, PRE_ESTABLISHED } from './session.ts';
import {
  escaped,
  has,
  header,
  headerWith,
  keep,
  lacks,
  mark,
  noHeader,
  pattern,
  receive,
  reply,
  replyFirst,
  request,
  requestUri,
  response,
  SERVER_TAG,
  same,
} from './xml.ts';

/** The forms of REFER, and the server's part after each. */

export const referTo = (...uri) => header('Refer-To', '<', ...uri, '>');

export const leaving = [referTo(`${CALL};method=BYE`), header('Content-Length', '0')];

/** RFC 5368. Once it has come, `listIsNamed` compares the two names. */
const list = [
  keep('cid', /\r\nRefer-To: *<cid:([^>]+)>\r/),
  keep('contentId', /\r\nContent-ID: *<([^>]+)>\r/),
  headerWith('Require', 'multiple-refer'),
  header('Content-Type', 'application/resource-lists+xml'),
  header('Content-Disposition', 'recipient-list'),
  has('<resource-lists', /[^>]*/, ' xmlns="urn:ietf:params:xml:ns:resource-lists"'),
];
const listIsNamed = same('cid', 'contentId');

const NO_SUBSCRIPTION = ['Refer-Sub: false'];

/** Control Plane 6.1.3.2.2, 6.1.3.2.3 and 6.1.5.2: inside the dialog, with a subscription. */
export const pocReferral = (dialect, checks, { uri = SESSION, cseq = 1 } = {}) => [
  receive(
    'REFER',
    requestUri(uri),
    headerWith('To', `;tag=${SERVER_TAG}`),
    FORMS[dialect].contact,
    noHeader('Refer-Sub'),
    lacks('norefersub'),
    keep('referral', /\r\nCSeq: *([0-9]+)/),
    checks,
  ),
  reply('202 Accepted'),
  request(PRE_ESTABLISHED, 'NOTIFY', cseq, {
    headers: [
      `Contact: <${SESSION}>`,
      'Event: refer;id=[$referral]',
      'Subscription-State: terminated;reason=noresource',
    ],
    body: ['message/sipfrag', 'SIP/2.0 200 OK'],
  }),
  response(200),
];

/** Control Plane 6.1.3.2.2 steps 5 to 7 */
export const pocListReferral = (dialect, checks) => [
  receive(
    'REFER',
    inSession,
    FORMS[dialect].contact,
    headerWith('P-Preferred-Identity', `<${ALICE}>`),
    list,
    headerWith('Require', 'norefersub'),
    header('Refer-Sub', 'false'),
    checks,
  ),
  listIsNamed,
  reply('202 Accepted', NO_SUBSCRIPTION),
];

export const pocLeaving = [
  receive('REFER', inSession, leaving, lacks('multiple-refer')),
  reply('200 OK', NO_SUBSCRIPTION),
];

const mcptt = [
  FORMS.mcptt.contact,
  preferredService,
  header('Refer-Sub', 'false'),
  headerWith('Supported', 'norefersub'),
];

/** TS 24.379 10.1.1.2.2.1: outside the dialog, which it names from the server's side (RFC 4538). */
const outside = (checks, comparisons) => [
  receive(
    'REFER',
    requestUri(SESSION),
    header('To', `<${SERVICE}>`),
    mcptt,
    headerWith('Target-Dialog', `;local-tag=${SERVER_TAG}`),
    keep('namedCallId', /\r\nTarget-Dialog: *([^;\r]*)/),
    keep('namedTag', /\r\nTarget-Dialog:[^\r]*;remote-tag=([^;\r]*)/),
    checks,
  ),
  same('namedCallId', 'sessionCallId'),
  same('namedTag', 'sessionTag'),
  comparisons,
  replyFirst('200 OK', NO_SUBSCRIPTION),
];

export const publishedReferral = (checks) => [outside([list, checks], listIsNamed), mark('referred')];
export const publishedLeaving = outside([leaving, headerWith('Require', 'multiple-refer')]);

/** The draft's 10.1.1.3.1.2: inside the dialog. */
export const draftReferral = (checks) => [
  receive('REFER', inSession, mcptt, noHeader('Target-Dialog'), checks),
  reply('200 OK', NO_SUBSCRIPTION),
];

/** Checks on the headers of a URI, which stands in a list's entry or straight in Refer-To. */
function uriHeaders(start, separator) {
  const anyValue = /[^&"<> \r]*/;
  const named = (name) => pattern(start, '?', new RegExp(`([^"<> \\r]*${separator})?`), `${name}=`);
  return {
    is: (name, value) => has(named(name), escaped(value), /[&">]/),
    holds: (name, value) => has(named(name), anyValue, escaped(value)),
    lacks: (name) => lacks(named(name)),
  };
}

export const entryHeaders = (uri) => uriHeaders(`<entry uri="${uri}`, '&amp;');
export const referToHeaders = (uri) => uriHeaders(`\r\nRefer-To: <${uri}`, '&');

export const groupCallHeaders = (headers, type) => [
  headers.is('Accept-Contact', '*;+g.3gpp.mcptt;require;explicit'),
  headers.is('Accept-Contact', `*;${ICSI_TAG};require;explicit`),
  headers.holds('body', `<session-type>${type}</session-type>`),
  headers.holds('body', '<mcpttString>urn:uuid:'),
  headers.lacks('Answer-Mode'),
];

export const infoOnly = (headers) => [
  headers.holds('Content-Type', 'multipart/mixed'),
  headers.holds('body', `Content-Type: ${MCPTT_INFO}`),
];
