import { expect, test } from 'vitest';
import { MalformedError } from '../../src/common/errors.ts';
import { parseRadioConfig } from '../../src/config/radio-config.ts';
import { CONFERENCE_INFO, updateRoster } from '../../src/dialect/bodies/conference-info.ts';
import { parseXml } from '../../src/dialect/bodies/xml.ts';
import { mcpttInfo, readMcpttInfo } from '../../src/dialect/mcptt/info.ts';
import { parseDigest } from '../../src/sip/digest.ts';
import { textPart } from '../../src/sip/messages/body.ts';
import { parseMessage } from '../../src/sip/messages/parser.ts';
import { hex, mcptt, request } from '../dialect/builders.ts';
import { wire } from '../sip/scripted-peer.ts';
import { HEAD } from '../sip/support.ts';

const sip = (headers, body = '') => parseMessage(Buffer.from(wire([...HEAD, ...headers], body)));
const xml = (inner, prolog = '') => parseXml(Buffer.from(`${prolog}<a>${inner}</a>`), 'a', '');
const sdp = (bytes) => textPart('application/sdp', 'x'.repeat(bytes));
const member = (name) =>
  textPart(
    CONFERENCE_INFO,
    `<conference-info><user entity="sip:a@b"><display-text>${name}</display-text></user></conference-info>`,
  );

test.each([
  ['headers', 256, (count) => sip(Array(count - 6).fill('X: y'))],
  ['parameters and list items', 2048, (count) => sip([`X: ${',;&'.repeat(count).slice(0, count - 3)}`])],
  ['body parts', 32, (count) => request({ parts: Array(count).fill(sdp(1)) }).parts],
  ['bytes of SDP', 8192, (count) => request({ parts: [sdp(count)] }).parts],
  ['bytes of SDP in a multipart', 8192, (count) => request({ parts: [sdp(1), sdp(count)] }).parts],
  ['levels of XML', 16, (count) => xml('<b>'.repeat(count - 1) + '</b>'.repeat(count - 1))],
  ['XML elements', 4096, (count) => xml('<b/>'.repeat(count - 1))],
  ["characters in a member's name", 1024, (count) => updateRoster(undefined, [member('x'.repeat(count))])],
  [
    "characters in a caller's address",
    1024,
    (count) => readMcpttInfo([mcpttInfo({ callingUser: 'x'.repeat(count) })]),
  ],
  [
    'floor messages in a datagram',
    16,
    (count) => mcptt().floor.decode(hex('95cc0002 22222222 4d435054'.repeat(count))),
  ],
])('%s: %i are taken, and one more is refused', (_, limit, read) => {
  expect(read(limit)).toBeDefined();
  expect(() => read(limit + 1)).toThrow(MalformedError);
});

test.each([
  '<!DOCTYPE a>',
  '<!DOCTYPE a SYSTEM "absent.dtd">',
  '<!DOCTYPE a [<!ENTITY x "xxxxxxxx"><!ENTITY y "&x;&x;&x;&x;">]>',
])('XML with %s is refused', (prolog) => {
  expect(() => xml('', prolog)).toThrow('a DTD is not allowed');
});

test('a complaint about XML does not repeat a long name', () => {
  expect(() => xml(`<${'b'.repeat(60_000)}:c/>`)).toThrow(/^bad XML: .{1,100}$/);
});

test('a challenge that would swell every later request is ignored', () => {
  const challenge = (bytes) => parseDigest(`Digest realm="a", nonce="${'n'.repeat(bytes)}"`);
  expect(challenge(4000)).toBeDefined();
  expect(challenge(4096)).toBeUndefined();
});

test('a message does not keep the rest of its datagram alive', () => {
  const { body } = parseMessage(Buffer.from(wire(HEAD, 'hello') + 'x'.repeat(60_000)));
  expect([String(body), body.buffer.byteLength]).toEqual(['hello', 5]);
});

test('a stray CR at the end of a header is not part of its value', () => {
  expect(sip(['Subject: a\r']).headers.get('Subject')).toBe('a');
});

test('a mistake is found behind a line of 100,000 spaces, which a cubic search would never pass', () => {
  const toml = `${' '.repeat(100_000)}\n[ log ]\n\tlevel = 1`;
  expect(() => parseRadioConfig(toml, 'radio.toml')).toThrow('line 3: log.level');
});
