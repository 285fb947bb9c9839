// Field faults and RFC 5626, against the scripted server.
import { describe, expect, test } from 'vitest';
import { bench, DIALECTS, PRIVATE, starting } from './bench.ts';

describe.each(DIALECTS)('%s', (dialect) => {
  test('a refresh that crosses a re-INVITE leaves the session fit for a call', async () => {
    const b = await bench(
      dialect,
      { account: { session_seconds: 90 } },
      { allow: 'Allow: INVITE, ACK, BYE, REFER' },
    );
    await b.clock.until(() => b.session.all('INVITE').length === 2, 90_000);
    expect((await b.modify('INVITE', { port: 5100 })).kind).toBe('491');
    await b.server.reply('INVITE', 491);
    expect((await b.modify('INVITE', { port: 5100 })).kind).toBe('200');
    await b.clock.run(4000);
    if (b.session.all('INVITE').length === 3)
      await b.server.reply('INVITE', 200, [], b.sdp({ version: 2, port: 5100 }));
    await b.refer();
    expect([b.count('session.failed'), b.status.preEstablished]).toEqual([0, true]);
  });

  test.each([481, 408])(
    '422 is retried with Min-SE, and %i to a refresh makes a new session',
    async (status) => {
      const b = await starting(dialect);
      await b.server.reply('INVITE', 422, ['Min-SE: 3600']);
      expect(b.server.last('INVITE').get('Session-Expires')).toMatch(/^3600/);
      await b.establish({ headers: ['Session-Expires: 3600;refresher=uac', 'Require: timer'] });
      const { callId } = b.session;
      await b.clock.until(() => b.session.all('UPDATE').length > 0, 1_900_000);
      await b.server.reply('UPDATE', status);
      await b.clock.run(1500);
      await b.establish();
      expect([b.session.callId === callId, b.status.preEstablished]).toEqual([false, true]);
    },
  );

  test('a 2xx to REFER is no success: 486 by NOTIFY is busy, and silence is a time-out', async () => {
    const b = await bench(dialect, { mcptt: { refer_form: 'draft' } });
    const refer = await b.refer(PRIVATE);
    await b.server.reply(refer, 202);
    await b.session.notify(refer, 486);
    await b.server.reply(await b.refer(PRIVATE), 202);
    await b.clock.run(35_000);
    expect(b.radio.told('call.failed').map(({ refusal }) => refusal.reason)).toEqual(['busy', 'no-answer']);
    expect(b.count('call.started')).toBe(0);
  });
});

describe('RFC 5626', () => {
  async function registeringAgain(answer) {
    const b = await bench('mcptt');
    b.server.obliging.REGISTER = answer;
    b.net.announce('127.0.0.2', 'resume');
    await b.clock.run(200);
    return b;
  }

  test('4.2, 4.3, 4.4.1: a registrar that keeps flows gets ";ob", and keep-alives within its Flow-Timer', async () => {
    const b = await registeringAgain(() => ['Expires: 3600', 'Require: outbound', 'Flow-Timer: 5']);
    expect(b.server.last('REGISTER').text).toMatch(
      /\+sip.instance="[^"]+";reg-id=1.*Supported: outbound, path/s,
    );
    expect(b.server.last('INVITE').get('Contact')).toContain(';ob>');
    const before = b.server.all('PUBLISH').length;
    await b.clock.run(20_000);
    expect(b.server.all('PUBLISH').length - before).toBeGreaterThanOrEqual(4);
  });

  test('4.2.1: after 439 the radio registers without it', async () => {
    const b = await registeringAgain(undefined);
    await b.server.reply('REGISTER', 439);
    expect(b.server.last('REGISTER').text).not.toMatch(/reg-id|outbound/);
    await b.server.reply('REGISTER', 200, ['Expires: 3600']);
    await b.clock.run(200);
    await b.establish();
    expect([b.status.service, b.count('service.failed')]).toEqual(['ready', 0]);
  });
});
