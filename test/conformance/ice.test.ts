// The radio's ICE against a scripted server. test/interop has aioice judge the STUN itself.
import { describe, expect, test } from 'vitest';
import { buildStun, parseStun } from '../../src/media/ice/stun.ts';
import { isStun } from '../../src/media/keep-alive.ts';
import { bench, starting } from './bench.ts';
import { MEDIA_HOST } from './bodies.ts';
import { rtp } from './packets.ts';
import { RADIO } from './server.ts';

const ICE = { account: { ice: true } };
const THEIRS = { ufrag: 'srv1', password: 'the-password-of-the-server' };
const OTHER = { address: '127.0.0.10', port: 7000 };

const candidate = (component, port, address = MEDIA_HOST, priority = 100) =>
  `a=candidate:1 ${component} UDP ${priority} ${address} ${port} typ host`;

function withIce({ ufrag, password } = THEIRS, ...more) {
  const credentials = [`a=ice-ufrag:${ufrag}`, `a=ice-pwd:${password}`];
  return {
    speechLines: [...credentials, candidate(1, 5000), candidate(2, 5001), ...more],
    lastLines: [...credentials, candidate(1, 5002)],
  };
}

const credentialsIn = ({ body }) => ({
  ufrag: /a=ice-ufrag:(.*)/.exec(body)[1],
  password: /a=ice-pwd:(.*)/.exec(body)[1],
});
const speechPort = (b) => ({ ...RADIO, port: Number(/m=audio (\d+)/.exec(b.server.last('INVITE').body)[1]) });
const sentTo = (b, port) =>
  b.net.packets.filter(({ from, to }) => from.address === RADIO.address && to.port === port);
const stunTo = (b, port) =>
  sentTo(b, port).flatMap(({ data, at }) => (isStun(data) ? { ...parseStun(data), at } : []));

/** A session whose server answers checks at `ports`. */
async function session(media = withIce(), ports = [5000, 5001, 5002], changes = ICE) {
  const b = await starting('mcptt', changes);
  const server = { password: THEIRS.password };
  b.net.fate = ({ from, to, data }) => {
    const check =
      from.address === RADIO.address && ports.includes(to.port) && isStun(data) && parseStun(data);
    if (check?.kind === 'request')
      b.net.inject(buildStun({ kind: 'success', id: check.id, mapped: from }, server.password), to, from);
    return undefined;
  };
  await b.establish(media);
  await b.clock.run(200);
  return Object.assign(b, { ice: server });
}

test('the offer has credentials, and a host candidate for RTP, RTCP and the floor', async () => {
  const { body } = (await starting('mcptt', ICE)).server.last('INVITE');
  const [speech, floor] = body.match(/(?<=^m=\w+ )\d+/gm).map(Number);
  expect(body.split('m=')[0]).toMatch(/a=ice-ufrag:\w{8}\r\na=ice-pwd:\w{32}\r\na=ice-options:ice2\r\n/);
  expect(body.match(/a=candidate.*/g)).toEqual([
    candidate(1, speech, RADIO.address, 2_130_706_431),
    candidate(2, speech + 1, RADIO.address, 2_130_706_430),
    candidate(1, floor, RADIO.address, 2_130_706_431),
  ]);
});

test('each port is checked, nominated, and then kept open every 15 s', async () => {
  const b = await session(withIce(), undefined, { account: { ice: true, keep_alive_seconds: 0 } });
  await b.clock.run(31_000);
  const username = `srv1:${credentialsIn(b.server.last('INVITE')).ufrag}`;
  for (const port of [5000, 5001, 5002]) {
    const sent = stunTo(b, port);
    expect(sent).toMatchObject([
      { kind: 'request', username, useCandidate: false },
      { kind: 'request', username, useCandidate: true },
      { kind: 'indication', at: sent[1].at + 15_000 },
      { kind: 'indication', at: sent[1].at + 30_000 },
    ]);
  }
});

test('the SDP in a REFER has no ICE', async () => {
  const b = await session();
  await b.press();
  expect(b.server.last('REFER').body.match(/audio|candidate|ice-/g)).toEqual(['audio']);
});

describe('the addresses in the SDP serve', () => {
  const credentials = withIce().speechLines.slice(0, 2);

  test.each([
    ['has no ICE', {}],
    ['says ice-mismatch', { speechLines: [...credentials, 'a=ice-mismatch'] }],
    ['was rewritten by a relay', { speechLines: [...credentials, candidate(1, OTHER.port, OTHER.address)] }],
    ['has no password', { speechLines: [credentials[0], candidate(1, 5000)] }],
    ['has only a TCP candidate', { speechLines: [...credentials, candidate(1, 5000).replace('UDP', 'TCP')] }],
  ])('when the answer %s', async (_, media) => {
    const b = await bench('mcptt', ICE, media);
    await b.inCall();
    expect([(await b.talk()).length > 0, await b.hears()]).toEqual([true, true]);
    expect(b.net.packets.filter(({ data }) => isStun(data))).toEqual([]);
  });

  test('in a new session without ICE, when the offer is refused', async () => {
    const b = await starting('mcptt', ICE);
    await b.server.reply('INVITE', 488);
    await b.establish();
    expect(b.server.all('INVITE').map(({ body }) => body.includes('a=ice'))).toEqual([true, false]);
    expect([b.status.preEstablished, b.count('session.failed')]).toEqual([true, 0]);
  });

  test.each([
    ['are not answered', [], THEIRS.password],
    ['are answered with another password', [5000, 5001, 5002], 'the-password-in-the-sdp-only'],
  ])('in a new session without ICE, when checks %s', async (_, ports, password) => {
    const b = await session(withIce({ ...THEIRS, password }), ports);
    await b.clock.until(() => b.server.all('INVITE').length === 2);
    expect([b.server.all('BYE').length, b.server.last('INVITE').body.includes('a=ice')]).toEqual([1, false]);
    expect(b.told('session.failed').refusal.message).toContain('ICE');
  });

  test('for the rest of a call, when checks fail during it', async () => {
    const b = await session(withIce(), []);
    await b.inCall();
    await b.clock.run(10_000);
    expect([(await b.talk()).length > 0, b.server.all('BYE')]).toEqual([true, []]);
  });

  test('for reports, when only their checks fail', async () => {
    const b = await session(withIce(), [5000, 5002]);
    await b.clock.run(60_000);
    expect([b.server.all('INVITE').length, b.session.reportsAt(5001).length > 0]).toEqual([1, true]);
  });
});

