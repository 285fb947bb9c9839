import { describe, expect, test } from 'vitest';
import { FIRE_1, uriOf } from '../support/station.ts';
import { expectHeard, world } from '../support/world.ts';

const toBob = { type: 'private', targets: [uriOf('bob')] };
const toGroup = { type: 'prearranged', targets: [FIRE_1] };
const users = (alice = {}, bob = {}) => ({
  user: [{ uri: uriOf('alice'), ...alice }, { uri: uriOf('bob'), ...bob }, { uri: uriOf('carol') }],
});
const group = (rules) => ({ group: [{ uri: FIRE_1, ...rules }] });
const picture = { ...toBob, items: [{ type: 'image/png', base64: 'AAAAAAAA' }] };

// What is refused, the lab's file, the call, and what the caller is told in MCPTT and in PoC.
const RULES = [
  ['congestion', { limits: { calls: 0 } }, toGroup, ['congested', 500], ['congested', 503]],
  [
    'no right to group calls',
    users({ calls: ['private'] }),
    toGroup,
    ['not-authorised', 403, 109],
    ['not-authorised', 403, 121],
  ],
  [
    'no right to private calls',
    users({ calls: [] }),
    toBob,
    ['not-authorised', 403, 107],
    ['not-authorised', 403, 121],
  ],
  [
    'too many calls',
    { limits: { calls_per_user: 0 } },
    toGroup,
    ['too-many-sessions', 486, 105],
    ['too-many-sessions', 486, 104],
  ],
  [
    'too many group calls',
    { limits: { group_calls_per_user: 0 } },
    toGroup,
    ['too-many-group-calls', 486, 103],
    ['too-many-sessions', 486, 104],
  ],
  [
    'an unknown group',
    { group: [{ uri: uriOf('other') }] },
    toGroup,
    ['not-found', 404, 113],
    ['not-found', 404],
  ],
  [
    'a disabled group',
    group({ disabled: true }),
    toGroup,
    ['group-disabled', 403, 115],
    ['not-authorised', 403, 121],
  ],
  [
    'a stranger to the group',
    group({ members: [uriOf('bob')] }),
    toGroup,
    ['not-a-member', 403, 116],
    ['not-authorised', 403, 121],
  ],
  [
    'the wrong type of group',
    group({ type: 'chat' }),
    toGroup,
    ['wrong-group-type', 404, 118],
    ['wrong-group-type', 404, 100],
  ],
  [
    'an unknown callee',
    users(),
    { ...toBob, targets: [uriOf('nobody')] },
    ['not-found', 404],
    ['not-found', 404],
  ],
  [
    'a callee with no settings',
    users(),
    { ...toBob, targets: [uriOf('carol')] },
    ['unavailable', 480, 146],
    ['unavailable', 480],
  ],
  [
    'a blocked caller',
    users({}, { blocked: [uriOf('alice')] }),
    toBob,
    ['caller-refused', 403, 159],
    ['not-authorised', 403, 121],
  ],
  [
    'anonymity',
    users({}, { anonymous_callers: false }),
    { ...toBob, anonymous: true },
    undefined,
    ['anonymity-refused', 433],
  ],
  [
    'media of a forbidden type',
    { limits: { media_types: ['text/*'] } },
    picture,
    undefined,
    ['content-unsupported', 415],
  ],
  ['too much media', { limits: { media_bytes: 5 } }, picture, undefined, ['content-too-large', 413]],
  ['a PoC Box', {}, { ...toBob, pocBox: 'only' }, undefined, ['unavailable', 480]],
  [
    'Dispatch by a fleet member',
    { ...users(), ...group({ dispatch: true }) },
    { ...toGroup, dispatch: true },
    undefined,
    ['not-a-dispatcher', 403, 113],
  ],
  [
    'Dispatch in a plain group',
    group({}),
    { ...toGroup, dispatch: true },
    undefined,
    ['not-authorised', 403, 121],
  ],
  [
    'a dispatcher whose radio is none',
    { ...users({}, { dispatcher: true }), ...group({ dispatch: true }) },
    toGroup,
    undefined,
    ['not-a-dispatcher', 480, 117],
  ],
];

const told = ({ refusal: { reason, status, warning } }) => [reason, status, warning?.code].filter(Boolean);

