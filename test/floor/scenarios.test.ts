import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { mcpttFloor } from '../../src/dialect/mcptt/floor.ts';
import { poc } from '../dialect/builders.ts';
import { BOB, floorRig, NOTICES } from './builders.ts';

const EVENTS = {
  ...NOTICES,
  press: { type: 'PRESS' },
  release: { type: 'RELEASE', lastSequence: 77 },
  tap: { type: 'RELEASE' },
  ask: { type: 'ASK_POSITION' },
  leave: { type: 'LEAVE_QUEUE' },
};
const POC = { rules: poc().floor.rules };

/** Plays events and pauses in milliseconds, lets all timers run out, and returns what the floor did. */
function play(script: string, terms = {}, options = {}) {
  const { clock, floor, log, establish } = floorRig(options);
  if (!script.includes('up')) establish(terms);
  for (const word of script.split(' ')) {
    if (word === 'up') establish(terms);
    else if (word in EVENTS) floor.send(EVENTS[word]);
    else clock.advance(Number(word));
  }
  clock.advance(20_000);
  return log.filter((line) => !line.endsWith('burst ended')).join(', ');
}

describe('retransmission', () => {
  test('an unanswered request is sent three times, and the server is then suspected', () => {
    expect(play('press')).toBe(
      '0 send request, 1000 send request, 2000 send request, 3000 check server, 3000 lost, 3000 denied no-answer',
    );
  });

  test('PoC asks four times', () => {
    expect(play('press', {}, POC)).toContain('3000 send request, 4000 check server');
  });

  test('every repeat of Release names the last packet, even after a tap in between', () => {
    expect(play('press granted 500 release 100 press tap')).toBe(
      '0 send request, 0 go ahead 30, 500 send release 77, 1500 send release 77, 2500 send release 77, 3500 check server',
    );
  });

  test('a press during Pending release is requested when Idle comes', () => {
    expect(play('press granted 500 release 10 press 40 idle 30 granted')).toContain(
      '500 send release 77, 550 send request, 580 go ahead 30',
    );
  });
});

describe('the queue', () => {
  const queueing = { queueing: true };
  const stays = { staysQueued: true };

  test('a button still held takes the grant, however long the wait', () => {
    expect(play('press 50 position 9000 granted', queueing)).toBe(
      '0 send request, 50 wait, 50 queued 2, 9050 go ahead 30',
    );
  });

  test('a grant on offer is given back after T132, which its repeats do not restart', () => {
    expect(play('press position tap 500 granted 1000 granted 1100 idle', queueing, stays)).toBe(
      '0 send request, 0 wait, 0 queued 2, 500 offered, 2500 send release',
    );
  });

  test('a press accepts the offer, with the talk time that was granted', () => {
    expect(play('press position tap 500 granted 1999 press', queueing, stays)).toMatch(
      /500 offered, 2499 go ahead 30$/,
    );
  });

  test('asking for the place is repeated, and the queue is left if nobody answers', () => {
    expect(play('press position ask 3010 idle', queueing)).toContain(
      '0 send queue-query, 1000 send queue-query, 2000 send queue-query, 3000 lost, 3000 denied no-answer, 3000 send release',
    );
  });

  test('an Idle just ahead of our grant does not cost us the turn', () => {
    expect(play('press position 700 idle 5 granted', queueing)).toMatch(/queued 2, 705 go ahead 30$/);
  });

  test('an Idle that no grant follows ends the wait', () => {
    expect(play('press position 700 idle 200 idle', queueing)).toMatch(
      /queued 2, 950 lost, 950 denied other$/,
    );
  });

  test('Taken may overtake the place in the queue by up to T101', () => {
    expect(play('press 20 taken 999 position', queueing)).toBe('0 send request, 1019 wait, 1019 queued 2');
    expect(play('press 20 taken', queueing)).toBe('0 send request, 1020 lost, 1020 denied busy');
  });
});

describe('priority', () => {
  test('a pre-emptive request outlasts Taken, and an ordinary one does not', () => {
    expect(play('press 20 taken 1100 granted', { preemptive: true })).toBe(
      '0 send request, 1000 send request, 1120 go ahead 30',
    );
    expect(play('press 20 taken')).toBe('0 send request, 20 lost, 20 denied busy');
  });

  test('a revoked talker is told once, and a late grant does not resume', () => {
    expect(play('press granted 400 revoke 10 revoke granted 10 taken')).toBe(
      '0 send request, 0 go ahead 30, 400 lost, 400 revoked too-long, 400 send release',
    );
  });

  test('the wait that a PoC Revoke sets is kept locally', () => {
    expect(play('press granted revoke-penalty idle 4999 press 1 press granted', {}, POC)).toMatch(
      /4999 lost, 4999 denied too-soon, 5000 send request, 5000 go ahead 30$/,
    );
  });
});

