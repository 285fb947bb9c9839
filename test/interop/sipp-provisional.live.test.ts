// SIPp judges reliable provisional responses (RFC 3262) in both directions.
import { expect, test } from 'vitest';
import { invitation } from './sipp/invitations.ts';
import { servedBySipp } from './sipp/server.ts';

test.each(['mcptt', 'poc2'])(
  '%s: a session that is answered in a reliable 183, for localhost, is acknowledged by PRACK',
  async (dialect) => {
    const { sipp, alice } = await servedBySipp(dialect, { answersEarly: true });
    expect(alice.status.preEstablished).toBe(true);
    await sipp.expectPass();
  },
);

test('an INVITE that requires 100rel gets a reliable 180, whose PRACK is accepted', async () => {
  const call = invitation('mcptt', { headers: ['Answer-Mode: Manual', 'Require: 100rel'] });
  const steps = [call.offered, call.ringingReliably, call.accepted, call.acknowledged, call.hungUp];
  const { sipp, alice } = await servedBySipp('mcptt', { steps });
  await sipp.reached('ringing');
  await alice.call('call.answer');
  await sipp.reached('answered');
  expect(alice.status.call.state).toBe('active');
  await alice.call('call.leave');
  await sipp.until(() => alice.status.call === null);
  await sipp.expectPass();
});
