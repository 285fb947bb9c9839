import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { recordField } from '../../src/field-log/recorder/record.ts';
import { newDisk, operated, webOf } from '../support/operator.ts';
import { FIRE_1, FIRE_2, uriOf } from '../support/station.ts';
import { haveVectors, vector } from '../support/vectors.ts';
import { expectHeard, LAB, world } from '../support/world.ts';

const EMS = uriOf('ems');
const GROUPS = [
  { uri: FIRE_1, name: 'Fire 1' },
  { uri: FIRE_2, name: 'Fire 2' },
];
const [INITIAL, PROFILE, SERVICE, GROUP] = [/ue-init/, /user-profile/, /service-config/, /byGroupID/];

const users = (alice = {}) =>
  ['alice', 'bob'].map((name) => ({
    uri: uriOf(name),
    name: `Crew ${name}`,
    password: 'secret',
    ...(name === 'alice' && alice),
  }));

async function network(tables = {}) {
  const w = await world({ lab: { operator: {}, user: users(), group: GROUPS, ...tables } });
  return { w, web: webOf(w) };
}

const sent = (w, radio, start) => w.sipFrom(radio.address, start).at(-1);

test('the documents give the names of the user, the contacts and the talker', async () => {
  const { w } = await network();
  const alice = await operated(w, 'alice');
  expect(alice.status.user).toEqual({ uri: uriOf('alice'), name: 'Crew alice' });
  expect(await alice.call('contact.list')).toEqual({ contacts: [{ name: 'Crew bob', uri: uriOf('bob') }] });
  const bob = await operated(w, 'bob');
  await alice.call('call.start', { type: 'private', targets: ['crew BOB'] });
  await w.clock.run(1000);
  expect(bob.status.call).toMatchObject({ state: 'active', peer: { name: 'Crew alice' } });
  expect(w.sipFrom(alice.address, 'PUBLISH')[0]).toContain('<user-profile-index>1<');
});

test.each([
  ['a notification', {}, 200],
  ['polling', { notify: false }, 5000],
])('a change arrives by %s, and what would break a call waits for its end', async (_, operator, ms) => {
  const { w } = await network({ operator });
  const alice = await operated(w, 'alice', {
    operator: { poll_seconds: operator.notify === false ? 4 : 300 },
  });
  const bob = await operated(w, 'bob');
  expect(alice.status.operator.notified).toBe(operator.notify ?? true);
  alice.press();
  await w.clock.run(100);
  w.changeLab({
    group: [
      { uri: EMS, name: 'Medics' },
      { uri: FIRE_1, name: 'Attack' },
    ],
  });
  await w.clock.run(ms);
  expect(alice.status).toMatchObject({ channels: ['Medics', 'Attack'], channel: 'Attack', floor: 'talking' });
  expect(alice.told('operator.updated')).toContainEqual({
    type: 'operator.updated',
    document: 'group',
    group: FIRE_1,
  });
  await w.clock.run(3000);
  expectHeard(bob.speaker.heard, alice.microphone.pcm);
  expect(alice.told('call.ended')).toEqual([]);
});

test('a channel that is taken away stays until its call has ended', async () => {
  const { w, web } = await network();
  const alice = await operated(w, 'alice');
  await operated(w, 'bob');
  alice.press();
  web.rewrite(PROFILE, /(<MCPTTGroupInfo>)<entry>.*?<\/entry>/s, '$1');
  await alice.call('operator.refresh');
  await w.clock.run(2000);
  expect(alice.status).toMatchObject({ channel: 'Fire 1', channels: ['Fire 2', 'Fire 1'], floor: 'talking' });
  alice.release();
  await alice.call('call.leave');
  await w.clock.run(2000);
  expect(alice.status).toMatchObject({ service: 'ready', channel: 'Fire 2', channels: ['Fire 2'] });
});

