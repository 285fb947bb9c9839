import { createHash } from 'node:crypto';
import { expect, test } from 'vitest';
import { digestResponse, parseDigest } from '../../src/sip/digest.ts';
import { bench, CREDENTIALS, sdp } from './support.ts';

const RFC_7616 =
  'realm="http-auth@example.org", nonce="7ypf/xlj9XXwfDPEoM4URrv/xwf94BcCAzFZH4GiTo0v", cnonce="f2/wE4q74E6zIJEtWaHKaf5wv/H5QzzpXusqGemxURZJ"';
const RFC_2617 = 'realm="testrealm@host.com", nonce="dcd98b7102dd2f0e8b11d0f600bfb0c093", cnonce="0a4f113b"';

const challenge = (more = '', nonce = 'n1', header = 'WWW-Authenticate') =>
  `${header}: Digest realm="r", nonce="${nonce}", qop="auth,auth-int"${more}`;
const fields = (header: string) =>
  Object.fromEntries(
    [...header.matchAll(/(\w+)=(?:"([^"]*)"|([^,]*))/g)].map(([, name, quoted, bare]) => [
      name,
      quoted ?? bare,
    ]),
  );
const hash = (name: string, ...pieces: string[]) => createHash(name).update(pieces.join(':')).digest('hex');

test.each([
  ['RFC 2617 3.5', RFC_2617, 'Circle Of Life', '6629fae49393a05397450978507c4ef1'],
  ['RFC 7616 3.9.1, MD5', `${RFC_7616}, algorithm=MD5`, 'Circle of Life', '8ca523f5e9506fed4657c9700eebdbec'],
  [
    'RFC 7616 3.9.1, SHA-256',
    `${RFC_7616}, algorithm=SHA-256`,
    'Circle of Life',
    '753927fa0e85d155564e2e272a28d1802ca10daf4496794697cf8db5856cb6c1',
  ],
])('the worked example of %s', (_, given, password, response) => {
  const params = parseDigest(
    `Digest username="Mufasa", uri="/dir/index.html", qop=auth, nc=00000001, ${given}`,
  );
  expect(params && digestResponse(params, password, 'GET', Buffer.alloc(0))).toBe(response);
});

test.each([
  ['INVITE', 407, 'Proxy-Authenticate', 'Proxy-Authorization', 'SHA-256', 'sha256'],
  ['PUBLISH', 401, 'WWW-Authenticate', 'Authorization', 'SHA-256', 'sha256'],
  ['REFER', 407, 'Proxy-Authenticate', 'Proxy-Authorization', 'MD5', 'md5'],
])('%s answers a %i', async (method, status, asking, answering, algorithm, name) => {
  const { send, peer } = await bench({ credentials: CREDENTIALS });
  const responses = await send(method);
  await peer.answer(method, status, [challenge(`, algorithm=${algorithm}, opaque="o"`, 'n1', asking)]);
  const { response, cnonce, ...rest } = fields(peer.last(method).get(answering));
  const uri = 'sip:bob@example.org';
  expect(rest).toEqual({
    username: 'alice',
    realm: 'r',
    nonce: 'n1',
    opaque: 'o',
    qop: 'auth',
    nc: '00000001',
    uri,
    algorithm,
  });
  expect(response).toBe(
    hash(name, hash(name, 'alice:r:secret'), 'n1:00000001', cnonce, 'auth', hash(name, method, uri)),
  );
  expect([peer.last(method).get('CSeq'), responses]).toEqual([`2 ${method}`, []]);
});

test.each([undefined, 'auth-int'])('a challenge with qop %s is answered in kind', async (qop) => {
  const { send, peer } = await bench({ credentials: CREDENTIALS });
  await send('MESSAGE', sdp('body'));
  await peer.answer('MESSAGE', 401, [
    `WWW-Authenticate: Digest realm="r", nonce="n"${qop ? `, qop="${qop}"` : ''}`,
  ]);
  const { response, cnonce } = fields(peer.last('MESSAGE').get('Authorization'));
  const a2 = hash('md5', 'MESSAGE:sip:bob@example.org', ...(qop ? [hash('md5', 'body')] : []));
  expect(response).toBe(
    hash('md5', hash('md5', 'alice:r:secret'), qop ? `n:00000001:${cnonce}:${qop}` : 'n', a2),
  );
});

test('the strongest known algorithm is chosen', async () => {
  const { send, peer } = await bench({ credentials: CREDENTIALS });
  await send();
  await peer.answer(
    'MESSAGE',
    401,
    ['AKAv1-MD5', 'SHA-256', 'MD5'].map((name) => challenge(`, algorithm=${name}`)),
  );
  expect(peer.last('MESSAGE').all('Authorization').map(fields)).toMatchObject([{ algorithm: 'SHA-256' }]);
});

test.each([
  ['a wrong password', '', 2],
  ['a nonce that is always stale', ', stale=TRUE', 5],
])('%s ends the request', async (_, more, attempts) => {
  const { send, peer } = await bench({ credentials: CREDENTIALS });
  const responses = await send();
  for (let n = 0; n < 8; n++) await peer.answer('MESSAGE', 401, [challenge(more, `n${n}`)]);
  expect([peer.heard.length, responses]).toMatchObject([attempts, [{ status: 401 }]]);
});

test('later requests answer unasked, counting each nonce from one', async () => {
  const { send, peer } = await bench({ credentials: CREDENTIALS });
  await send();
  await peer.answer('MESSAGE', 401, [challenge()]);
  await send();
  await peer.answer('MESSAGE', 401, [challenge('', 'n2')]);
  const used = peer.heard.slice(1).map((each) => fields(each.get('Authorization')));
  expect(used.map(({ nonce, nc }) => `${nonce} ${nc}`)).toEqual([
    'n1 00000001',
    'n1 00000002',
    'n2 00000001',
  ]);
});

test('a proxy and a server are both answered, and the ACK repeats the answers', async () => {
  const { dial, peer } = await bench({ credentials: CREDENTIALS });
  await dial();
  await peer.answer('INVITE', 407, [challenge('', 'p', 'Proxy-Authenticate')]);
  await peer.answer('INVITE', 401, [challenge()]);
  await peer.answer('INVITE', 200);
  const answers = peer.last('INVITE').pick('Authorization', 'Proxy-Authorization');
  expect(answers).toHaveLength(2);
  expect(peer.last('ACK').pick('CSeq', 'Authorization', 'Proxy-Authorization')).toEqual([
    'CSeq: 3 ACK',
    ...answers,
  ]);
});

test('an INVITE given up is not sent again after its challenge', async () => {
  const { dial, peer } = await bench({ credentials: CREDENTIALS });
  const { session, ends } = await dial();
  session.end();
  await peer.answer('INVITE', 401, [challenge()]);
  expect([peer.kinds, ends]).toEqual([['INVITE', 'ACK'], [{ cause: 'hung-up' }]]);
});
