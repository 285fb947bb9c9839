/** SIPp's scenario elements, so that scenarios can share them. Patterns are POSIX extended expressions. */

export const xml = (...parts) => parts.flat(Number.POSITIVE_INFINITY).filter(Boolean).join('\n');

const attribute = (text) =>
  text.replace(/[&<>"]/g, (c) => `&${{ '&': 'amp', '<': 'lt', '>': 'gt', '"': 'quot' }[c]};`);

const sourceOf = (part) => (part instanceof RegExp ? part.source : part.replace(/[$()*+.?[^{|]/g, '\\$&'));

/** Strings, taken literally, and expressions, one after another. */
export const pattern = (...parts) => new RegExp(parts.map(sourceOf).join(''));

/** Text as a URI header's value (RFC 3261 19.1.1). What need not be escaped still may be. */
export function escaped(text) {
  const forms = [...text].map((character) => {
    if (/[a-z0-9]/i.test(character)) return character;
    const hex = character.charCodeAt(0).toString(16).padStart(2, '0');
    const code = `%${hex.replace(/[a-f]/g, (digit) => `[${digit}${digit.toUpperCase()}]`)}`;
    return "-_.!~*'()[]/?:+$".includes(character) ? `(${sourceOf(character)}|${code})` : code;
  });
  return new RegExp(forms.join(''));
}

const ereg = (parts, rest) =>
  `<ereg regexp="${attribute(pattern(...parts).source)}" search_in="msg" ${rest}/>`;

export const REST_OF_LINE = /[^\r]*/;

/** Checks belong to a `receive` or a `response`: anywhere else SIPp has no message to look at. */
export const has = (...parts) => ereg(parts, 'check_it="true" assign_to="matched"');
export const lacks = (...parts) => ereg(parts, 'check_it_inverse="true" assign_to="matched"');
/** Demands a match, and keeps its first group. */
export const keep = (variable, ...parts) => ereg(parts, `check_it="true" assign_to="matched,${variable}"`);

export const requestUri = (uri) => has(/^[A-Z]+ /, uri, ' SIP/2.0\r\n');
export const line = (...parts) => has('\r\n', ...parts, '\r\n');
export const header = (name, ...value) => line(`${name}:`, / */, ...value);
export const headerWith = (name, ...part) => header(name, REST_OF_LINE, ...part, REST_OF_LINE);
export const noHeader = (name) => lacks(`\r\n${name}:`);

const actions = (list) => (xml(list) ? xml('<action>', list, '</action>') : '');

export const act = (...list) => xml('<nop>', actions(list), '</nop>');
export const label = (id) => `<label id="${id}"/>`;
export const jump = (id, variable) => `<nop next="${id}"${variable ? ` test="${variable}"` : ''}/>`;

/** Fails the scenario unless the variable is as wanted. */
export const demand = (variable, wanted, complaint) =>
  xml(
    `<nop condexec="${variable}" condexec_inverse="${wanted}">`,
    actions([`<error message="${complaint}"/>`]),
    '</nop>',
  );

/** Fails the scenario unless two variables hold the same text. */
export const same = (one, other) => [
  act(
    `<strcmp assign_to="difference" variable="${one}" variable2="${other}"/>`,
    '<test assign_to="differs" variable="difference" compare="not_equal" value="0"/>',
  ),
  demand('differs', false, `${one} is [$${one}] where [$${other}] was due`),
];

/** Tells the test how far the scenario has come. */
export const mark = (text) => act(`<log message="${text}"/>`);

export const receive = (method, ...checks) => xml(`<recv request="${method}">`, actions(checks), '</recv>');

export const response = (status, ...checks) => xml(`<recv response="${status}">`, actions(checks), '</recv>');
export const maybe = (status) => `<recv response="${status}" optional="true"/>`;

/** @param body a media type and its text */
export function send(lines, [type, text] = []) {
  const head = xml(lines, type && `Content-Type: ${type}`, 'Content-Length: [len]');
  return `<send><![CDATA[\n${head}\n\n${text ?? ''}\n]]></send>`;
}

export const multipart = (...bodies) => [
  'multipart/mixed;boundary=part',
  `${bodies.map(([type, text]) => `--part\nContent-Type: ${type}\n\n${text}\n\n`).join('')}--part--`,
];

const answering = (status, to) => [
  `SIP/2.0 ${status}`,
  '[last_Via:]',
  '[last_From:]',
  to,
  '[last_Call-ID:]',
  '[last_CSeq:]',
];

export const SERVER_TAG = 'sipp';

/** Answers a request inside a dialog. */
export const reply = (status, headers = [], body = []) =>
  send([answering(status, '[last_To:]'), headers], body);

/** Answers a request that came with no To tag. */
export const replyFirst = (status, headers = [], body = []) =>
  send([answering(status, `[last_To:];tag=${SERVER_TAG}`), headers], body);

/**
 * A request of the server's. `transaction` names the branch, which the ACK of a refusal shares with its INVITE.
 */
export const request = (dialog, method, cseq, { headers = [], body = [], transaction = method } = {}) =>
  send(
    [
      `${method} ${dialog.target} SIP/2.0`,
      `Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=z9hG4bK-${dialog.name}-${cseq}-${transaction}`,
      'Max-Forwards: 70',
      `From: ${dialog.from}`,
      `To: ${dialog.to}`,
      `Call-ID: ${dialog.callId}`,
      `CSeq: ${cseq} ${method}`,
      headers,
    ],
    body,
  );

/** Keeps what `request` needs from the radio's request that opens a dialog. */
export const keepDialog = [
  keep('radio', /\r\nFrom: *([^\r]*)/),
  keep('server', /\r\nTo: *([^\r]*)/),
  keep('target', /\r\nContact:[^<\r]*<([^>]*)>/),
];

export const keptDialog = (name) => ({
  name,
  target: '[$target]',
  from: `[$server];tag=${SERVER_TAG}`,
  to: '[$radio]',
  callId: '[call_id]',
});
