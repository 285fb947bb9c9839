import { describe, expect, test, vi } from 'vitest';
import { Uri } from '../../src/sip/messages/uri.ts';
import { Publication } from '../../src/sip/publication.ts';
import { Registration } from '../../src/sip/registration.ts';
import { BOB, bench, leaseLog, sdp, times } from './support.ts';

async function registering(seconds = 600, tags = ['+g.test'], history = {}) {
  const rig = await bench();
  const log = leaseLog();
  const registration = new Registration(rig.agent, seconds, () => ({ tags }), log, history);
  registration.renew();
  await rig.clock.run();
  return { ...rig, registration, events: log.events };
}

describe('registration', () => {
  test('renews at half the time granted to our own binding, in the same call', async () => {
    const { peer, clock, events } = await registering();
    const first = peer.last('REGISTER');
    expect([first.line, first.get('To'), first.get('Contact'), first.get('Expires')]).toEqual([
      'REGISTER sip:example.org SIP/2.0',
      '<sip:alice@example.org>',
      '<sip:alice@127.0.0.2:5060>;+g.test',
      '600',
    ]);
    await peer.reply(first, 200, [
      'Contact: <sip:alice@127.0.0.9>;expires=9, <sip:alice@127.0.0.2:5060>;expires=100',
    ]);
    await clock.run(50_000);
    const second = peer.last('REGISTER');
    expect([second.at, second.get('CSeq'), events]).toEqual([50_000, '2 REGISTER', ['granted']]);
    expect(second.pick('Call-ID', 'To')).toEqual(first.pick('Call-ID', 'To'));
  });

  test.each([
    [3600, 3000],
    [2 ** 32 - 1, 2 ** 32 - 601],
    [0, 15],
  ])('a grant of %i s is renewed after %i s', async (granted, after) => {
    const { peer, clock } = await registering();
    await peer.answer('REGISTER', 200, [`Expires: ${granted}`]);
    await clock.run(1000 * after);
    expect(times(peer.all('REGISTER'))).toEqual([0, 1000 * after]);
  });

  const OURS = '+sip.instance="<urn:uuid:1>"';
  const OTHER = '<sip:alice@127.0.0.9>;+sip.instance="<urn:uuid:2>";expires=2';

  test('finds a rewritten Contact by its instance, and believes its time over the header', async () => {
    const { peer, clock } = await registering(600, [OURS]);
    await peer.answer('REGISTER', 200, [
      `Contact: ${OTHER}, <sip:x@10.0.0.1>;${OURS};expires=6`,
      'Expires: 3600',
    ]);
    await clock.run(3000);
    expect(times(peer.all('REGISTER'))).toEqual([0, 3000]);
  });

  test("a 200 that lists only another's device is no binding", async () => {
    const { peer, registration } = await registering(600, [OURS]);
    await peer.answer('REGISTER', 200, [`Contact: ${OTHER}`, 'Expires: 3600']);
    expect(registration.held).toBe(false);
  });

  test('continues the Call-ID of an earlier connection, and removes the binding that it left', async () => {
    const earlier = 'sip:alice@127.0.0.7:4000';
    const { peer } = await registering(600, [], {
      callId: 'kept',
      sequence: 7,
      contacts: [Uri.parse(earlier)],
    });
    await peer.answer('REGISTER', 200, [
      `Contact: <${earlier}>;expires=99, <sip:alice@127.0.0.2:5060>;expires=600`,
    ]);
    const second = peer.last('REGISTER');
    expect([second.get('Call-ID'), second.get('CSeq'), second.all('Contact')]).toEqual([
      'kept',
      '9 REGISTER',
      ['<sip:alice@127.0.0.2:5060>', `<${earlier}>;expires=0`],
    ]);
  });

  test('423 raises the interval, and a 423 that asks no more ends it', async () => {
    const { peer, events } = await registering();
    await peer.answer('REGISTER', 423, ['Min-Expires: 7200']);
    expect(peer.last('REGISTER').get('Expires')).toBe('7200');
    await peer.answer('REGISTER', 423, ['Min-Expires: 7200']);
    expect(events).toEqual(['failed 423']);
  });

  test('a 503 to a refresh is retried while the binding lasts', async () => {
    const { peer, clock, events } = await registering();
    await peer.answer('REGISTER', 200);
    await clock.run(300_000);
    await peer.answer('REGISTER', 503, ['Retry-After: 20 (busy)']);
    await clock.run(20_000);
    expect([times(peer.all('REGISTER')), events]).toEqual([[0, 300_000, 320_000], ['granted']]);
  });

  test('a busy moment at each of many refreshes does not add up to a failure', async () => {
    const { peer, clock, events } = await registering();
    await peer.answer('REGISTER', 200);
    for (let refresh = 0; refresh < 4; refresh++) {
      await clock.run(300_000);
      await peer.answer('REGISTER', 503);
      await clock.run(15_000);
      await peer.answer('REGISTER', 200);
    }
    expect(events).toEqual(Array(5).fill('granted'));
  });

  test('an unanswered refresh fails it', async () => {
    const { peer, clock, events } = await registering();
    await peer.answer('REGISTER', 200);
    await clock.run(332_000);
    expect([events, clock.pending]).toEqual([['granted', 'failed 408'], 0]);
  });

  test('releases wait for the request under way, and share one REGISTER', async () => {
    const { peer, registration } = await registering();
    const done = vi.fn();
    registration.release(done);
    registration.release(done);
    await peer.answer('REGISTER', 200);
    expect(done).not.toHaveBeenCalled();
    await peer.answer('REGISTER', 200);
    registration.release(done);
    expect(peer.all('REGISTER').map((each) => each.get('Expires'))).toEqual(['600', '0']);
    expect(done).toHaveBeenCalledTimes(3);
  });

  test('Service-Route leads other requests, and never a REGISTER', async () => {
    const { peer, send, agent } = await registering();
    await peer.answer('REGISTER', 200, ['Service-Route: <sip:orig@core.example.org;lr>']);
    new Registration(agent, 600, () => ({}), leaseLog()).renew();
    await send();
    expect(peer.last('MESSAGE').all('Route')).toEqual([
      '<sip:127.0.0.1:5060;transport=udp;lr>',
      '<sip:orig@core.example.org;lr>',
    ]);
    expect(peer.last('REGISTER').all('Route')).toEqual([]);
  });
});

