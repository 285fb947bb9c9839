// Writes docs/reference/statecharts.md under `npm run diagrams`, and otherwise checks that it is current.
import { expect, test } from 'vitest';
import { callMachine } from '../src/client/calls/call-machine.ts';
import { emergencyMachine } from '../src/client/emergency/emergency-machine.ts';
import { serviceMachine } from '../src/client/machines/service.ts';
import { floorMachine } from '../src/client/network/floor/floor-machine.ts';
import { sessionMachine } from '../src/client/network/pre-established/session-machine.ts';
import { pressMachine } from '../src/client/press/press-machine.ts';

const MACHINES = [
  [
    'Service',
    serviceMachine,
    'Registers, publishes the settings, affiliates, and starts again after a failure.',
  ],
  ['Pre-established session', sessionMachine, 'Its life, and the calls that it carries (TS 24.380 9.2.2).'],
  [
    'Call',
    callMachine,
    'One for each call, whether the pre-established session carries it or a dialog of its own.',
  ],
  ['Floor', floorMachine, 'One for each call (TS 24.380 6.2.4). Its three regions run side by side.'],
  ['Press', pressMachine, 'The button and the microphone. Speech leaves only in `sending`.'],
  [
    'Emergency',
    emergencyMachine,
    "The user's own alert and emergency call, each repeated until the network takes it.",
  ],
];

const idOf = (node) => `s_${node.path.join('_')}`;

function guardName(guard) {
  if (typeof guard === 'string') return guard;
  if (guard.guards)
    return guard.name === 'not' ? `!${guardName(guard.guards[0])}` : guard.guards.map(guardName).join(', ');
  return guard.params ? `${guard.type} ${guard.params}` : guard.type;
}

function labelOf({ eventType, guard }) {
  const event = eventType.replace(/^xstate\.after\.(\w+)\..*/, 'after $1');
  return [event, guard && `[${guardName(guard)}]`].filter(Boolean).join(' ');
}

const inside = (node, ancestor) =>
  node === ancestor || (node.parent !== undefined && inside(node.parent, ancestor));

function draw(machine) {
  const edges = new Map();
  function describe(node, indent) {
    let anyState = false;
    for (const transition of [...[...node.transitions.values()].flat(), ...(node.always ?? [])]) {
      const [target] = transition.target ?? [];
      if (!target) continue;
      // An arrow cannot run from a box to something in it.
      const inward = target !== node && inside(target, node);
      const key = `${idOf(node)}${inward ? '_any' : ''} ${idOf(target)}`;
      anyState ||= inward;
      edges.set(key, [...(edges.get(key) ?? []), labelOf(transition)]);
    }
    const children = Object.values(node.states);
    const name =
      node.parent?.initial?.target[0] === node && node.parent.type === 'compound'
        ? `● ${node.key}`
        : node.key;
    if (children.length === 0) return [`${indent}${idOf(node)}("${name}")`];
    const deeper = node.parent ? `${indent}  ` : indent;
    const body = [
      ...(anyState ? [`${deeper}${idOf(node)}_any{{"any"}}`] : []),
      ...children.flatMap((child) => describe(child, deeper)),
    ];
    return node.parent ? [`${indent}subgraph ${idOf(node)}["${name}"]`, ...body, `${indent}end`] : body;
  }
  const states = describe(machine.root, '  ');
  const arrows = [...edges].map(([key, labels]) => {
    const label = labels.filter(Boolean).join('<br>');
    return `  ${key.replace(' ', label ? ` -->|"${label}"| ` : ' --> ')}`;
  });
  return ['```mermaid', 'flowchart TB', ...states, ...arrows, '```'].join('\n');
}

test('the diagrams in the manual are those of the machines', async () => {
  const page = [
    '# Statecharts',
    'These are generated from `src/client/machines/` by `npm run diagrams`. One set serves every dialect.',
    'A dot marks the state that is entered first. Lower-case events are packets on the floor or speech port, and guards are in brackets. Events that change no state are left out.',
    ...MACHINES.flatMap(([title, machine, about]) => [`## ${title}`, about, draw(machine)]),
  ];
  await expect(`${page.join('\n\n')}\n`).toMatchFileSnapshot('../docs/reference/statecharts.md');
});
