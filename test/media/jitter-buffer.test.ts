import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { nativeCodecs } from '../../src/device/codecs.ts';
import { JitterBuffer } from '../../src/media/jitter-buffer.ts';
import type { SpeechPacket } from '../../src/media/speech-packet.ts';
import { joinSound } from '../support/fake-audio.ts';
import { seededRandom } from '../support/simulated-network.ts';
import { speak } from '../support/speech.ts';
import {
  burst,
  contains,
  decode,
  delayed,
  encode,
  MESSAGE,
  NumberCodecs,
  numberedBurst,
  playOut,
  range,
  stalled,
} from './builders.ts';

function play(packets: SpeechPacket[], ends?: number[]) {
  const codecs = new NumberCodecs();
  const played = playOut(packets, codecs, ends);
  expect(codecs.open).toBe(0);
  return { ...played, decoded: codecs.decoded };
}

describe('on a clean link', () => {
  test.each([
    { perPacket: 1, dtx: false },
    { perPacket: 1, dtx: true },
    { perPacket: 8, dtx: true },
    { perPacket: 20, dtx: false },
  ])(
    'every sample is played once, untouched ($perPacket frames a packet, DTX $dtx)',
    ({ perPacket, dtx }) => {
      const frames = encode(
        joinSound([speak(MESSAGE), new Int16Array(32_000), speak('Over.')]),
        'AMR-WB',
        dtx,
      );
      const { heard, reports } = playOut(burst(frames, { perPacket }), nativeCodecs);
      expect(contains(heard, decode(frames))).toBe(true);
      expect(reports).toMatchObject([{ concealed: 0, late: 0 }]);
    },
  );

  test('a burst waits 8 ms, the first one too', () => {
    const { reports } = play([
      ...numberedBurst(range(300)),
      ...numberedBurst(range(50), { ssrc: 2, at: 9000 }),
    ]);
    expect(reports).toMatchObject([
      { ssrc: 1, frames: 300, durationMs: 6000, meanBufferingMs: expect.closeTo(8, 0) },
      { ssrc: 2, frames: 50, durationMs: 1000, meanBufferingMs: expect.closeTo(8, 0) },
    ]);
  });
});

describe('packets that misbehave', () => {
  test('swapped and doubled packets play in order, once', () => {
    const packets = delayed(numberedBurst(range(50)), (n) => (n % 5 === 0 ? 30 : 0));
    const { decoded, reports } = play([...packets, ...delayed(packets, () => 90)]);
    expect(decoded).toEqual([range(50)]);
    expect(reports).toMatchObject([{ concealed: 0, late: 0 }]);
  });

  test('a first packet that was overtaken is waited for', () => {
    const { decoded } = play(delayed(numberedBurst(range(10)), (n) => (n === 0 ? 75 : 0)));
    expect(decoded).toEqual([range(10)]);
  });

  test('loss is concealed and adds no delay', () => {
    const { reports } = play(numberedBurst(range(150)).filter((_, n) => n < 120 || n > 125));
    expect(reports).toMatchObject([{ frames: 144, concealed: 6, durationMs: 3000 }]);
  });

  test('a packet overtaken for too long is counted late and not played out of order', () => {
    const { decoded, reports } = play(delayed(numberedBurst(range(150)), (n) => (n === 120 ? 200 : 0)));
    expect(decoded).toEqual([range(150).filter((n) => n !== 120)]);
    expect(reports).toMatchObject([{ concealed: 1, late: 1 }]);
  });

  test('once packets have overtaken each other, a hole is waited at', () => {
    const packets = delayed(numberedBurst(range(900)), (n) => ({ 200: 100, 800: 150 })[n] ?? 0);
    expect(play(packets).decoded).toEqual([range(900).filter((n) => n !== 200)]);
  });

  test('frames repeated for redundancy fill a loss', () => {
    const single = numberedBurst(range(30));
    const packets = single.slice(1).map((packet, n) => ({
      ...packet,
      timestamp: packet.timestamp - 320,
      frames: [...(single[n]?.frames ?? []), ...packet.frames],
    }));
    expect(play(packets.filter((_, n) => n !== 10)).decoded).toEqual([range(30)]);
  });

  test('sequence and timestamp wrap unnoticed', () => {
    const { decoded } = play(numberedBurst(range(50), { sequence: 65_520, timestamp: 2 ** 32 - 3000 }));
    expect(decoded).toEqual([range(50)]);
  });

  test.each([
    ['the sequence leaps forward', 30_000, 13_000],
    ['the sequence falls back', 3, 13_000],
    ['the timestamp leaps forward', 125, 900_000_000],
    ['the timestamp falls back', 125, 0],
    ['both start again', 60_000, 3_000_000_000],
  ])('speech carries straight on when %s', (_, sequence, timestamp) => {
    const rest = numberedBurst(range(25, 25), { sequence, timestamp, at: 500 });
    const { heard } = play([...numberedBurst(range(25)), ...rest.map((p) => ({ ...p, marker: false }))]);
    expect(contains(heard, joinSound(range(50).map(NumberCodecs.sound)))).toBe(true);
  });

  test('whatever the delays and duplicates, order is kept and every frame is played or counted late', () => {
    const delays = fc.array(fc.array(fc.nat(250), { minLength: 1, maxLength: 2 }), {
      minLength: 1,
      size: 'large',
    });
    fc.assert(
      fc.property(delays, (copies) => {
        const packets = numberedBurst(range(copies.length)).flatMap((packet, n) =>
          (copies[n] ?? []).map((delay) => ({ ...packet, arrival: packet.arrival + delay })),
        );
        const { decoded, reports } = play(packets);
        const numbers = decoded.flat();
        expect(numbers).toEqual([...new Set(numbers)].sort((a, b) => a - b));
        expect(numbers.length + (reports[0]?.late ?? 0)).toBe(copies.length);
      }),
    );
  });

  test('any headers at all end in silence with every decoder closed', () => {
    const header = fc.record({
      ssrc: fc.nat(2),
      sequence: fc.nat(65_535),
      timestamp: fc.oneof(fc.nat(20_000), fc.nat(2 ** 32 - 1)),
      at: fc.nat(3000),
      perPacket: fc.integer({ min: 1, max: 20 }),
    });
    fc.assert(
      fc.property(fc.array(header, { minLength: 1 }), (shapes) => {
        const { reports } = play(shapes.flatMap((shape) => numberedBurst(range(20), shape)));
        expect(reports.at(-1)?.overAt).toBeLessThan(30_000);
      }),
    );
  });

  test.each([1, 1000])('a flood from %i talkers that nobody plays fills no more than 30 s', (talkers) => {
    const buffer = new JitterBuffer(new NumberCodecs(), () => {});
    for (const [n, packet] of numberedBurst(range(20_000)).entries())
      buffer.push({ ...packet, ssrc: n % talkers });
    expect(buffer.size).toBeGreaterThan(0);
    expect(buffer.size).toBeLessThanOrEqual(1500);
  });
});

