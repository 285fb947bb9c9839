import { describe, expect, test } from 'vitest';
import { silentLog } from '../../src/common/log.ts';
import { accessNetwork } from '../../src/ims/access-network.ts';
import { AtPort } from '../../src/sim/at-port.ts';
import { readCell, readResponse } from '../../src/sim/at-responses.ts';
import { cardOn } from '../../src/sim/card.ts';
import { Milenage, subscriberKey } from '../../src/sim/milenage.ts';
import { Modem } from '../../src/sim/modem.ts';
import { PinKeeper } from '../../src/sim/pin.ts';
import { SoftwareSim } from '../../src/sim/software-sim.ts';
import { Uicc } from '../../src/sim/uicc.ts';
import { SimulatedClock } from '../support/simulated-clock.ts';
import {
  FakeCard,
  fakeModem,
  ISIM_IDENTITY,
  KEYS,
  lineTo,
  MODEMS,
  memoryStores,
  OP,
  readerOf,
  USIM_IDENTITY,
} from './card.ts';

const KEY = subscriberKey(KEYS);
const RAND = Buffer.from('23553cbe9637a89d218ae64dae47bf35', 'hex');
const milenage = new Milenage(KEY, RAND);
const autn = (sqn) => milenage.autn(sqn, Buffer.from('b9b9', 'hex'));
const ACCEPTED = { outcome: 'accepted', ...milenage.keys };

const keeper = (pin, stores = memoryStores()) => new PinKeeper(pin, stores.simStore('pins'));
const inReader = (card, pin = keeper()) => new Uicc({ connect: () => readerOf(card)().then(cardOn) }, pin);
const behind = (answer, pin = keeper()) =>
  new Uicc(new Modem(new AtPort('/dev/modem', lineTo(answer), new SimulatedClock()), pin), pin);

test('Milenage gives test set 1 of TS 35.208, from OP as from OPc', () => {
  const { res, ck, ik } = milenage.keys;
  expect([res, ck, ik, autn(0xff9bb4d0b607)].map((bytes) => bytes.toString('hex'))).toEqual([
    'a54211d5e3ba50bf',
    'b40ba9a3c58b2a05bbf0d987b21bf8cb',
    'f769bcd751044604127672711c6d3441',
    '55f328b43577b9b94a9ffac354dfafb3',
  ]);
  expect(subscriberKey({ k: KEYS.k, op: OP })).toEqual(KEY);
});

describe('a key in a file', () => {
  const simOn = (store, key = KEY) => new SoftwareSim(key, store, silentLog);

  test('answers a challenge once, also across a restart, and then gives its highest number', async () => {
    const { simStore, texts } = memoryStores();
    expect(await simOn(simStore('sqn')).authenticate(RAND, autn(4096))).toEqual(ACCEPTED);
    const { auts } = await simOn(simStore('sqn')).authenticate(RAND, autn(4096));
    expect(auts.toString('hex')).toBe('451e8becb43b05c542fb178afb2d');
    expect(JSON.parse(texts.get('sqn')).version).toBe(1);
  });

  test('takes numbers out of order when their indices differ, and not when they are the same', async () => {
    const sim = simOn(memoryStores().simStore('sqn'));
    const results = await Promise.all([321, 66, 289, 322].map((sqn) => sim.authenticate(RAND, autn(sqn))));
    expect(results.map(({ outcome }) => outcome)).toEqual([
      'accepted',
      'accepted',
      'resynchronise',
      'accepted',
    ]);
  });

  test('gives no answer before the number is stored, and none if it cannot be', async () => {
    const order = [];
    const write = async () => {
      await new Promise(setImmediate);
      order.push('stored');
    };
    await simOn({ read: async () => {}, write }).authenticate(RAND, autn(32));
    expect(order).toEqual(['stored']);
    const full = { read: async () => {}, write: () => Promise.reject(new Error('full')) };
    await expect(simOn(full).authenticate(RAND, autn(32))).rejects.toThrow('full');
  });

  test('stores nothing for a forged challenge', async () => {
    const { simStore, texts } = memoryStores();
    const forged = autn(2 ** 47).fill(0, 15);
    expect(await simOn(simStore('sqn')).authenticate(RAND, forged)).toEqual({ outcome: 'bad-mac' });
    expect(texts.size).toBe(0);
  });

  test("starts anew with a damaged file or another key's, and leaves a later release's alone", async () => {
    const { simStore, texts } = memoryStores(new Map([['sqn', '{"version":1,"hi']]));
    expect(await simOn(simStore('sqn')).authenticate(RAND, autn(640))).toEqual(ACCEPTED);
    const other = subscriberKey({ k: OP, op: OP });
    const first = new Milenage(other, RAND).autn(32, Buffer.alloc(2));
    expect((await simOn(simStore('sqn'), other).authenticate(RAND, first)).outcome).toBe('accepted');
    texts.set('sqn', '{"version":2}');
    await expect(simOn(simStore('sqn')).identities()).rejects.toThrow('later release');
  });
});

