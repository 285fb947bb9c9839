import { SaxesParser } from 'saxes';
import { describe, expect, test } from 'vitest';
import { sayName } from '../../src/device/espeak.ts';
import { BOB, bench, POC, PRIVATE } from '../conformance/bench.ts';
import { body, multipart } from '../conformance/bodies.ts';
import { DIALECTS, uriOf } from '../support/station.ts';
import { world } from '../support/world.ts';

const MARKUP = '"><x y="1"/>&amp;\\';
const HOSTILE = `A${MARKUP}\r\nEvil: 1\r\n\r\na=evil\r\n--part\r\n\0\x1b[2J`;
/** As much as a URI may hold. */
const ODD_GROUP = "sip:a&b='c'%0D%0AEvil%3A%201%22%3E%3Cx%2F%3E@example.org";

/** No line, element or control character has come of any text. Gives the messages. */
function expectOnlyText(messages) {
  expect(messages.length).toBeGreaterThan(5);
  for (const message of messages) {
    expect(message).not.toMatch(/^(Evil|a=evil)/m);
    expect(message.replaceAll('\r\n', '')).not.toMatch(/\p{Cc}/u);
    for (const [, document] of message.matchAll(/<\?xml.*\r\n(.*)/g)) {
      const parser = new SaxesParser();
      parser.on('opentag', ({ name }) => expect(name).not.toBe('x'));
      parser.write(document).close();
    }
  }
}

describe.each(DIALECTS)('%s', (dialect) => {
  test('names and addresses in the configuration stay text, all the way to the other radio', async () => {
    const { radio, say, sipFrom, clock } = await world({ dialect });
    const channel = [{ name: HOSTILE, group: ODD_GROUP }];
    const alice = await radio('alice', { channel, account: { name: HOSTILE } });
    const bob = await radio('bob', { channel, call: { watch_members: true } });
    await say(alice);
    await clock.run(1000);
    expectOnlyText([alice.address, bob.address, '127.0.0.1'].flatMap((address) => sipFrom(address)));
    const { members } = bob.status.call;
    expect(members.map(({ uri }) => uri).sort()).toEqual([uriOf('alice'), uriOf('bob')]);
    expect(members.find(({ uri }) => uri === uriOf('alice')).name).toContain(MARKUP);
    const talker = bob.told('status').find((status) => status.talker).talker;
    expect(talker).toEqual({
      uri: uriOf('alice'),
      ...(dialect !== 'mcptt' && { name: expect.stringContaining(MARKUP) }),
    });
  });

  test("a user name, and a server's challenge, stay inside their quotes", async () => {
    const b = await bench(dialect, { account: { username: HOSTILE } });
    await b.server.reply(await b.refer(), 407, [
      'Proxy-Authenticate: Digest realm="a\\", evil=\\"1", nonce="n\rEvil: 1"',
    ]);
    const answer = b.server.last('REFER').get('Proxy-Authorization');
    expect(answer.replace(/"([^"\\]|\\.)*"/g, '_')).toBe(
      'Digest username=_, uri=_, realm=_, nonce=_, response=_',
    );
    expect(b.server.last('REFER').text).not.toMatch(/^Evil/m);
  });

  test('an identity with a line break in Connect does not reach a header', async () => {
    const b = await bench(dialect);
    await b.connect({ identity: 'sip:c@example.org>\r\nEvil: 1', type: 'private', caller: BOB });
    for (const method of ['call.members', 'call.leave', 'call.rejoin'])
      b.radio.call(method).catch((error) => expect(error.code).toBe(-32_000));
    await b.clock.run(40_000);
    expect(b.server.heard.filter(({ text }) => text.includes('Evil'))).toEqual([]);
  });

  test('what is echoed from an offer adds no line to the answer', async () => {
    const b = await bench(dialect);
    const { invite } = await b.invite([], {
      speechLines: ['a=label:1%s\u2028a=evil'],
      lastLines: ['m=x 9 udp %s\u2028a=evil'],
    });
    expect(invite.final.kind).toBe('200');
    expect(invite.final.body).toContain('m=x 0 udp %s\r\n');
    expect(invite.final.body).not.toContain('evil');
  });
});

describe.each(POC)('%s', (dialect) => {
  test.each([true, false])(
    'a subject from the API stays one header; pre-established: %s',
    async (pre_established) => {
      const { radio, sipFrom, clock } = await world({ dialect });
      const alice = await radio('alice', { account: { pre_established }, poc: { subject_limit: 200 } });
      const bob = await radio('bob');
      const { omitted } = await alice.call('call.start', { ...PRIVATE, subject: HOSTILE });
      await clock.run(1000);
      expectOnlyText([...sipFrom(alice.address), ...sipFrom('127.0.0.1')]);
      expect(bob.status.call.state).toBe('active');
      expect(sipFrom(alice.address).some((text) => /Subject(: |=)A/.test(text))).toBe(omitted.length === 0);
    },
  );
});

test("a message's text cannot pass for another part", async () => {
  const { radio, clock } = await world({ dialect: 'poc2' });
  const changes = { poc: { discrete_media: true } };
  const [alice, bob] = [await radio('alice', changes), await radio('bob', changes)];
  const texts = ['x\r\n--part\r\nContent-Type: text/html\r\n\r\n<x/>\r\n--part--', 'y'];
  await alice.call('message.send', { target: BOB, items: texts.map((text) => ({ text })) });
  await clock.run(1000);
  expect(bob.told('message.received')[0].items.map(({ content }) => String(content))).toEqual(texts);
});

test.each([
  { targets: ['sip:bob@x>;evil'] },
  { targets: ['sip:"bob"@x'] },
  { alertInfo: 'https://x/>, <https://evil/' },
  { callInfo: 'https://x/\r\nEvil: 1' },
  { items: [{ type: 'text/plain\r\nEvil: 1', text: 'x' }] },
  { items: [{ type: 'multipart/mixed;boundary=b', text: 'x' }] },
])('the API refuses %j', async (wish) => {
  const { radio } = await bench('poc2');
  await expect(radio.call('call.start', { ...PRIVATE, ...wish })).rejects.toMatchObject({ code: -32_602 });
});

test("a location request's ID goes back as an attribute's text", async () => {
  const b = await bench('mcptt');
  const asking = '<location-info><Request RequestId="&quot;>&lt;x/>&#13;&#10;--part"/></location-info>';
  await b.session.request(
    'MESSAGE',
    [],
    multipart(body('application/vnd.3gpp.mcptt-location-info+xml', asking)),
  );
  expect(b.server.last('MESSAGE').body).toContain('ReportID="&quot;&gt;&lt;x/&gt;  --part"');
});

test.each([
  ['an option', '--version'],
  ['a command to be silent', '\x010A Fire one'],
  ['phonemes', '[[_:_:]] Fire one'],
  ['markup', '<prosody volume="silent">Fire one</prosody>'],
  ["a shell's syntax", '$(exit 1); `exit 1`'],
])("a channel's name that looks like %s is spoken", async (_, name) => {
  expect((await sayName(name)).some((sample) => sample > 3000)).toBe(true);
});
