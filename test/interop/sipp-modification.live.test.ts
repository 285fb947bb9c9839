import { describe, expect, test } from 'vitest';
import { DIALECTS } from '../support/station.ts';
import { BOB, FORMS, focus, lacksCodec, offersCodec, payloadOf, SERVICE, SESSION } from './sipp/dialects.ts';
import { servedBySipp } from './sipp/server.ts';
import { inSession, PRE_ESTABLISHED, sessionHeaders } from './sipp/session.ts';
import { header, keep, lacks, line, maybe, receive, reply, request, response } from './sipp/xml.ts';

/** Control Plane 6.1.4.8 and 7.3.1.3; TS 24.379 8.3.1 */

/** Status names a codec only during a call, so the server starts one. */
async function codecInUse({ sipp, alice }) {
  await sipp.reached('told');
  await sipp.connect({ type: 'private', caller: BOB });
  await sipp.until(() => alice.status.call?.state === 'active');
  const { codec } = alice.status.call;
  await sipp.disconnect();
  return codec;
}

describe.each(DIALECTS)('%s', (dialect) => {
  const { codec, otherCodec, contact, media, sdp } = FORMS[dialect];
  const radioOffers = (method) =>
    receive(
      method,
      inSession,
      contact,
      media,
      header('Content-Type', 'application/sdp'),
      lacks('mcptt-info'),
      lacksCodec(codec),
      keep('payload', payloadOf(otherCodec)),
    );

  test.each([
    ['UPDATE', true],
    ['INVITE', false],
  ])('the radio changes codec by %s when allowing UPDATE is %s', async (method, allowsUpdate) => {
    const steps = [
      radioOffers(method),
      reply('200 OK', sessionHeaders(dialect), sdp(2, otherCodec, '[$payload]')),
      method === 'INVITE' && receive('ACK', inSession),
    ];
    const bench = await servedBySipp(dialect, { steps, allowsUpdate });
    await bench.alice.call('session.modify', { codecs: [otherCodec] });
    await bench.sipp.until(() => bench.alice.told('session.modified').length > 0);
    expect(bench.alice.told('session.modified')).toMatchObject([{ by: 'radio' }]);
    expect(await codecInUse(bench)).toBe(otherCodec);
    await bench.sipp.expectPass();
  });

  test('the old codec stays after a 488', async () => {
    const steps = [radioOffers('UPDATE'), reply('488 Not Acceptable Here')];
    const bench = await servedBySipp(dialect, { steps });
    await bench.alice.call('session.modify', { codecs: [otherCodec] });
    await bench.sipp.until(() => bench.alice.told('session.unmodified').length > 0);
    expect(bench.alice.told('session.unmodified')).toMatchObject([{ refusal: { status: 488 } }]);
    expect(await codecInUse(bench)).toBe(codec);
    await bench.sipp.expectPass();
  });

  test.each(['UPDATE', 'INVITE'])('the server changes codec by %s, and nothing rings', async (method) => {
    const headers = [focus(dialect, SESSION), `P-Asserted-Identity: <${SERVICE}>`];
    const steps = [
      request(PRE_ESTABLISHED, method, 1, { headers, body: sdp(2, otherCodec, 110) }),
      maybe(100),
      response(
        200,
        contact,
        media,
        line(/m=audio [0-9]+ RTP\/AVP 110/),
        offersCodec(otherCodec),
        lacksCodec(codec),
      ),
      method === 'INVITE' && request(PRE_ESTABLISHED, 'ACK', 1),
    ];
    const bench = await servedBySipp(dialect, { steps });
    await bench.sipp.reached('told');
    expect(bench.alice.told('session.modified')).toMatchObject([{ by: 'server' }]);
    expect(bench.alice.told('call.incoming')).toEqual([]);
    expect(await codecInUse(bench)).toBe(otherCodec);
    await bench.sipp.expectPass();
  });
});
