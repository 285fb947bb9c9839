import { describe, expect, test } from 'vitest';
import { bench, DIALECTS, ON_DEMAND, OURS } from './bench.ts';
import { body, multipart } from './bodies.ts';

const METHODS = ['UPDATE', 'INVITE'];
const NO_UPDATE = { allow: 'Allow: INVITE, ACK, CANCEL, BYE, REFER' };
const typesOf = (packets) => [...new Set(packets.map((packet) => packet[1] & 0x7f))];

describe.each(DIALECTS.flatMap((dialect) => METHODS.map((method) => [dialect, method])))(
  '%s by %s',
  (dialect, method) => {
    const open = (changes = {}) => bench(dialect, changes, method === 'INVITE' ? NO_UPDATE : {});
    const usual = dialect === 'mcptt' ? 98 : 97;
    const other =
      dialect === 'mcptt' ? { codec: 'AMR', payloadType: 100 } : { codec: 'AMR-WB', payloadType: 99 };

    // Conformance row R12, CP2 6.1.4.8 (1, 2)
    test.each([488, 403])('the old media work until the answer, and after %i', async (status) => {
      const b = await open();
      await b.do('session.modify', { codecs: [other.codec] });
      const offer = b.session.all(method).at(-1);
      expect(offer.body).not.toContain(`a=rtpmap:${usual} `);
      await b.server.reply(offer, 100);
      await b.connect();
      expect(await b.hears()).toBe(true);
      await b.server.reply(offer, status);
      await b.session.control(b.packets.idle());
      expect(b.told('session.unmodified').refusal.status).toBe(status);
      expect(typesOf(await b.talk())).toEqual([usual]);
    });

    // Conformance row R13, CP2 6.1.4.8
    test('the codec, packet time and ports of the answer are used', async () => {
      const b = await open();
      await b.do('session.modify', { codecs: [other.codec], ptime: 40 });
      await b.server.reply(method, 200, [], b.sdp({ ...other, port: 5100, speechLines: ['a=ptime:40'] }));
      b.session.port = 5100;
      await b.connect();
      const speech = await b.talk();
      expect(typesOf(speech)).toEqual([other.payloadType]);
      expect(speech[1].readUInt32BE(4) - speech[0].readUInt32BE(4)).toBe(other.codec === 'AMR' ? 320 : 640);
    });

    // Conformance row R13, CP2 6.1.4.8
    test('a withdrawn stream stops, and starts again when it is added', async () => {
      const b = await open();
      await b.do('session.modify', { speech: false });
      expect(b.server.last(method).body).toContain('m=audio 0 ');
      await b.server.reply(method, 200, [], b.sdp({ audio: 0 }));
      await b.connect();
      expect([b.session.words, b.status.call]).toEqual([['not accepted'], null]);
      await b.do('session.modify', { speech: true });
      await b.server.reply(method, 200, [], b.sdp());
      await b.connect();
      expect(await b.hears()).toBe(true);
    });

    test('the server changes the codec and adds video while idle, and nothing rings', async () => {
      const b = await open();
      const lastLines = ['m=video 5004 RTP/AVP 34'];
      expect((await b.modify(method, { lastLines })).body).toContain('m=video 0 ');
      expect((await b.modify(method, { ...other, lastLines })).kind).toBe('200');
      expect([b.count('call.incoming'), b.told('session.modified').by]).toEqual([0, 'server']);
      await b.connect();
      expect(typesOf(await b.talk())).toEqual([other.payloadType]);
    });

    test('the server changes the codec in mid-burst, and the burst goes on', async () => {
      const b = await open();
      await b.connect();
      await b.press();
      await b.session.control(b.packets.granted());
      await b.clock.run(200);
      await b.modify(method, other);
      await b.clock.run(200);
      expect([typesOf(b.session.speech), b.status.floor]).toEqual([[usual, other.payloadType], 'talking']);
    });

    test.each([
      ['removes speech', { audio: 0 }],
      ['stops taking speech', { speechLines: ['a=sendonly'] }],
    ])('the server %s in mid-burst: the press ends, and works again afterwards', async (_, media) => {
      const b = await open();
      await b.connect();
      await b.press();
      await b.session.control(b.packets.granted());
      await b.modify(method, media);
      expect([b.radio.microphone.capturing, b.session.words.at(-1)]).toEqual([false, 'release']);
      expect(b.count('floor.revoked')).toBe(1);
      b.radio.release();
      await b.session.control(b.packets.idle());
      expect(await b.talk()).toEqual([]);
      expect(b.told('floor.denied').cause).toBe('listen-only');
      await b.modify(method, {});
      expect(await b.talk()).not.toEqual([]);
    });

    // Conformance row R13, CP2 6.1.4.8
    test('speech needs no grant while the floor is removed, and one again after', async () => {
      const b = await open();
      await b.connect();
      await b.press();
      await b.modify(method, { floor: 0 });
      expect([b.radio.microphone.capturing, b.session.speech]).toEqual([false, []]);
      b.radio.release();
      await b.press(300);
      expect(b.status.floor).toBe('talking');
      await b.modify(method, {});
      b.radio.release();
      const sent = b.session.speech.length;
      await b.press(300);
      expect([b.status.floor, b.session.words.at(-1), b.session.speech.length]).toEqual([
        'requesting',
        'request',
        sent,
      ]);
    });

    test('in glare the radio answers 491, takes the retry, and then repeats its own', async () => {
      const b = await open();
      await b.do('session.modify', { ptime: 60 });
      const ours = b.server.last(method);
      expect((await b.modify(method, { port: 5100 })).kind).toBe('491');
      await b.server.reply(ours, 491);
      expect((await b.modify(method, { port: 5100 })).kind).toBe('200');
      await b.clock.until(() => b.server.last(method) !== ours, 4000);
      expect(b.server.last(method).at - ours.at).toBeGreaterThan(2100);
      await b.server.reply(method, 200, [], b.sdp());
      expect(b.told('session.modified').by).toBe('radio');
    });

    test('a wish made during a call waits for its end', async () => {
      const b = await open();
      await b.connect();
      await b.do('session.modify', { ptime: 60 });
      expect(b.server.heard.some((message) => message.body.includes('a=ptime:60'))).toBe(false);
      await b.session.control(b.packets.disconnect(OURS.identity));
      expect(b.server.last(method).body).toContain('a=ptime:60');
    });

    test.each([
      ['no SDP at all', 400, body('application/sdp', 'hello')],
      ['no m-line', 400, body('application/sdp', 'v=0\r\ns=-\r\n')],
      ['a broken m-line', 400, body('application/sdp', 'v=0\r\nm=audio\r\n')],
      ['an unclosed multipart', 400, body('multipart/mixed;boundary=x', '--x\r\n\r\nv=0')],
      ['only a foreign codec', 488, { codec: 'G729' }],
    ])('an offer in mid-call with %s gets %i, and the call goes on', async (_, status, offer) => {
      const b = await open();
      await b.connect();
      expect((await b.modify(method, offer)).kind).toBe(String(status));
      expect(typesOf(await b.talk())).toEqual([usual]);
    });
  },
);

