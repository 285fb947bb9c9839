import { describe, expect, test } from 'vitest';
import { MalformedError } from '../../src/common/errors.ts';
import { namesDialog } from '../../src/sip/dialogs/replaces.ts';
import { Uri } from '../../src/sip/messages/uri.ts';
import { bench, change, SDP, sdp, times } from './support.ts';

describe('a session that we begin', () => {
  test('rings, is answered, and is hung up', async () => {
    const { peer, dial, clock, agent } = await bench();
    const { invite, session, progress, answers, ends } = await dial();
    await peer.reply(invite, 180);
    await peer.reply(invite, 200);
    const ack = peer.last('ACK');
    expect([ack.line, ack.get('CSeq'), ack.tag('To')]).toEqual([
      'ACK sip:bob@127.0.0.1:5060 SIP/2.0',
      '1 ACK',
      'far',
    ]);
    expect(ack.get('Via')).not.toBe(invite.get('Via'));
    session.end();
    await clock.run();
    expect(peer.last('BYE').get('CSeq')).toBe('2 BYE');
    await peer.answer('BYE', 200);
    expect([progress, answers.length, ends]).toEqual([[180], 1, [{ cause: 'hung-up' }]]);
    await clock.run(32_000);
    expect([agent.dialogCount, clock.pending]).toEqual([0, 0]);
  });

  test('each repeat of the 2xx gets the same ACK', async () => {
    const { peer, call } = await bench();
    const { invite, answers } = await call();
    await peer.reply(invite, 200);
    const [first, second] = peer.all('ACK');
    expect([second.text, answers.length]).toEqual([first.text, 1]);
  });

  test('a second fork is acknowledged and hung up, and the first lives', async () => {
    const { peer, call } = await bench();
    const { invite, session } = await call();
    await peer.reply(invite, 200, ['Contact: <sip:other@127.0.0.1>'], '', 'fork');
    expect(peer.kinds).toEqual(['INVITE', 'ACK', 'ACK', 'BYE']);
    const bye = peer.last('BYE');
    expect([bye.line, bye.tag('To'), bye.get('CSeq')]).toEqual([
      'BYE sip:other@127.0.0.1 SIP/2.0',
      'fork',
      '2 BYE',
    ]);
    expect([session.state, session.dialog.remoteTag]).toEqual(['established', 'far']);
  });

  test('a 2xx that follows an early BYE is hung up', async () => {
    const { peer, dial } = await bench();
    const { invite, ends } = await dial();
    await peer.dialog(invite).send('BYE');
    await peer.reply(invite, 200);
    expect([peer.kinds, ends]).toEqual([['INVITE', '200', 'ACK', 'BYE'], [{ cause: 'peer-hung-up' }]]);
  });
});

describe('CANCEL', () => {
  test('waits for a provisional response, and copies the INVITE', async () => {
    const { peer, dial, clock } = await bench();
    const { invite, session, ends } = await dial();
    session.end();
    await clock.run(100);
    expect(peer.kinds).toEqual(['INVITE']);
    await peer.reply(invite, 180);
    await peer.reply(invite, 183);
    const same = ['Via', 'From', 'To', 'Call-ID'];
    expect(peer.last('CANCEL').pick(...same)).toEqual(invite.pick(...same));
    await peer.answer('CANCEL', 200);
    await peer.reply(invite, 487);
    expect([peer.kinds, ends]).toEqual([['INVITE', 'CANCEL', 'ACK'], [{ cause: 'hung-up' }]]);
  });

  test('that crosses the 200 is followed by ACK and BYE', async () => {
    const { peer, dial } = await bench();
    const { invite, session, answers } = await dial();
    await peer.reply(invite, 180);
    session.end();
    await peer.reply(invite, 200);
    expect([peer.kinds, answers]).toEqual([['INVITE', 'CANCEL', 'ACK', 'BYE'], []]);
  });

  test('that brings no 487 ends the session after 32 s', async () => {
    const { peer, dial, clock } = await bench();
    const { invite, session, ends } = await dial();
    await peer.reply(invite, 180);
    session.end();
    await clock.run(31_999);
    expect(ends).toEqual([]);
    await clock.run(1);
    expect(ends).toEqual([{ cause: 'hung-up' }]);
  });

  test('from the peer gets 200 and 487 with one tag', async () => {
    const { peer, ring, agent } = await bench();
    const { invite, ends, accept } = await ring();
    await peer.follow(invite, 'CANCEL');
    await accept();
    expect([peer.kinds, ends, agent.dialogCount]).toEqual([
      ['100', '200', '487'],
      [{ cause: 'cancelled' }],
      0,
    ]);
    expect(peer.last(200).tag('To')).toBe(peer.last(487).tag('To'));
  });

  test('from the peer after our 200 changes nothing', async () => {
    const { peer, ring } = await bench();
    const { invite, session, accept } = await ring();
    await accept();
    await peer.follow(invite, 'CANCEL');
    expect([peer.kinds, session.state]).toEqual([['100', '200', '200'], 'established']);
  });

  test('of nothing gets 481', async () => {
    const { peer } = await bench();
    await peer.dialog().send('CANCEL');
    expect(peer.kinds).toEqual(['481']);
  });
});

