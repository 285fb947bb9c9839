import type { Preferences, SessionFacts } from '../../src/dialect/dialect.ts';
import { mcpttDialect } from '../../src/dialect/mcptt/dialect.ts';
import type { McpttProfile } from '../../src/dialect/mcptt/profile.ts';
import { pocDialect } from '../../src/dialect/poc/dialect.ts';
import { type PocProfile, USUAL_DISPATCH_BITS } from '../../src/dialect/poc/profile.ts';
import { Negotiator } from '../../src/dialect/sdp/negotiator.ts';
import { type Part, textPart, writeParts } from '../../src/sip/messages/body.ts';
import { type Field, Headers } from '../../src/sip/messages/headers.ts';
import { type Content, SipRequest } from '../../src/sip/messages/message.ts';
import { Uri } from '../../src/sip/messages/uri.ts';

export const ALICE = 'sip:alice@example.org';
export const BOB = 'sip:bob@example.org';
export const FIRE = 'sip:fire1@example.org';
export const CLIENT_ID = 'urn:uuid:6f1c2a9e-4b7d-4e21-9c55-0a1b2c3d4e01';

export const hex = (text: string) => Buffer.from(text.replace(/\s/g, ''), 'hex');

const account = { uri: Uri.parse(ALICE), clientId: CLIENT_ID, software: 'talkburst/test' };

export const mcptt = (changes: Partial<McpttProfile> = {}) =>
  mcpttDialect({
    ...account,
    mcpttId: ALICE,
    serviceUri: Uri.parse('sip:mcptt@example.org'),
    sessionUri: Uri.parse('sip:mcptt-pes@example.org'),
    referForm: 'published',
    targetDialog: 'recipient',
    groupRequestUri: 'service',
    rejoinBy: 'invite',
    resourcePriorities: { emergency: 'mcpttp.15', 'imminent-peril': 'mcpttp.10' },
    emergencyFloorPriority: 99,
    ...changes,
  });

export const poc = (changes: Partial<PocProfile> = {}) =>
  pocDialect({
    ...account,
    serviceUri: Uri.parse('sip:factory@example.org'),
    release: 2,
    privacy: false,
    subjectLimit: 40,
    mediaLimit: 0,
    dispatchBits: USUAL_DISPATCH_BITS,
    ...changes,
  });

export const PREFERENCES: Preferences = {
  codecs: ['AMR-WB', 'AMR'],
  octetAligned: false,
  ptime: 20,
  speech: true,
  floorControl: true,
  queueing: true,
  priority: 5,
  discreteMedia: false,
  dispatcher: false,
};

export function negotiator(
  dialect = mcptt(),
  address = '127.0.0.2',
  [rtp, rtcp, floor] = [4000, 4001, 4002],
) {
  const at = (port: number) => ({ address, port });
  return new Negotiator(dialect.sdp, { rtp: at(rtp), rtcp: at(rtcp), floor: at(floor) }, 1);
}

/** A server's SDP with these lines after `t=`. */
export const sdp = (...lines: string[]) => [
  textPart(
    'application/sdp',
    ['v=0', 'o=- 1 1 IN IP4 127.0.0.1', 's=-', 'c=IN IP4 127.0.0.1', 't=0 0', ...lines, ''].join('\r\n'),
  ),
];

export const linesOf = (part: Part) => part.content.toString().trim().split('\r\n');

export const SESSION: SessionFacts = {
  uri: Uri.parse('sip:pes-7@pf.example.org'),
  callId: 'pes@alice.example.org',
  localTag: 't-pes',
  remoteTag: 'srv9',
  preferences: PREFERENCES,
  qoe: undefined,
  floorRequest: () =>
    sdp('m=application 4002 udp MCPTT', 'a=fmtp:MCPTT mc_queueing;mc_implicit_request')[0] as Part,
};

/** A request as it would arrive with this content. */
export function request({ headers = [], parts = [] }: Content, method = 'INVITE') {
  const written = writeParts(parts);
  const fields: Field[] = [
    ['Via', 'SIP/2.0/UDP 127.0.0.1;branch=z9hG4bK1'],
    ['From', '<sip:server@example.org>;tag=1'],
    ['To', `<${ALICE}>`],
    ['Call-ID', 'c1'],
    ['CSeq', `1 ${method}`],
  ];
  return new SipRequest(
    method,
    account.uri,
    new Headers([...fields, ...headers, ...written.headers]),
    written.body,
  );
}
