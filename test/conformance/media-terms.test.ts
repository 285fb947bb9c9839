// Legal SDP that the lab never sends: other payload numbers, bandwidth limits, host names, hold.
import { describe, expect, test } from 'vitest';
import { bench, ON_DEMAND, starting } from './bench.ts';
import { body, MEDIA_HOST } from './bodies.ts';
import { Dialog } from './server.ts';

const WIDE = (type) => [`a=rtpmap:${type} AMR-WB/16000`, `a=fmtp:${type} octet-align=1`];
const NARROW = (type) => [`a=rtpmap:${type} AMR/8000`, `a=fmtp:${type} octet-align=1`];
const SPEECH = ['m=audio 6000 RTP/AVP 98', ...WIDE(98)];

const description = (speech, { session = [], host = MEDIA_HOST, floor = [] } = {}) =>
  body(
    'application/sdp',
    ['v=0', `o=- 7 1 IN IP4 ${host}`, 's=-', `c=IN IP4 ${host}`, ...session, 't=0 0', ...speech]
      .concat('m=application 6002 udp MCPTT', ...floor, '')
      .join('\r\n'),
  );

/** The radio offers AMR-WB as 97 and, octet-aligned, as 98; and AMR likewise as 99 and 100. */
async function answeredWith(content, prepare = (_) => {}) {
  const b = await bench('mcptt', { ...ON_DEMAND, audio: { codecs: ['AMR-WB', 'AMR'] } });
  prepare(b);
  const request = await b.dial();
  const call = new Dialog(b.server, { contact: '<sip:call@example.org>', port: 6000, request });
  await b.server.reply(request, 200, [`Contact: ${call.contact}`], content);
  return { b, call, request };
}

const typesOf = (packets) => [...new Set(packets.map((packet) => packet[1] & 0x7f))];
/** With IPv4 and UDP headers, for packets that hold 20 ms each. */
const kilobits = (packets) => Math.max(...packets.map(({ length }) => ((length + 28) * 8) / 20));

describe('payload numbers', () => {
  const renumbered = description(['m=audio 6000 RTP/AVP 96 98', ...WIDE(96), ...NARROW(98)]);

  test("speech is received by our numbers and sent by the answer's", async () => {
    const { b, call } = await answeredWith(renumbered);
    expect([await b.hears(call, 98, 'AMR-WB'), typesOf(await b.talk(call))]).toEqual([true, [96]]);
  });

  test.each([
    [96, 'AMR-WB'],
    [98, 'AMR'],
  ])('a server that sends by its own number %i is heard too', async (type, codec) => {
    const { b, call } = await answeredWith(renumbered);
    expect(await b.hears(call, type, codec)).toBe(true);
  });

  test('after a re-offer with a new number, that is sent, and both are received', async () => {
    const { b, call } = await answeredWith(description(SPEECH));
    const answer = await b.modify('UPDATE', description(['m=audio 6000 RTP/AVP 110', ...WIDE(110)]), call);
    expect(answer.body).toMatch(/m=audio \d+ RTP\/AVP 110\r/);
    expect([await b.hears(call, 98), await b.hears(call, 110)]).toEqual([true, true]);
    expect(typesOf(await b.talk(call))).toEqual([110]);
  });
});

