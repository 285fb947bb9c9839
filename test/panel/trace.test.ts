import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { systemClock } from '../../src/common/clock.ts';
import { callFlow } from '../../src/control/call-flow.ts';
import { redactSip } from '../../src/trace/redact.ts';
import { MOST_TRACED_BYTES, MOST_TRACED_PACKETS, Trace } from '../../src/trace/trace.ts';

const SECRET = 'S3cr3t';

const message = (headers, body = '', type = 'application/sdp') =>
  [
    'INVITE sip:ptt@example.org SIP/2.0',
    ...headers,
    `Content-Type: ${type}`,
    `Content-Length: ${body.length}`,
    '',
    body,
  ].join('\r\n');
const xml = (inside) => message([], `<mcpttinfo>${inside}`, 'application/vnd.3gpp.mcptt-info+xml');
const multipart = (...parts) =>
  message(
    [],
    `${parts.map(([type, body]) => `--b\r\nContent-Type: ${type}\r\n\r\n${body}\r\n`).join('')}--b--\r\n`,
    'multipart/mixed; boundary="b"',
  );

const CASES = {
  'a digest response': [
    message([`Authorization: Digest username="alice", response="${SECRET}", cnonce=${SECRET}, nc=00000001`]),
    'username="alice", response="XXXXXX", cnonce=XXXXXX, nc=00000001',
  ],
  'a folded header in other case': [
    message([`proxy-AUTHORIZATION : digest realm="r",\r\n\tRESPONSE =\r\n "${SECRET}"`, 'Subject: kept']),
    'Subject: kept',
  ],
  'a quote that never ends': [message([`Authorization: Digest response="a ${SECRET}`]), 'Digest response='],
  'a bearer token': [message([`Authorization: Bearer ${SECRET}==`]), 'Bearer XXXXXXXX'],
  'IMS keys in a challenge': [message([`WWW-Authenticate: Digest ik="${SECRET}",ck="${SECRET}"`]), 'ik="X'],
  "the server's proof": [message([`Authentication-Info: rspauth="${SECRET}", qop=auth`]), 'qop=auth'],
  'a password in a URI': [message([`Contact: <sip:alice:${SECRET}@10.0.0.1:5060>`]), '@10.0.0.1:5060>'],
  'an access token': [
    xml(
      `<m:mcptt-access-token type="Normal"><m:mcpttString>${SECRET}</m:mcpttString></m:mcptt-access-token>ok`,
    ),
    'type="Normal"><m:mcpttString>XXXXXX</m:mcpttString></m:mcptt-access-token>ok',
  ],
  'an access token in CDATA, cut short': [xml(`<mcptt-access-token><![CDATA[${SECRET}]]>`), '<mcpttinfo>'],
  'SDES keys': [
    message([], `a=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:${SECRET}+/=|2^20;inline:${SECRET}\r\n`),
    'inline:XXXXXXXXX|2^20',
  ],
  'other SDP keys': [
    message([], `k=clear:${SECRET}\r\na=key-mgmt:mikey ${SECRET}\r\na=ice-pwd:${SECRET}\r\na=ptime:20\r\n`),
    'a=ptime:20',
  ],
  'a key in an SDP in a URI': [
    message([`Refer-To: <sip:b@x?body=a%3Dcrypto%3A1%20S%20inline%3Aa%2B${SECRET}%0D%0Am%3Daudio>`]),
    '%0D%0Am%3Daudio',
  ],
  "MIKEY and a user's text, beside an SDP": [
    multipart(['application/mikey', SECRET], ['application/sdp', 'v=0'], ['text/plain', SECRET]),
    'v=0\r\n--b\r\nContent-Type: text/plain\r\n\r\nXXXXXX\r\n--b--',
  ],
  'a compressed body': [message(['Content-Encoding: gzip'], SECRET), 'gzip'],
};

