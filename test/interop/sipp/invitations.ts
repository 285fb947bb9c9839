import {
  ALICE,
  BOB,
  CALL,
  FORMS,
  focus,
  GROUP,
  MCPTT_INFO,
  offersCodec,
  SERVICE,
  SESSION,
} from './dialects.ts';
import { ALLOW, PRE_ESTABLISHED } from './session.ts';
import {
  has,
  header,
  headerWith,
  keep,
  mark,
  maybe,
  multipart,
  receive,
  reply,
  request,
  requestUri,
  response,
} from './xml.ts';

/** Bob's calls to the radio: Control Plane 7.3.2.2; TS 24.379 6.3.2.2.5 and 6.3.2.2.6. */

const uri = (name, value) => `<${name} type="Normal"><mcpttURI>${value}</mcpttURI></${name}>`;

const mcpttInfo = (type) => [
  MCPTT_INFO,
  `<?xml version="1.0" encoding="UTF-8"?>
<mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>
<session-type>${type}</session-type>
${uri('mcptt-request-uri', ALICE)}
${uri('mcptt-calling-user-id', BOB)}${type === 'private' ? '' : uri('mcptt-calling-group-id', GROUP)}
</mcptt-Params></mcpttinfo>`,
];

/** SIPp drops what comes before `///` in a Call-ID, so this new dialog stays in the session's flow. */
const INVITING = {
  name: 'call',
  target: '[$target]',
  from: `<${SERVICE}>;tag=inviter`,
  to: `<${ALICE}>`,
  callId: 'call///[call_id]',
};
const INVITED = { ...INVITING, to: '[$callee]' };

export const REPLACES = 'Replaces: [call_id];to-tag=[$sessionTag];from-tag=sipp';

/** The server's steps in one call, offered by a new INVITE or, with `reinvite`, inside the session. */
export function invitation(dialect, { headers = [], type = 'private', reinvite = false }) {
  const { codec, contact, media, sdp, tags } = FORMS[dialect];
  const mcptt = dialect === 'mcptt';
  const offer = sdp(2, codec, '[$payload]');
  const [before, after] = reinvite ? [PRE_ESTABLISHED, PRE_ESTABLISHED] : [INVITING, INVITED];
  const keepCallee = !reinvite && keep('callee', /\r\nTo: *([^\r]*;tag=[^\r]+)/);
  const kind = type === 'private' ? '1-1' : type;
  const identity = mcptt ? CALL : `${CALL};session=${kind}`;
  return {
    offered: [
      request(before, 'INVITE', 1, {
        headers: [
          focus(dialect, reinvite ? SESSION : identity),
          `Accept-Contact: *;${tags};require;explicit`,
          mcptt
            ? `P-Asserted-Identity: <${SERVICE}>`
            : [`P-Asserted-Identity: <${BOB}>`, `Referred-By: <${BOB}>`],
          `${ALLOW}, UPDATE`,
          'Supported: timer',
          'Session-Expires: 1800',
          headers,
        ],
        body: mcptt ? multipart(offer, mcpttInfo(type)) : offer,
      }),
      maybe(100),
    ],
    /** An MCPTT group call never rings back (TS 24.379 6.2.3.2.2). */
    ringing: [response(mcptt && type !== 'private' ? 183 : 180, contact), mark('ringing')],
    ringingReliably: [
      response(
        180,
        contact,
        header('Require', '100rel'),
        keep('rseq', /\r\nRSeq: *([1-9][0-9]*)\r/),
        keepCallee,
      ),
      request(after, 'PRACK', 2, { headers: ['RAck: [$rseq] 1 INVITE'] }),
      response(200, header('CSeq', '2 PRACK')),
      mark('ringing'),
    ],
    accepted: response(
      200,
      contact,
      media,
      offersCodec(codec),
      headerWith('Require', 'timer'),
      header('Session-Expires', /[0-9]+;refresher=uas/),
      keepCallee,
    ),
    acknowledged: [request(after, 'ACK', 1), mark('answered')],
    declined: [
      response(
        480,
        mcptt && header('Warning', /399 [^ ]+ /, '"110 user declined the call invitation"'),
        keepCallee,
      ),
      request(after, 'ACK', 1, { transaction: 'INVITE' }),
    ],
    hungUp: [receive('BYE', requestUri(identity), has('\r\nCall-ID: call///')), reply('200 OK')],
  };
}
