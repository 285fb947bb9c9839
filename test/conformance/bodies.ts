// SIP bodies as text. Nothing here comes from src/.

export const MEDIA_HOST = '127.0.0.9';

export const body = (type, text) => ({ type, text });

/** Speech on `port`, and the floor two above. `audio` or `floor` 0 rejects that stream. */
export function sdp(dialect, options = {}) {
  const mcptt = dialect === 'mcptt';
  const format = mcptt ? 'MCPTT' : 'TBCP';
  const { port = 5000, audio = port, floor = port + 2, codec = mcptt ? 'AMR-WB' : 'AMR' } = options;
  const { payloadType = mcptt ? 98 : 97, parameters, qoe, speechLines = [], lastLines = [] } = options;
  const lines = [
    'v=0',
    `o=- 7 ${options.version ?? 1} IN IP4 ${MEDIA_HOST}`,
    's=-',
    `c=IN IP4 ${MEDIA_HOST}`,
    't=0 0',
    qoe && `a=poc-qoe:${qoe}`,
    `m=audio ${audio} RTP/AVP ${options.payloadTypes ?? payloadType}`,
    `a=rtpmap:${payloadType} ${codec}/${codec === 'AMR-WB' ? 16000 : 8000}`,
    `a=fmtp:${payloadType} octet-align=1`,
    ...speechLines,
    `m=application ${floor} udp ${format}`,
    parameters && `a=fmtp:${format} ${parameters}`,
    ...lastLines,
  ];
  return body('application/sdp', `${lines.filter(Boolean).join('\r\n')}\r\n`);
}

export const multipart = (...parts) =>
  body(
    'multipart/mixed;boundary=next',
    `${parts.map(({ type, text }) => `--next\r\nContent-Type: ${type}\r\n\r\n${text}\r\n`).join('')}--next--\r\n`,
  );

const wrapped = (name, uri) => (uri ? `<${name} type="Normal"><mcpttURI>${uri}</mcpttURI></${name}>` : '');

export const mcpttInfo = ({ type, caller, group }, mediaType = 'application/vnd.3gpp.mcptt-info+xml') =>
  body(
    mediaType,
    `<mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params><session-type>${type}</session-type>` +
      `${wrapped('mcptt-calling-user-id', caller)}${wrapped('mcptt-calling-group-id', group)}` +
      '</mcptt-Params></mcpttinfo>',
  );

export const resourceList = (entries) =>
  body(
    'application/resource-lists+xml',
    '<resource-lists xmlns="urn:ietf:params:xml:ns:resource-lists" ' +
      `xmlns:c="urn:ietf:params:xml:ns:copycontrol"><list>${entries}</list></resource-lists>`,
  );

export const conferenceInfo = (version, state, users) =>
  body(
    'application/conference-info+xml',
    `<conference-info xmlns="urn:ietf:params:xml:ns:conference-info" entity="sip:c@example.org" state="${state}" version="${version}"><users>${Object.entries(
      users,
    )
      .map(([uri, status]) => `<user entity="${uri}"><endpoint><status>${status}</status></endpoint></user>`)
      .join('')}</users></conference-info>`,
  );

/** A URI's address, and its embedded headers as lines. */
export function unpack(uri) {
  const [address, query] = uri.replace(/^<|>$/g, '').split('?');
  const headers = query?.split('&').map((pair) => decodeURIComponent(pair.replace('=', ': ')));
  return { address, headers: headers ?? [] };
}

export const entriesOf = (message) =>
  [...message.body.matchAll(/<entry uri="([^"]*)"/g)].map(([, uri]) => unpack(uri.replaceAll('&amp;', '&')));

export const referTo = (refer) => unpack(refer.get('Refer-To'));

export const warning = (text) => `Warning: 399 example.org "${text}"`;