describe('redaction', () => {
  test.each(Object.entries(CASES))('takes out %s, and keeps the length', (_, [text, kept]) => {
    const redacted = redactSip(text);
    expect(redacted).not.toContain(SECRET);
    expect(redacted).toContain(kept);
    expect(redacted).toHaveLength(text.length);
  });

  test('leaves a message with no secret as it is', () => {
    const text = multipart(
      ['application/sdp', 'c=IN IP6 ::1'],
      ['application/pidf+xml', '<a b="sip:a@b:5060"/>'],
    );
    expect(redactSip(text)).toBe(text);
  });

  test.each(['a', ' ', '\r\n ', '\n', '"', 'a="', '<', '<a ', 'sip:a:', '<access-token', ';', 'c:\n'])(
    'is quick on a datagram full of %j',
    (filler) => {
      const flood = filler.repeat(60_000 / filler.length);
      const started = process.cpuUsage();
      for (const text of [
        message([`Authorization: Digest ${flood}`]),
        message([], '', `multipart/mixed;${flood}`),
        xml(`<mcptt-access-token>${flood}`),
        xml(flood),
      ])
        expect(redactSip(text)).toHaveLength(text.length);
      expect(process.cpuUsage(started).user).toBeLessThan(300_000);
    },
  );
});

const NEAR = { address: '127.0.0.1', port: 40_000 };
const FAR = { address: '127.0.0.1', port: 5060 };

/** A trace over sockets that lead nowhere. */
function tapped() {
  const trace = new Trace(systemClock);
  const wire = { local: NEAR, remote: FAR, write() {}, send() {} };
  const network = trace.tap({ bind: async () => wire, connect: async () => wire });
  return { trace, wire, network, kept: () => trace.packets.map(({ data }) => data.toString('latin1')) };
}

describe('the trace', () => {
  test('keeps whole, redacted messages however a stream is cut', async () => {
    const texts = Object.values(CASES).map(([text]) => text);
    const stream = Buffer.from(texts.join('\r\n\r\n'));
    await fc.assert(
      fc.asyncProperty(fc.array(fc.integer({ min: 1, max: 400 }), { minLength: 1 }), async (sizes) => {
        const { wire, network, kept } = tapped();
        const passed = [];
        (await network.connect(FAR, 'signalling')).onData = (piece) => passed.push(piece);
        for (let [at, turn] = [0, 0]; at < stream.length; turn++) {
          const piece = stream.subarray(at, at + sizes[turn % sizes.length]);
          wire.onData(piece);
          at += piece.length;
        }
        expect(kept()).toEqual(texts.map(redactSip));
        expect(Buffer.concat(passed).toString()).toBe(stream.toString());
      }),
      { examples: [[[1]], [[stream.length]]] },
    );
  });

  test.each([
    ['no length', 'INVITE sip:a@b SIP/2.0\r\n\r\n'],
    ['a length past the limit', 'INVITE sip:a@b SIP/2.0\r\nl: 99999999\r\n\r\n'],
    ['a head that never ends', 'x'.repeat(40_000)],
  ])('keeps nothing of a stream after %s', async (_, start) => {
    const { network, kept } = tapped();
    const connection = await network.connect(FAR, 'signalling');
    for (const piece of [start, message([])]) connection.write(Buffer.from(piece));
    expect(kept()).toEqual([]);
  });

  test('stays within its bounds, and passes over speech and keep-alives', async () => {
    const { trace, wire, network } = tapped();
    expect(await network.bind(NEAR, 'speech')).toBe(wire);
    const [sip, floor] = [await network.bind(NEAR, 'signalling'), await network.bind(NEAR, 'floor')];
    sip.send(Buffer.from('\r\n\r\n'), FAR);
    floor.send(Buffer.from('80c9000100000001', 'hex'), FAR);
    expect(trace.packets).toEqual([]);

    for (let sent = 0; sent < 2000; sent++) floor.send(Buffer.from('91cc0002000000014d435054', 'hex'), FAR);
    expect(trace.packets).toHaveLength(MOST_TRACED_PACKETS);
    expect(callFlow(trace, 1999)).toMatchObject([{ id: 2000, direction: 'out', summary: 'Floor Granted' }]);
    for (let sent = 0; sent < 20; sent++) sip.send(Buffer.from(message([], 'v'.repeat(60_000))), FAR);
    expect(trace.packets).toHaveLength(Math.floor(MOST_TRACED_BYTES / 60_000));
  });
});