// Conformance row R13, CP2 6.1.4.8
test('a floor that is bound to another stream no longer controls speech', async () => {
  const b = await bench('poc2');
  await b.connect();
  await b.modify('UPDATE', { speechLines: ['a=label:1'], lastLines: ['a=floorid:0 mstrm:2'] });
  await b.press(300);
  expect([b.status.floor, b.session.words]).toEqual(['talking', ['accepted']]);
});

describe.each(DIALECTS)('%s', (dialect) => {
  test('an on-demand call is modified at once, from either side', async () => {
    const b = await bench(dialect, ON_DEMAND);
    await b.dial();
    const call = await b.answer();
    await call.control(b.packets.idle());
    await b.do('session.modify', { ptime: 60 });
    expect(call.all('UPDATE')[0].body).toContain('a=ptime:60');
    await b.server.reply('UPDATE', 200, [], b.sdp({ port: 6000 }));
    await b.modify('INVITE', { port: 6100 }, call);
    call.port = 6100;
    expect(await b.talk(call)).not.toEqual([]);
  });

  test('the answer to a refresh by re-INVITE is applied', async () => {
    const b = await bench(dialect, { account: { session_seconds: 90 } }, NO_UPDATE);
    await b.clock.run(45_000);
    await b.server.reply('INVITE', 200, [], b.sdp({ port: 5100, version: 2 }));
    b.session.port = 5100;
    await b.connect();
    expect(await b.talk()).not.toEqual([]);
  });

  test('broken XML in mid-call gets 400, and the call goes on', async () => {
    const b = await bench(dialect);
    await b.connect();
    const type =
      dialect === 'mcptt' ? 'application/vnd.3gpp.mcptt-info+xml' : 'application/resource-lists+xml';
    expect((await b.modify('INVITE', multipart(b.sdp(), body(type, '<a><b></a>')))).kind).toBe('400');
    expect([await b.hears(), b.radio.radio.client.statistics.dropped.sip]).toEqual([true, 1]);
  });

  test('broken floor packets in mid-burst are dropped and counted', async () => {
    const b = await bench(dialect);
    await b.connect();
    await b.press();
    await b.session.control(b.packets.granted());
    const connect = b.packets.connect(OURS);
    await b.session.control(connect.subarray(0, 20), connect.subarray(0, 7), Buffer.from('not a packet'));
    expect([b.status.floor, b.radio.radio.client.statistics.dropped.floor]).toEqual(['talking', 3]);
  });

  test('a Connect whose identity is no URI gives a call that can still be left', async () => {
    const b = await bench(dialect, { call: { watch_members: true } });
    await b.connect({ ...OURS, identity: 'not a URI' });
    expect(await b.hears()).toBe(true);
    await b.do('call.leave');
    expect([b.status.call, b.session.all('BYE').length]).toEqual([null, 1]);
  });
});
