import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { addon } from '../../src/device/addon.ts';
import { nativeSrtp } from '../../src/device/srtp.ts';
import { randomKeys } from '../../src/dialect/sdp/key-source.ts';
import { buildRtp } from '../../src/media/rtp.ts';
import { SpeechStream } from '../../src/media/speech-stream.ts';
import { MOST_SOURCES } from '../../src/media/srtp-session.ts';
import { SECRET_BYTES, type SrtpKeys, type SrtpSuite } from '../../src/srtp/keys.ts';
import { SimulatedNetwork } from '../support/simulated-network.ts';
import { collect, numbered, range, targetOf, WIDEBAND } from './builders.ts';
import { derive, seal, unseal } from './reference-srtp.ts';

const hex = (text: string) => Buffer.from(text.replace(/\s/g, ''), 'hex');
const SUITES = Object.keys(SECRET_BYTES) as SrtpSuite[];
const fresh = (suite: SrtpSuite = 'AEAD_AES_128_GCM'): SrtpKeys => ({ suite, keys: [randomKeys.key(suite)] });

const WORDS = Buffer.from('Gallia est omnis divisa in partes tres');
const REPORT = hex(
  `81c8000d 4d617273 4e545031 4e545032 52545020 0000042a 0000e930 4c756e61 ${'deadbeef'.repeat(5)}`,
);
const speech = (sequence: number, payload = WORDS) =>
  buildRtp({ payloadType: 97, marker: false, sequence, timestamp: 0, ssrc: 7, payload });

describe('the reference gives the RFCs’ own vectors', () => {
  test('RFC 3711 B.3: key derivation', () => {
    const secret = hex('e1f97a0d3e018be0d64fa32c06de4139 0ec675ad498afeebb6960b3aabe6');
    expect(derive('AES_CM_128_HMAC_SHA1_80', secret, 'rtp')).toEqual({
      key: hex('c61e7a93744f39ee10734afe3ff7a087'),
      salt: hex('30cbbc08863d8c85d49db34a9ae1'),
      auth: hex('cebe321f6ff7716b6fd4ab49af256a156d38baa4'),
    });
  });

  const keys = (bytes: number) => ({ key: Buffer.from(range(bytes)), salt: Buffer.from('Quid pro quo') });

  test.each([
    [
      16,
      'f24de3a3fb34de6cacba861c9d7e4bcabe633bd50d294e6f42a5f47a51c7d19b36de3adf8833899d7f27beb16a9152cf765ee4390cce',
    ],
    [
      32,
      '32b1de78a822fe12ef9f78fa332e33aab18012389a58e2f3b50b2a0276ffae0f1ba63799b87b7aa3db36dfffd6b0f9bb7878d7a76c13',
    ],
  ])('RFC 7714 16: RTP under a key of %i bytes', (bytes, sealed) => {
    const header = hex('8040f17b 8041f8d3 5501a0b2');
    const [plain, expected] = [Buffer.concat([header, WORDS]), Buffer.concat([header, hex(sealed)])];
    expect(seal('rtp', keys(bytes), plain, 0)).toEqual(expected);
    expect(unseal('rtp', keys(bytes), expected)).toEqual(plain);
  });

  test('RFC 7714 17.1: RTCP', () => {
    const sealed = hex(`81c8000d 4d617273 63e94885 dcdab67c a727d766 2f6b7e99 7ff5c0f7 6c06f32d c676a5f1
      730d6fda 4ce09b46 86303ded 0bb9275b c84aa458 96cf4d2f c5abf872 45d9eade 800005d4`);
    expect(seal('rtcp', keys(16), REPORT, 0x5d4)).toEqual(sealed);
    expect(unseal('rtcp', keys(16), sealed)).toEqual(REPORT);
  });
});

