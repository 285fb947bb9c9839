import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { MalformedError, unlessMalformed } from '../../src/common/errors.ts';
import type { CodecName } from '../../src/common/speech-format.ts';
import { FRAME_BITS } from '../../src/common/speech-format.ts';
import { buildAmrPayload, LOST_FRAME, NO_DATA_FRAME, parseAmrPayload } from '../../src/media/amr-payload.ts';
import { buildRtcp, ntpTime, parseRtcp, type RtcpPacket, roundTripMs } from '../../src/media/rtcp.ts';
import { buildRtp, parseRtp } from '../../src/media/rtp.ts';
import { aligned, NARROWBAND, numbered, WIDEBAND } from './builders.ts';

const hex = (text: string) => Buffer.from(text.replaceAll(' ', ''), 'hex');
const uint = (bits: number) => fc.integer({ min: 0, max: 2 ** bits - 1 });
const MANY = { numRuns: 2000 };

/** Well-formed packets with a few bytes changed and the end cut off get further than random bytes do. */
const damaged = (whole: fc.Arbitrary<Uint8Array>) =>
  fc
    .tuple(whole, fc.array(fc.tuple(fc.nat(), uint(8)), { maxLength: 3 }), fc.option(fc.nat(), { freq: 2 }))
    .map(([bytes, changes, cut]) => {
      const data = Buffer.from(bytes);
      for (const [at, value] of changes) data[at % Math.min(40, data.length)] = value;
      return cut === null ? data : data.subarray(0, cut % data.length);
    });

function throwsOnlyMalformed(whole: fc.Arbitrary<Uint8Array>, read: (data: Buffer) => unknown) {
  const bytes = fc.oneof(damaged(whole), fc.uint8Array().map(Buffer.from));
  const outcomes = new Set<boolean>();
  fc.assert(
    fc.property(bytes, (data) => void outcomes.add(unlessMalformed(() => read(data)) === undefined)),
    MANY,
  );
  expect(outcomes).toEqual(new Set([true, false]));
}

describe('RTP', () => {
  const packets = fc.record({
    payloadType: uint(7),
    marker: fc.boolean(),
    sequence: uint(16),
    timestamp: uint(32),
    ssrc: uint(32),
    payload: fc.uint8Array().map((bytes) => Buffer.from(bytes)),
  });

  test('any packet reads back as it was written', () => {
    fc.assert(fc.property(packets, (packet) => void expect(parseRtp(buildRtp(packet))).toEqual(packet)));
  });

  test('contributing sources, an extension and padding are not payload', () => {
    const packet = parseRtp(hex('b1e10007 00000140 11111111 22222222 bede0001 10ff0000 f3c0 0002'));
    expect(packet).toMatchObject({ marker: true, payloadType: 97, sequence: 7, payload: hex('f3c0') });
  });

  test('damage throws only MalformedError', () => throwsOnlyMalformed(packets.map(buildRtp), parseRtp));
});

describe('RTCP', () => {
  const block = fc.record({
    ssrc: uint(32),
    fractionLost: uint(8),
    packetsLost: fc.integer({ min: -(2 ** 23), max: 2 ** 23 - 1 }),
    highestSequence: uint(32),
    jitter: uint(32),
    lastSenderReport: uint(32),
    delaySinceSenderReport: uint(32),
  });
  const blocks = fc.array(block, { maxLength: 31 });
  const sender = fc.record({
    ntpTime: fc.bigInt(0n, 2n ** 64n - 1n),
    timestamp: uint(32),
    packets: uint(32),
    octets: uint(32),
  });
  const name = fc.record({ ssrc: uint(32), cname: fc.string({ unit: 'binary', maxLength: 60 }) });
  const compounds = fc.array(
    fc.oneof<fc.Arbitrary<RtcpPacket>[]>(
      fc.record({ type: fc.constant('SR'), ssrc: uint(32), sender, blocks }),
      fc.record({ type: fc.constant('RR'), ssrc: uint(32), blocks }),
      fc.record({ type: fc.constant('SDES'), names: fc.array(name) }),
      fc.record({ type: fc.constant('BYE'), sources: fc.array(uint(32)) }),
    ),
    { minLength: 1, maxLength: 4 },
  );

  test('any compound packet reads back as it was written', () => {
    fc.assert(
      fc.property(compounds, (packets) => void expect(parseRtcp(buildRtcp(packets))).toEqual(packets)),
    );
  });

  test('application packets, other SDES items and a reason for leaving are passed over', () => {
    const app = '80cc0002 00000001 506f4331';
    const sdes = '81ca0003 00000001 06017801 02616200';
    expect(parseRtcp(hex(`${app} ${sdes} 81cb0002 00000001 03627965`))).toEqual([
      { type: 'SDES', names: [{ ssrc: 1, cname: 'ab' }] },
      { type: 'BYE', sources: [1] },
    ]);
  });

  test('a name that is too long is cut between characters', () => {
    const data = buildRtcp([{ type: 'SDES', names: [{ ssrc: 1, cname: 'é'.repeat(200) }] }]);
    expect(parseRtcp(data)).toEqual([{ type: 'SDES', names: [{ ssrc: 1, cname: 'é'.repeat(127) }] }]);
  });

  test('the round trip is the arrival less the time of our report and the time it was held', () => {
    const [any] = fc.sample(block, 1);
    const echo = any && { ...any, lastSenderReport: 0xb705_2000, delaySinceSenderReport: 0x0005_4000 };
    expect(echo && roundTripMs(echo, 0xb44d_b710_8000_0000n)).toBe(6125);
    expect(ntpTime(500)).toBe((2_208_988_800n << 32n) + 2n ** 31n);
  });

  test('damage throws only MalformedError', () => throwsOnlyMalformed(compounds.map(buildRtcp), parseRtcp));
});