test.each([
  ['renamed', [{ ...GROUPS[0], name: 'Attack' }, GROUPS[1]]],
  ['taken away', [{ uri: EMS }, GROUPS[1]]],
])('a call to another group goes on when the selected channel is %s', async (_, group) => {
  const { w } = await network();
  const alice = await operated(w, 'alice');
  await (await operated(w, 'bob')).call('channel.select', { name: 'Fire 2' });
  await w.clock.run(500);
  await alice.call('call.start', { type: 'prearranged', targets: ['Fire 2'] });
  await w.clock.run(500);
  w.changeLab({ group });
  await w.clock.run(3000);
  expect(alice.told('operator.updated')).not.toEqual([]);
  expect(alice.status.call).toMatchObject({ state: 'active', group: { uri: FIRE_2 } });
});

test('a radio starts from its stored documents with the web side dead, as fast as one with no operator', async () => {
  const { w } = await network();
  const first = await operated(w, 'alice');
  await first.call('channel.select', { name: 'Fire 2' });
  await (await operated(w, 'bob')).call('channel.select', { name: 'Fire 2' });
  w.lab.operator.close();
  const timeToReady = async (radio) => {
    const from = w.clock.now();
    await w.clock.until(() => radio.status.service === 'ready');
    return w.clock.now() - from;
  };
  const alice = await first.restart(undefined, { wait: false });
  expect(alice.status).toMatchObject({ channel: 'Fire 2', operator: { documents: 'stored' } });
  const warm = await timeToReady(alice);
  const plain = await world();
  const bob = await plain.radio('bob', {}, { wait: false });
  await plain.clock.until(() => bob.status.service === 'ready');
  expect(warm).toBeLessThanOrEqual(plain.clock.now());
  await alice.call('emergency.start');
  await w.clock.run(10_000);
  expect(alice.status).toMatchObject({
    service: 'ready',
    problem: null,
    distress: { alert: 'received', call: 'granted' },
  });
  expect(alice.status.operator.problem).toMatchObject({ step: 'documents', cause: 'unreachable' });
});

test('after a restart, documents are asked for by their tags', async () => {
  const { w, web } = await network();
  const first = await operated(w, 'alice');
  web.requests.length = 0;
  const alice = await first.restart();
  await w.clock.run(2000);
  expect(web.requests.map(({ headers }) => 'if-none-match' in headers)).toEqual(Array(6).fill(true));
  expect(alice.status.operator.documents).toBe('current');
  expect(alice.told('operator.updated')).toEqual([]);
});

test.each(['sign-in.json', 'documents.json'])('a damaged %s is made anew', async (name) => {
  const { w } = await network();
  const first = await operated(w, 'alice');
  const disk = { ...newDisk(), texts: { ...first.disk.texts } };
  disk.texts[name] = disk.texts[name].replace(/Fire 1|"lifetimeMs"/, 'Fira 1');
  expect((await first.restart(undefined, { disk })).status.channels).toEqual(['Fire 1', 'Fire 2']);
});

test.each([
  ['is cut short', { status: 200, body: '<mcptt-user-profile><Common>' }, 'invalid'],
  ['is a web page', { status: 200, body: '<html>Pay for Wi-Fi</html>' }, 'invalid'],
  ['is another document', { status: 200, body: '<group><list-service/></group>' }, 'invalid'],
  ['is too large', { status: 200, body: ' '.repeat(5 << 20) }, 'invalid'],
  ['is gone', { status: 404 }, 'not-found'],
  ['is forbidden', { status: 403 }, 'forbidden'],
  [
    'has moved to another site',
    { status: 307, headers: { Location: 'https://127.0.0.77/' } },
    'configuration',
  ],
])('a profile that %s leaves the last good one in force', async (_, response, cause) => {
  const { w, web } = await network();
  const alice = await operated(w, 'alice');
  let strangers = 0;
  const elsewhere = await w.net
    .host('127.0.0.77')
    .network.listen({ address: '127.0.0.77', port: 443 }, () => strangers++, undefined, {});
  web.answer = ({ path }) => (PROFILE.test(path) ? response : undefined);
  await alice.call('operator.refresh');
  await w.clock.run(3000);
  elsewhere.close();
  expect(alice.status).toMatchObject({
    service: 'ready',
    channels: ['Fire 1', 'Fire 2'],
    operator: { problem: { cause } },
  });
  expect(strangers).toBe(0);
});