describe('an offer', () => {
  async function offered(content) {
    const b = await bench('mcptt', ON_DEMAND);
    const { dialog, invite } = await b.invite([], { content, port: 6000 });
    return { b, dialog, answer: invite.final, mLines: invite.final.body.match(/^m=.*/gm) };
  }
  const edited = (from, to) => body('application/sdp', description(SPEECH).text.replace(from, to));
  const inParts = (encoding, encode) =>
    body(
      'Multipart / Mixed; boundary="a b"',
      `--a b\r\nContent-Type: application / SDP\r\nContent-Transfer-Encoding: ${encoding}\r\n\r\n` +
        `${encode(description(SPEECH).text)}\r\n--a b--\r\n`,
    );

  test.each([
    ['in base64', inParts('BASE64', (text) => btoa(text).replace(/.{76}/g, '$&\r\n'))],
    ['in quoted-printable', inParts('quoted-printable', (text) => text.replaceAll('=', '=\r\n=3D'))],
    ['with tabs and doubled blanks', edited(/ /g, ' \t')],
    ['with its fmtp on two lines', edited('a=fmtp:98', 'a=fmtp:98 max-red=0\r\na=fmtp:98')],
    ['with interleaving=0', edited('octet-align=1', 'octet-align=1; crc=0; interleaving=0')],
    ['of RTP/AVPF', edited('RTP/AVP', 'RTP/AVPF')],
  ])('%s makes a call that is heard both ways', async (_, content) => {
    const { b, dialog } = await offered(content);
    expect([await b.hears(dialog), typesOf(await b.talk(dialog))]).toEqual([true, [98]]);
  });

  test('of RTP/AVPF is answered in that profile, which later offers keep', async () => {
    const { dialog, mLines } = await offered(edited('RTP/AVP', 'RTP/AVPF'));
    const later = (await dialog.request('INVITE')).final;
    for (const line of [mLines[0], later.body]) expect(line).toMatch(/m=audio [1-9]\d* RTP\/AVPF /);
  });

  test('has its unknown streams rejected under their own names', async () => {
    const unknown = ['m=x-data 9 TCP/X-ACME.1 a-b', 'm=video 0 RTP/AVP'];
    const { mLines } = await offered(description([...unknown, ...SPEECH]));
    expect(mLines.slice(0, 2)).toEqual(['m=x-data 0 TCP/X-ACME.1 a-b', 'm=video 0 RTP/AVP 0']);
  });

  test('has its t= line repeated in the answer', async () => {
    expect((await offered(edited('t=0 0', 't=3900000000 0'))).answer.body).toContain('t=3900000000 0\r');
  });

  test('for both address families is taken in ours', async () => {
    const six = ['m=audio 6100 RTP/AVP 98', 'c=IN IP6 ::1', ...WIDE(98)];
    const { b, dialog, mLines } = await offered(description([...six, ...SPEECH]));
    expect([mLines[0], typesOf(await b.talk(dialog))]).toEqual(['m=audio 0 RTP/AVP 98', [98]]);
  });

  test.each([
    ['for the other address family alone', edited('c=IN IP4 127.0.0.9', 'c=IN IP6 ::1')],
    ['with no streams', edited(/m=.*/s, '')],
  ])('%s gets 488, and makes no silent call', async (_, content) => {
    const { b, answer } = await offered(content);
    expect([answer.kind, b.status.call]).toEqual(['488', null]);
  });

  test('keeps the meaning of the numbers that we did not accept', async () => {
    const others = ['a=rtpmap:97 EVS/16000', 'a=rtpmap:99 telephone-event/16000'];
    const { dialog } = await offered(description(['m=audio 6000 RTP/AVP 97 98 99', ...others, ...WIDE(98)]));
    const types = /m=audio \d+ RTP\/AVP (.*)/.exec((await dialog.request('INVITE')).final.body)[1].split(' ');
    expect(types.slice(0, 2)).toEqual(['100', '98']);
    expect(types.filter((type) => type === '97' || type === '99')).toEqual([]);
  });
});

describe('bandwidth', () => {
  test('an offer states what its highest mode needs, and that is not exceeded', async () => {
    const { b, call, request } = await answeredWith(description(SPEECH));
    expect(request.body).toMatch(/m=audio[^\r]*\r\ni=speech\r\nb=AS:41\r/);
    expect(kilobits(await b.talk(call))).toBe(40.8);
  });

  test('an answer states it for the modes that were offered', async () => {
    const b = await bench('mcptt', ON_DEMAND);
    const offer = ['m=audio 7000 RTP/AVP 98', 'a=rtpmap:98 AMR-WB/16000', 'a=fmtp:98 mode-set=0,1,2'];
    expect((await b.invite([], { content: description(offer) })).invite.final.body).toContain('b=AS:30\r');
  });

  test.each([
    [['b=AS:30'], [], 29.6],
    [[], ['b=AS:30'], 29.6],
    [['b=AS:64'], ['b=CT:30'], 29.6],
    [['b=TIAS:10000'], [], 26],
    [['b=AS:41', 'b=X-OTHER:1'], [], 40.8],
  ])('%j on the stream and %j on the session leave the best mode that fits', async (own, session, rate) => {
    const { b, call } = await answeredWith(description([SPEECH[0], ...own, ...WIDE(98)], { session }));
    expect(kilobits(await b.talk(call))).toBe(rate);
  });

  test('a limit below the lowest mode is met with longer packets', async () => {
    const { b, call } = await answeredWith(description([SPEECH[0], 'b=AS:16', ...WIDE(98)]));
    const [first, second] = await b.talk(call);
    const ms = (second.readUInt32BE(4) - first.readUInt32BE(4)) / 16;
    expect([ms, ((first.length + 28) * 8) / ms]).toEqual([40, 15.4]);
  });

  test.each([
    [['b=RS:0', 'b=RR:0'], false],
    [['b=RS:0', 'b=RR:2000'], true],
  ])('with %j, whether reports are sent is %s', async (lines, sent) => {
    const { b, call } = await answeredWith(description([SPEECH[0], ...lines, ...WIDE(98)]));
    await b.talk(call);
    await b.clock.run(8000);
    expect(call.reportsAt(6001).length > 0).toBe(sent);
  });
});

