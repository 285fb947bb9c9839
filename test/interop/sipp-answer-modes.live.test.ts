import { describe, expect, test } from 'vitest';
import { DIALECTS } from '../support/station.ts';
import { BOB, CALL, GROUP } from './sipp/dialects.ts';
import { invitation, REPLACES } from './sipp/invitations.ts';
import { servedBySipp } from './sipp/server.ts';
import { release } from './sipp/session.ts';

const AUTO = 'Answer-Mode: Auto';
const MANUAL = 'Answer-Mode: Manual';
const OVERRIDE = 'Priv-Answer-Mode: Auto';

async function expectInCall({ sipp, alice }, carrier) {
  await sipp.until(() => alice.status.call?.state === 'active');
  expect(alice.status.call).toMatchObject({ direction: 'incoming', caller: { uri: BOB }, carrier });
}

/** Shows that it is the user who answers: the radio has rung, and still does. */
async function whenRinging({ sipp, alice }, method) {
  await sipp.reached('ringing');
  expect(alice.status.call).toMatchObject({ state: 'ringing', caller: { uri: BOB } });
  await alice.call(method);
}

async function expectHangUpToKeepSession(bench) {
  await bench.sipp.reached('answered');
  await expectInCall(bench, 'on-demand');
  await bench.alice.call('call.leave');
  await bench.sipp.until(() => bench.alice.status.call === null);
  expect(bench.alice.status.preEstablished).toBe(true);
  await bench.sipp.expectPass();
}

describe('a new INVITE beside the pre-established session', () => {
  test.each([
    ['mcptt', 'auto', AUTO],
    ['poc2', 'auto', AUTO],
    ['poc1', 'auto', 'P-Alerting-Mode: Automatic'],
    ...DIALECTS.map((dialect) => [dialect, 'manual', OVERRIDE]),
    ['poc2', 'manual', 'P-Alerting-Mode: MAO'],
    ['poc1', 'manual', 'P-Alerting-Mode: MAO'],
  ])('%s, set to %s: "%s" is answered at once', async (dialect, answerMode, header) => {
    const { offered, accepted, acknowledged, hungUp } = invitation(dialect, { headers: header });
    const steps = [offered, accepted, acknowledged, hungUp];
    await expectHangUpToKeepSession(await servedBySipp(dialect, { answerMode, steps }));
  });

  test.each([
    ['mcptt', 'auto', MANUAL, 'private'],
    ['mcptt', 'manual', AUTO, 'private'],
    ['mcptt', 'manual', '', 'prearranged'],
    ['poc2', 'auto', MANUAL, 'private'],
    ['poc2', 'auto', 'Answer-Mode: Manual;Require', 'private'],
    ['poc2', 'manual', AUTO, 'private'],
    ['poc1', 'auto', 'P-Alerting-Mode: Manual', 'private'],
  ])(
    '%s, set to %s: "%s" on a %s call rings until the user answers',
    async (dialect, answerMode, header, type) => {
      const { offered, ringing, accepted, acknowledged, hungUp } = invitation(dialect, {
        headers: header,
        type,
      });
      const steps = [offered, ringing, accepted, acknowledged, hungUp];
      const bench = await servedBySipp(dialect, { answerMode, steps });
      await whenRinging(bench, 'call.answer');
      await expectHangUpToKeepSession(bench);
    },
  );
});

describe.each(DIALECTS)('%s', (dialect) => {
  test('Connect alone starts an automatically answered call, with no SIP', async () => {
    const bench = await servedBySipp(dialect);
    await bench.sipp.connect({ type: 'prearranged', caller: BOB, group: GROUP });
    await expectInCall(bench, 'pre-established');
    await bench.sipp.disconnect();
    await bench.sipp.expectPass();
  });

  test('a re-INVITE rings even when set to automatic, and Connect then names the call', async () => {
    const { offered, ringing, accepted, acknowledged } = invitation(dialect, { reinvite: true });
    const bench = await servedBySipp(dialect, { steps: [offered, ringing, accepted, acknowledged] });
    await whenRinging(bench, 'call.answer');
    await bench.sipp.reached('answered');
    await bench.sipp.connect({ type: 'private', caller: BOB });
    await expectInCall(bench, 'pre-established');
    expect(bench.alice.status.call.identity).toBe(CALL);
    expect(bench.alice.told('call.incoming')).toHaveLength(1);
    await bench.sipp.disconnect();
    await bench.sipp.expectPass();
  });

  test.each([
    ['a new INVITE', false],
    ['a re-INVITE', true],
  ])('declining %s gives 480 and keeps the session', async (_, reinvite) => {
    const { offered, ringing, declined } = invitation(dialect, { reinvite });
    const bench = await servedBySipp(dialect, { answerMode: 'manual', steps: [offered, ringing, declined] });
    await whenRinging(bench, 'call.decline');
    await bench.sipp.reached('told');
    expect(bench.alice.status).toMatchObject({ call: null, preEstablished: true });
    await bench.sipp.expectPass();
  });
});

test('mcptt: an INVITE that replaces the session is answered, and the session released (6.2.3.1.1)', async () => {
  const { offered, accepted, acknowledged, hungUp } = invitation('mcptt', { headers: [OVERRIDE, REPLACES] });
  // The radio's BYE follows its 200 at once, so the script takes it before sending the ACK.
  const steps = [offered, accepted, release, acknowledged];
  const bench = await servedBySipp('mcptt', { answerMode: 'manual', steps, ending: hungUp });
  await bench.sipp.reached('answered');
  await expectInCall(bench, 'on-demand');
  expect(bench.alice.status.preEstablished).toBe(false);
  await bench.sipp.expectPass();
});
