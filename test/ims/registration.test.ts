import { createHash, createHmac } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { parseRadioConfig } from '../../src/config/radio-config.ts';
import { Milenage, subscriberKey } from '../../src/sim/milenage.ts';
import { operated } from '../support/operator.ts';
import { FIRE_1, radioToml, uriOf } from '../support/station.ts';
import { expectHeard, LAB, world } from '../support/world.ts';
import {
  FakeCard,
  fakeModem,
  IMSI,
  ISIM_IDENTITY,
  KEYS,
  lineTo,
  memoryStores,
  OP,
  readerOf,
  USIM_IDENTITY,
} from './card.ts';
import { header } from './p-cscf.ts';

const ALICE = uriOf('alice');

async function imsWorld(user = {}, dialect = 'mcptt') {
  const users = [
    { uri: ALICE, ...KEYS, ...user },
    { uri: uriOf('bob'), password: 'secret' },
  ];
  const w = await world({ dialect, lab: { user: users } });
  const stores = memoryStores();
  const alice = ({ sim = KEYS, account = {}, devices = {}, wait = true } = {}) =>
    w.radio(
      'alice',
      { sim, account: { password: undefined, ...account } },
      { wait, ims: { ...stores, ...devices } },
    );
  return { ...w, self: w, stores, alice };
}

