import { has, header, headerWith, lacks, line, noHeader, pattern, REST_OF_LINE } from './xml.ts';

/** What each dialect's server says, and demands of every client. Nothing here comes from src/. */

export const ALICE = 'sip:alice@example.org';
export const BOB = 'sip:bob@example.org';
export const CAROL = 'sip:carol@example.org';
export const GROUP = 'sip:fire1@example.org';
export const SERVICE = 'sip:ptt@example.org';
/** Hosts given by name are reached through the proxy, which is SIPp. */
export const SESSION = 'sip:session-7@ptt.example.org';
export const CALL = 'sip:call-42@ptt.example.org';

export const ICSI = 'urn:urn-7:3gpp-service.ims.icsi.mcptt';
export const ICSI_TAG = '+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt"';
export const MCPTT_INFO = 'application/vnd.3gpp.mcptt-info+xml';

const CODECS = { AMR: 'AMR/8000', 'AMR-WB': 'AMR-WB/16000' };

export const offersCodec = (codec) => line(/a=rtpmap:[0-9]+ /, CODECS[codec], /(\/1)?/);
export const lacksCodec = (codec) => lacks(/a=rtpmap:[0-9]+ /, CODECS[codec]);

/** A tag is a parameter of the header, so it follows the closing bracket. */
export const contactTag = (tag) => header('Contact', /[^>\r]*>(;[^\r]*)?;/, tag, /(;[^\r]*)?/);

const streams = (protocol) => [
  line('c=IN IP4 127.0.0.1'),
  line(/m=audio [1-9][0-9]* RTP\/AVP( [0-9]+)+/),
  line(/m=application [1-9][0-9]* udp /, protocol),
];

/** The ports are the test's, given to SIPp with -key. */
const sdp = ({ version, codec, payload, format, session = [], speech = [], floor }) => [
  'application/sdp',
  [
    'v=0',
    `o=sipp 1 ${version} IN IP4 [local_ip]`,
    's=-',
    'c=IN IP4 [local_ip]',
    't=0 0',
    ...session,
    `m=audio [speech_port] RTP/AVP ${payload}`,
    ...speech,
    `a=rtpmap:${payload} ${CODECS[codec]}`,
    `a=fmtp:${payload} ${format}`,
    ...floor,
  ].join('\n'),
];

/** Keeps the payload type that the radio's offer gives a codec. */
export const payloadOf = (codec) => pattern(/a=rtpmap:([0-9]+) /, CODECS[codec]);

const poc = (release) => {
  const second = release === '2.0';
  return {
    codec: 'AMR',
    otherCodec: 'AMR-WB',
    tags: '+g.poc.talkburst',
    serverHeaders: [`Server: PoC-serv/OMA${release}`],
    contact: [contactTag('+g.poc.talkburst'), lacks('isfocus'), lacks('b2bua')],
    registration: [headerWith('Require', 'pref')],
    initial: [
      header('Accept-Contact', '*;+g.poc.talkburst;require;explicit'),
      header('User-Agent', `PoC-client/OMA${release}`, /( [^\r]*)?/),
      headerWith('P-Preferred-Identity', `<${ALICE}>`),
    ],
    media: streams('TBCP'),
    offer: second
      ? [line('i=speech'), has('a=fmtp:TBCP ', REST_OF_LINE, 'multimedia=1')]
      : [lacks(/multimedia=|a=floorid|a=label|a=poc-qoe/)],
    sdp: (version, codec, payload) =>
      sdp({
        version,
        codec,
        payload,
        format: 'octet-align=1',
        speech: second ? ['i=speech', 'a=label:1'] : [],
        floor: [
          'm=application [floor_port] udp TBCP',
          `a=fmtp:TBCP queuing=1; tb_priority=1${second ? '; multimedia=1' : ''}`,
          ...(second ? ['a=floorid:0 mstrm:1'] : []),
        ],
      }),
  };
};

export const preferredService = header('P-Preferred-Service', ICSI);

const mcptt = {
  codec: 'AMR-WB',
  otherCodec: 'AMR',
  tags: `+g.3gpp.mcptt;${ICSI_TAG}`,
  serverHeaders: ['Supported: norefersub'],
  contact: [contactTag('+g.3gpp.mcptt'), contactTag(ICSI_TAG), lacks('isfocus')],
  registration: [],
  initial: [
    header('Accept-Contact', '*;+g.3gpp.mcptt;require;explicit'),
    header('Accept-Contact', `*;${ICSI_TAG};require;explicit`),
    preferredService,
    noHeader('P-Asserted-Service'),
  ],
  media: streams('MCPTT'),
  // No call is being set up, so there is no floor to ask for.
  offer: [line('i=speech'), has('a=fmtp:MCPTT ', REST_OF_LINE, 'mc_queueing'), lacks('mc_implicit_request')],
  sdp: (version, codec, payload) =>
    sdp({
      version,
      codec,
      payload,
      format: 'mode-change-capability=2;max-red=0',
      speech: ['i=speech'],
      floor: ['m=application [floor_port] udp MCPTT', 'a=fmtp:MCPTT mc_queueing;mc_priority=1'],
    }),
};

export const FORMS = { mcptt, poc2: poc('2.0'), poc1: poc('1.0') };

export const focus = (dialect, uri) => `Contact: <${uri}>;${FORMS[dialect].tags};isfocus`;
