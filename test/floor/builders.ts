import {
  type FloorEvent,
  type FloorPorts,
  type FloorTerms,
  floorMachine,
} from '../../src/client/network/floor/floor-machine.ts';
import { actorOf } from '../../src/common/actor.ts';
import type { Clock } from '../../src/common/clock.ts';
import { mcpttFloor } from '../../src/dialect/mcptt/floor.ts';
import { SimulatedClock } from '../support/simulated-clock.ts';

export const BOB = { uri: 'sip:bob@example.org' };

/** One of each kind of thing that a server can cause. */
export const NOTICES = {
  granted: { type: 'granted', seconds: 30 },
  'granted-dual': { type: 'granted', seconds: 30, indications: ['dual-floor'] },
  taken: { type: 'taken', talker: BOB },
  'taken-forbidding': { type: 'taken', talker: BOB, mayRequest: false },
  'taken-dual': { type: 'taken', talker: BOB, indications: ['multi-talker'] },
  'taken-repeat': { type: 'taken', talker: BOB, repeat: true },
  'taken-own': { type: 'taken', own: true },
  idle: { type: 'idle' },
  'idle-dual': { type: 'idle', indications: ['dual-floor'] },
  'idle-repeat': { type: 'idle', repeat: true },
  deny: { type: 'deny', cause: 'queue-full' },
  revoke: { type: 'revoke', cause: 'too-long' },
  'revoke-penalty': { type: 'revoke', cause: 'too-long', retryAfter: 5 },
  position: { type: 'queue-position', position: 2, priority: 0 },
  'position-unknown': { type: 'queue-position', position: 'unknown', priority: 0 },
  'not-queued': { type: 'queue-position', position: 'not-queued', priority: 0 },
  speech: { type: 'speech' },
} satisfies Record<string, FloorEvent>;

/** Ports that write down what they are told, in a few words and with the time if there is a clock. */
export function recordingPorts(clock?: Clock) {
  const log: string[] = [];
  const note = (...words: unknown[]) =>
    void log.push(
      [clock?.now(), ...words].flatMap((word) => (word === undefined ? [] : String(word))).join(' '),
    );
  const ports: FloorPorts = {
    send: (message) => note('send', message.type, message.lastSequence),
    granted: ({ seconds }) => note('go ahead', seconds),
    queued: () => note('wait'),
    lost: () => note('lost'),
    unanswered: () => note('check server'),
    burstEnded: () => note('burst ended'),
    report: (event) => note(event.type.replace('floor.', ''), event.cause, event.position),
  };
  return { ports, log };
}

export const FAIL_ON_DEATH = {
  changed() {},
  died(error: unknown) {
    throw error;
  },
};

/** A floor machine in simulated time, whose call is not up yet. */
export function floorRig({
  rules = mcpttFloor.rules,
  staysQueued = false,
  clock = new SimulatedClock(),
} = {}) {
  const { ports, log } = recordingPorts(clock);
  const floor = actorOf(floorMachine, { rules, staysQueued, ports }, clock, FAIL_ON_DEATH).start();
  const establish = (terms: Partial<FloorTerms> = {}) =>
    floor.send({ type: 'ESTABLISHED', terms: { controlled: true, start: 'none', ...terms } });
  return { clock, floor, log, establish };
}