describe('addresses', () => {
  const named = (b) => b.net.names.set('media.example.org', ['::1', MEDIA_HOST]);
  const own = 'c=IN IP4 media.example.org';

  test.each([
    ['the session', description(SPEECH, { host: 'media.example.org' })],
    ['each stream', description([SPEECH[0], own, ...WIDE(98)], { host: '127.0.0.77', floor: [own] })],
  ])('a host name for %s in an answer is resolved', async (_, content) => {
    const { b, call } = await answeredWith(content, named);
    expect([(await b.talk(call)).length > 0, await b.hears(call)]).toEqual([true, true]);
  });

  test('a host name in an offer and in a=rtcp is resolved', async () => {
    const b = await bench('mcptt', ON_DEMAND);
    named(b);
    b.net.names.set('reports.example.org', MEDIA_HOST);
    const speech = [...SPEECH, 'a=rtcp:6100 IN IP4 reports.example.org'];
    const content = description(speech, { host: 'media.example.org' });
    const { dialog } = await b.invite([], { content, port: 6000 });
    expect(await b.talk(dialog)).not.toEqual([]);
    await b.clock.run(8000);
    expect(dialog.reportsAt(6100)).not.toEqual([]);
  });

  test('a call keeps its address when DNS has failed by the next offer', async () => {
    const content = description(SPEECH, { host: 'media.example.org' });
    const b = await starting('mcptt');
    named(b);
    const request = b.server.last('INVITE');
    b.session = new Dialog(b.server, { contact: '<sip:pre@example.org>', port: 6000, request });
    await b.server.reply(request, 200, [`Contact: ${b.session.contact}`], content);
    b.net.names.clear();
    await b.clock.run(120_000);
    expect((await b.modify('UPDATE', content)).body).toMatch(/m=audio [1-9]/);
  });

  test('an answer with an unknown name ends the call', async () => {
    const { b, call } = await answeredWith(description(SPEECH, { host: 'nowhere.example.org' }));
    expect([call.all('ACK').length, call.all('BYE').length, b.count('call.failed')]).toEqual([1, 1, 1]);
  });

  test('a number of ports, and a packet time for the whole session, are read', async () => {
    const speech = ['m=audio 6000/2 RTP/AVP 98', ...WIDE(98)];
    const { b, call } = await answeredWith(description(['a=ptime:40', ...speech]));
    const [first, second] = await b.talk(call);
    expect(second.readUInt32BE(4) - first.readUInt32BE(4)).toBe(640);
  });
});

test.each([
  ['a=sendonly', description([...SPEECH, 'a=sendonly'])],
  ['a=inactive on the session', description(['a=inactive', ...SPEECH])],
  ['the address 0.0.0.0', description(SPEECH, { host: '0.0.0.0' })],
  ['a name in .invalid', description(SPEECH, { host: 'held.invalid' })],
  ['b=AS:0', description([SPEECH[0], 'b=AS:0', ...WIDE(98)])],
])('nothing is said while on hold by %s, and the call resumes', async (_, hold) => {
  const { b, call } = await answeredWith(description(SPEECH));
  expect([(await b.modify('INVITE', hold, call)).kind, await b.talk(call)]).toEqual(['200', []]);
  expect(b.net.packets.filter(({ to }) => to.address === '0.0.0.0')).toEqual([]);
  await b.modify('INVITE', description(SPEECH), call);
  expect(await b.talk(call)).not.toEqual([]);
});