test('a profile under another name is found, and of several the pre-selected one counts', async () => {
  const { w, web } = await network();
  const profile = (request, own) =>
    own({ ...request, path: request.path.replace(/[^/]*$/, 'mcptt-user-profile-1.xml') });
  web.answer = (request, own) => {
    if (!PROFILE.test(request.path)) return undefined;
    const { body, ...response } = profile(request, own);
    if (request.path.includes('bob'))
      return request.path.endsWith('/index') ? { ...response, body } : { status: 404 };
    const second = String(body)
      .replace('user-profile-index="1"', 'user-profile-index="2"')
      .replace(/(<MCPTTGroupInfo>)<entry>.*?<\/entry>/s, '$1');
    return {
      status: 200,
      body: request.path.endsWith('-2.xml')
        ? second
        : String(body).replace(/<Pre-selected-indication ?\/>/, ''),
    };
  };
  expect((await operated(w, 'bob')).status.channels).toEqual(['Fire 1', 'Fire 2']);
  const alice = await operated(w, 'alice');
  expect(alice.status.channels).toEqual(['Fire 2']);
  expect(w.sipFrom(alice.address, 'PUBLISH')[0]).toContain('<user-profile-index>2<');
});

test('a disabled profile takes the radio out of service, but for an emergency, until it is enabled', async () => {
  const { w, web } = await network();
  const alice = await operated(w, 'alice', { operator: { poll_seconds: 10 } });
  web.rewrite(PROFILE, '<Status>true', '<Status>false');
  await alice.call('operator.refresh');
  await w.clock.run(3000);
  const disabled = { service: 'offline', problem: { reason: 'profile-disabled' } };
  expect(alice.status).toMatchObject(disabled);
  expect(sent(w, alice, 'REGISTER')).toMatch(/expires[:=] ?0\b/i);
  await expect(alice.call('ptt.press')).rejects.toThrow(/disabled/);
  await alice.call('emergency.start');
  await w.clock.run(2000);
  expect(alice.status.distress).toMatchObject({ alert: 'received' });
  await alice.call('emergency.cancel');
  await w.clock.run(4000);
  expect(alice.status).toMatchObject({ ...disabled, distress: null });
  web.rewrites.length = 0;
  await w.clock.until(() => alice.status.service === 'ready', 11_000);
});

test('an emergency goes to the dedicated group with the priority of the operator, and no missing right holds it back', async () => {
  const { w, web } = await network({
    user: users({ emergency_group: EMS }),
    group: [...GROUPS, { uri: EMS, name: 'Medics' }],
    operator: { emergency_resource_priority: 'mcptt.0' },
  });
  web.rewrite(PROFILE, /(<allow-[\w-]+>)true/g, '$1false');
  web.rewrite(GROUP, /(<gi:allow-[\w-]+>)true/g, '$1false');
  const alice = await operated(w, 'alice');
  expect(alice.status.operator.rights).toEqual([]);
  await expect(alice.call('call.start', { type: 'private', targets: ['bob'] })).rejects.toThrow(
    /does not allow/,
  );
  await alice.call('emergency.start');
  await w.clock.run(1000);
  expect(sent(w, alice, 'MESSAGE')).toContain(EMS);
  expect(sent(w, alice, 'REFER')).toMatch(
    /ems.*Resource-Priority[:=] ?mcptt\.0|Resource-Priority: mcptt\.0.*ems/s,
  );
  expect(alice.status.channel).toBe('Fire 1');
});

test('an emergency that is raised before any group is known goes out as soon as one is', async () => {
  const { w } = await network();
  w.lab.operator.close();
  const alice = await operated(w, 'alice', {}, { wait: false });
  await alice.call('emergency.start');
  await w.clock.run(20_000);
  expect(alice.status).toMatchObject({
    emergency: true,
    service: 'offline',
    problem: { reason: 'documents' },
  });
  await w.lab.operator.listen({});
  await w.clock.until(() => alice.status.distress?.alert === 'received');
  expect(sent(w, alice, 'MESSAGE')).toContain(FIRE_1);
  expect(w.sipFrom(alice.address).join()).not.toContain('unknown.invalid');
});