describe('a session that the peer begins', () => {
  test('repeats its 200 up to T2, then gives up with a BYE', async () => {
    const { peer, ring, clock } = await bench();
    const { accept, ends } = await ring();
    await accept();
    await clock.run(32_000);
    expect(times(peer.all(200))).toEqual([
      0, 500, 1500, 3500, 7500, 11_500, 15_500, 19_500, 23_500, 27_500, 31_500,
    ]);
    expect([peer.last('BYE').at, ends]).toEqual([32_000, [{ cause: 'unacknowledged' }]]);
  });

  test('holds its BYE until the ACK, which also stops the repeats', async () => {
    const { peer, ring, clock } = await bench();
    const { accept, session, far } = await ring();
    await accept();
    session.end();
    await clock.run(600);
    await far.send('ACK');
    await peer.answer('BYE', 200);
    await clock.run(40_000);
    expect(peer.kinds).toEqual(['100', '200', '200', 'BYE']);
  });

  test('an offer in our 200 bars other offers until the ACK answers it', async () => {
    const { peer, ring } = await bench();
    const { accept, far, acks } = await ring([], '');
    await accept();
    const ack = far.write('ACK', [SDP], 'v=9\r\n');
    await far.send('UPDATE', [SDP], 'v=1\r\n');
    await peer.say(ack);
    expect([peer.kinds.at(-1), acks]).toEqual(['491', ['v=9\r\n']]);
  });

  test('ends however its INVITE comes to be refused', async () => {
    const { ring, agent } = await bench();
    const { transaction, ends } = await ring();
    transaction.respond(400);
    expect([ends, agent.dialogCount]).toEqual([[{ cause: 'hung-up' }], 0]);
  });

  test('a BYE while it rings ends it once, with 487', async () => {
    const { peer, ring } = await bench();
    const { far, ends } = await ring();
    await far.send('BYE');
    expect([peer.kinds, ends]).toEqual([['100', '200', '487'], [{ cause: 'peer-hung-up' }]]);
  });
});

describe('dialogs', () => {
  test('the caller reverses a loose route set and sends to its first hop', async () => {
    const { call, peerAt } = await bench();
    const edge = await peerAt({ address: '127.0.0.7', port: 5070 });
    await call(['Record-Route: <sip:core.example.org;lr>, <sip:127.0.0.7:5070;lr>']);
    expect(edge.last('ACK').line).toBe('ACK sip:bob@127.0.0.1:5060 SIP/2.0');
    expect(edge.last('ACK').all('Route')).toEqual(['<sip:127.0.0.7:5070;lr>', '<sip:core.example.org;lr>']);
  });

  test('a strict router takes the Request-URI, and the target goes last', async () => {
    const { call, peer } = await bench();
    await call(['Record-Route: <sip:core.example.org;lr>', 'Record-Route: <sip:127.0.0.1>']);
    expect(peer.last('ACK').line).toBe('ACK sip:127.0.0.1 SIP/2.0');
    expect(peer.last('ACK').all('Route')).toEqual(['<sip:core.example.org;lr>', '<sip:bob@127.0.0.1:5060>']);
  });

  test('the callee echoes the route set and keeps its order', async () => {
    const { ring, peer } = await bench();
    const routes = ['<sip:127.0.0.1;lr>', '<sip:core.example.org;lr>'];
    const { accept, session, far } = await ring(routes.map((route) => `Record-Route: ${route}`));
    await accept();
    session.end();
    await far.send('ACK');
    expect([peer.last(200).all('Record-Route'), peer.last('BYE').all('Route')]).toEqual([routes, routes]);
  });

  test('a target refresh moves the target but not the route set', async () => {
    const { call, peer, clock } = await bench();
    const { far, session } = await call(['Record-Route: <sip:127.0.0.1;lr>']);
    await far.send('UPDATE', ['Contact: <sip:moved@127.0.0.9>', 'Record-Route: <sip:127.0.0.8;lr>']);
    session.end();
    await clock.run();
    expect(peer.last('BYE').line).toBe('BYE sip:moved@127.0.0.9 SIP/2.0');
    expect(peer.last('BYE').all('Route')).toEqual(['<sip:127.0.0.1;lr>']);
  });

  test.each(['sips:bob@127.0.0.1', 'sip:bob@127.0.0.1;transport=tls'])(
    '%s is not reached in the clear',
    async (uri) => {
      const { send, peer } = await bench({ proxy: undefined });
      const [response] = await send('MESSAGE', { uri: Uri.parse(uri) });
      expect([response.status, peer.kinds]).toEqual([503, []]);
    },
  );

  test('an old CSeq gets 500 and a stranger 481, and the session lives', async () => {
    const { call, peer } = await bench();
    const { far, invite, session } = await call();
    const old = far.write('BYE');
    await far.send('MESSAGE');
    await peer.say(old);
    await peer.dialog(invite, 'stranger').send('BYE');
    expect([peer.kinds.slice(2), session.state]).toEqual([['200', '500', '481'], 'established']);
  });

  test('Replaces names a dialog only with both its tags', async () => {
    const { dialog } = (await (await bench()).call()).session;
    expect(namesDialog(`${dialog.callId};to-tag=${dialog.localTag};from-tag=far`, dialog)).toBe(true);
    expect(namesDialog(`${dialog.callId};to-tag=${dialog.localTag};from-tag=x`, dialog)).toBe(false);
  });
});

