import { describe, expect, test } from 'vitest';
import { nativeCodecs } from '../../src/device/codecs.ts';
import type { SpeechPacket } from '../../src/media/speech-packet.ts';
import { compareSpeech, speak } from '../support/speech.ts';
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
  tone,
} from './builders.ts';

/** The floor goes idle as the last packet arrives. */
const playToIdle = (packets: SpeechPacket[]) =>
  playOut(packets, nativeCodecs, [packets.at(-1)?.arrival ?? 0]);

const cyclesIn = (pcm: Int16Array) =>
  pcm.filter((sample, at) => sample >= 0 && (pcm[at - 1] ?? 0) < 0).length;

describe('falling behind and catching up', () => {
  const said = () => speak(`${MESSAGE} ${MESSAGE}`);
  const lagAtEnd = (reports: { durationMs: number }[], packets: SpeechPacket[]) =>
    (reports[0]?.durationMs ?? Number.NaN) - ((packets.at(-1)?.arrival ?? 0) + 20);

  test.each([false, true])('a stall loses no speech, and its delay is worked off (DTX %s)', (dtx) => {
    const frames = encode(said(), 'AMR-WB', dtx);
    const packets = stalled(burst([...frames, ...frames, ...frames]), 1300, 700);
    const { heard, reports } = playToIdle(packets);
    const { windows, found } = compareSpeech(speak(MESSAGE), heard.subarray(0, 85_000));
    expect(reports).toMatchObject([{ frames: packets.length, late: 0 }]);
    expect(found / windows).toBeGreaterThan(0.9);
    expect(lagAtEnd(reports, packets)).toBeLessThan(60);
  });

  test('a backlog sent at four times real time is all heard, and caught up with', () => {
    const packets = burst(encode(said())).map((p) => ({
      ...p,
      arrival: Math.max(p.arrival / 4, p.arrival - 1000),
    }));
    const { heard, reports } = playToIdle(packets);
    const { windows, found, ...ends } = compareSpeech(said(), heard);
    expect(reports).toMatchObject([{ frames: packets.length, concealed: 0 }]);
    expect(ends).toEqual({ firstFound: true, lastFound: true });
    expect(found / windows).toBeGreaterThan(0.9);
    expect(lagAtEnd(reports, packets)).toBeLessThan(150);
  });

  test('with no pause to shorten, sound is at most a fifth faster and keeps its pitch', () => {
    const packets = burst(encode(tone(4000, 200))).map((packet) => ({ ...packet, arrival: 0 }));
    const { heard, reports } = playToIdle(packets);
    expect(reports[0]?.durationMs).toBeGreaterThan(4000 / 1.2);
    expect(reports[0]?.durationMs).toBeLessThan(3800);
    expect(Math.abs(cyclesIn(heard.subarray(16_000, 32_000)) - 200)).toBeLessThanOrEqual(1);
  });

  test('a little excess is not worth compressing speech for', () => {
    const frames = encode(tone(2000));
    const packets = burst(frames).map((p) => ({ ...p, arrival: Math.max(0, p.arrival - 20) }));
    expect(contains(playToIdle(packets).heard, decode(frames))).toBe(true);
  });

  test.each([0.998, 1.002])('a talker’s clock running at %f builds no delay over two minutes', (rate) => {
    const frames = encode(said());
    const packets = burst(range(13).flatMap(() => frames)).map((p) => ({ ...p, arrival: p.arrival / rate }));
    const { reports } = playToIdle(packets);
    expect(reports).toMatchObject([{ frames: packets.length }]);
    expect(reports[0]?.concealed).toBeLessThan(packets.length / 400);
    expect(Math.abs(lagAtEnd(reports, packets))).toBeLessThan(60);
  });
});

describe('stalls', () => {
  test('as one begins, what is in hand is drawn out at the same pitch, and the gap is shorter for it', () => {
    const once = stalled(burst(encode(tone(4000, 200))), 500, 300);
    const twice = playToIdle(stalled(once, 1500, 380));
    expect(twice.reports[0]?.concealed).toBe(playToIdle(once).reports[0]?.concealed);
    expect(Math.abs(cyclesIn(twice.heard.subarray(16_000, 32_000)) - 200)).toBeLessThanOrEqual(1);
  });

  test('speech resumes within half a frame of its arrival', () => {
    const { reports } = playOut(stalled(numberedBurst(range(50)), 500, 97), new NumberCodecs());
    expect(reports[0]?.durationMs).toBeLessThanOrEqual(1000 + 97 + 2);
  });

  test.each([
    ['in the middle', 400],
    ['at the very start', 0],
  ])('one %s of a burst lengthens the next burst’s delay, but not one a minute later', (_, from) => {
    const delayAt = (at: number) => {
      const packets = [
        ...stalled(numberedBurst(range(50)), from, 300),
        ...numberedBurst(range(20), { ssrc: 2, at }),
      ];
      return playOut(packets, new NumberCodecs(), [1000, at + 380]).reports[1]?.meanBufferingMs;
    };
    expect(delayAt(2000)).toBeGreaterThan(100);
    expect(delayAt(60_000)).toBeLessThan(45);
  });

  test('a burst does not begin into one', () => {
    const first = stalled(numberedBurst(range(50)), 400, 300);
    const second = stalled(numberedBurst(range(50), { ssrc: 2, at: 2000 }), 2050, 600);
    const { reports } = playOut([...first, ...second], new NumberCodecs(), [1000]);
    expect(reports[1]).toMatchObject({ frames: 50, concealed: 0 });
  });

  test('the delay that one left is spent on skipping a later loss', () => {
    const packets = stalled(numberedBurst(range(1000)), 500, 300);
    const concealed = (sent: SpeechPacket[]) => playOut(sent, new NumberCodecs()).reports[0]?.concealed ?? 0;
    expect(concealed(packets.filter((_, n) => n < 900 || n >= 905)) - concealed(packets)).toBe(1);
  });
});

test.each([200e-6, -200e-6])('a drift of %f leaves no gap and no growth, even with no pause', (drift) => {
  const frames = encode(tone(1000));
  const packets = delayed(burst(range(300).flatMap(() => frames)), (_, { arrival }) => arrival * drift);
  const { reports } = playToIdle(packets);
  expect(reports).toMatchObject([{ frames: packets.length, concealed: 0 }]);
  expect(Math.abs((reports[0]?.durationMs ?? 0) - 300_000 * (1 + drift))).toBeLessThan(20);
});
