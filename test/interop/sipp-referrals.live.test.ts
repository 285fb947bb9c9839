import { describe, expect, test } from 'vitest';
import { ALICE, BOB, CALL, CAROL, GROUP, MCPTT_INFO } from './sipp/dialects.ts';
import {
  draftReferral,
  entryHeaders,
  groupCallHeaders,
  infoOnly,
  leaving,
  pocLeaving,
  pocListReferral,
  pocReferral,
  publishedLeaving,
  publishedReferral,
  referTo,
  referToHeaders,
} from './sipp/referrals.ts';
import { servedBySipp } from './sipp/server.ts';
import { escaped, has, header, mark, noHeader } from './sipp/xml.ts';

const GROUP_CALL = { type: 'prearranged', targets: [GROUP] };

/** Follows a REFER with Connect, as the server does when someone has answered. */
async function connected({ sipp, alice }, { type, targets }, step = 'referred') {
  await sipp.reached(step);
  await sipp.connect({ type, caller: ALICE, group: targets[0] === GROUP ? GROUP : undefined });
  await sipp.until(() => alice.status.call?.state === 'active' && alice.status.call.identity);
  expect(alice.status.call).toMatchObject({ type, identity: CALL, carrier: 'pre-established' });
}

async function call(bench, start) {
  await bench.alice.call('call.start', start);
  await connected(bench, start);
}

async function leave({ sipp, alice }) {
  await alice.call('call.leave');
  await sipp.until(() => alice.status.call === null);
  expect(alice.status.preEstablished).toBe(true);
}

async function expectCallAndLeave(dialect, story, start, changes) {
  const bench = await servedBySipp(dialect, story, changes);
  await call(bench, start);
  await leave(bench);
  await bench.sipp.expectPass();
}

describe('MCPTT, as published (TS 24.379 10.1.1.2.2.1, 11.1.1.2.2.1, 6.2.4.2)', () => {
  const story = (...checks) => ({ referrals: [publishedReferral(checks), publishedLeaving] });
  const group = entryHeaders(GROUP);
  const user = entryHeaders(BOB);

  test.each(['prearranged', 'chat'])('a %s call is referred to and left from outside the dialog', (type) =>
    expectCallAndLeave('mcptt', story(groupCallHeaders(group, type), infoOnly(group)), {
      type,
      targets: [GROUP],
    }),
  );

  test('a press puts an implicit floor request beside the call details', async () => {
    const bench = await servedBySipp(
      'mcptt',
      story(
        groupCallHeaders(group, 'prearranged'),
        group.holds('Content-Type', 'multipart/mixed'),
        group.holds('body', 'Content-Type: application/sdp'),
        group.holds('body', `Content-Type: ${MCPTT_INFO}`),
        group.holds('body', 'mc_implicit_request'),
      ),
    );
    bench.alice.press();
    await connected(bench, GROUP_CALL);
    bench.alice.release();
    await leave(bench);
    await bench.sipp.expectPass();
  });

  test.each([
    ['an automatic answer', undefined, [user.is('Answer-Mode', 'Auto'), user.lacks('Priv-Answer-Mode')]],
    ['a manual answer', 'manual', [user.is('Answer-Mode', 'Manual'), user.lacks('Priv-Answer-Mode')]],
    ['a forced answer', 'override', [user.is('Priv-Answer-Mode', 'Auto'), user.lacks('Answer-Mode')]],
  ])('a private call asks for %s', (_, answer, checks) =>
    expectCallAndLeave(
      'mcptt',
      story(checks, infoOnly(user), user.holds('body', '<session-type>private</session-type>')),
      { type: 'private', targets: [BOB], answer },
    ),
  );
});

test('MCPTT, as drafted (10.1.1.3.1.2): the details are in Refer-To, inside the dialog', () => {
  const group = referToHeaders(GROUP);
  const steps = [
    draftReferral([
      groupCallHeaders(group, 'pre-arranged'),
      group.is('Content-Type', 'application/vnd.3gpp.mcptt-info'),
      header('Content-Length', '0'),
    ]),
    mark('referred'),
    draftReferral(leaving),
  ];
  return expectCallAndLeave('mcptt', { steps }, GROUP_CALL, { mcptt: { refer_form: 'draft' } });
});

