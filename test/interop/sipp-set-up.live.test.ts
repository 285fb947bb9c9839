import { describe, expect, test } from 'vitest';
import { DIALECTS } from '../support/station.ts';
import { GROUP } from './sipp/dialects.ts';
import { servedBySipp, startSipp } from './sipp/server.ts';

test.each(DIALECTS)('%s: a radio registers, publishes, pre-establishes and signs off', async (dialect) => {
  const { sipp, alice } = await servedBySipp(dialect);
  expect(alice.status).toMatchObject({
    preEstablished: true,
    affiliations: dialect === 'mcptt' ? [{ group: GROUP, status: 'affiliated' }] : [],
  });
  await sipp.expectPass();
});

describe('SIPp fails a radio that', () => {
  test('publishes another answer mode than the scenario expects', async () => {
    const { sipp } = await servedBySipp(
      'poc2',
      { answerMode: 'manual' },
      { account: { answer_mode: 'auto' } },
    );
    expect(await sipp.signOff()).toEqual({
      code: 1,
      complaints: expect.stringMatching(/Failed regexp match.*<answer-mode>manual/s),
    });
  });

  test('computes its digest from another password', async () => {
    const { sipp } = await startSipp('mcptt', {}, { account: { password: 'guess' } });
    expect(await sipp.verdict()).toEqual({
      code: 255,
      complaints: expect.stringContaining('The digest is wrong'),
    });
  });
});
