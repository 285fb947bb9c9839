// What proxies and border controllers legally do to a dialog.
import { expect, test } from 'vitest';
import { Dialog } from '../../src/sip/dialogs/dialog.ts';
import { Uri } from '../../src/sip/messages/uri.ts';
import { bench, change, SDP } from './support.ts';

test.each([
  [488, 2],
  [487, 2],
  [603, 1],
])('after %i, the same INVITE on a new branch makes %i invitations in all', async (status, count) => {
  const { peer, requests } = await bench();
  const invite = await peer.dialog().send('INVITE', [SDP], 'v=0\r\n');
  requests[0].respond(status);
  await peer.follow(invite, 'ACK');
  await peer.say(invite.text.replace('z9hG4bK', 'z9hG4bKsecond'));
  expect([requests.length, peer.all(482).length]).toEqual([count, 2 - count]);
});

test('a re-INVITE that gets only 100 is cancelled, and holds up no later offer', async () => {
  const { call, peer, clock } = await bench();
  const { session } = await call();
  const [first, second] = [change('INVITE'), change('UPDATE')];
  session.modify(first);
  session.modify(second);
  await clock.run();
  await peer.answer('INVITE', 100);
  await clock.run(32_000);
  await peer.answer('CANCEL', 200);
  await peer.answer('INVITE', 487);
  await peer.answer('UPDATE', 200);
  expect([first.statuses, second.statuses, session.state]).toEqual([[487], [200], 'established']);
});

test.each([
  [['Contact: <sip:broken'], ''],
  [['Content-Type: multipart/mixed'], 'no boundary'],
  [['Content-Type: application/isup', 'Content-Encoding: gzip'], 'packed'],
])('a BYE with %j ends the call', async (headers, body) => {
  const { call, peer } = await bench();
  const { far, ends } = await call();
  await far.send('BYE', headers, body);
  expect([peer.heard.at(-1).kind, ends]).toEqual(['200', [{ cause: 'peer-hung-up' }]]);
});

test('a Contact in the other address family is reached through the proxy', async () => {
  const { call, peer } = await bench();
  await call(['Contact: <sip:bob@[::1]:5070>']);
  expect(peer.last('ACK').line).toBe('ACK sip:bob@[::1]:5070 SIP/2.0');
});

test('the maddr of a route says where requests go', async () => {
  const { call, peerAt } = await bench();
  const router = await peerAt({ address: '127.0.0.7', port: 5070 });
  await call(['Record-Route: <sip:edge.example.org:5070;maddr=127.0.0.7;lr>']);
  expect(router.kinds).toEqual(['ACK']);
});

test('under TLS, a dialog that is asked for by sips has a sips Contact', async () => {
  const { agent, ring, peer } = await bench({ protocol: 'tls' });
  const toward = (uri) => String(Dialog.toward(agent, { uri: Uri.parse(uri) }).contact);
  await (await ring(['Record-Route: <sips:127.0.0.1;lr>'])).accept();
  expect([
    toward('sip:bob@example.org'),
    toward('sips:bob@example.org'),
    peer.last(200).get('Contact'),
  ]).toEqual([
    'sip:alice@127.0.0.2:5060;transport=tls',
    'sips:alice@127.0.0.2:5060',
    '<sips:alice@127.0.0.2:5060>',
  ]);
});

test('a NAT ping of four zeros is no malformed message', async () => {
  const { peer, transport } = await bench();
  await peer.say('\0\0\0\0');
  expect(transport.malformed).toBe(0);
});

test('a 100 repeats the Timestamp, and the answer to OPTIONS says which bodies are read', async () => {
  const { ring, peer } = await bench();
  await ring(['Timestamp: 54.3']);
  await peer.dialog().send('OPTIONS');
  expect([peer.last(100).get('Timestamp'), peer.last(200).get('Accept')]).toEqual([
    '54.3',
    'application/sdp, multipart/mixed',
  ]);
});
