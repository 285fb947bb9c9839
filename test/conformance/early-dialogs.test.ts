// Reliable provisional responses, forks and early offers (RFC 3262, RFC 3311), with media.
import { describe, expect, test } from 'vitest';
import { bench, CALL, MANUAL, ON_DEMAND, starting } from './bench.ts';
import { Dialog } from './server.ts';

const RELIABLE = (rseq) => ['Require: 100rel', `RSeq: ${rseq}`];
const CONTACT = `Contact: <${CALL}>`;
const rackOf = (response) => `RAck: ${response.get('RSeq')} ${response.get('CSeq')}`;

describe.each(['mcptt', 'poc2'])('%s', (dialect) => {
  async function dialling() {
    const b = await bench(dialect, ON_DEMAND);
    b.server.obliging.PRACK = () => [];
    await b.dial();
    const request = b.server.last('INVITE');
    const fork = (port, tag) => new Dialog(b.server, { contact: `<${CALL}>`, port, request, tag });
    return { b, request, fork };
  }

  test.each([
    ['a reliable', RELIABLE(5), ['5 1 INVITE']],
    ['an unreliable', [], []],
  ])('the answer in %s 183 serves for a 200 with none', async (_, headers, racks) => {
    const { b, request, fork } = await dialling();
    const call = fork(6000);
    await b.server.reply(request, 183, [CONTACT, ...headers], b.sdp({ port: 6000 }));
    await b.server.reply(request, 200, [CONTACT]);
    expect(b.server.all('PRACK').map((prack) => prack.get('RAck'))).toEqual(racks);
    expect([await b.hears(call), (await b.talk(call)).length > 0]).toEqual([true, true]);
  });

  test('the media are those of the fork that answers, after its own UPDATE', async () => {
    const { b, request, fork } = await dialling();
    const [winner, loser] = [fork(6200, 'a'), fork(6300, 'b')];
    await b.server.reply(request, 183, [CONTACT, ...RELIABLE(1)], b.sdp({ port: 6000 }), 'a');
    await b.server.reply(request, 183, [CONTACT, ...RELIABLE(1)], b.sdp({ port: 6100 }), 'b');
    for (const each of [winner, loser])
      expect((await b.modify('UPDATE', {}, each)).body).toMatch(/m=audio [1-9]/);
    // A 200 may repeat the first answer, which the UPDATE has overtaken.
    await b.server.reply(request, 200, [CONTACT], b.sdp({ port: 6000 }), 'a');
    await winner.control(b.packets.idle());
    expect([(await b.talk(winner)).length > 0, loser.speech]).toEqual([true, []]);
  });

  test('an INVITE that requires 100rel rings reliably, and is answered', async () => {
    const b = await bench(dialect, MANUAL);
    const { invite, dialog } = await b.invite(['Require: 100rel']);
    const ringing = invite.final;
    expect([ringing.kind, ringing.get('Require')]).toEqual(['180', '100rel']);
    dialog.radioTag = ringing.tag('To');
    expect((await dialog.request('PRACK', [rackOf(ringing)])).statuses).toEqual([200]);
    await b.do('call.answer');
    await invite.ack();
    await b.clock.run(33_000);
    expect(await b.hears(dialog)).toBe(true);
  });

  test.each(['before', 'after'])(
    'with no offer in it, the 180 makes one, and the user may answer %s the PRACK',
    async (when) => {
      const b = await bench(dialect, MANUAL);
      const { invite, dialog } = await b.invite(['Require: 100rel'], { content: null });
      const ringing = invite.final;
      dialog.radioTag = ringing.tag('To');
      expect(ringing.body).toMatch(/m=audio [1-9]/);
      if (when === 'before') await b.do('call.answer');
      expect(invite.statuses).toEqual([180]);
      await dialog.request('PRACK', [rackOf(ringing)], b.sdp({ port: when === 'before' ? 7000 : 7100 }));
      if (when === 'after') {
        expect((await b.modify('UPDATE', {}, dialog)).kind).toBe('200');
        await b.do('call.answer');
      }
      await invite.ack();
      expect([invite.statuses, invite.final.body]).toEqual([[180, 200], '']);
      expect(await b.talk(dialog)).not.toEqual([]);
    },
  );

  test('a call re-INVITE whose 180 is never acknowledged stops ringing, and the session stays', async () => {
    const b = await bench(dialect, { call: { ring_seconds: 60 } });
    const reinvite = await b.reinvite(['Require: 100rel']);
    await b.clock.run(32_000);
    expect([reinvite.statuses, b.status.call, b.status.preEstablished]).toEqual([[180, 504], null, true]);
  });

  test('the pre-established session may be answered in a reliable 183', async () => {
    const b = await starting(dialect);
    await b.server.reply('INVITE', 183, [CONTACT, ...RELIABLE(1)], b.sdp());
    await b.server.reply('PRACK', 200);
    await b.server.reply('INVITE', 200, [CONTACT]);
    expect(b.status.preEstablished).toBe(true);
  });

  test('a call follows a 302, and stays with its group', async () => {
    const { b, request } = await dialling();
    await b.server.reply(request, 302, ['Contact: <sip:node2@as.example.org>']);
    expect(b.server.last('INVITE').line).toBe('INVITE sip:node2@as.example.org SIP/2.0');
    const call = await b.answer();
    expect([b.status.call.group.uri, await b.hears(call)]).toEqual(['sip:fire1@example.org', true]);
  });

  test('a REFER follows a 302', async () => {
    const b = await bench(dialect);
    await b.server.reply(await b.refer(), 302, ['Contact: <sip:node2@as.example.org>']);
    expect(b.server.last('REFER').line).toBe('REFER sip:node2@as.example.org SIP/2.0');
    await b.server.reply('REFER', 200, ['Refer-Sub: false']);
    await b.connect();
    expect(b.status.call).toMatchObject({ state: 'active', carrier: 'pre-established' });
  });
});