describe.each(['poc2', 'poc1'])('%s (Control Plane 6.1.3.2.2, 6.1.3.2.3, 6.1.5.2)', (dialect) => {
  const toGroup = [pocReferral(dialect, referTo(`${GROUP};session=prearranged`)), mark('referred')];
  const story = (referral) => ({ steps: [referral, mark('referred'), pocLeaving] });

  test.each([
    ['1-1', { type: 'private', targets: [BOB] }, BOB],
    ['pre-arranged', GROUP_CALL, `${GROUP};session=prearranged`],
    ['chat', { type: 'chat', targets: [GROUP] }, `${GROUP};session=chat`],
  ])('a %s call is referred to and left', (_, start, target) =>
    expectCallAndLeave(dialect, story(pocReferral(dialect, [referTo(target), noHeader('Privacy')])), start),
  );

  test('an ad-hoc call lists its invitees, one of them hidden', () => {
    const entry = (uri, ...rest) => has(`<entry uri="${uri}"`, ...rest);
    const checks = [
      has('="urn:ietf:params:xml:ns:copycontrol"'),
      entry(BOB, / [a-z]+:copyControl="to" *\/>/),
      entry(CAROL, /[^>]*:copyControl="to"/),
      entry(CAROL, /[^>]*:anonymize="true"/),
    ];
    const start = { type: 'adhoc', targets: [BOB, CAROL], hidden: [CAROL] };
    return expectCallAndLeave(dialect, story(pocListReferral(dialect, checks)), start);
  });

  test('an anonymous override has Privacy on the REFER and the override inside Refer-To', () => {
    const user = referToHeaders(BOB);
    const checks = [
      header('Privacy', 'id'),
      user.is('Priv-Answer-Mode', 'Auto'),
      dialect === 'poc1' ? user.is('P-Alerting-Mode', 'MAO') : user.lacks('P-Alerting-Mode'),
    ];
    const start = { type: 'private', targets: [BOB], answer: 'override', anonymous: true };
    return expectCallAndLeave(dialect, story(pocReferral(dialect, checks)), start);
  });

  test('a call that was left is re-joined by its session identity', async () => {
    const rejoining = pocReferral(dialect, referTo(`${CALL};session=prearranged`), { cseq: 2 });
    const bench = await servedBySipp(dialect, {
      steps: [toGroup, pocLeaving, rejoining, mark('referred again'), pocLeaving],
    });
    await call(bench, GROUP_CALL);
    await leave(bench);
    await bench.alice.call('call.rejoin');
    await connected(bench, GROUP_CALL, 'referred again');
    await leave(bench);
    await bench.sipp.expectPass();
  });

  test('a user is added by a REFER to the session identity, and the result is taken from NOTIFY', async () => {
    const adding = pocReferral(dialect, referTo(CAROL), { uri: CALL, cseq: 2 });
    const bench = await servedBySipp(dialect, { steps: [toGroup, adding, mark('added'), pocLeaving] });
    await call(bench, GROUP_CALL);
    await bench.alice.call('call.invite', { targets: [CAROL] });
    await bench.sipp.reached('added');
    expect(bench.alice.told('call.invited')).toEqual([{ type: 'call.invited', targets: [CAROL] }]);
    await leave(bench);
    await bench.sipp.expectPass();
  });
});

test('poc2: insisting on a manual answer is an escaped header of Refer-To (6.1.3.2.2 step 10)', () => {
  const insisting = referTo(`${BOB}?Answer-Mode=Manual`, escaped(';'), /[Rr]equire/);
  const steps = [pocReferral('poc2', insisting), mark('referred'), pocLeaving];
  return expectCallAndLeave('poc2', { steps }, { type: 'private', targets: [BOB], answer: 'manual' });
});

test('SIPp fails a radio that refers to a chat group where a pre-arranged one is due', async () => {
  const steps = pocReferral('poc2', referTo(`${GROUP};session=prearranged`));
  const bench = await servedBySipp('poc2', { steps: [steps, mark('referred'), pocLeaving] });
  await call(bench, { type: 'chat', targets: [GROUP] });
  await leave(bench);
  expect(await bench.sipp.signOff()).toEqual({
    code: 1,
    complaints: expect.stringMatching(/Failed regexp match.*session=prearranged/s),
  });
});