test('an emergency whose group is taken away moves to one that is left', async () => {
  const { w } = await network();
  const alice = await operated(w, 'alice');
  await alice.call('emergency.start');
  await w.clock.run(1000);
  w.changeLab({ group: [GROUPS[1]] });
  const bob = await operated(w, 'bob');
  await w.clock.run(10_000);
  expect(bob.status.alerts).toMatchObject([{ from: { uri: uriOf('alice') }, group: FIRE_2 }]);
});

test('a user with no group at all calls the private recipient of the profile in an emergency', async () => {
  const { w, web } = await network({ group: [{ uri: FIRE_1, members: [uriOf('bob')] }] });
  const recipient = `<MCPTTPrivateRecipient><entry><uri-entry>${uriOf('bob')}</uri-entry></entry></MCPTTPrivateRecipient>`;
  web.rewrite(PROFILE, '</PrivateCall>', `<EmergencyCall>${recipient}</EmergencyCall>$&`);
  const alice = await operated(w, 'alice');
  const bob = await operated(w, 'bob');
  await alice.call('emergency.start');
  await w.clock.run(1000);
  expect(bob.status.call).toMatchObject({ type: 'private', priority: 'emergency' });
});

test('a server that stops answering in the middle of a document is given up, and tried again', async () => {
  const { w } = await network();
  const host = w.net.host('127.0.0.78');
  let asked = 0;
  const stall = (connection) => {
    connection.onData = () =>
      ++asked && connection.write(Buffer.from('HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\n<a'));
  };
  const listener = await host.network.listen({ address: '127.0.0.78', port: 443 }, stall, undefined, {});
  const alice = await operated(
    w,
    'alice',
    { operator: { initial_configuration: 'https://127.0.0.78/' } },
    { wait: false },
  );
  await w.clock.run(20_000);
  listener.close();
  expect(alice.status).toMatchObject({ service: 'offline', operator: { problem: { cause: 'timeout' } } });
  expect(asked).toBe(2);
});

test('the initial configuration may be given as text, and tokens do not follow it to another operator', async () => {
  const { w, web } = await network();
  const text = String(w.lab.operator.answer({ method: 'GET', path: '/ue-init.xml', headers: {} }).body);
  const first = await operated(w, 'alice', { operator: { initial_configuration: text } });
  expect([first.status.channel, web.to(INITIAL).length]).toEqual(['Fire 1', 1]);
  const elsewhere = { initial_configuration: text.replaceAll(':8443', ':8444') };
  const alice = await first.restart({ operator: elsewhere }, { wait: false });
  await w.clock.run(100);
  expect(Object.values(alice.disk.texts).join()).not.toMatch(/accessToken|Fire 1/);
});

test('a radio with an account of its own works without the web side, and its call outlasts the first sign-in', async () => {
  const { w } = await network({ operator: { sign_in: 'optional' } });
  w.lab.operator.close();
  const own = {
    account: { uri: uriOf('alice'), service_uri: uriOf('ptt') },
    channel: [{ name: 'Ours', group: FIRE_2 }],
  };
  const alice = await operated(w, 'alice', own);
  await w.radio('bob', { channel: own.channel });
  alice.press();
  await w.lab.operator.listen({});
  await w.clock.run(10_000);
  expect(alice.status).toMatchObject({
    floor: 'talking',
    channels: ['Ours', 'Fire 1'],
    operator: { signIn: 'signed-in' },
  });
});

test('without the right to call anyone, a private call goes only to a contact', async () => {
  const { w, web } = await network();
  web.rewrite(PROFILE, /(to-any-user|force-auto-answer)>true/g, '$1>false');
  const alice = await operated(w, 'alice');
  const call = (params) => alice.call('call.start', { type: 'private', ...params });
  await expect(call({ targets: ['carol'] })).rejects.toThrow(/anyone but the contacts/);
  await expect(call({ targets: ['bob'], answer: 'override' })).rejects.toMatchObject({
    data: { reason: 'override-not-allowed' },
  });
  await expect(call({ targets: ['bob'] })).resolves.toEqual({ omitted: [] });
});