test('a grant in an early answer outlasts an UPDATE', async () => {
  const b = await bench('mcptt', { account: { pre_established: false, session_seconds: 90 } });
  await b.press(100);
  const request = b.server.last('INVITE');
  const call = new Dialog(b.server, { contact: `<${CALL}>`, port: 6200, request });
  const granted = b.sdp({ port: 6000, parameters: 'mc_granted;mc_implicit_request' });
  await b.server.reply(request, 183, [CONTACT, ...RELIABLE(1)], granted);
  await b.server.reply('PRACK', 200);
  await b.modify('UPDATE', {}, call);
  await b.server.reply(request, 200, [CONTACT]);
  await b.clock.run(200);
  expect([b.status.floor, call.speech.length > 0]).toEqual(['talking', true]);
});

test('a refresh by re-INVITE does not ask for the floor again', async () => {
  const b = await bench('mcptt', { account: { pre_established: false, session_seconds: 90 } });
  await b.press(100);
  const request = b.server.last('INVITE');
  await b.server.reply(request, 200, [CONTACT], b.sdp({ port: 6000 }));
  b.radio.release();
  await b.clock.until(() => b.server.all('INVITE').length === 2, 46_000);
  const asks = ({ body }) => body.includes('mc_implicit_request');
  expect(b.server.all('INVITE').map(asks)).toEqual([true, false]);
});

test('a server that knows no multiple-refer is asked again without it to leave a call', async () => {
  const b = await bench('mcptt');
  await b.inCall();
  await b.do('call.leave');
  await b.server.reply('REFER', 420, ['Unsupported: multiple-refer']);
  expect(b.server.all('REFER').map((refer) => refer.get('Require'))).toEqual([
    'multiple-refer',
    'multiple-refer',
    undefined,
  ]);
});

test('a re-INVITE may be answered early too, and an UPDATE may then move the media', async () => {
  const b = await bench('mcptt', { account: { pre_established: false, session_seconds: 90 } });
  const request = await b.dial();
  const moved = new Dialog(b.server, { contact: `<${CALL}>`, port: 6200, request });
  await b.server.reply(request, 200, [CONTACT], b.sdp({ port: 6000 }));
  await b.clock.until(() => b.server.all('INVITE').length === 2, 46_000);
  await b.server.reply('INVITE', 183, [CONTACT, ...RELIABLE(1)], b.sdp({ port: 6000 }));
  await b.server.reply('PRACK', 200);
  expect((await b.modify('UPDATE', {}, moved)).kind).toBe('200');
  const refused = await b.modify('UPDATE', { codec: 'EVS' }, moved);
  expect([refused.kind, refused.get('Warning')]).toEqual([
    '488',
    '305 127.0.0.2 "Incompatible media format"',
  ]);
  await b.server.reply('INVITE', 200, [CONTACT]);
  expect(await b.talk(moved)).not.toEqual([]);
});
