import fc from 'fast-check';
import { expect, test } from 'vitest';
import { unlessMalformed } from '../../src/common/errors.ts';
import { formatAddress, parseAddress } from '../../src/sip/messages/address.ts';
import { readParts, writeParts } from '../../src/sip/messages/body.ts';
import { Headers } from '../../src/sip/messages/headers.ts';
import { responseTo, type SipRequest } from '../../src/sip/messages/message.ts';
import { parseMessage } from '../../src/sip/messages/parser.ts';
import { Uri } from '../../src/sip/messages/uri.ts';
import { explanation, warningTexts } from '../../src/sip/messages/warning.ts';
import { Heard, wire } from './scripted-peer.ts';
import { bench, HEAD, RADIO, readStream, SERVER } from './support.ts';

const awkward = fc.constantFrom(
  ...'"\\<>;,:@?&=%+ \r\n\t\0é🚒',
  '\r\n',
  '\r\n\r\n',
  '\r\n--part',
  '\r\n--part--',
);
const text = fc.string({ unit: fc.oneof(awkward, fc.stringMatching(/^\w$/)), minLength: 1 });
const bytes = fc.oneof(fc.uint8Array({ minLength: 1 }), text).map((each) => Buffer.from(each));
const endpoint = fc.record({
  address: fc.oneof(fc.ipV4(), fc.ipV6(), fc.domain()),
  port: fc.integer({ min: 1, max: 65_535 }),
});
const uriParts = fc.record({
  endpoint,
  user: text,
  param: text,
  headers: fc.array(fc.tuple(text, text), { maxLength: 3 }),
});
const build = ({
  endpoint,
  user,
  param,
  headers,
}: typeof uriParts extends fc.Arbitrary<infer T> ? T : never) =>
  Uri.at(endpoint, user).withParam('p', param).withHeaders(headers);
const parts = fc.array(fc.record({ type: fc.constantFrom('a/b', 'c/d;e="f"'), content: bytes }), {
  maxLength: 5,
});
const request = parseMessage(Buffer.from(wire(HEAD))) as SipRequest;
const message = fc
  .tuple(text, parts)
  .map(([subject, parts]) =>
    responseTo(request, 200, 't', { headers: [['Subject', `a${subject}a`]], parts }).toBuffer(),
  );

test('a URI gives back what it was made of', () => {
  fc.assert(
    fc.property(uriParts, (given) => {
      const uri = Uri.parse(String(build(given)));
      expect({
        endpoint: { address: uri.host, port: uri.port },
        user: uri.user,
        param: uri.param('p'),
        headers: uri.headers,
      }).toEqual(given);
    }),
  );
});

test('a display name stays a name, whatever it holds', () => {
  fc.assert(
    fc.property(text, uriParts.map(build), (name, uri) => {
      const params = new Map([['tag', 't']]);
      expect(parseAddress(formatAddress({ name, uri, params }))).toEqual({
        name: name.replace(/\p{Cc}/gu, ' '),
        uri,
        params,
      });
    }),
  );
});

test('no value adds a line to a message', () => {
  fc.assert(
    fc.property(text, (value) => {
      const written = responseTo(request, 200, 't', {
        headers: [['Subject', value], explanation('h', value)],
      }).toBuffer();
      expect(String(written).split(/\r\n|\r|\n/)).toHaveLength(11);
      expect(new Heard(String(written)).body).toBe('');
      expect(warningTexts(parseMessage(written).headers)).toEqual([value.replace(/\p{Cc}/gu, ' ')]);
    }),
  );
});

test('parts come back byte for byte, even those that hold our boundary', () => {
  fc.assert(
    fc.property(parts, (given) => {
      const { headers, body } = writeParts(given);
      expect(readParts(new Headers(headers), body).map(({ type, content }) => ({ type, content }))).toEqual(
        given,
      );
    }),
  );
});

test('a message that is read and written again is the same bytes', () => {
  fc.assert(
    fc.property(message, (written) => void expect(parseMessage(written).toBuffer()).toEqual(written)),
  );
});

test('any split of a stream gives the same messages', () => {
  const gap = fc.constantFrom('', '\r\n', '\r\n\r\n');
  fc.assert(
    fc.property(
      fc.array(message, { maxLength: 4 }),
      gap,
      fc.array(fc.nat(), { size: 'medium' }),
      (messages, between, cuts) => {
        const stream = Buffer.concat(messages.flatMap((each) => [each, Buffer.from(between)]));
        const edges = [0, ...cuts.map((cut) => cut % (stream.length + 1)).sort((a, b) => a - b)];
        const read = readStream(edges.map((edge, index) => stream.subarray(edge, edges[index + 1])));
        expect([read.messages.map((each) => each.toBuffer().toString('hex')), read.faults]).toEqual([
          messages.map((each) => each.toString('hex')),
          [],
        ]);
      },
    ),
  );
});

const INVITE = wire(
  [
    ...HEAD,
    'Contact: "A" <sip:a@127.0.0.1;lr?x=y>;q=1',
    'Record-Route: <sip:127.0.0.1;lr>',
    'Session-Expires: 90',
    'c: multipart/mixed;boundary=b',
  ],
  '--b\r\nContent-Type: a/b\r\n\r\nx\r\n--b--',
)
  .replaceAll('MESSAGE', 'INVITE')
  .replace(';branch', ';rport;branch');
const mutant = fc
  .array(fc.tuple(fc.nat(INVITE.length), fc.nat(3), fc.oneof(awkward, fc.constant(''))), {
    minLength: 1,
    maxLength: 4,
  })
  .map((edits) =>
    Buffer.from(edits.reduce((all, [at, cut, put]) => all.slice(0, at) + put + all.slice(at + cut), INVITE)),
  );

test('damaged or random bytes throw nothing but MalformedError', () => {
  fc.assert(
    fc.property(fc.oneof(mutant, bytes), (data) => {
      expect(() => unlessMalformed(() => parseMessage(data).parts)).not.toThrow();
      expect(() => readStream([data])).not.toThrow();
    }),
    { numRuns: 1000 },
  );
});

test('a call outlives a flood of damaged requests', async () => {
  const { network, clock, call, errors, transport } = await bench();
  const { session } = await call();
  for (const [n, data] of fc.sample(mutant, 1000).entries()) {
    network.inject(
      Buffer.from(String(data).replace('Call-ID: c', `Call-ID: ${n}`)),
      { ...SERVER, port: 7 },
      RADIO,
    );
    clock.advance(0);
  }
  expect([errors, session.state]).toEqual([[], 'established']);
  expect(transport.malformed).toBeGreaterThan(100);
});