test.each(['protect-media', 'protect-floor-control-signalling'])(
  'no word leaves in clear on a group with %s',
  async (flag) => {
    const { w, web } = await network();
    const alice = await operated(w, 'alice', { emergency: { hot_microphone_seconds: 5 } });
    await operated(w, 'bob');
    alice.press();
    await w.clock.run(500);
    web.rewrite(GROUP, `${flag}>false`, `${flag}>true`);
    await alice.call('operator.refresh');
    await w.clock.run(200);
    const spoken = w.speechFrom(alice.address).length;
    expect(spoken).toBeGreaterThan(0);
    expect(alice.status).toMatchObject({
      service: 'connecting',
      problem: { reason: 'protection-required' },
      unheard: [{ channel: 'Fire 1' }],
    });
    alice.release();
    await expect(alice.call('ptt.press')).rejects.toMatchObject({ data: { reason: 'protection-required' } });
    await alice.call('emergency.start');
    await w.clock.run(3000);
    expect(alice.status.distress.alert).toBe('received');
    expect(w.speechFrom(alice.address)).toHaveLength(spoken);
  },
);

test.each([
  [INITIAL, 'confidentiality-protection-enabled'],
  [SERVICE, 'integrity-protection'],
])('a radio does not register where %s demands %s', async (path, flag) => {
  const { w, web } = await network();
  web.rewrite(path, `${flag}>false`, `${flag}>true`);
  const alice = await operated(w, 'alice', {}, { wait: false });
  await w.clock.run(10_000);
  expect(alice.status).toMatchObject({ service: 'offline', problem: { reason: 'protection-required' } });
  expect(w.sipFrom(alice.address)).toEqual([]);
});

test('a chat group is joined, a regrouped one is called by its temporary ID, and equal names are told apart', async () => {
  const { w, web } = await network({
    group: [{ uri: FIRE_1, name: 'Fire', type: 'chat' }, { uri: FIRE_2, name: 'fire' }, { uri: EMS }],
  });
  web.rewrite(/fire2/, '</list-service>', `<gi:on-network-regrouped temporary-MCPTT-group-ID="${EMS}"/>$&`);
  const alice = await operated(w, 'alice');
  await w.clock.run(500);
  expect(alice.status).toMatchObject({
    channels: ['Fire', 'fire (2)', 'ems'],
    call: { type: 'chat', state: 'active' },
  });
  await alice.call('channel.select', { name: 'fire (2)' });
  await w.clock.run(1000);
  expect(alice.status.affiliations).toEqual([{ group: EMS, status: 'affiliated' }]);
});

test('implicit affiliations stay in every PUBLISH, and scanning keeps within the limit of the profile', async () => {
  const { w, web } = await network({
    user: users({ affiliated: [EMS] }),
    group: [...GROUPS, { uri: EMS, name: 'Medics' }],
  });
  web.rewrite(PROFILE, /(<MaxAffiliationsN2>)\d+/, '$12');
  const channel = [
    { name: 'One', group: FIRE_1 },
    { name: 'Two', group: FIRE_2, scan: true },
  ];
  const alice = await operated(w, 'alice', { channel });
  const published = () =>
    w.sipFrom(alice.address, 'PUBLISH').filter((text) => text.includes('Event: presence'));
  expect(published()[0]).toContain('<mcptt-client-id');
  expect(alice.status.unheard).toMatchObject([{ channel: 'Two', reason: 'too-many-affiliations' }]);
  await alice.call('settings.set', { scan: false });
  await alice.call('channel.select', { name: 'Two' });
  await w.clock.run(1000);
  expect(published().map((text) => [EMS, FIRE_1, FIRE_2].filter((group) => text.includes(group)))).toEqual([
    [EMS, FIRE_1],
    [EMS, FIRE_2],
  ]);
});