describe.each(SUITES)('%s', (suite) => {
  function ends(mkis: (string | undefined)[] = [undefined]) {
    const keys = mkis.map((mki) => ({ ...randomKeys.key(suite), mki }));
    const [sender, receiver] = [
      nativeSrtp.open({ suite, keys }, 'send'),
      nativeSrtp.open({ suite, keys }, 'receive'),
    ];
    onTestFinished(() => {
      sender.close();
      receiver.close();
    });
    const reference = (
      kind: 'rtp' | 'rtcp',
      packet: Buffer,
      count: number,
      { secret, mki = '' } = keys[0],
    ) => {
      const tagBytes = kind === 'rtp' && suite.endsWith('32') ? 4 : 10;
      return seal(
        kind,
        derive(suite, Buffer.from(secret, 'base64'), kind),
        packet,
        count,
        tagBytes,
        hex(mki),
      );
    };
    return { keys, sender, receiver, reference };
  }

  test.each([undefined, '00000102'])(
    'agrees with the reference both ways, over a rollover, with MKI %s',
    (mki) => {
      const { sender, receiver, reference } = ends([mki]);
      for (const index of [65_534, 65_535, 65_536, 65_537]) {
        const plain = speech(index, index % 2 ? WORDS : Buffer.alloc(0));
        const sealed = reference('rtp', plain, index >> 16);
        expect([sender.rtp(plain), receiver.rtp(sealed)]).toEqual([sealed, plain]);
      }
      for (const [index, plain] of [REPORT, hex('80c90001 4d617273')].entries()) {
        const sealed = reference('rtcp', plain, index + 1);
        expect([sender.rtcp(plain), receiver.rtcp(sealed)]).toEqual([sealed, plain]);
      }
    },
  );

  test('takes each of several keys by its MKI, with one replay list', () => {
    const { keys, receiver, reference } = ends(['01', '02']);
    expect(receiver.rtp(reference('rtp', speech(1), 0, keys[1]))).toEqual(speech(1));
    expect(receiver.rtp(reference('rtp', speech(1), 0, keys[0]))).toBeUndefined();
    expect(receiver.rtp(reference('rtp', speech(2), 0, keys[0]))).toEqual(speech(2));
  });

  test.each(['rtp', 'rtcp'] as const)('refuses %s that is changed, cut short, plain or replayed', (kind) => {
    const { receiver, reference } = ends();
    const plain = kind === 'rtp' ? speech(1) : REPORT;
    const sealed = reference(kind, plain, 0);
    const spoilt = range(sealed.length).flatMap((n) => [
      sealed.map((byte, at) => (at === n ? byte ^ 0x80 : byte)),
      sealed.subarray(0, n),
    ]);
    expect([...spoilt, plain, Buffer.alloc(65_000, 0x80)].filter((each) => receiver[kind](each))).toEqual([]);
    expect([receiver[kind](sealed), receiver[kind](sealed)]).toEqual([plain, undefined]);
  });

  test('never encrypts twice with one index', () => {
    const { sender } = ends();
    expect([sender.rtp(speech(9)), sender.rtp(speech(9, REPORT))]).toEqual([expect.any(Buffer), undefined]);
  });
});

test('the addon names a wrong argument', () => {
  const { SrtpContext } = addon();
  const open = (bytes: number, mki: number) =>
    new SrtpContext('AEAD_AES_128_GCM', 'send', new Uint8Array(bytes), mki);
  for (const [bytes, mki] of [
    [0, 0],
    [30, 0],
    [56, 0],
    [17 * 29, 1],
  ])
    expect(() => open(bytes, mki)).toThrow(/keys must hold/);
  expect(() => open(28, 129)).toThrow(/mkiBytes/);
  const context = open(28, 0);
  context.close();
  expect(() => context.rtp(speech(1))).toThrow(/closed/);
});

