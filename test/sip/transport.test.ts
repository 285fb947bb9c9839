import { describe, expect, test } from 'vitest';
import { Referrer } from '../../src/sip/dialogs/referrer.ts';
import { Subscription } from '../../src/sip/dialogs/subscription.ts';
import { Registration } from '../../src/sip/registration.ts';
import { BOB, bench, filler, leaseLog } from './support.ts';

describe('a large request', () => {
  test('moves to TCP at 1301 bytes, and its Via says so', async () => {
    const { send, peer } = await bench();
    await send('MESSAGE', filler(500));
    const room = 1300 - (peer.heard[0].text.length - 500);
    // A fourth digit in Content-Length would take a byte too.
    expect(room).toBeLessThan(999);
    await send('MESSAGE', filler(room));
    await send('MESSAGE', filler(room + 1));
    expect(
      peer.heard
        .slice(1)
        .map(({ text, connection }) => [text.length, /2\.0\/(\w+)/.exec(text)?.[1], Boolean(connection)]),
    ).toEqual([
      [1300, 'UDP', false],
      [1301, 'TCP', true],
    ]);
  });

  test('falls back to UDP when TCP is refused', async () => {
    const { send, peer } = await bench({ tcp: false });
    await send('MESSAGE', filler(2000));
    expect(peer.last('MESSAGE').get('Via')).toMatch(/^SIP\/2\.0\/UDP /);
  });

  test('waits 1.5 s for a silent TCP port, is not overtaken, and is spared the wait next time', async () => {
    const { send, peer, platform, clock } = await bench();
    platform.network.connect = () => new Promise(() => {});
    await send('INFO', filler(2000));
    await send('MESSAGE');
    await clock.run(1500);
    await send('OPTIONS', filler(2000));
    expect(peer.heard.map(({ kind, at }) => `${kind} ${at}`)).toEqual([
      'INFO 1500',
      'MESSAGE 1500',
      'OPTIONS 1500',
    ]);
  });

  test('that is an INVITE is cancelled over TCP too', async () => {
    const { call, peer, clock } = await bench();
    const { session } = await call();
    const large = { content: () => filler(2000), done() {} };
    session.modify(large);
    await clock.run();
    session.withdraw(large);
    await peer.answer('INVITE', 100);
    expect(peer.last('CANCEL').connection).toBeDefined();
  });
});

describe('TCP', () => {
  test('a refused connection is a local 503', async () => {
    const { send } = await bench({ protocol: 'tcp', tcp: false });
    expect(await send()).toMatchObject([{ status: 503, local: true }]);
  });

  test('a reset fails the request, and the next one connects again', async () => {
    const { send, peer, network } = await bench({ protocol: 'tcp' });
    const responses = await send();
    network.resetConnections();
    await network.clock.run();
    await send();
    expect([responses, peer.heard.length]).toMatchObject([[{ status: 503 }], 2]);
  });

  test('a response whose connection has gone goes to the port in Via', async () => {
    const { peer, requests, clock } = await bench();
    const connection = await peer.connect();
    await peer.dialog().send('MESSAGE');
    connection.close();
    await clock.run();
    requests[0].respond(200);
    await clock.run();
    expect(peer.last(200).connection?.local.port).toBe(5060);
  });

  test('a bad request spoils only itself, but a lost length closes the connection', async () => {
    const { peer, network } = await bench();
    await peer.connect();
    const far = peer.dialog();
    const open = network.openSockets;
    await peer.say(far.write('OPTIONS', ['no colon']) + far.write('OPTIONS'));
    expect([peer.kinds, network.openSockets]).toEqual([['400', '200'], open]);
    await peer.say(far.write('OPTIONS').replace('Length: 0', 'Length: -1'));
    expect([peer.kinds.at(-1), network.openSockets]).toEqual(['400', open - 2]);
  });
});