describe('publication', () => {
  const state = (text: string) => ({ uri: BOB, event: 'presence', seconds: 2 ** 32 - 1, ...sdp(text) });

  async function published() {
    const rig = await bench();
    const log = leaseLog();
    const publication = new Publication(rig.agent, state('one'), log);
    publication.renew();
    await rig.clock.run();
    await rig.peer.answer('PUBLISH', 200, ['SIP-ETag: a', 'Expires: 100']);
    const sent = () =>
      rig.peer.all('PUBLISH').map((each) => [each.get('SIP-If-Match'), each.get('Expires'), each.body]);
    return { ...rig, publication, sent, events: log.events };
  }

  test('is refreshed and changed with its whole state, and removed, each by the latest tag', async () => {
    const { peer, clock, publication, sent } = await published();
    await clock.run(50_000);
    publication.change(state('two'));
    await peer.answer('PUBLISH', 200, ['SIP-ETag: b']);
    publication.release();
    await peer.answer('PUBLISH', 200, ['SIP-ETag: c']);
    expect(sent()).toEqual([
      [undefined, '4294967295', 'one'],
      ['a', '4294967295', 'one'],
      ['b', '4294967295', 'two'],
      ['c', '0', ''],
    ]);
  });

  test('a refresh whose state is refused, as with an expired token, is repeated without it', async () => {
    const { peer, clock, sent, events } = await published();
    await clock.run(50_000);
    await peer.answer('PUBLISH', 403);
    await peer.answer('PUBLISH', 200, ['SIP-ETag: b']);
    expect([sent().at(-1), events]).toEqual([
      ['a', '4294967295', ''],
      ['granted', 'granted'],
    ]);
  });

  test('412 publishes afresh, but only once', async () => {
    const { peer, clock, sent, events } = await published();
    await clock.run(50_000);
    await peer.answer('PUBLISH', 412);
    expect(sent().at(-1)).toEqual([undefined, '4294967295', 'one']);
    await peer.answer('PUBLISH', 412);
    expect(events).toEqual(['granted', 'failed 412']);
  });
});