describe('a protected stream', () => {
  async function link(outward = fresh()) {
    const network = new SimulatedNetwork();
    const open = (address: string) =>
      SpeechStream.open({ ...network.host(address), srtp: nativeSrtp }, address, 'name');
    const [near, far] = [await open('127.0.0.2'), await open('127.0.0.3')];
    onTestFinished(() => {
      near.close();
      far.close();
    });
    const [toFar, toNear] = [
      targetOf(far, '127.0.0.3', [WIDEBAND], 1),
      targetOf(near, '127.0.0.2', [WIDEBAND], 1),
    ];
    const inward = fresh();
    const sendWith = (send: SrtpKeys) => near.configure({ ...toFar, protection: { send, receive: inward } });
    const expectKey = (receive: SrtpKeys) =>
      far.configure({ ...toNear, protection: { send: inward, receive } });
    sendWith(outward);
    expectKey(outward);
    let said = 0;
    const relay = (sequence: number, ssrc = 5) => {
      const frames = [numbered(said++ % 200)];
      near.relay({ ssrc, sequence: sequence & 0xffff, timestamp: 0, marker: false, codec: 'AMR-WB', frames });
      network.clock.advance(20);
    };
    const replay = ({ data, from, to } = network.packets[0]) => {
      network.inject(data, from, to);
      network.clock.advance(20);
    };
    return { network, near, far, outward, sendWith, expectKey, relay, replay, heard: collect(far) };
  }

  test('the same keys offered again keep the rollover counter and the replay list', async () => {
    const { far, outward, sendWith, expectKey, relay, replay, heard } = await link();
    for (const n of range(20)) relay(60_000 + 400 * n);
    sendWith(structuredClone(outward));
    expectKey(structuredClone(outward));
    replay();
    relay(68_000);
    expect(heard.numbers()).toEqual(range(21));
    expect(far.statistics().rejected).toBe(1);
  });

  test('packets that overtake their new key are played when it comes', async () => {
    const { sendWith, expectKey, relay, heard } = await link();
    const next = fresh('AES_CM_128_HMAC_SHA1_80');
    relay(1);
    sendWith(next);
    relay(2);
    expect(heard.numbers()).toEqual([0]);
    expectKey(next);
    relay(3);
    expect(heard.numbers()).toEqual([0, 1, 2]);
  });

  test('an old key is heard for 5 s more', async () => {
    const { network, expectKey, relay, heard } = await link();
    expectKey(fresh());
    relay(1);
    network.clock.advance(5000);
    relay(2);
    expect(heard.numbers()).toEqual([0]);
  });

  test.each(['again', 'beside another'])(
    'a key of the peer that comes %s ends the session, and no replay is heard',
    async (how) => {
      const { network, far, outward, expectKey, relay, replay, heard } = await link();
      far.srtp.onKeysExhausted = vi.fn();
      relay(1);
      if (how === 'again') for (const keys of [fresh(), fresh(), outward]) expectKey(keys);
      else expectKey({ ...outward, keys: [...outward.keys, ...fresh().keys] });
      replay();
      await network.clock.run(0);
      expect(heard.numbers()).toEqual([0]);
      expect(far.srtp.onKeysExhausted).toHaveBeenCalledOnce();
    },
  );

  test('a key that has been given up is never sent with again', async () => {
    const { network, near, outward, sendWith, relay } = await link();
    near.srtp.onKeysExhausted = vi.fn();
    sendWith(fresh());
    sendWith(outward);
    relay(1);
    await network.clock.run(0);
    expect(network.packets).toEqual([]);
    expect(near.srtp.onKeysExhausted).toHaveBeenCalledOnce();
  });

  test.each([40_000, 65_536, 65_530, 20_000])(
    'a talker who said %i packets elsewhere is still heard',
    async (away) => {
      const { network, relay, heard } = await link();
      for (const n of range(10)) relay(100 + n);
      network.clock.advance(60_000);
      for (const n of range(10)) relay(109 + away + n);
      expect(heard.packets.map(({ sequence }) => sequence)).toEqual(range(20).map((n) => 100 + n));
    },
  );

  test('loss and reordering before the relay still show, and a duplicate is not sent', async () => {
    const { relay, heard } = await link();
    for (const sequence of [1, 4, 3, 4, 5]) relay(sequence);
    expect(heard.packets.map(({ sequence }) => sequence)).toEqual([1, 4, 3, 5]);
  });

  test('a talker who starts at the wrap is heard though the first packets are lost', async () => {
    const { network, relay, heard } = await link();
    network.fate = () => (network.packets.length <= 2 ? [] : undefined);
    for (const n of range(5)) relay(65_534 + n);
    expect(heard.numbers()).toEqual([2, 3, 4]);
  });

  test('keep-alives are authentic, and are neither speech, loss nor rubbish', async () => {
    const { network, near, far } = await link();
    for (const _ of range(2)) {
      near.beginBurst();
      near.send([numbered(1)], 0, true);
      network.clock.advance(20_000);
      near.keepAlive();
    }
    network.clock.advance(20);
    expect(network.packets.filter(({ data }) => data.length === 12 + 16)).toHaveLength(2);
    expect(far.statistics()).toMatchObject({ packetsReceived: 2, packetsLost: 0, malformed: 0, rejected: 0 });
  });

  test('a stranger’s copy that comes first does not shut out the real packet', async () => {
    const { network, far, relay, heard } = await link();
    network.fate = ({ data, from, to }) => {
      if (from.address !== '127.0.0.2') return [1];
      network.inject(data, { ...from, address: '127.0.0.9' }, to);
      return [5];
    };
    relay(1);
    expect([heard.numbers(), far.statistics().foreign]).toEqual([[0], 1]);
  });

  test('a key serves for its stated lifetime and no longer', async () => {
    const { suite, keys } = fresh();
    const { network, far, sendWith, expectKey, relay, heard } = await link();
    sendWith({ suite, keys });
    expectKey({ suite, keys: [{ ...keys[0], lifetime: 3 }] });
    far.srtp.onKeysExhausted = vi.fn();
    for (const n of range(5)) relay(n);
    await network.clock.run(0);
    expect(heard.numbers()).toEqual([0, 1, 2]);
    expect(far.srtp.onKeysExhausted).toHaveBeenCalledOnce();
  });

  test('a key serves a bounded number of sources', async () => {
    const { network, near, relay, heard } = await link();
    near.srtp.onKeysExhausted = vi.fn();
    for (const ssrc of range(MOST_SOURCES + 10)) relay(1, ssrc);
    await network.clock.run(0);
    expect(heard.packets).toHaveLength(MOST_SOURCES);
    expect(near.srtp.onKeysExhausted).toHaveBeenCalledOnce();
  });
});