test('a server that refuses the session both with ICE and without is not asked a third time', async () => {
  const b = await starting('mcptt', ICE);
  await b.server.reply('INVITE', 488);
  await b.server.reply('INVITE', 488);
  await b.clock.run(60_000);
  expect([b.server.all('INVITE').length, b.count('session.failed')]).toEqual([2, 1]);
});

test('speech goes to the candidate that answers, and is heard from there', async () => {
  const b = await session(withIce(THEIRS, candidate(1, OTHER.port, OTHER.address, 1)), [
    OTHER.port,
    5001,
    5002,
  ]);
  await b.inCall();
  expect(await b.talk()).toEqual([]);
  expect(sentTo(b, OTHER.port).filter(({ data }) => data[0] === 0x80)).not.toEqual([]);
  b.net.inject(rtp(98, 'AMR-WB', 1), OTHER, speechPort(b));
  await b.clock.run(1000);
  expect(b.radio.speaker.heard.length).toBeGreaterThan(0);
});

test('of many candidates, the eight best that can be reached are checked', async () => {
  const many = Array.from({ length: 40 }, (_, index) =>
    candidate(1, 7000 + index, OTHER.address, 200 + index),
  );
  const useless = ['::1', '0.0.0.0', 'peer.local'].map((address) => candidate(1, 8000, address, 999));
  const b = await session(withIce(THEIRS, ...many, ...useless), [5001, 5002]);
  await b.clock.run(400);
  const ports = b.net.packets.filter(({ to }) => to.port >= 7000 && to.port <= 8000).map(({ to }) => to.port);
  expect([...new Set(ports)]).toEqual([7039, 7038, 7037, 7036, 7035, 7034, 7033, 7032]);
});

describe("the server's check", () => {
  async function checked(from, change = {}, password = undefined) {
    const b = await session(withIce(), [OTHER.port, 5001, 5002]);
    const ours = credentialsIn(b.server.last('INVITE'));
    const check = {
      kind: 'request',
      id: 'ab'.repeat(12),
      username: `${ours.ufrag}:srv1`,
      priority: 1,
      ...change,
    };
    b.net.inject(buildStun(check, password ?? ours.password), from, speechPort(b));
    await b.clock.run(100);
    const replies = stunTo(b, from.port).filter(({ id }) => id === check.id);
    return { b, replies: replies.map((each) => [each.errorCode, each.isSignedWith(ours.password)]) };
  }
  const KNOWN = { address: MEDIA_HOST, port: 5000 };

  test('from a new address is answered, and that address is then checked and used', async () => {
    const { b, replies } = await checked(OTHER);
    expect([replies, stunTo(b, OTHER.port).at(-1).useCandidate]).toEqual([[[undefined, true]], true]);
  });

  test.each([
    ['with a wrong password', KNOWN, {}, 'wrong', [[401, false]]],
    ['for another user', KNOWN, { username: 'other:srv1' }, undefined, [[401, false]]],
    ['that claims to control', KNOWN, { controlling: 5n }, undefined, [[487, true]]],
  ])('%s is refused', async (_, from, change, password, expected) => {
    expect((await checked(from, change, password)).replies).toEqual(expected);
  });

  test('from a stranger with a wrong password draws nothing', async () => {
    expect(sentTo((await checked(OTHER, {}, 'wrong')).b, OTHER.port)).toEqual([]);
  });
});

describe('a later offer of the server', () => {
  async function offered(media) {
    const b = await session();
    await b.inCall();
    const [first, before] = [credentialsIn(b.server.last('INVITE')), stunTo(b, 5000).length];
    b.ice.password = /ice-pwd:([^,]*)/.exec(String(media.speechLines))?.[1];
    const answer = await b.modify('UPDATE', media);
    expect([(await b.talk()).length > 0, await b.hears()]).toEqual([true, true]);
    return { b, first, answer, checks: stunTo(b, 5000).slice(before) };
  }

  test('with the same credentials changes nothing', async () => {
    const { b, first, answer } = await offered(withIce());
    expect([credentialsIn(answer), b.count('session.modified')]).toEqual([first, 0]);
    expect(stunTo(b, 5000).filter(({ useCandidate }) => !useCandidate)).toHaveLength(1);
  });

  test('with new credentials restarts ICE, with new ones of ours', async () => {
    const { first, answer, checks } = await offered(
      withIce({ ufrag: 'srv2', password: 'another-password-of-theirs' }),
    );
    const next = credentialsIn(answer);
    expect([next.ufrag === first.ufrag, next.password === first.password]).toEqual([false, false]);
    expect(checks.slice(0, 2)).toMatchObject([
      { username: `srv2:${next.ufrag}`, useCandidate: false },
      { useCandidate: true },
    ]);
  });

  test('without ICE ends it, and not the call', async () => {
    const { b, answer, checks } = await offered({});
    const later = (await b.session.request('INVITE')).final;
    expect([checks, `${answer.body}${later.body}`.includes('a=ice')]).toEqual([[], false]);
  });
});
