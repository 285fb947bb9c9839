import { describe, expect, test } from 'vitest';
import { bench, change, SDP, times } from './support.ts';

const reliable = (rseq) => ['Require: 100rel', `RSeq: ${rseq}`];
const racks = (peer) => peer.all('PRACK').map((prack) => `${prack.tag('To')} ${prack.get('RAck')}`);

describe('as the caller', () => {
  test('each reliable response is acknowledged once, in order, by the route of its early dialog', async () => {
    const { peer, dial } = await bench();
    const { invite, progress } = await dial();
    expect(invite.get('Supported')).toBe('timer, 100rel');
    const route = 'Record-Route: <sip:127.0.0.1;lr>';
    for (const rseq of [7, 7, 9, 8]) await peer.reply(invite, 180, [route, ...reliable(rseq)]);
    await peer.reply(invite, 100, reliable(9));
    expect([racks(peer), progress]).toEqual([
      ['far 7 1 INVITE', 'far 8 1 INVITE'],
      [180, 180, 100],
    ]);
    const prack = peer.last('PRACK');
    expect([prack.line, prack.get('Route'), prack.get('CSeq')]).toEqual([
      'PRACK sip:bob@127.0.0.1:5060 SIP/2.0',
      '<sip:127.0.0.1;lr>',
      '3 PRACK',
    ]);
  });

  test('forks count for themselves, the 200 gets the answer of its own fork, and CSeq goes on rising', async () => {
    const { peer, dial, clock } = await bench();
    const { invite, answers, session } = await dial();
    await peer.reply(invite, 183, [SDP, ...reliable(1)], 'v=a\r\n', 'a');
    await peer.reply(invite, 183, [SDP, ...reliable(1)], 'v=b\r\n', 'b');
    await peer.reply(invite, 200, [], '', 'a');
    session.end();
    await clock.run();
    expect([racks(peer), String(answers[0].parts[0].content)]).toEqual([
      ['a 1 1 INVITE', 'b 1 1 INVITE'],
      'v=a\r\n',
    ]);
    expect([peer.last('ACK').get('CSeq'), peer.last('BYE').get('CSeq')]).toEqual(['1 ACK', '4 BYE']);
  });

  test('a re-INVITE is acknowledged reliably too', async () => {
    const { peer, call, clock } = await bench();
    (await call()).session.modify(change('INVITE'));
    await clock.run();
    await peer.answer('INVITE', 183, reliable(3));
    expect(racks(peer)).toEqual(['far 3 2 INVITE']);
  });

  test('before any answer, an UPDATE gets 200 without an offer and 491 with one', async () => {
    const { peer, dial } = await bench();
    const { invite, session } = await dial();
    await peer.reply(invite, 180);
    const far = peer.dialog(invite);
    await far.send('UPDATE');
    await far.send('UPDATE', [SDP], 'v=1\r\n');
    expect([peer.kinds, session.state]).toEqual([['INVITE', '200', '491'], 'inviting']);
  });
});

describe('as the callee', () => {
  async function ringing(headers) {
    const made = await bench();
    const call = await made.ring(headers);
    call.session.ring(call.transaction, 180);
    await made.clock.run();
    return { ...made, ...call, rseq: Number(made.peer.last(180).get('RSeq')) };
  }

  test('a reliable 180 is repeated at doubling intervals, and then the INVITE is refused', async () => {
    const { peer, clock, ends } = await ringing(['Require: 100rel']);
    await clock.run(32_000);
    expect(times(peer.all(180))).toEqual([0, 500, 1500, 3500, 7500, 15_500, 31_500]);
    expect([peer.kinds.at(-1), ends]).toEqual(['504', [{ cause: 'cancelled' }]]);
  });

  test('only the matching PRACK stops it, and the next minute has the next RSeq', async () => {
    const { peer, clock, far, rseq } = await ringing(['Require: 100rel']);
    for (const rack of [`${rseq + 1} 1`, `${rseq} 2`, `${rseq} 1`, `${rseq} 1`])
      await far.send('PRACK', [`RAck: ${rack} INVITE`]);
    await clock.run(60_000);
    expect(peer.kinds).toEqual(['100', '180', '481', '481', '200', '481', '180']);
    expect(peer.last(180).get('RSeq')).toBe(String(rseq + 1));
  });

  test('a PRACK that the 200 has overtaken is still accepted', async () => {
    const { peer, far, rseq, accept } = await ringing(['Require: 100rel']);
    await accept();
    await far.send('PRACK', [`RAck: ${rseq} 1 INVITE`]);
    expect(peer.all(200).map((ok) => ok.get('CSeq'))).toEqual(['1 INVITE', '2 PRACK']);
  });

  test('an unreliable 180 is repeated each minute, until the INVITE expires', async () => {
    const { peer, clock, rseq } = await ringing(['Supported: 100rel', 'Expires: 130']);
    await clock.run(130_000);
    expect([rseq, peer.kinds]).toEqual([Number.NaN, ['100', '180', '180', '180', '487']]);
  });

  test('an UPDATE with no offer does not answer the call', async () => {
    const { peer, far, session } = await ringing([]);
    await far.send('UPDATE');
    expect([peer.last(200).get('CSeq'), session.state]).toEqual(['2 UPDATE', 'invited']);
  });
});