describe('a response over UDP', () => {
  test('goes to the source when Via asks by rport', async () => {
    const { peer } = await bench();
    await peer.say(
      peer.dialog().write('OPTIONS').replace('UDP 127.0.0.1:5060', 'UDP nat.example.org:9;rport'),
    );
    expect(peer.last(200).get('Via')).toMatch(/:9;rport=5060;branch=\w+;received=127\.0\.0\.1$/);
  });

  test('otherwise goes to the source address and the port in Via', async () => {
    const { peer, peerAt } = await bench();
    const other = await peerAt({ address: '127.0.0.1', port: 5099 });
    await peer.say(peer.dialog().write('OPTIONS').replace('UDP 127.0.0.1:5060', 'UDP 127.0.0.8:5099'));
    expect([peer.kinds, other.kinds]).toEqual([[], ['200']]);
  });
});

describe('bad input', () => {
  test.each([
    ['no Call-ID', /Call-ID.*\r\n/, '', 400],
    ['two of To', /To:.*\r\n/, '$&$&', 400],
    ['another method in CSeq', '1 INVITE', '1 BYE', 400],
    ['a CSeq of 2^32', '1 INVITE', '4294967296 INVITE', 400],
    ['an open quote', 'From: ', 'From: "Bob ', 400],
    ['a short body', 'Length: 4', 'Length: 9', 400],
    ['no Contact', /Contact.*\r\n/, '', 400],
    ['an unclosed multipart', 'text/plain', 'multipart/mixed;boundary=b', 400],
    ['another version', 'SIP/2.0\r', 'SIP/7.0\r', 505],
  ])('an INVITE with %s is refused and counted', async (_, from, to, status) => {
    const { peer, transport, requests, errors } = await bench();
    await peer.say(peer.dialog().write('INVITE', ['Content-Type: text/plain'], 'body').replace(from, to));
    expect([peer.kinds, transport.malformed, requests, errors]).toEqual([[String(status)], 1, [], []]);
  });

  test('a bad response, a bad ACK and noise are counted and not answered; a keep-alive is neither', async () => {
    const { peer, transport, send } = await bench();
    const responses = await send();
    await peer.answer('MESSAGE', 200, ['no colon']);
    await peer.dialog().send('ACK', ['no colon']);
    await peer.say('\u0000\u0001noise');
    await peer.say('\r\n\r\n');
    expect([peer.kinds, responses, transport.malformed]).toEqual([['MESSAGE'], [], 3]);
  });

  test.each([
    ['PUBLISH', [], 405, 'Allow'],
    ['DANCE', [], 501, 'Allow'],
    ['INVITE', ['Require: precondition'], 420, 'Unsupported'],
    ['MESSAGE', ['Content-Encoding: gzip'], 415, 'Accept-Encoding'],
    ['BYE', [], 481, 'To'],
  ])('%s with %j gets %i', async (method, headers, status, told) => {
    const { peer } = await bench();
    await peer.dialog().send(method, headers);
    expect(peer.last(status).get(told)).toBeTruthy();
  });

  test('a bug in the application is a logged 500', async () => {
    const { peer, agent, errors } = await bench();
    agent.onRequest = () => {
      throw new TypeError('bug');
    };
    await peer.dialog().send('MESSAGE');
    expect([peer.kinds, errors.length]).toEqual([['500'], 1]);
  });
});

test('closing leaves no timer, socket or dialog, and says nothing', async () => {
  const { agent, peer, call, ring, send, clock, network } = await bench();
  new Registration(agent, 600, () => ({}), leaseLog()).renew();
  new Subscription(
    agent,
    { uri: BOB, event: 'presence', seconds: 600 },
    { notified() {}, ended() {} },
  ).renew();
  const { session } = await call();
  await peer.answer('REGISTER', 200);
  await peer.answer('SUBSCRIBE', 200);
  new Referrer(session.dialog).refer({}, { answered() {}, progress() {} });
  await (await ring()).accept();
  await send('MESSAGE', filler(2000));
  const sent = network.packets.length;
  agent.close();
  peer.close();
  await send();
  expect([clock.pending, network.openSockets, agent.dialogCount, network.packets.length]).toEqual([
    0,
    0,
    0,
    sent,
  ]);
});