const paramsOf = (text, name = 'Authorization') =>
  Object.fromEntries(
    [...header(text, name).matchAll(/(\w+)=(?:"([^"]*)"|([^, ]+))/g)].map(([, key, a, b]) => [key, a ?? b]),
  );

/** Rewrites the datagrams that the lab, or `sender`, sends. `change` gives the new text, or nothing to leave it. */
function rewrite({ net }, change, sender = LAB) {
  const inject = net.inject.bind(net);
  net.inject = (data, from, to) => {
    const text = from.address === sender && change(Buffer.from(data).toString('latin1'));
    inject(text ? Buffer.from(text, 'latin1') : data, from, to);
  };
}
const isGrant = (text) => text.startsWith('SIP/2.0 200') && /REGISTER/.test(header(text, 'CSeq'));
const adding = (line) => (text) => isGrant(text) && text.replace('\r\n', `\r\n${line}\r\n`);
const untilProblem = async ({ clock }, radio) => {
  await clock.until(() => radio.status.problem);
  return radio.status.problem;
};
async function expectsToBeHeard(w, talker) {
  const bob = await w.radio('bob');
  await w.say(talker);
  expectHeard(bob.speaker.heard, talker.microphone.pcm);
}

describe('with no SIM', () => {
  test('the first REGISTER has no Authorization, and nothing else of IMS is sent', async () => {
    const w = await world();
    const alice = await w.radio('alice');
    await w.clock.run(45_000);
    expect(header(w.sipFrom(alice.address)[0], 'Authorization')).toBeUndefined();
    expect(w.sipFrom(alice.address).join()).not.toMatch(/Event: reg\b|P-Access-Network-Info|Security-Client/);
    expect(w.sipFrom(alice.address, 'REGISTER').length).toBeGreaterThan(3);
  });

  test.each([
    ['<tel:+15550100>, <sip:bob@example.org>', 'bob'],
    ['<sip:bob@example.org>, "Alice" <sip:alice@EXAMPLE.org>', 'alice'],
    ['<sip:bob@example.org>, <sip:a!.*!@example.org>', 'alice'],
    ['<<', 'alice'],
  ])(
    'after P-Associated-URI: %s, requests are from %s, and REGISTER stays as it was',
    async (listed, user) => {
      const w = await world({ dialect: 'poc2', lab: { any_user: { password: undefined } } });
      rewrite(w, adding(`P-Associated-URI: ${listed}`));
      const alice = await w.radio('alice', {}, { wait: false });
      await w.clock.run(25_000);
      const [publish] = w.sipFrom(alice.address, 'PUBLISH');
      expect(publish).toMatch(`PUBLISH ${uriOf(user)} `);
      for (const name of ['From', 'To', 'P-Preferred-Identity'])
        expect(header(publish, name)).toContain(`<${uriOf(user)}>`);
      for (const name of ['From', 'To'])
        expect(header(w.sipFrom(alice.address, 'REGISTER').at(-1), name)).toContain(ALICE);
    },
  );

  test('a 305 sends the radio to its next server, and not to the Contact', async () => {
    const w = await world();
    const first = await w.net.host('127.0.0.99').network.bind({ address: '127.0.0.99', port: 5060 });
    first.onMessage = (data, from) => {
      const copied = String(data).match(/^(Via|From|To|Call-ID|CSeq): [^\r]*/gm);
      first.send(
        Buffer.from(['SIP/2.0 305 Use Proxy', ...copied, 'Contact: <sip:127.0.0.98>', '', ''].join('\r\n')),
        from,
      );
    };
    const alice = await w.radio('alice', {
      account: { proxy: 'sip:127.0.0.99', backup_proxy: `sip:${LAB}` },
    });
    first.close();
    expect(alice.told('service.failed').map(({ refusal }) => refusal.message)).toEqual([
      expect.stringContaining('another proxy'),
    ]);
    expect(w.net.packets.filter(({ to }) => to.address === '127.0.0.98')).toEqual([]);
  });

  test('a network that wants AKA is named as the fault', async () => {
    const w = await imsWorld();
    expect((await untilProblem(w, await w.radio('alice', {}, { wait: false }))).message).toContain(
      'Add [sim]',
    );
  });
});

describe('with a key', () => {
  test.each([
    ['AKAv1-MD5', 'md5'],
    ['AKAv2-MD5', 'md5'],
    ['AKAv2-SHA-256', 'sha256'],
  ])(
    '%s is answered as its RFC has it, after a first REGISTER that names the private identity',
    async (aka, hash) => {
      const w = await imsWorld({ aka, private_identity: 'a1@ims.example.org' });
      const alice = await w.alice({
        account: { username: 'a1@ims.example.org' },
        sim: { k: KEYS.k.toUpperCase(), op: `0x${OP}` },
      });
      const [first, second] = w.sipFrom(alice.address, 'REGISTER').map((text) => paramsOf(text));
      expect(first).toEqual({
        username: 'a1@ims.example.org',
        realm: 'example.org',
        uri: 'sip:example.org',
        nonce: '',
        response: '',
      });
      const { res, ck, ik } = new Milenage(
        subscriberKey(KEYS),
        Buffer.from(second.nonce, 'base64').subarray(0, 16),
      ).keys;
      const prf = createHmac(hash, Buffer.concat([res, ik, ck])).update('http-digest-akav2-password');
      const password = aka.includes('v1') ? res.toString('latin1') : prf.digest('base64');
      const h = (...parts) => createHash(hash).update(parts.join(':'), 'latin1').digest('hex');
      const { username, realm, nonce, nc, cnonce, uri } = second;
      expect(second.response).toBe(
        h(h(username, realm, password), nonce, nc, cnonce, 'auth', h('REGISTER', uri)),
      );
    },
  );

  test('a radio is heard, by way of the Service-Route, and says what it is on', async () => {
    const w = await imsWorld();
    const alice = await w.alice({ devices: { linkOf: () => 'wlan0' } });
    await expectsToBeHeard(w, alice);
    const routes = (method) =>
      w
        .sipFrom(alice.address, method)
        .at(-1)
        .match(/(?<=\r\nRoute: )[^\r]*/g);
    expect(routes('PUBLISH')).toEqual([`<sip:${LAB}:5060;transport=udp;lr>`, `<sip:orig@${LAB}:5060;lr>`]);
    expect(routes('REGISTER')).toBeNull();
    const told = (method) => header(w.sipFrom(alice.address, method)[0], 'P-Access-Network-Info');
    expect(['REGISTER', 'INVITE', 'ACK'].map(told)).toEqual(['IEEE-802.11', 'IEEE-802.11', undefined]);
  });

  test('a network that has lost count is resynchronised, and the radio is back in service', async () => {
    const w = await imsWorld();
    const alice = await w.alice();
    await w.restartLab();
    const before = w.sipFrom(alice.address, 'REGISTER').length;
    await w.clock.until(() => w.self.lab.subscriber(ALICE).affiliation.state);
    await w.clock.until(() => alice.status.service === 'ready');
    expect(
      w
        .sipFrom(alice.address, 'REGISTER')
        .slice(before)
        .filter((text) => paramsOf(text).auts),
    ).toHaveLength(1);
  });

  test('a challenge made with another key gets an empty response, and the key is named as the fault', async () => {
    const w = await imsWorld({ k: OP });
    const alice = await w.alice({ wait: false });
    expect(await untilProblem(w, alice)).toMatchObject({
      reason: 'credentials',
      message: expect.stringContaining('sim.k'),
    });
    const answer = paramsOf(w.sipFrom(alice.address, 'REGISTER')[1]);
    expect([answer.response, answer.auts, answer.nonce.length]).toEqual(['', undefined, 44]);
    expect(w.stores.texts.size).toBe(0);
  });

  test('a network that fails its challenge and then says 200 is not believed', async () => {
    const w = await imsWorld({ k: OP });
    rewrite(w, (text) => text.startsWith('SIP/2.0 403') && text.replace('403', '200'));
    const alice = await w.alice({ wait: false });
    expect((await untilProblem(w, alice)).message).toContain('sim.k');
    expect(w.sipFrom(alice.address, 'PUBLISH')).toEqual([]);
  });

  test('a challenge that cannot be read is named as the fault', async () => {
    const w = await imsWorld();
    rewrite(w, (text) => text.replace(/nonce="[^"]+"/, 'nonce="c2hvcnQ="'));
    expect((await untilProblem(w, await w.alice({ wait: false }))).message).toContain('cannot be read');
  });

  test('a refresh repeats the last nonce, and after a 500 starts afresh', async () => {
    const w = await imsWorld();
    const alice = await w.alice({ account: { register_seconds: 60 } });
    await w.clock.run(35_000);
    w.server.refuse({ status: 500, methods: ['REGISTER'] });
    await w.clock.run(35_000);
    const sent = w.sipFrom(alice.address, 'REGISTER').map((text) => paramsOf(text));
    expect(sent.map(({ nonce, nc }) => nonce && Number(nc))).toEqual(['', 1, 2, 3, '', 1]);
    expect(alice.told('service.failed')).toEqual([]);
  });
});

describe('with an operator', () => {
  test('a radio with a password names its private identity and follows the reg event', async () => {
    const w = await world({ lab: { operator: {} } });
    const alice = await operated(w, 'alice');
    expect(paramsOf(w.sipFrom(alice.address, 'REGISTER')[0])).toMatchObject({ username: 'alice', nonce: '' });
    w.lab.subscriber(ALICE).forget();
    await w.clock.run(1500);
    expect(w.lab.subscriber(ALICE).isAffiliated(FIRE_1)).toBe(true);
  });

  test("a user who signs in on a radio with another's card is heard as themselves", async () => {
    const user = [
      { uri: uriOf('radio7'), ...KEYS, private_identity: USIM_IDENTITY },
      { uri: ALICE },
      { uri: uriOf('bob') },
    ];
    const w = await world({ lab: { operator: {}, user } });
    const ims = { ...memoryStores(), openCard: readerOf(new FakeCard({ isim: 'none' })) };
    const alice = await operated(
      w,
      'alice',
      { sim: { source: 'pcsc' }, account: { password: undefined } },
      { ims },
    );
    const bob = await operated(w, 'bob');
    await w.say(alice);
    expectHeard(bob.speaker.heard, alice.microphone.pcm);
    expect(bob.told('status').map(({ talker }) => talker?.uri)).toContain(ALICE);
    expect(header(w.sipFrom(alice.address, 'PUBLISH')[0], 'From')).toContain(uriOf('radio7'));
  });
});

describe('the lab refuses', () => {
  test.each([
    ['a wrong response', /(?<=response=")[\da-f]{8}/, '00000000'],
    ['another private identity', /username="alice/, 'username="carol'],
    ['a forged AUTS', /, qop=auth/, ', auts="AAAAAAAAAAAAAAAAAAA=", qop=auth'],
  ])('%s, and the radio names the SIM', async (_, pattern, forged) => {
    const w = await imsWorld();
    rewrite(w, (text) => /nonce="[^"]/.test(text) && text.replace(pattern, forged), '127.0.0.2');
    expect(await untilProblem(w, await w.alice({ wait: false }))).toMatchObject({
      status: 403,
      message: expect.stringContaining("refused the SIM's answer"),
    });
  });

  test("a replayed REGISTER, and a request in the user's name from another address", async () => {
    const w = await imsWorld();
    const alice = await w.alice();
    const replay = async (text, address) => {
      const forged = text.replace('z9hG4bK', 'z9hG4bKx').replace(/tag=/, 'tag=x');
      w.net.inject(Buffer.from(forged), { address, port: 9 }, { address: LAB, port: 5060 });
      await w.clock.run(50);
      return w.sipFrom(LAB).at(-1).slice(8, 11);
    };
    expect(await replay(w.sipFrom(alice.address, 'REGISTER')[1], alice.address)).toBe('401');
    expect(await replay(w.sipFrom(alice.address, 'PUBLISH')[0], '127.0.0.77')).toBe('403');
  });
});

describe('the reg event', () => {
  test('takes the place of REGISTER at each keep-alive, and shows a registration that was lost in silence', async () => {
    const w = await imsWorld({ reauthenticate: true });
    const alice = await w.alice();
    await w.clock.run(300_000);
    expect(w.sipFrom(alice.address, 'REGISTER')).toHaveLength(2);
    w.server.forget('alice', 'registration');
    await w.clock.run(21_000);
    expect(w.lab.subscriber(ALICE).binding).toBeDefined();
    expect(alice.status.service).toBe('ready');
  });

  test('where it is refused and every REGISTER is challenged, keep-alives spare the SIM and still find an outage', async () => {
    const w = await imsWorld({ reauthenticate: true });
    rewrite(w, (text) => /\r\nEvent: reg\r/.test(text) && '\r\n\r\n');
    w.server.refuse({ status: 489, methods: ['SUBSCRIBE'] });
    const alice = await w.alice();
    await w.clock.run(300_000);
    expect(w.sipFrom(alice.address, 'REGISTER')).toHaveLength(4);
    expect(w.sipFrom(alice.address, 'OPTIONS').length).toBeGreaterThan(10);
    expect(alice.status.service).toBe('ready');
    w.net.unreachable.add(LAB);
    await w.clock.run(60_000);
    expect(alice.status.service).not.toBe('ready');
  });

  test.each(['deactivated', 'expired', 'unregistered'])(
    '"%s" has the radio register afresh at once',
    async (event) => {
      const w = await imsWorld();
      const alice = await w.alice();
      w.lab.subscriber(ALICE).forget(event);
      await w.clock.run(1500);
      expect(paramsOf(w.sipFrom(alice.address, 'REGISTER')[2]).nonce).toBe('');
      expect(w.lab.subscriber(ALICE).isAffiliated(FIRE_1)).toBe(true);
      await expectsToBeHeard(w, alice);
    },
  );

  test('"shortened" has it register again within the time left', async () => {
    const w = await imsWorld();
    const alice = await w.alice();
    const held = w.lab.subscriber(ALICE);
    held.bind(held.binding, 10, 'shortened');
    await w.clock.run(9000);
    expect(held.secondsBound).toBeGreaterThan(3000);
    expect(alice.told('service.failed')).toEqual([]);
  });

  test('"rejected" takes it out of service, and keeps it silent for ten minutes', async () => {
    const w = await imsWorld();
    const alice = await w.alice();
    w.lab.subscriber(ALICE).forget('rejected');
    await w.clock.run(590_000);
    expect(alice.status).toMatchObject({ service: 'offline', problem: { reason: 'not-authorised' } });
    expect(w.sipFrom(alice.address, 'REGISTER')).toHaveLength(2);
    await w.clock.run(30_000);
    expect(alice.status.service).toBe('ready');
  });

  test.each([
    [
      "another device's end",
      (text) =>
        text
          .replace('<uri>sip:alice@', '<uri>sip:other@')
          .replace('state="full"', 'state="partial"')
          .replace('expires="3600"', 'x="1234567"'),
    ],
    ['an old version', (text) => text.replace('version="2"', 'version="0"')],
    ['a broken body', (text) => text.replace('</reginfo>', '</regin>  ')],
  ])('%s changes nothing', async (_, spoil) => {
    const w = await imsWorld();
    const alice = await w.alice();
    const [watcher] = w.lab.subscriber(ALICE).registrationWatchers;
    watcher.changed('refreshed');
    await w.clock.run(100);
    rewrite(w, (text) => {
      const [head, body] = spoil(text).split('\r\n\r\n');
      return (
        text.startsWith('NOTIFY') && `${head.replace(/Length: \d+/, `Length: ${body.length}`)}\r\n\r\n${body}`
      );
    });
    watcher.changed('rejected');
    await w.clock.run(3000);
    expect(w.sipFrom(alice.address, 'REGISTER')).toHaveLength(2);
    expect(alice.status.service).toBe('ready');
  });
});

describe('with a card', () => {
  const FROM_CARD = { uri: undefined, mcptt_id: ALICE };

  test('an ISIM gives the identities and the domain', async () => {
    const w = await imsWorld({ private_identity: ISIM_IDENTITY });
    const card = new FakeCard();
    const alice = await w.alice({
      sim: { source: 'pcsc' },
      account: FROM_CARD,
      devices: { openCard: readerOf(card) },
    });
    await expectsToBeHeard(w, alice);
    expect(w.sipFrom(alice.address)[0]).toMatch(
      /^REGISTER sip:ims.example.org .*To: <sip:alice@example.org>.*realm="ims.example.org"/s,
    );
    expect(w.sipFrom(alice.address).join()).not.toContain('sip:unknown@');
    expect(card.challenges).toBe(1);
  });

  test.each([
    ['mcptt', FROM_CARD],
    ['poc2', {}],
  ])(
    "in %s, a USIM's barred identity is used for REGISTER alone, and the modem's cell is followed",
    async (dialect, account) => {
      const w = await imsWorld({ private_identity: USIM_IDENTITY }, dialect);
      const quirks = {};
      const openSerial = lineTo(fakeModem(new FakeCard({ isim: 'none' }), quirks));
      const alice = await w.alice({
        sim: { source: 'modem', device: '/dev/modem' },
        account,
        devices: { openSerial },
      });
      quirks.cell = '0000002';
      await w.clock.run(31_000);
      await expectsToBeHeard(w, alice);
      const requests = w.sipFrom(alice.address).filter((text) => /^(?!SIP|ACK)/.test(text));
      expect(requests.filter((text) => !text.startsWith('REGISTER')).join()).not.toContain(IMSI);
      for (const text of requests)
        expect(header(text, 'From')).toContain(text.startsWith('REGISTER') ? USIM_IDENTITY : ALICE);
      expect(
        [requests[1], requests.at(-1)].map((text) => header(text, 'P-Access-Network-Info').slice(-16)),
      ).toEqual(['001011A2B1A2D001', '001011A2B0000002']);
    },
  );

  test("the bearer's P-CSCF comes first, and account.proxy need not even resolve", async () => {
    const w = await imsWorld({ private_identity: ISIM_IDENTITY });
    const alice = await w.alice({
      sim: { source: 'modem', device: '/dev/modem', find_proxy: true },
      account: { proxy: 'sip:pcscf.invalid' },
      devices: { openSerial: lineTo(fakeModem(new FakeCard(), { proxy: LAB })) },
    });
    expect(alice.told('service.failed')).toEqual([]);
    expect(header(w.sipFrom(alice.address)[0], 'Expires')).toBe('600000');
  });

  test('a card that the network does not know can be changed for one that it does', async () => {
    const w = await imsWorld({ private_identity: ISIM_IDENTITY });
    let card = new FakeCard({ isim: 'none' });
    const devices = { openCard: () => readerOf(card)() };
    const alice = await w.alice({ sim: { source: 'pcsc' }, devices, wait: false });
    await untilProblem(w, alice);
    card = new FakeCard();
    await w.clock.run(70_000);
    expect(alice.status.service).toBe('ready');
  });

  test('a radio waits for its card, and then comes into service', async () => {
    const w = await imsWorld({ private_identity: ISIM_IDENTITY });
    let answer = () => '\r\n+CME ERROR: SIM not inserted\r\n';
    const devices = { openSerial: lineTo((line) => answer(line)) };
    const alice = await w.alice({ sim: { source: 'modem', device: '/dev/modem' }, devices, wait: false });
    expect((await untilProblem(w, alice)).message).toContain('has no SIM');
    answer = fakeModem(new FakeCard());
    await w.clock.until(() => alice.status.service === 'ready');
  });

  test('a challenge that the network repeats is put to the card once', async () => {
    const w = await imsWorld({ private_identity: ISIM_IDENTITY });
    const card = new FakeCard();
    let first: string | undefined;
    rewrite(w, (text) => {
      first ??= header(text, 'WWW-Authenticate');
      return text.replace(/(?<=WWW-Authenticate: )[^\r]*/, first);
    });
    w.server.refuse({ status: 500, methods: ['PUBLISH'], times: 4 });
    const alice = await w.alice({
      sim: { source: 'pcsc' },
      devices: { openCard: readerOf(card) },
      wait: false,
    });
    await w.clock.run(120_000);
    expect(
      w.sipFrom(alice.address, 'REGISTER').filter((text) => paramsOf(text).nonce === '').length,
    ).toBeGreaterThan(1);
    expect(card.challenges).toBe(1);
  });
});

test.each([
  [{ k: KEYS.k }, 'sim.opc is missing'],
  [{}, 'sim.k is missing'],
  [{ ...KEYS, op: OP }, 'cannot stand beside'],
  [{ ...KEYS, k: KEYS.k.slice(1) }, '32 hexadecimal digits'],
  [{ ...KEYS, source: 'pcsc' }, 'is not used with'],
  [{ source: 'modem' }, 'sim.device is missing'],
  [{ source: 'pcsc', pin: '12"\rAT' }, '4 to 8 digits'],
  [{ ...KEYS, access_network: 'x\r\nVia: y' }, 'is not a kind of access'],
  [{ ...KEYS, ipsec: 'required' }, 'TLS proxy'],
])('[sim] %j is refused with "%s", and no key is repeated', (sim, message) => {
  const read = () => parseRadioConfig(radioToml('alice', `sips:${LAB}`, { sim }), 'radio.toml');
  expect(read).toThrow(message);
  expect(read).not.toThrow(KEYS.k.slice(1));
});