describe('one burst after another', () => {
  test('a new talker with lower numbers plays whole, on a fresh decoder, after the last one’s tail', () => {
    const first = numberedBurst(range(11), { ssrc: 0xa, sequence: 21_000, timestamp: 900_000 });
    const second = numberedBurst(range(11, 50), { ssrc: 0xb, sequence: 120, timestamp: 0, at: 205 });
    const { decoded, heard } = play([...first, ...second]);
    expect(decoded).toEqual([range(11), range(11, 50)]);
    expect(contains(heard, joinSound([...range(11), ...range(11, 50)].map(NumberCodecs.sound)))).toBe(true);
  });

  test('a straggler of the last talker does not break into the next', () => {
    const first = delayed(numberedBurst(range(10)), (n) => (n === 9 ? 300 : 0));
    const { decoded } = play([...first, ...numberedBurst(range(50, 50), { ssrc: 2, at: 220 })]);
    expect(decoded).toEqual([range(9), range(50, 50)]);
  });

  test.each([
    ['stood still', { sequence: 110, timestamp: 8200 }, true],
    ['stood still and the marker was lost', { sequence: 111, timestamp: 8520 }, false],
    ['began again with the sequence', {}, true],
    ['moved on and the marker was lost', { sequence: 111, timestamp: 21_000 }, false],
  ])('a second burst is not held back when the timestamp %s', (_, shape, marker) => {
    const second = numberedBurst(range(10, 10), { ...shape, at: 1000 }).map((p) => ({
      ...p,
      marker: p.marker && marker,
    }));
    const { decoded, reports } = play([...numberedBurst(range(10)), ...second], [200]);
    expect(decoded).toEqual([range(10), range(10, 10)]);
    expect(reports[1]?.meanBufferingMs).toBeLessThanOrEqual(marker ? 40 : 80);
  });

  test('an end that overtakes the last packets loses none, and is not followed by a long tail', () => {
    const { decoded, reports } = play(numberedBurst(range(20)), [345]);
    expect(decoded).toEqual([range(20)]);
    expect(reports[0]?.overAt).toBeLessThanOrEqual(520);
  });

  test('an end meant for the last talker does not cut the one whose speech overtook it', () => {
    const { decoded } = play(stalled(numberedBurst(range(100)), 1000, 500), [30]);
    expect(decoded).toEqual([range(100)]);
  });

  test('a rough link gives the next burst a longer delay, and a calm one takes it back', () => {
    const random = seededRandom(7);
    const rough = (shape: object) => delayed(numberedBurst(range(250), shape), () => 100 * random());
    const { reports } = play([
      ...rough({ ssrc: 1 }),
      ...rough({ ssrc: 2, at: 10_000 }),
      ...numberedBurst(range(3000), { ssrc: 3, at: 20_000 }),
      ...numberedBurst(range(50), { ssrc: 4, at: 90_000 }),
    ]);
    expect(reports[0]?.concealed).toBeGreaterThan(0);
    expect(reports[1]).toMatchObject({ concealed: 0, late: 0 });
    expect(reports[3]?.meanBufferingMs).toBeCloseTo(8, 0);
  });
});
