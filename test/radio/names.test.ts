import { describe, expect, test } from 'vitest';
import { parseRadioConfig } from '../../src/config/radio-config.ts';
import { Names } from '../../src/radio/names.ts';
import { Replay } from '../../src/radio/replay.ts';
import { Targets } from '../../src/radio/targets.ts';
import { DIALECTS, FIRE_1, FIRE_2, radioToml, uriOf } from '../support/station.ts';
import { world } from '../support/world.ts';

const CHIEF = { name: 'Chief Müller', uri: uriOf('bob') };
const withChief = { contact: [CHIEF] };

describe('names', () => {
  test.each(DIALECTS)('%s names the talker, the caller, the group, members and replays', async (dialect) => {
    const { radio, clock } = await world({ dialect });
    const [alice, bob] = [await radio('alice', withChief), await radio('bob')];
    bob.press();
    await clock.run(1000);
    const call = { group: { uri: FIRE_1, name: 'Fire 1' }, caller: CHIEF };
    expect(alice.told('status').at(-1)).toMatchObject({ talker: CHIEF, call });
    expect(alice.told('call.started')).toMatchObject([{ call }]);
    expect(bob.status.call.group.name).toBe('Fire 1');
    bob.release();
    const asked = alice.call('call.members');
    await clock.run(1500);
    expect((await asked).members).toContainEqual({ ...CHIEF, status: 'connected' });
    expect((await alice.call('replay.list')).bursts).toMatchObject([{ talker: CHIEF }]);
  });

  test('an emergency alert names its user and its channel', async () => {
    const { radio, clock } = await world();
    const [alice, bob] = [await radio('alice', withChief), await radio('bob')];
    await bob.call('emergency.start');
    await clock.run(1000);
    const alert = { from: CHIEF, group: FIRE_1, groupName: 'Fire 1' };
    expect(alice.status.alerts).toMatchObject([alert]);
    expect(alice.told('emergency.alert')).toMatchObject([alert]);
  });

  test('a message and a personal alert name their sender', async () => {
    const { radio, clock } = await world({ dialect: 'poc2' });
    const alice = await radio('alice', { ...withChief, poc: { discrete_media: true } });
    const bob = await radio('bob', { poc: { discrete_media: true } });
    await bob.call('alert.send', { target: 'alice' });
    await bob.call('message.send', { target: 'alice', text: 'Hello' });
    await clock.run(500);
    expect([...alice.told('alert.received'), ...alice.told('message.received')]).toMatchObject([
      { from: CHIEF },
      { from: CHIEF },
    ]);
  });

  test('a name from the list of members serves an MCPTT talker in a later call', async () => {
    const { radios, clock, say } = await world({
      lab: { user: [{ uri: uriOf('alice') }, { uri: uriOf('bob'), name: 'Bob Ek' }] },
    });
    const [alice, bob] = await radios('alice', 'bob');
    await say(alice);
    const asked = alice.call('call.members');
    await clock.run(500);
    await asked;
    await clock.until(() => !alice.status.call && !bob.status.call);
    bob.press();
    await clock.until(() => alice.status.talker);
    expect(alice.status.talker).toEqual({ uri: uriOf('bob'), name: 'Bob Ek' });
  });

  test('a contact who calls anonymously is named nowhere, even just after talking openly', async () => {
    const { radio, clock, say } = await world({ dialect: 'poc2' });
    const [alice, bob] = [await radio('alice', withChief), await radio('bob')];
    await bob.call('call.start', { type: 'private', targets: ['alice'] });
    await clock.run(1000);
    await say(bob);
    await bob.call('call.leave');
    await clock.run(1000);
    alice.events.length = 0;
    await bob.call('call.start', { type: 'private', targets: ['alice'], anonymous: true });
    await clock.run(1000);
    await say(bob);
    const asked = alice.call('call.members');
    await clock.run(500);
    const { bursts } = await alice.call('replay.list');
    expect(bursts.map(({ talker }) => talker)).toEqual([null, CHIEF]);
    expect(JSON.stringify([alice.events, await asked])).not.toMatch(/bob|chief/i);
  });

  test("one anonymous user's nickname is not given to the next", () => {
    const names = new Names([]);
    for (const uri of ['sip:anonymous@anonymous.invalid', 'sip:anonymous2@Anonymous.invalid']) {
      names.party({ uri, name: 'Fox' });
      expect(names.party({ uri })).toEqual({ uri });
    }
  });

  test('the last 1,000 names are remembered, under any spelling of the address', () => {
    const names = new Names([]);
    for (let at = 0; at <= 1000; at++) names.party({ uri: uriOf(`u${at}`), name: `User ${at}` });
    expect(names.party({ uri: uriOf('u0') }).name).toBeUndefined();
    expect(names.party({ uri: 'sip:%751@EXAMPLE.org;user=ip' }).name).toBe('User 1');
  });

  test('two contacts cannot share a name', () => {
    const contact = [CHIEF, { name: 'chief  müller', uri: uriOf('carol') }];
    expect(() => parseRadioConfig(radioToml('alice', 'sip:x', { contact }), 'radio.toml')).toThrow(
      /contact\[1\]\.name is that of an earlier contact/,
    );
  });
});