const WAYS = [
  ['a reader', inReader],
  ...Object.entries(MODEMS).map(([name, quirks]) => [
    `a modem that ${name}`,
    (card, pin) => behind(fakeModem(card, quirks), pin),
  ]),
];

describe.each(WAYS)('a card in %s', (_, simOf) => {
  test("gives the ISIM's identities, all three outcomes of a challenge, and its channels back", async () => {
    const card = new FakeCard();
    const sim = simOf(card);
    expect(await sim.identities()).toEqual({
      application: 'ISIM',
      privateIdentity: ISIM_IDENTITY,
      publicIdentities: ['tel:+15550100', 'sip:alice@example.org', 'sip:second@example.org'],
      domain: 'ims.example.org',
      proxies: ['192.0.2.1', 'pcscf.example.org'],
    });
    const results = await Promise.all(
      [autn(64), autn(32), Buffer.alloc(16)].map((each) => sim.authenticate(RAND, each)),
    );
    expect(results).toEqual([
      ACCEPTED,
      { outcome: 'resynchronise', auts: milenage.auts(64) },
      { outcome: 'bad-mac' },
    ]);
    expect([...card.channels.keys()]).toEqual([0]);
  });

  test.each(['none', 'blank'])('derives them from the IMSI when the ISIM is %s', async (isim) => {
    const sim = simOf(new FakeCard({ isim }));
    expect(await sim.identities()).toMatchObject({
      privateIdentity: USIM_IDENTITY,
      publicIdentities: [`sip:${USIM_IDENTITY}`],
    });
    expect(await sim.authenticate(RAND, autn(32))).toEqual(ACCEPTED);
  });
});

test("a modem gives its bearers' P-CSCFs, in any of their forms", async () => {
  expect(await behind(fakeModem(new FakeCard())).proxies()).toEqual([
    '192.0.2.7',
    '2001:db8::1',
    '2001:db8::2',
  ]);
});

test('an MNC of three digits is kept whole', async () => {
  const card = new FakeCard({ isim: 'none', imsi: '310260123456789', mncDigits: 3 });
  expect((await inReader(card).identities()).domain).toBe('ims.mnc260.mcc310.3gppnetwork.org');
});

describe.each(WAYS.slice(0, 2))('the PIN of a card in %s', (_, simOf) => {
  test('is tried once if it is wrong, however often the radio starts, and a corrected one is tried', async () => {
    const card = new FakeCard({ pin: '4711' });
    const stores = memoryStores();
    for (let start = 0; start < 2; start++) {
      await expect(simOf(card, keeper('1234', stores)).identities()).rejects.toThrow('Correct sim.pin');
      // Someone unlocks the card in a phone.
      card.triesLeft = 3;
    }
    expect([...stores.texts.values()].join()).not.toContain('"1234"');
    expect((await simOf(card, keeper('4711', stores)).identities()).application).toBe('ISIM');
    expect(card.pinsTried).toEqual(['1234', '4711']);
  });

  test("is not given without one, on the card's last try, or to a blocked card", async () => {
    const card = new FakeCard({ pin: '4711' });
    await expect(simOf(card).identities()).rejects.toThrow('Give it in sim.pin');
    card.triesLeft = 1;
    await expect(simOf(card, keeper('4711')).identities()).rejects.toThrow('one try left');
    card.triesLeft = 0;
    await expect(simOf(card, keeper('4711')).identities()).rejects.toThrow('PUK');
    expect(card.pinsTried).toEqual([]);
  });
});

