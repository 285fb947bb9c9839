import { expect, test } from 'vitest';
import { Arbiter } from '../../src/lab/controlling/arbiter.ts';
import { SimulatedClock } from '../support/simulated-clock.ts';

function floor({ queue = 2, names = ['a', 'b', 'c', 'd'] } = {}) {
  const clock = new SimulatedClock();
  const speakers = names.map((uri) => {
    const got = [];
    const said = ({ type, cause, position }) => got.push([type, cause ?? position].filter(Boolean).join(' '));
    return {
      party: { uri },
      queueing: true,
      highestPriority: 9,
      preemptivePriority: 9,
      listenOnly: false,
      penaltySeconds: 5,
      got,
      send: said,
    };
  });
  const limits = { queue, talkSeconds: 10, inactivitySeconds: 30 };
  const arbiter = new Arbiter(clock, limits, { speakers: () => speakers, hears: () => true, inactive() {} });
  const relayed = [];
  return {
    clock,
    speakers,
    relayed,
    ask: (speaker, priority = 1) => arbiter.receive(speaker, { type: 'request', priority }),
    release: (speaker, lastSequence) => arbiter.receive(speaker, { type: 'release', lastSequence }),
    talk: (speaker, sequence = 1) => arbiter.speech(speaker, sequence, () => relayed.push(sequence)),
  };
}

test('the queue is ordered by priority, tells those who move, and has an end', () => {
  const {
    speakers: [a, b, c, d],
    ask,
    release,
  } = floor();
  ask(a);
  ask(b);
  ask(c, 5);
  ask(d);
  release(a);
  expect(b.got).toEqual(['taken', 'queue-position 1', 'queue-position 2', 'taken', 'queue-position 1']);
  expect(c.got).toEqual(['taken', 'queue-position 1', 'granted']);
  expect(d.got).toEqual(['taken', 'deny queue-full', 'taken']);
});

test('a silent talker loses the floor after T1', () => {
  const {
    speakers: [a, b],
    ask,
    talk,
    clock,
  } = floor();
  ask(a);
  clock.advance(500);
  talk(a);
  clock.advance(3999);
  expect(b.got).toEqual(['taken']);
  clock.advance(1);
  expect(b.got).toEqual(['taken', 'idle']);
});

test('one who talks too long is revoked three times, loses the floor, and must wait', () => {
  const {
    speakers: [a],
    ask,
    talk,
    clock,
  } = floor();
  ask(a);
  for (let second = 0; second < 14; second++) {
    talk(a);
    clock.advance(1000);
  }
  ask(a);
  expect(a.got).toEqual(['granted', ...Array(3).fill('revoke too-long'), 'idle', 'deny too-soon']);
});

test('a Release that overtakes the last packet waits for it', () => {
  const {
    speakers: [a, b],
    ask,
    talk,
    release,
    relayed,
  } = floor();
  ask(a);
  talk(a, 7);
  release(a, 8);
  expect(b.got).toEqual(['taken']);
  talk(a, 8);
  expect([b.got, relayed]).toEqual([
    ['taken', 'idle'],
    [7, 8],
  ]);
});

test('speech without the floor is not relayed, and earns one Revoke a second', () => {
  const {
    speakers: [a],
    talk,
    relayed,
  } = floor();
  talk(a);
  talk(a);
  expect([a.got, relayed]).toEqual([['revoke no-permission'], []]);
});

test('one who is alone is denied', () => {
  const {
    speakers: [a],
    ask,
  } = floor({ names: ['a'] });
  ask(a);
  expect(a.got).toEqual(['deny alone']);
});
