import { describe, expect, test } from 'vitest';
import { MalformedError } from '../../src/common/errors.ts';
import { parseAddress } from '../../src/sip/messages/address.ts';
import { Headers } from '../../src/sip/messages/headers.ts';
import { parseMessage } from '../../src/sip/messages/parser.ts';
import { sameIdentity, Uri } from '../../src/sip/messages/uri.ts';
import { wire } from './scripted-peer.ts';
import { HEAD, readStream } from './support.ts';

const parse = (headers: string[], body = '') => parseMessage(Buffer.from(wire([...HEAD, ...headers], body)));
const partsOf = (body: string, boundary = 'b') =>
  parse([`Content-Type: multipart/mixed;boundary=${boundary}`], body).parts.map(
    ({ type, content }) => `${type}|${content}`,
  );

describe('headers and bodies', () => {
  test('folded lines join, and compact names count as long ones', () => {
    const { headers } = parse(['s: one\r\n\t two', 'k: a,\r\n b', 'SUPPORTED : "c,d"']);
    expect([headers.get('Subject'), headers.list('Supported')]).toEqual(['one two', ['a', 'b', '"c,d"']]);
  });

  test('Content-Length counts bytes', () => {
    const text = wire([...HEAD, 'Subject: 消防'], 'Füße 🚒\r\n\r\n');
    const message = parseMessage(Buffer.from(`${text}surplus`));
    expect([message.body.length, String(message.toBuffer())]).toEqual([15, text]);
  });

  test('a header name cannot smuggle in a line', () => {
    const { headers } = Uri.parse('sip:a@b?X%0D%0ARoute=1');
    expect(() => new Headers(headers)).toThrow(MalformedError);
  });

  test('a keep-alive split over two reads is one ping', () => {
    expect(readStream(['\r\n', '\r\n'].map((text) => Buffer.from(text))).pings).toBe(1);
  });
});

describe('URIs', () => {
  test('a URI in an embedded header is escaped once more', () => {
    const inner = Uri.parse('sip:g@example.org').withHeaders([['Subject', 'a b&c']]);
    const text = 'sip:x@example.org?Refer-To=sip%3Ag%40example.org%3FSubject%3Da%2520b%2526c';
    expect(String(Uri.parse('sip:x@example.org').withHeaders([['Refer-To', String(inner)]]))).toBe(text);
    expect(Uri.parse(Uri.parse(text).headers[0][1]).headers).toEqual([['Subject', 'a b&c']]);
  });

  test.each(['cid:a1@example.org', 'tel:+15551234;phone-context=x', 'sips:[::1]:5061;lr', 'urn:uuid:1-2'])(
    '%s is kept as it is',
    (text) => {
      expect(String(parseAddress(`<${text}>`).uri)).toBe(text);
    },
  );

  test.each(['', 'bob', 'sip:', 'sip:@h', 'sip:a@', 'sip:h:65536', 'sip:a b@h', 'sip:[::1'])(
    '"%s" is refused',
    (text) => {
      expect(() => Uri.parse(text)).toThrow(MalformedError);
    },
  );

  test('identity ignores escapes and the case of the host, but not of the user', () => {
    expect(sameIdentity('sip:%61lice@EXAMPLE.org;transport=tcp', 'SIP:alice@example.org')).toBe(true);
    expect(sameIdentity('sip:Alice@example.org', 'sip:alice@example.org')).toBe(false);
  });
});

describe('multipart', () => {
  test.each([
    [
      'a preamble, padding and an epilogue',
      'hi\r\n--b \t\r\nContent-Type: a/b\r\n\r\nx\r\n--b--\r\nbye',
      ['a/b|x'],
    ],
    ['a part with no headers', '--b\r\n\r\nx\r\n\r\n--b--', ['text/plain|x\r\n']],
    ['bare line feeds', '--b\nContent-Type: a/b\n\nx\n--b--\n', ['a/b|x']],
    [
      'lines that only resemble the boundary',
      '--b\r\n\r\nx--b\r\n--bc\r\n--b--',
      ['text/plain|x--b\r\n--bc'],
    ],
    [
      'another inside',
      '--b\r\nContent-Type: multipart/related;boundary=c\r\n\r\n--c\r\n\r\nx\r\n--c--\r\n--b\r\n\r\ny\r\n--b--',
      ['text/plain|x', 'text/plain|y'],
    ],
  ])('with %s', (_, body, parts) => expect(partsOf(body)).toEqual(parts));

  test('with a quoted boundary', () => {
    expect(partsOf('--a b;c\r\n\r\nx\r\n--a b;c--', '"a b;c"')).toEqual(['text/plain|x']);
  });
});

describe('limits', () => {
  const nested = (depth: number): string =>
    `--b${depth}\r\n${depth ? `Content-Type: multipart/mixed;boundary=b${depth - 1}\r\n\r\n${nested(depth - 1)}` : '\r\nx'}\r\n--b${depth}--`;

  function quickly(work: () => void) {
    const before = process.cpuUsage();
    work();
    expect(process.cpuUsage(before).user).toBeLessThan(500_000);
  }

  test.each([
    ['300 headers', () => parse(Array(300).fill('X: y'))],
    ['40 kB of headers', () => parse([`X: ${'y'.repeat(40_000)}`])],
    ['33 parts', () => partsOf(`${'--b\r\n\r\nx\r\n'.repeat(33)}--b--`)],
    ['multiparts four deep', () => partsOf(nested(3), 'b3')],
    ['a boundary that matches everywhere', () => partsOf('-'.repeat(64_000), '-'.repeat(30_000))],
    ...[' ', '<', '"\\', ';', '%', ':', '\r\n '].map((run): [string, () => unknown] => [
      `a long run of ${JSON.stringify(run)}`,
      () =>
        parseMessage(
          Buffer.from(
            wire(
              HEAD.with(1, `Via: SIP/2.0/UDP a${run.repeat(10_000)}/`).with(3, `To: a${run.repeat(300)}<`),
            ),
          ),
        ),
    ]),
  ])('%s: refused quickly', (_, read) => quickly(() => expect(read).toThrow(MalformedError)));

  test.each([
    ['endless headers', `${HEAD.join('\r\n')}\r\nX: ${'y'.repeat(40_000)}`, '513 fatal'],
    ['a huge length', `${HEAD.join('\r\n')}\r\nl: 9999999\r\n\r\n`, '413 fatal'],
    ['no length', `${HEAD.join('\r\n')}\r\n\r\n`, '400 fatal'],
  ])('a stream with %s is given up', (_, text, fault) => {
    expect(readStream([Buffer.from(text), Buffer.from(wire(HEAD))])).toMatchObject({
      messages: [],
      faults: [fault],
    });
  });

  test('the largest message is read quickly a byte at a time', () => {
    const bytes = Buffer.from(wire([...HEAD, `X: ${'y'.repeat(32_000)}`], 'z'.repeat(65_536)));
    const chunks = Array.from(bytes, (_, at) => bytes.subarray(at, at + 1));
    quickly(() => expect(readStream(chunks).messages[0].toBuffer().equals(bytes)).toBe(true));
  });
});
