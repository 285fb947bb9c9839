import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { MalformedError, unlessMalformed } from '../../src/common/errors.ts';
import { nativeCodecs } from '../../src/device/codecs.ts';
import { mcpttFloor } from '../../src/dialect/mcptt/floor.ts';
import { readSdp, writeSdp } from '../../src/dialect/sdp/text.ts';
import { parseLabConfig } from '../../src/lab/config.ts';
import { Lab } from '../../src/lab/lab.ts';
import { textPart } from '../../src/sip/messages/body.ts';
import { BOB, bench, DIALECTS } from '../conformance/bench.ts';
import { wordFor } from '../conformance/packets.ts';
import { hex, mcptt, poc, sdp } from '../dialect/builders.ts';
import { MCPTT_EXAMPLES, TBCP_EXAMPLES } from '../dialect/control-examples.ts';
import { SimulatedNetwork } from '../support/simulated-network.ts';
import { radioToml, station } from '../support/station.ts';

const BOBB = hex('82cc0009 22222222 506f4331 33333333 010d7369 703a626f 6240782e 6f726702 04426f62 62000000');
const cuts = (packet) => Array.from(packet, (_, length) => packet.subarray(0, length));

function withLength(packet, bytes) {
  const resized = Buffer.concat([packet], bytes);
  resized.writeUInt16BE(bytes / 4 - 1, 2);
  return resized;
}

test('zero fill ends a message, and the radio drops each truncation of it', async () => {
  const b = await bench('poc2');
  await b.inCall();
  await b.session.control(...cuts(BOBB).slice(1));
  expect(b.status.floor).toBe('idle');
  await b.session.control(BOBB);
  expect(b.status).toMatchObject({ floor: 'listening', talker: { uri: 'sip:bob@x.org', name: 'Bobb' } });
});

test.each([
  ['MCPTT', mcptt().floor, MCPTT_EXAMPLES],
  ['TBCP', poc().floor, TBCP_EXAMPLES],
])('every %s message reads the same with more fill, and never past its end', (_, { decode }, examples) => {
  for (const packet of examples.map(([words]) => hex(words))) {
    expect(decode(withLength(packet, packet.length + 8))).toEqual(decode(packet));
    for (const cut of cuts(packet)) {
      expect(() => decode(cut)).toThrow(MalformedError);
      if (cut.length >= 4 && cut.length % 4 === 0)
        expect(() => unlessMalformed(() => decode(withLength(cut, cut.length)))).not.toThrow();
    }
  }
});

describe.each([
  ['TBCP queuing=1', poc().sdp],
  ['MCPTT mc_queueing', mcptt().sdp],
])('a=fmtp:%s', (fmtp, forms) => {
  test.each(['97', '96 97'])(
    'is seen as on and written back, beside the formats %s and mode-set=7',
    (types) => {
      const speech = [
        `m=audio 4000 RTP/AVP ${types}`,
        'a=rtpmap:96 opus/48000/2',
        'a=rtpmap:97 AMR/8000',
        'a=fmtp:97 mode-set=7;octet-align',
      ];
      const read = readSdp(
        sdp(...speech, `m=application 4002 udp ${forms.floorFormat}`, `a=fmtp:${fmtp}`),
        forms,
      );
      expect(read.lines).toMatchObject([
        { formats: [{ payloadType: 97, modeSet: [7], octetAligned: true }] },
        { parameters: { queueing: true } },
      ]);
      const written = writeSdp(read, forms, { address: '127.0.0.1', id: 1, version: 1 });
      expect(written).toContain(`\r\na=fmtp:${fmtp}\r\n`);
      expect(written).not.toMatch(/NaN|undefined/);
      const again = readSdp([textPart('application/sdp', written)], forms);
      // The bandwidth is worked out anew as it is written, and only usable formats are written.
      const terms = ({ lines }) => lines.map(({ bandwidth, otherTypes, ...line }) => line);
      expect(terms(again)).toEqual(terms(read));
    },
  );
});

