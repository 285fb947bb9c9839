import { createHash } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { Headers } from '../../src/sip/messages/headers.ts';
import { Uri } from '../../src/sip/messages/uri.ts';
import { Redirection } from '../../src/sip/redirection.ts';
import { bench, CREDENTIALS, change } from './support.ts';

const targets = (requests) => requests.map(({ line }) => line.split(' ')[1]);

describe('a redirection', () => {
  test('is followed by q, each address once, with the same Call-ID, From and To', async () => {
    const { peer, send } = await bench();
    const responses = await send();
    await peer.answer('MESSAGE', 300, [
      'Contact: <sip:c@example.org>;q=0.1, <mailto:bob@example.org>, <sip:gone@example.org>;expires=0',
      'Contact: <sip:a@example.org?Route=x>;q=0.9, <sip:bob@example.org>',
    ]);
    await peer.answer('MESSAGE', 480);
    await peer.answer('MESSAGE', 200);
    const sent = peer.all('MESSAGE');
    expect(targets(sent)).toEqual(['sip:bob@example.org', 'sip:a@example.org', 'sip:c@example.org']);
    expect(sent[2].pick('Call-ID', 'From', 'To')).toEqual(sent[0].pick('Call-ID', 'From', 'To'));
    expect([sent[2].get('CSeq'), responses.map(({ status }) => status)]).toEqual(['3 MESSAGE', [200]]);
  });

  test('is followed five times at most', async () => {
    const { peer, send } = await bench();
    const responses = await send();
    for (let turn = 0; turn < 8; turn++)
      await peer.answer('MESSAGE', 302, [`Contact: <sip:n${turn}@example.org>`]);
    expect([peer.all('MESSAGE').length, responses.map(({ status }) => status)]).toEqual([6, [302]]);
  });

  test('may be challenged afresh at each address', async () => {
    const { peer, send } = await bench({ credentials: CREDENTIALS });
    await send();
    await peer.answer('MESSAGE', 407, ['Proxy-Authenticate: Digest realm="r", nonce="1"']);
    await peer.answer('MESSAGE', 302, ['Contact: <sip:a@example.org>']);
    await peer.answer('MESSAGE', 407, ['Proxy-Authenticate: Digest realm="r", nonce="2"']);
    expect(peer.last('MESSAGE').get('Proxy-Authorization')).toMatch(/uri="sip:a@example.org".*nonce="2"/);
  });

  test('is not followed once the INVITE is cancelled', async () => {
    const { peer, dial } = await bench();
    const { session, invite, ends } = await dial();
    session.end();
    await peer.reply(invite, 302, ['Contact: <sip:a@example.org>']);
    expect([peer.kinds, ends]).toEqual([['INVITE', 'ACK'], [{ cause: 'hung-up' }]]);
  });

  test.each([
    ['sips:a@example.org', true, 302, 'sip:b@example.org', false],
    ['sips:a@example.org', true, 302, 'sips:b@example.org', true],
    ['sip:a@example.org', false, 302, 'sips:b@example.org', false],
    ['sip:a@example.org', false, 301, 'tel:+15550100', true],
    ['sip:a@example.org', false, 305, 'sip:b@example.org', false],
    ['sip:a@example.org', false, 380, 'sip:b@example.org', false],
  ])('from %s (TLS: %s) by %i to %s is followed: %s', (asked, tls, status, contact, followed) => {
    const response = { status, headers: new Headers([['Contact', `<${contact}>`]]) };
    expect(new Redirection(tls).next(Uri.parse(asked), response)?.toString()).toBe(
      followed ? contact : undefined,
    );
  });
});

describe('a modification', () => {
  test('is made again after 500 with a brief Retry-After, twice at most', async () => {
    const { peer, call, clock } = await bench();
    const ours = change('UPDATE');
    (await call()).session.modify(ours);
    for (let turn = 0; turn < 3; turn++) {
      await clock.run(turn && 3000);
      await peer.answer('UPDATE', 500, ['Retry-After: 3 (busy)']);
    }
    expect([peer.all('UPDATE').map(({ at }) => at), ours.statuses]).toEqual([[0, 3000, 6000], [500]]);
  });

  test('goes by re-INVITE when UPDATE turns out not to be allowed', async () => {
    const { peer, call, clock } = await bench();
    const ours = change();
    (await call(['Allow: UPDATE'])).session.modify(ours);
    await clock.run();
    await peer.answer('UPDATE', 405);
    await peer.answer('INVITE', 200);
    expect(ours.statuses).toEqual([200]);
  });
});

describe('digest', () => {
  const sha = (text) => createHash('sha256').update(text).digest('hex');
  const param = (request, name) =>
    new RegExp(`\\b${name}="?([^",]*)`).exec(request.get('Authorization'))?.[1];

  async function challenged(challenge) {
    const made = await bench({ credentials: CREDENTIALS });
    await made.send();
    await made.peer.answer('MESSAGE', 401, [`WWW-Authenticate: ${challenge}`]);
    return made;
  }

  test('hides the user name when asked to, and computes the response from the plain one', async () => {
    const { peer } = await challenged('Digest realm="r", nonce="n", algorithm=SHA-256, userhash=true');
    const sent = peer.last('MESSAGE');
    expect(['username', 'userhash', 'response'].map((name) => param(sent, name))).toEqual([
      sha('alice:r'),
      'true',
      sha(`${sha('alice:r:secret')}:n:${sha('MESSAGE:sip:bob@example.org')}`),
    ]);
  });

  test('finds its challenge among several on one line', async () => {
    const { peer } = await challenged(
      'Bearer realm="a, b", Digest realm="r", nonce="aka", algorithm=AKAv1-MD5, Digest realm = "r", nonce="n", qop="auth,auth-int"',
    );
    expect(param(peer.last('MESSAGE'), 'nonce')).toBe('n');
  });

  test('keeps one client nonce for a session key, and starts again with a next nonce', async () => {
    const { peer, send } = await challenged('Digest realm="r", nonce="n", algorithm=MD5-sess, qop="auth"');
    await send();
    await peer.answer('MESSAGE', 200, ['Authentication-Info: qop=auth, nextnonce="m"']);
    await send();
    const sent = peer.all('MESSAGE').slice(1);
    expect(sent.map((each) => `${param(each, 'nonce')} ${Number(param(each, 'nc'))}`)).toEqual([
      'n 1',
      'n 2',
      'm 1',
    ]);
    expect(sent.map((each) => param(each, 'cnonce') === param(sent[0], 'cnonce'))).toEqual([
      true,
      true,
      false,
    ]);
  });

  test('answers a proxy with one-time nonces again after the registrar has challenged', async () => {
    const { peer, send } = await bench({ credentials: CREDENTIALS });
    await send();
    await peer.answer('MESSAGE', 407, ['Proxy-Authenticate: Digest realm="p", nonce="1"']);
    await peer.answer('MESSAGE', 401, ['WWW-Authenticate: Digest realm="r", nonce="n"']);
    await peer.answer('MESSAGE', 407, ['Proxy-Authenticate: Digest realm="p", nonce="2"']);
    expect(peer.last('MESSAGE').get('Proxy-Authorization')).toContain('nonce="2"');
  });
});