test.each([
  ['the operator gives', {}, 7, 90, 'mcpttp.0'],
  [
    'the configuration lowers',
    { floor: { priority: 2, talk_limit_seconds: 20 }, mcptt: { resource_priority: 'mcpttp.1' } },
    2,
    20,
    'mcpttp.1',
  ],
  ['the configuration cannot raise', { floor: { priority: 90, talk_limit_seconds: 600 } }, 7, 90, 'mcpttp.0'],
])('%s the floor priority and the talk limit', async (_, own, priority, limitSeconds, resourcePriority) => {
  const { w, web } = await network({
    user: users({ priority: 7, resource_priority: 'mcpttp.1' }),
    limits: { talk_seconds: 300 },
  });
  web.rewrite(SERVICE, 'PT300S', 'PT1M30S');
  const alice = await operated(w, 'alice', own);
  await operated(w, 'bob');
  alice.press();
  await w.clock.run(500);
  expect(w.sipFrom(alice.address, 'INVITE')[0]).toContain(`mc_priority=${priority}`);
  expect(sent(w, alice, 'REFER')).toContain(resourcePriority);
  expect(alice.told('floor.granted')).toMatchObject([{ limitSeconds }]);
});

test("a floor request is repeated by the operator's T101", async () => {
  const { w, web } = await network();
  web.rewrite(INITIAL, '<T101>1', '<T101>2');
  const alice = await operated(w, 'alice');
  await operated(w, 'bob');
  await w.say(alice);
  w.net.unreachable.add(LAB);
  const from = w.clock.now();
  alice.press();
  await w.clock.run(4500);
  w.net.unreachable.clear();
  const requests = w.net.packets.filter(
    ({ at, from: { address }, data }) =>
      at >= from && address === alice.address && data.includes('MCPT') && (data[0] & 15) === 0,
  );
  expect(requests.map(({ at }) => at - from)).toEqual([0, 2000, 4000]);
});

test('a thousand groups load without holding up the selected one, and a dead server is not asked for each', async () => {
  const group = Array.from({ length: 1000 }, (_, at) => ({ uri: uriOf(`g${at}`), name: `Group ${at}` }));
  const { w, web } = await network({ group: [group[0], group[999]] });
  const entries = group.map(({ uri }) => `<entry><uri-entry>${uri}</uri-entry></entry>`).join('');
  web.rewrite(PROFILE, /(<MCPTTGroupInfo>).*(<\/MCPTTGroupInfo>)/s, `$1${entries}$2`);
  const serve = ({ path }) => {
    const [, at] = /byGroupID.*:g(\d+)/.exec(path) ?? [];
    const about = `<display-name>Group ${at}</display-name><invite-members>true</invite-members>`;
    return at && { status: 200, body: `<group><list-service>${about}</list-service></group>` };
  };
  web.answer = serve;
  const alice = await operated(w, 'alice');
  expect(alice.status).toMatchObject({ channel: 'Group 0', operator: { documents: 'loading' } });
  expect(web.to(GROUP).length).toBeLessThan(50);
  await alice.call('channel.select', { name: 'g999' });
  await w.clock.run(100);
  expect(alice.status).toMatchObject({ service: 'ready', channel: 'Group 999' });
  web.answer = () => ({ status: 503 });
  const asked = web.requests.length;
  await w.clock.run(10_000);
  expect(web.requests.length - asked).toBeLessThan(30);
  web.answer = serve;
  await w.clock.until(() => alice.status.operator.documents === 'current');
  expect(alice.status.channels).toEqual(group.map(({ name }) => name));
});

test('of a large group the radio reads its own entry, and one too large is fetched without its members', async () => {
  const { w, web } = await network({ user: users({ priority: 7 }) });
  const crowd = Array.from({ length: 600 }, (_, at) => `<entry uri="${uriOf(`u${at}`)}"/>`).join('');
  web.rewrite(/fire1/, '<list>', `<list>${crowd}`);
  web.rewrite(PROFILE, 'Fire 2', 'Unnamed');
  web.answer = ({ path, method }) =>
    /fire2/.test(path) && method === 'GET' ? { status: 200, body: ' '.repeat(5 << 20) } : undefined;
  const alice = await operated(w, 'alice');
  await w.clock.run(3000);
  expect(w.sipFrom(alice.address, 'INVITE')[0]).toContain('mc_priority=7');
  expect(alice.status.channels).toEqual(['Fire 1', 'Fire 2']);
});