describe('the note of a PIN', () => {
  const powerCut = { serial: '1', triesLeft: 3, verify: () => Promise.reject(new Error('power cut')) };
  const lock = (triesLeft, serial = '1', taken = true) => ({ serial, triesLeft, verify: async () => taken });

  test('outlasts a power cut, after which the PIN is given only to a card that has refused nothing', async () => {
    const stores = memoryStores();
    await expect(keeper('1234', stores).unlock(powerCut)).rejects.toThrow('power cut');
    for (const triesLeft of [2, undefined])
      await expect(keeper('1234', stores).unlock(lock(triesLeft))).rejects.toThrow('did not say');
    await expect(keeper('1234', stores).unlock(lock(3))).resolves.toBeUndefined();
  });

  test('comes first, so a PIN that cannot be noted is not tried', async () => {
    const store = { read: async () => {}, write: () => Promise.reject(new Error('read-only')) };
    await expect(new PinKeeper('1234', store).unlock(powerCut)).rejects.toThrow('read-only');
  });

  test('holds for one card, and for any whose number cannot be read', async () => {
    const stores = memoryStores();
    await expect(keeper('1234', stores).unlock(lock(3, '1', false))).rejects.toThrow('refused');
    await expect(keeper('1234', stores).unlock({ ...lock(3), serial: undefined })).rejects.toThrow('refused');
    await expect(keeper('1234', stores).unlock(lock(3, '2'))).resolves.toBeUndefined();
  });

  test('is not needed to keep a wrong PIN from a second try', async () => {
    const card = new FakeCard({ pin: '4711' });
    for (const message of ['refused the PIN', 'no note of'])
      await expect(inReader(card, keeper('1234')).identities()).rejects.toThrow(message);
    expect(card.pinsTried).toEqual(['1234']);
  });

  test('stops a try if it is damaged and the card has refused something', async () => {
    await expect(keeper('1234', memoryStores(new Map([['pins', '']]))).unlock(lock(2))).rejects.toThrow(
      'is damaged',
    );
  });
});

test.each([
  ['is silent', () => '', 'No modem answers AT commands at /dev/modem'],
  ['never stops talking', () => '$GPGGA,1,2,3\r\n'.repeat(2000), 'No modem answers'],
  ['has no card', () => '\r\n+CME ERROR: 10\r\n', 'The modem has no SIM'],
  [
    'passes nothing on',
    (line) => (line === 'AT+CPIN?' ? '\r\n+CPIN: READY\r\nOK\r\n' : '\r\nERROR\r\n'),
    'AT+CGLA or AT+CSIM',
  ],
])('a modem that %s is named as the fault', async (_, answer, message) => {
  await expect(behind(answer).identities()).rejects.toThrow(message);
});

test('a card that never ends its response is given up', async () => {
  const card = { transmit: () => Buffer.from('6101', 'hex'), reset() {} };
  await expect(inReader(card).identities()).rejects.toThrow('does not answer as a USIM');
});

test.each([
  ['wwan0', '+CEREG: 2,1,"1A2B","01A2D001",7', '3GPP-E-UTRAN-FDD;utran-cell-id-3gpp=3102601A2B1A2D001'],
  ['enx02', '+CEREG: 2,5,"b","1f"', '3GPP-E-UTRAN-FDD;utran-cell-id-3gpp=310260000B000001F'],
  [
    'wwan0',
    '+C5GREG: 2,1,"00A1B2","0123456789",11,1,"01"',
    '3GPP-NR-FDD;utran-cell-id-3gpp=31026000A1B2123456789',
  ],
  ['wlan0', '+CEREG: 2,1,"1A2B","01A2D001",7', 'IEEE-802.11'],
  ['eth0', '+CEREG: 2,2', 'IEEE-802.3'],
  ['tun0', '+CEREG: 2,0,"1A2B","01A2D001",7', undefined],
])('on %s, %s is the access network %s', (link, line, expected) => {
  const [operator, registration] = ['+COPS: 0,2,"310260",7', line].map((each) =>
    readResponse(`${each}\r\nOK\r\n`),
  );
  expect(accessNetwork(link, readCell(operator, registration))).toBe(expected);
});