describe('AMR payloads', () => {
  const frameOf = (codec: CodecName) =>
    fc.oneof(
      fc.constantFrom(LOST_FRAME, NO_DATA_FRAME),
      ...FRAME_BITS[codec].map((count, type) => {
        const length = Math.ceil(count / 8);
        return fc.uint8Array({ minLength: length, maxLength: length }).map((bytes) => ({
          type,
          bits: bytes.map((byte, at) => (at === length - 1 ? byte & (0xff << (8 * length - count)) : byte)),
        }));
      }),
    );

  describe.each([WIDEBAND, NARROWBAND, aligned(WIDEBAND), aligned(NARROWBAND)])(
    '$codec, octet-aligned $octetAligned',
    (format) => {
      const frames = fc.array(frameOf(format.codec), { minLength: 1, maxLength: 20, size: 'max' });
      const payloads = fc.record({ cmr: uint(4), frames });

      test('any payload reads back as it was written', () => {
        fc.assert(
          fc.property(payloads, (payload) => {
            expect(parseAmrPayload(buildAmrPayload(payload, format), format)).toEqual(payload);
          }),
        );
      });

      test('damage throws only MalformedError', () => {
        const whole = payloads.map((payload) => buildAmrPayload(payload, format));
        throwsOnlyMalformed(whole, (data) => parseAmrPayload(data, format));
      });

      test('a payload a byte longer or shorter than its frame list is refused', () => {
        const data = buildAmrPayload({ cmr: 15, frames: [numbered(1, format.codec)] }, format);
        expect(() => parseAmrPayload(data.subarray(0, -1), format)).toThrow(MalformedError);
        expect(() => parseAmrPayload(Uint8Array.of(...data, 0), format)).toThrow(MalformedError);
      });
    },
  );

  test('the fields lie where RFC 4867 puts them', () => {
    const write = (format: typeof NARROWBAND, ...types: number[]) => {
      const frames = types.map((type) => numbered(0xffff, 'AMR', type));
      return Buffer.from(buildAmrPayload({ cmr: 15, frames }, format));
    };
    expect(write(aligned(NARROWBAND), 7)).toEqual(hex(`f0 3c ffff ${'00'.repeat(29)}`));
    expect(write(aligned(NARROWBAND), 0, 0)).toEqual(hex(`f0 84 04 ${`ffff${'00'.repeat(10)}`.repeat(2)}`));
    expect(write(NARROWBAND, 7)).toEqual(hex(`f3 ff ff c0 ${'00'.repeat(28)}`));
  });

  test('a frame marked damaged is lost, and the next is still read', () => {
    const format = aligned(WIDEBAND);
    const data = buildAmrPayload({ cmr: 15, frames: [numbered(1), numbered(2)] }, format);
    data[1] = (data[1] ?? 0) & ~4;
    expect(parseAmrPayload(data, format).frames).toEqual([LOST_FRAME, numbered(2)]);
  });

  test('a reserved frame type or an endless frame list spoils the packet', () => {
    expect(() => parseAmrPayload(hex('f0 54'), aligned(WIDEBAND))).toThrow('no frame type 10');
    expect(() => parseAmrPayload(hex('f0 74'), aligned(NARROWBAND))).toThrow('no frame type 14');
    expect(() => parseAmrPayload(hex(`f0 ${'fc'.repeat(500)} 7c`), aligned(WIDEBAND))).toThrow('too long');
  });
});