test("documents go through the operator's proxy, and the sign-in does not", async () => {
  const { w, web } = await network();
  const tunnels = [];
  const refuse = (connection) => {
    connection.onData = (data) =>
      tunnels.push(String(data)) && connection.write(Buffer.from('HTTP/1.1 403 No\r\n\r\n'));
  };
  const proxy = await w.net.host('127.0.0.79').network.listen({ address: '127.0.0.79', port: 3128 }, refuse);
  web.rewrite(
    INITIAL,
    /<http-proxy ?\/>|<http-proxy><\/http-proxy>/,
    '<http-proxy>http://127.0.0.79:3128</http-proxy>',
  );
  const alice = await operated(w, 'alice', {}, { wait: false });
  await w.clock.run(2000);
  proxy.close();
  expect(alice.status).toMatchObject({
    problem: { message: expect.stringMatching(/proxy .* 403/) },
    operator: { signIn: 'signed-in' },
  });
  expect(tunnels[0]).toMatch(/^CONNECT 127.0.0.1:8443 /);
  expect([tunnels.join().includes('Bearer'), web.to(PROFILE)]).toEqual([false, []]);
});

test('the field log gives a disabled profile as the cause of an outage', async () => {
  const { w } = await network();
  const alice = await operated(w, 'alice', { operator: { poll_seconds: 5 } }, { wait: false });
  const entries = [];
  recordField(alice.radio, w.clock, (entry) => entries.push(entry));
  for (const disabled of [false, true, false]) {
    w.changeLab({ user: users({ disabled }) });
    await w.clock.run(10_000);
  }
  expect(entries.filter(({ outcome }) => outcome === 'restored')).toMatchObject([
    { cause: 'profile-disabled' },
  ]);
});

test.skipIf(!haveVectors)(
  "another server's documents give a radio its names, contacts and priorities",
  async () => {
    const [first, second] = ['g002', 'g005'].map((name) => `sip:${name}@ptt.example.org`);
    const { w, web } = await network({ group: [{ uri: first }, { uri: second }] });
    const samples = [
      [PROFILE, 'user_profile'],
      [SERVICE, 'service_config'],
      [/g005/, 'group_g102_mcptt_only'],
    ];
    web.answer = ({ path }) => {
      const [, name] = samples.find(([pattern]) => pattern.test(path)) ?? [];
      return name && { status: 200, body: readFileSync(vector('operator/cims', `${name}.xml`), 'utf8') };
    };
    const alice = await operated(w, 'alice');
    await w.clock.run(100);
    expect(alice.status).toMatchObject({ user: { name: '테스트002' }, channels: ['음성그룹2', '음성 전용'] });
    expect(alice.radio.targets.contacts).toEqual([{ name: '테스트001', uri: 'tel:+82500000001' }]);
    await alice.call('channel.select', { name: '음성 전용' });
    await alice.call('emergency.start');
    await w.clock.run(1000);
    expect(sent(w, alice, 'MESSAGE')).toContain(first);
    expect(w.sipFrom(alice.address).join()).toContain('mcpttp.14');
  },
);

const CHAT = [{ uri: FIRE_1, name: 'Fire 1', type: 'chat' }];

test('a pre-arranged group whose document does not say so is taken for one when the server does', async () => {
  const { w, web } = await network({ group: [{ ...CHAT[0], type: 'prearranged' }] });
  web.rewrite(GROUP, /<([\w:]*on-network-invite-members)>.*?<\/\1>/, '');
  const alice = await operated(w, 'alice', {}, { wait: false });
  const bob = await operated(w, 'bob', {}, { wait: false });
  await w.clock.run(2000);
  expect(alice.told('call.failed')).toMatchObject([{ refusal: { reason: 'wrong-group-type' } }]);
  await w.say(alice);
  expectHeard(bob.speaker.heard, alice.microphone.pcm);
});

test.each([
  ['its document is missing', 404],
  ['the server of its document is down', 503],
])('an emergency in a chat group gets through when %s', async (_, status) => {
  const { w, web } = await network({ group: CHAT });
  web.answer = ({ path }) => (GROUP.test(path) ? { status } : undefined);
  const alice = await operated(w, 'alice');
  await alice.call('emergency.start');
  await w.clock.run(1000);
  expect(alice.status.call).toMatchObject({ type: 'chat', state: 'active', priority: 'emergency' });
});
