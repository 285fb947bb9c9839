import { expect, test } from 'vitest';
import { Reception } from '../../src/media/reception.ts';
import type { SpeechPacket } from '../../src/media/speech-packet.ts';
import { delayed, numberedBurst, range } from './builders.ts';

function receive([first, ...rest]: SpeechPacket[]) {
  if (!first) throw new Error('No packets');
  const reception = new Reception(first);
  for (const packet of rest) reception.add(packet);
  return reception;
}

test('loss is counted across the wrap, and its fraction starts afresh with each report', () => {
  const packets = numberedBurst(range(30), { sequence: 65_530 });
  const reception = receive(packets.slice(0, 20).filter((_, n) => n % 4 !== 1));
  expect(reception.report()).toMatchObject({ packetsLost: 5, fractionLost: 64, highestSequence: 65_549 });
  for (const packet of packets.slice(20)) reception.add(packet);
  expect(reception.report()).toMatchObject({ packetsLost: 5, fractionLost: 0 });
});

test('a packet out of order is not lost', () => {
  const packets = delayed(numberedBurst(range(10)), (n) => (n === 4 ? 50 : 0));
  expect(receive(packets.sort((a, b) => a.arrival - b.arrival)).lost).toBe(0);
});

test('a sender that starts its numbering again has lost nothing', () => {
  const packets = [...numberedBurst(range(5)), ...numberedBurst(range(5), { sequence: 40_000, at: 100 })];
  expect(receive(packets).report()).toMatchObject({ packetsLost: 0, highestSequence: 40_004 });
});

test('what a talker sent to another group between bursts is not lost', () => {
  const packets = [...numberedBurst(range(5)), ...numberedBurst(range(5), { sequence: 600, at: 30_000 })];
  expect(receive(packets).report()).toMatchObject({ packetsLost: 0, jitter: 0 });
});

test('jitter settles at the mean change in transit time', () => {
  const reception = receive(delayed(numberedBurst(range(300)), (n) => 10 * (n % 2)));
  expect(reception.jitterMs).toBeCloseTo(10);
  expect(reception.report().jitter).toBe(160);
});