describe('offers that meet', () => {
  test('glare: 491 both ways, their retry is taken, ours follows in 2.1 to 4 s', async () => {
    const { call, peer, clock } = await bench();
    const { far, session, offers } = await call();
    const ours = change('INVITE');
    session.modify(ours);
    await peer.follow(await far.send('INVITE', [SDP], 'v=2\r\n'), 'ACK');
    expect(peer.all(491)).toHaveLength(1);
    await peer.answer('INVITE', 491);
    await far.send('INVITE', [SDP], 'v=2\r\n');
    session.accept(offers[0], sdp());
    await far.send('ACK');
    await clock.until(() => peer.all('INVITE').length === 3);
    expect(clock.now()).toBeGreaterThanOrEqual(2100);
    expect(clock.now()).toBeLessThanOrEqual(4000);
    await peer.answer('INVITE', 200);
    expect([ours.statuses, session.state]).toEqual([[200], 'established']);
  });

  test('the callee retries within 2 s', async () => {
    const { ring, peer, clock } = await bench();
    const { far, session, accept } = await ring();
    await accept();
    session.modify(change('UPDATE'));
    await far.send('ACK');
    await peer.answer('UPDATE', 491);
    await clock.run(2000);
    expect(peer.last('UPDATE').get('CSeq')).toBe('2 UPDATE');
  });

  test('a second offer before our answer gets 500 with Retry-After', async () => {
    const { call, peer } = await bench();
    const { far } = await call();
    await far.send('INVITE', [SDP], 'v=1\r\n');
    await far.send('UPDATE', [SDP], 'v=2\r\n');
    expect(peer.last(500).get('Retry-After')).toMatch(/^(\d|10)$/);
  });

  test.each([200, 488])('ours waits for theirs, and goes once that gets %i', async (status) => {
    const { call, peer, clock } = await bench();
    const { far, session, offers } = await call();
    await far.send('UPDATE', [SDP], 'v=1\r\n');
    session.modify(change('UPDATE'));
    if (status === 200) session.accept(offers[0], sdp());
    else offers[0].respond(status);
    await clock.run();
    expect(peer.kinds.slice(2)).toEqual([String(status), 'UPDATE']);
  });

  test('an unreadable offer gets 400 and leaves the session alone', async () => {
    const { call, peer } = await bench();
    const { far, session, listener } = await call();
    listener.offered = () => {
      throw new MalformedError('bad SDP');
    };
    await far.send('INVITE', [SDP], 'nonsense');
    expect([peer.kinds.at(-1), session.state]).toEqual(['400', 'established']);
  });

  test('our refresh by UPDATE is no offer, so it does not bar theirs', async () => {
    const { call } = await bench();
    const { far, session, offers } = await call(['Allow: UPDATE']);
    session.refresh();
    await far.send('INVITE', [SDP], 'v=1\r\n');
    expect(offers).toHaveLength(1);
  });

  test('a withdrawn re-INVITE is not repeated after 491', async () => {
    const { call, peer, clock } = await bench();
    const { session } = await call();
    const ours = change('INVITE');
    session.modify(ours);
    session.withdraw(ours);
    await clock.run();
    await peer.answer('INVITE', 491);
    await clock.run(5000);
    expect([peer.all('INVITE').length, ours.statuses]).toEqual([2, [491]]);
  });

  test('withdrawing a finished modification does not cancel the next', async () => {
    const { call, peer, clock } = await bench();
    const { session } = await call();
    const first = change('INVITE');
    session.modify(first);
    session.modify(change('INVITE'));
    await clock.run();
    await peer.answer('INVITE', 200);
    session.withdraw(first);
    await peer.answer('INVITE', 180);
    expect(peer.kinds.slice(2)).toEqual(['INVITE', 'ACK', 'INVITE']);
  });
});