describe.each([true, false])('pre-established %s', (pre_established) => {
  const cases = RULES.flatMap(([name, lab, call, mcptt, poc]) => [
    ...(mcptt ? [{ dialect: 'mcptt', name, lab, call, expected: mcptt }] : []),
    { dialect: 'poc2', name, lab, call, expected: poc },
  ]);

  test.each(cases)('$dialect refuses $name', async ({ dialect, lab, call, expected }) => {
    const { radio, clock } = await world({ dialect, lab });
    // A radio whose channel is refused never says that it is ready.
    const changes = { account: { pre_established }, poc: { media_limit: 100 } };
    const [alice, bob] = [
      await radio('alice', changes, { wait: false }),
      await radio('bob', {}, { wait: false }),
    ];
    await clock.run(500);
    await alice.call('call.start', call);
    await clock.run(3000);
    expect(alice.told('call.failed').map(told)).toEqual([expected]);
    expect([alice.status.preEstablished, alice.status.call, bob.status.call]).toEqual([
      pre_established,
      null,
      null,
    ]);
  });
});

test.each([
  [{ qoe: [] }, { qoe: 'premium' }, ['qoe-not-authorised', 403, 115]],
  [
    { resource_priority: 'ets.3' },
    { qoe: 'government', resource_priority: 'ets.2' },
    ['qoe-not-authorised', 403, 115],
  ],
  [{}, { qoe: 'government', resource_priority: 'dsn.flash' }, ['unknown-priority', 417]],
])('a session is refused for a user with %o who asks for %o', async (rights, poc, expected) => {
  const { radio } = await world({ dialect: 'poc2', lab: users(rights) });
  expect((await radio('alice', { poc })).told('session.failed').map(told)).toEqual([expected]);
});

test('a full call turns the next one away', async () => {
  const { radios, radio, say } = await world({ lab: group({ max_participants: 2 }) });
  const [alice] = await radios('alice', 'bob');
  await say(alice);
  const carol = await radio('carol');
  await say(carol);
  expect(carol.told('call.failed').map(told)).toEqual([['too-many-participants', 486, 122]]);
});

test('a call that is over cannot be re-joined', async () => {
  const { radios, say, clock } = await world();
  const [alice] = await radios('alice', 'bob');
  await say(alice);
  await alice.call('call.leave');
  await clock.run(100);
  await alice.call('call.rejoin');
  await clock.run(100);
  expect(alice.told('call.failed').map(told)).toEqual([['call-over', 404, 137]]);
});

test('an unlisted user, a missing token and too many affiliations are each refused', async () => {
  const { radio, clock } = await world({
    lab: { ...users({ token: 'let-me-in' }), limits: { affiliations: 0 } },
  });
  const [alice, dave] = [await radio('alice', {}, { wait: false }), await radio('dave', {}, { wait: false })];
  const bob = await radio('bob', {}, { wait: false });
  await clock.run(2000);
  expect(alice.told('service.failed').map(told)).toEqual([['service-authorisation', 403, 101]]);
  expect(dave.told('service.failed').map(told)).toEqual([['unknown-to-server', 404, 141]]);
  expect(bob.told('affiliation.refused').map(told)).toEqual([['too-many-affiliations', 486, 102]]);
});

test.each(['mcptt', 'poc2'])('%s: a listen-only user is denied the floor', async (dialect) => {
  const { radios, say } = await world({ dialect, lab: users({}, { listen_only: true }) });
  const [alice, bob] = await radios('alice', 'bob');
  await say(alice);
  await say(bob);
  expect(bob.told('floor.denied')).toMatchObject([{ cause: 'listen-only' }]);
  expect(alice.speaker.heard).toHaveLength(0);
});

test('an access rule makes an automatic radio ring for one caller', async () => {
  const { radios, clock } = await world({
    dialect: 'poc2',
    lab: users({}, { always_ring: [uriOf('alice')] }),
  });
  const [alice, bob] = await radios('alice', 'bob');
  await alice.call('call.start', toBob);
  await clock.run(300);
  expect(bob.status.call?.state).toBe('ringing');
});

test.each([true, false])(
  'with unconfirmed = %s, a slow automatic answer loses no speech',
  async (unconfirmed) => {
    const { radio, say, net, clock } = await world({ dialect: 'poc2', lab: { unconfirmed } });
    const [alice, bob] = [await radio('alice'), await radio('bob')];
    net.fate = ({ from }) => (from.address === bob.address ? [900] : undefined);
    await say(alice);
    await clock.run(2000);
    expect(alice.told('floor.granted')[0].accessMs > 900).toBe(!unconfirmed);
    expect(alice.told('status').some(({ call }) => call?.confirmed === false)).toBe(unconfirmed);
    expect(alice.status.call?.confirmed).toBe(true);
    expectHeard(bob.speaker.heard, alice.microphone.pcm);
  },
);