describe('a request made by call set-up', () => {
  test('is not sent until T101 has run from the start of the call', () => {
    expect(play('press 700 up 1200 granted', { start: 'requested' })).toBe(
      '1700 send request, 1900 go ahead 30',
    );
  });

  test('may be granted by the answer itself', () => {
    expect(play('press 80 up', { start: 'granted' })).toBe('80 go ahead');
  });

  test.each(['requested', 'granted'])('is withdrawn if the button came up before it was %s', (start) => {
    expect(play('press 50 tap 30 up 10 granted idle', { start })).toBe('80 send release');
  });

  test('is made at once if the server did not take it', () => {
    expect(play('press 80 up 20 granted')).toBe('80 send request, 100 go ahead 30');
  });
});

describe('messages that overtake one another', () => {
  test.each(['idle', 'taken'])('%s is old news just after a grant, and ends it later', (notice) => {
    expect(play(`press granted 999 ${notice} 1 ${notice}`)).toBe(
      '0 send request, 0 go ahead 30, 1000 lost, 1000 revoked no-permission',
    );
  });

  test('a grant that comes after we gave up is given back', () => {
    expect(play('press 3500 granted 20 idle')).toMatch(/3000 check server, .*, 3500 send release$/);
  });

  test('each packet restarts T103, and stragglers after the end do not start a burst', () => {
    const { clock, floor, log, establish } = floorRig();
    establish();
    floor.send(NOTICES.taken);
    clock.advance(3000);
    floor.send(NOTICES.speech);
    clock.advance(3999);
    expect(floor.getSnapshot().context.talker).toBe(BOB);
    clock.advance(100);
    floor.send(NOTICES.speech);
    clock.advance(9000);
    expect(log).toEqual(['7000 burst ended']);
  });
});

test('whatever happens, each press has one outcome, and the end of the call leaves no timer', () => {
  const flag = fc.boolean();
  const terms = fc.record({
    controlled: fc.constantFrom(true, true, true, false),
    start: fc.constantFrom('none', 'requested', 'granted'),
    queueing: flag,
    preemptive: flag,
  });
  const options = fc.record({ staysQueued: flag, rules: fc.constantFrom(mcpttFloor.rules, POC.rules) });
  const word = fc.oneof(
    fc.constantFrom(...Object.keys(EVENTS)),
    fc.constantFrom('press', 'press', 'release', 'granted', 'position'),
    fc.nat(2500),
  );
  const script = fc.array(word, { maxLength: 50, size: 'max' });
  fc.assert(
    fc.property(terms, options, flag, script, (terms, options, pressedFirst, script) => {
      const { clock, floor, log, establish } = floorRig(options);
      let press = 'up';
      let grantSeen = terms.start === 'granted';
      const follow = () => {
        for (const line of log.splice(0)) {
          if (line.includes('go ahead')) {
            expect([press, grantSeen || !terms.controlled]).toEqual([
              expect.stringMatching(/asking|queued/),
              true,
            ]);
            press = 'talking';
          } else if (/ (lost|wait)$/.test(line)) {
            expect(press).not.toBe('up');
            press = line.endsWith('lost') ? 'up' : 'queued';
          }
          if (/send re|denied|revoked/.test(line)) grantSeen = false;
        }
        expect(floor.getSnapshot().context.wanted).toBe(press !== 'up');
      };
      const act = (word) => {
        if (word === 'press' && press === 'up') press = 'asking';
        if (word === 'release' || word === 'tap') press = 'up';
        if (typeof word === 'number') clock.advance(word);
        else floor.send(EVENTS[word]);
        grantSeen ||= EVENTS[word]?.type === 'granted';
        follow();
      };
      if (pressedFirst) act('press');
      establish(terms);
      follow();
      script.forEach(act);
      // The longest wait is a whole Pending release and then a whole request.
      if (press === 'asking') act(8000);
      expect(press).not.toBe('asking');

      floor.send({ type: 'CALL_ENDING' });
      follow();
      for (const word of [0, ...script]) {
        expect([press, clock.pending]).toEqual(['up', 0]);
        act(word);
      }
    }),
  );
});