describe('targets', () => {
  const targets = new Targets([CHIEF], [{ name: 'Fire 2', uri: FIRE_2 }], ['tel:+15550100', uriOf('alice')]);

  test.each([
    ['u1002', uriOf('u1002')],
    [' u1002 ', uriOf('u1002')],
    ['sip:u1002', uriOf('u1002')],
    ['anna.berg', uriOf('anna.berg')],
    ['1002', uriOf('1002')],
    ['u1002@other.example', 'sip:u1002@other.example'],
    ['<sip:u1002@example.org>', uriOf('u1002')],
    ['sip:ptt.example.org', 'sip:ptt.example.org'],
    ['tel:+15550101', 'tel:+15550101'],
    ['chief mu\u0308ller', CHIEF.uri],
  ])('%j is %s', (typed, uri) => expect(targets.user(typed, 'target')).toBe(uri));

  test.each([
    'u1002@',
    'u1002?Subject=x',
    'u1002;method=BYE',
    'a\r\nb',
    'Fire 2',
    'Иван',
    ' ',
    'u'.repeat(300),
  ])('%j is refused as a user', (typed) =>
    expect(() => targets.user(typed, 'target')).toThrow(/^target is not an address or a contact/),
  );

  test('a misspelt contact is suggested', () => {
    expect(() => targets.user('Chief Muller', 'target')).toThrow('Did you mean "Chief Müller"?');
  });

  test('every method that takes a target takes a short one', async () => {
    const { radio, radios, clock } = await world({ dialect: 'poc2' });
    const alice = await radio('alice', withChief);
    const [bob, carol, dave] = await radios('bob', 'carol', 'dave');
    await alice.call('call.start', { type: 'adhoc', targets: [CHIEF.name, 'carol'], hidden: ['carol'] });
    await clock.run(1000);
    await alice.call('call.invite', { targets: ['dave'] });
    await clock.run(1000);
    expect([bob, carol, dave].map(({ status }) => status.call?.state)).toEqual([
      'active',
      'active',
      'active',
    ]);
    await dave.call('channel.select', { name: 'Fire 2' });
    await dave.call('call.leave');
    await alice.call('call.start', { type: 'prearranged', targets: ['fire 2'] });
    await clock.run(1000);
    expect(alice.status.call.group).toMatchObject({ uri: FIRE_2 });
    expect(await alice.call('contact.list')).toEqual({ contacts: [CHIEF] });
  });

  test("an emergency call reaches a user in the MCPTT ID's domain", async () => {
    const { radio, clock } = await world();
    const [alice, bob] = [await radio('alice'), await radio('bob')];
    await alice.call('emergency.start', { target: 'bob' });
    await clock.run(1000);
    expect(bob.status.call).toMatchObject({ type: 'private', priority: 'emergency' });
    const other = await radio('carol', { account: { mcptt_id: 'sip:c@mcptt.example.org' } }, { wait: false });
    expect(other.radio.targets.user('u1002', 'target')).toBe('sip:u1002@mcptt.example.org');
  });
});

describe.each(DIALECTS)('a declined %s call', (dialect) => {
  test.each([true, false])('is told as declined (pre-established: %s)', async (pre_established) => {
    const { radio, clock } = await world({ dialect });
    const account = { pre_established, answer_mode: 'manual' };
    const [alice, bob] = [await radio('alice', { account, ...withChief }), await radio('bob', { account })];
    await alice.call('call.start', { type: 'private', targets: ['bob'] });
    await clock.run(500);
    // On a pre-established session, MCPTT gives only the caller's ID.
    if (!pre_established) expect(bob.status.call.caller.name).toMatch(/alice/i);
    expect(alice.status.call.peer).toEqual(CHIEF);
    await bob.call('call.decline');
    await clock.run(500);
    expect(alice.told('call.failed')).toMatchObject([{ refusal: { reason: 'declined' } }]);
  });
});

test('the status shows a replay until it ends or live speech cuts it short', async () => {
  const { radios, clock, say } = await world();
  const [alice, bob] = await radios('alice', 'bob');
  const replaying = () => alice.told('status').at(-1).replaying;
  await say(bob);
  await alice.call('replay.play');
  await clock.run(500);
  expect(replaying()).toMatchObject({ id: 1, talker: { uri: uriOf('bob') } });
  await clock.run(3000);
  expect(replaying()).toBeNull();
  await alice.call('replay.play');
  bob.press();
  await clock.run(300);
  expect(replaying()).toBeNull();
});

test("a hidden talker's burst takes the name of neither the talker before nor the one after", () => {
  const replay = new Replay({ wall: () => 0 }, 10);
  let was = { floor: 'idle', talker: null };
  const floor = (floor, talker = null) => {
    replay.follow({ floor, talker }, was);
    was = { floor, talker };
  };
  const speech = () => replay.record(new Int16Array(320));
  // One who is announced and says nothing, then a hidden one whose last words outlast the floor.
  floor('listening', CHIEF);
  floor('idle');
  floor('listening');
  speech();
  floor('idle');
  floor('listening', CHIEF);
  replay.burstEnded();
  speech();
  replay.burstEnded();
  // Speech may also come just before its talker's name.
  floor('idle');
  floor('listening');
  speech();
  floor('listening', CHIEF);
  replay.burstEnded();
  expect(replay.recordings.map(({ talker }) => talker)).toEqual([CHIEF, CHIEF, null]);
});
