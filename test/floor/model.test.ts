import { isDeepStrictEqual } from 'node:util';
import { expect, test } from 'vitest';
import { createActor, fromTransition } from 'xstate';
import { getShortestPaths, getStateNodes } from 'xstate/graph';
import { type FloorEvent, floorMachine } from '../../src/client/network/floor/floor-machine.ts';
import { BOB, NOTICES, recordingPorts } from './builders.ts';
import { type Model, SENDS, type Setup, START, step, timersOf } from './model.ts';

/** Every timer has a length of its own, by which the test knows it and can fire it out of turn. */
const MS = {
  T100: 100,
  T101: 101,
  T103: 103,
  T104: 104,
  T132: 132,
  overtaking: 7,
  handover: 250,
  stragglers: 300,
  T12: 5000,
};
const NAMES = new Map(Object.entries(MS).map(([name, ms]) => [ms, name]));
const rules = {
  release: { ms: MS.T100, sends: SENDS },
  request: { ms: MS.T101, sends: SENDS },
  query: { ms: MS.T104, sends: SENDS },
  endOfSpeechMs: MS.T103,
  acceptGrantMs: MS.T132,
  overtakingMs: MS.overtaking,
};

const EVENTS: Record<string, FloorEvent> = {
  ...NOTICES,
  press: { type: 'PRESS' },
  release: { type: 'RELEASE', lastSequence: 77 },
  'ask-position': { type: 'ASK_POSITION' },
  'leave-queue': { type: 'LEAVE_QUEUE' },
  'call-ending': { type: 'CALL_ENDING' },
};

const SETUPS: Setup[] = [
  { controlled: true, start: 'none' },
  { controlled: true, start: 'requested', queueing: true, staysQueued: true },
  { controlled: true, start: 'granted', queueing: true, preemptive: true },
  { controlled: true, start: 'none', listenOnly: true },
  { controlled: false, start: 'none' },
  { controlled: false, start: 'none', listenOnly: true },
];

const covered = new Set<unknown>();
const leaf = (value) => (typeof value === 'string' ? value : leaf(Object.values(value)[0]));

function realMachine(setup: Setup) {
  const timers = new Set<{ name?: string; fire(): void }>();
  const { ports, log } = recordingPorts();
  const actor = createActor(floorMachine, {
    input: { rules, ports, staysQueued: Boolean(setup.staysQueued) },
    clock: {
      setTimeout(fire, ms) {
        const timer = { name: NAMES.get(ms), fire };
        timers.add(timer);
        return timer;
      },
      clearTimeout: (timer) => timers.delete(timer),
    },
    inspect(event) {
      if (event.type !== '@xstate.microstep') return;
      for (const each of [...event._transitions, ...event.snapshot._nodes]) covered.add(each);
    },
  }).start();
  const last = new Map<string, string>();

  return (name: string, terms?: Partial<Setup>) => {
    const timer = [...timers].find((each) => each.name === name);
    if (timer && timers.delete(timer)) timer.fire();
    else if (terms) actor.send({ type: 'RENEGOTIATED', terms: { ...setup, ...terms } });
    else actor.send(EVENTS[name] ?? { type: 'ESTABLISHED', terms: setup });
    // A repeat must say just what was said the first time.
    const effects = log.splice(0).map((effect) => {
      const kind = /^(send \S+|queued)/.exec(effect)?.[0] ?? '';
      const same = (last.get(kind) ?? effect) === effect;
      last.set(kind, effect);
      if (same && kind === 'queued' && name === 'press') return 'queued again';
      const timed = { T100: 'send release', T101: 'send request', T104: 'send queue-query' }[name];
      return same && kind === timed ? `re${kind}` : effect;
    });
    const snapshot = actor.getSnapshot();
    const { value, context } = snapshot;
    return {
      state: snapshot.matches({ permission: { queued: 'asking' } }) ? 'querying' : leaf(value.permission),
      held: context.wanted,
      ear: value.reception,
      showsTalker: context.talker === BOB && value.reception !== 'hearing',
      timers: [...timers].map((each) => each.name).sort(),
      effects: effects.sort(),
    };
  };
}

const expected = (model: Model) => ({
  state: model.state,
  held: model.held,
  ear: model.ear,
  showsTalker: false,
  timers: timersOf(model),
  effects: model.effects.toSorted(),
});

const eventsIn = (model: Model) => ['established', ...Object.keys(EVENTS), ...timersOf(model)];

/** The shortest way to each state of the model, followed by each event that can happen there. */
function pathsOf(setup: Setup) {
  const logic = fromTransition((model: Model, { type }) => step(setup, model, type), START);
  const reached = getShortestPaths(logic, {
    events: ({ context }) => eventsIn(context).map((type) => ({ type })),
    serializeState: ({ context: { state, held, sends, ear, forbidden, barred } }) => {
      const counts = ['asking', 'querying', 'pendingRelease'].includes(state);
      // What is heard, and the penalty, bear only on the states in which a press is judged.
      const judges = ['noPermission', 'pendingRelease', 'silent'].includes(state);
      return [state, held, counts && sends, judges && [ear, forbidden, barred]].join();
    },
  });
  return reached.flatMap(({ steps }) => {
    const names = steps.slice(1).map(({ event }) => event.type);
    const end = names.reduce((model, name) => step(setup, model, name), START);
    return eventsIn(end).map((name) => [...names, name]);
  });
}

const VOIDED = ['lost', 'revoked no-permission'];

/** New terms in mid-call: whether the floor was controlled, the way there, the change, and what follows. */
const RENEGOTIATIONS = [
  [true, 'press granted', { queueing: true }, 'fresh', []],
  [true, 'press granted', { listenOnly: true }, 'pendingRelease', [...VOIDED, 'send release']],
  [true, 'press position', { listenOnly: true }, 'pendingRelease', [...VOIDED, 'send release']],
  [true, 'press', { controlled: false }, 'silent', [...VOIDED, 'send release']],
  [true, 'idle', { controlled: false }, 'silent', []],
  [false, 'press', { controlled: true }, 'noPermission', VOIDED],
];

test('the floor machine does what the table says, in all of its states and transitions', async ({
  annotate,
}) => {
  let paths = 0;
  for (const setup of SETUPS) {
    for (const path of pathsOf(setup)) {
      const send = realMachine(setup);
      let model = START;
      for (const name of path) {
        model = step(setup, model, name);
        const seen = send(name);
        if (isDeepStrictEqual(seen, expected(model))) continue;
        expect(seen, `${name} in ${path.join(', ')} with ${JSON.stringify(setup)}`).toEqual(expected(model));
      }
      paths++;
    }
  }

  for (const [controlled, path, terms, state, effects] of RENEGOTIATIONS) {
    const send = realMachine({ controlled, start: 'none' });
    for (const name of ['established', ...path.split(' ')]) send(name);
    expect(send('renegotiated', terms), path).toMatchObject({ state, effects });
  }

  const nodes = getStateNodes(floorMachine);
  const transitions = nodes.flatMap((node) => [
    ...[...node.transitions.values()].flat(),
    ...(node.always ?? []),
  ]);
  expect(nodes.filter((node) => !covered.has(node)).map(({ id }) => id)).toEqual([]);
  expect(
    transitions.filter((each) => !covered.has(each)).map((t) => `${t.source.id} ${t.eventType}`),
  ).toEqual([]);
  await annotate(`${nodes.length} states, ${transitions.length} transitions, ${paths} paths`);
}, 90_000);