test.each(DIALECTS)('%s: RTP at 3 s starts the 4 s end-of-speech timer again', async (dialect) => {
  const b = await bench(dialect);
  await b.inCall();
  const taken = b.clock.now();
  const runTo = (ms) => b.clock.run(taken + ms - b.clock.now());
  await b.session.control(b.packets.taken(BOB));
  await runTo(3000);
  await b.session.speak(...(dialect === 'mcptt' ? [98, 'AMR-WB'] : [97, 'AMR']));
  await runTo(4500);
  expect(b.status.floor).toBe('listening');
  await runTo(7500);
  expect(b.status.floor).toBe('idle');
});

describe('an action that throws', () => {
  const broken = () => {
    throw new Error('planted');
  };

  async function rig() {
    const net = new SimulatedNetwork();
    await Lab.start(net.host('127.0.0.1'), parseLabConfig('any_user.password = "secret"', 'lab.toml'));
    const errors = [];
    const host = net.host('127.0.0.2');
    const platform = { ...host, log: { ...host.log, error: ({ err }) => errors.push(err.message) } };
    const alice = station(platform, radioToml('alice', 'sip:127.0.0.1', { audio: { tones: true } }));
    onTestFinished(() => vi.restoreAllMocks());
    const bob = station(net.host('127.0.0.3'), radioToml('bob', 'sip:127.0.0.1'));
    for (const { radio } of [alice, bob]) radio.start();
    await net.clock.run(3000);
    const talk = async () => {
      const before = net.packets.length;
      const sent = () =>
        net.packets
          .slice(before)
          .filter(({ from }) => from.address === '127.0.0.2')
          .map(({ data }) => data);
      alice.press();
      await net.clock.run(1000);
      alice.release();
      await net.clock.run(3000);
      const words = sent()
        .filter((data) => data[1] === 204)
        .map(wordFor);
      return { words, speech: sent().filter((data) => data[0] === 0x80 && (data[1] & 0x7f) >= 96).length };
    };
    // The first burst sets the call up.
    await talk();
    return { alice, talk, said: () => [...errors, ...alice.told('fault').map(({ message }) => message)] };
  }

  test.each([
    ['the go-ahead tone', ({ speaker }) => vi.spyOn(speaker, 'play').mockImplementationOnce(broken)],
    [
      'starting the microphone',
      ({ microphone }) => vi.spyOn(microphone, 'start').mockImplementationOnce(broken),
    ],
    [
      'stopping the microphone',
      ({ microphone }) => {
        const start = microphone.start.bind(microphone);
        vi.spyOn(microphone, 'start').mockImplementationOnce((listener) => {
          const capture = start(listener);
          return { stop: vi.fn(capture.stop).mockImplementationOnce(() => broken(capture.stop())) };
        });
      },
    ],
    ['making the encoder', () => vi.spyOn(nativeCodecs, 'encoder').mockImplementationOnce(broken)],
  ])('in %s is reported, any floor is released, and the next press works', async (_, plant) => {
    const { alice, talk, said } = await rig();
    plant(alice);
    const { words } = await talk();
    expect(words.includes('release')).toBe(words.includes('request'));
    expect(said().join()).toContain('planted');
    expect([alice.microphone.capturing, alice.status.floor]).toEqual([false, 'idle']);
    expect((await talk()).speech).toBeGreaterThan(40);
  });

  test('in the floor machine closes the microphone, and the radio comes back', async () => {
    const { alice, talk, said } = await rig();
    vi.spyOn(mcpttFloor, 'encode').mockImplementationOnce(broken);
    expect(await talk()).toMatchObject({ speech: 0 });
    expect(said()).toContain('planted');
    expect([alice.microphone.capturing, alice.status.service]).toEqual([false, 'ready']);
    expect((await talk()).speech).toBeGreaterThan(40);
  });
});
