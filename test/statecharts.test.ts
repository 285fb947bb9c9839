// Writes docs/reference/statecharts.md under `npm run diagrams`, and otherwise checks that it is current.
import { expect, test } from 'vitest';
import { callMachine } from '../src/client/calls/call-machine.ts';
import { scannerMachine } from '../src/client/calls/scanner-machine.ts';
import { emergencyMachine } from '../src/client/emergency/emergency-machine.ts';
import { floorMachine } from '../src/client/network/floor/floor-machine.ts';
import { legMachine } from '../src/client/network/legs/leg-machine.ts';
import { sessionMachine } from '../src/client/network/pre-established/session-machine.ts';
import { leaseMachine } from '../src/client/network/service/lease-machine.ts';
import { serviceMachine } from '../src/client/network/service/service-machine.ts';
import { pressMachine } from '../src/client/press/press-machine.ts';
import { signInMachine } from '../src/operator/identity/sign-in-machine.ts';
import { syncMachine } from '../src/operator/xcap/sync-machine.ts';
import { userMachine } from '../src/station/operator/user-machine.ts';
import { watchMachine } from '../src/station/operator/watch-machine.ts';

const MACHINES = [
  [
    'Press',
    pressMachine,
    'This machine follows the button and the microphone. Speech leaves only in `sending`.',
  ],
  [
    'Call',
    callMachine,
    'Each call has one, whatever carries it. When its leg is lost, it decides whether to re-join or to end.',
  ],
  [
    'Scanner',
    scannerMachine,
    'This machine decides when another call may take over the loudspeaker and the button.',
  ],
  [
    'Emergency',
    emergencyMachine,
    "The user's own alert and emergency call are each repeated until the carrier takes them.",
  ],
  ['Service', serviceMachine, 'This machine makes, keeps and gives up the connection to a server.'],
  ['Lease', leaseMachine, 'The registration, the authorisation and the affiliation each have one.'],
  [
    'Pre-established session',
    sessionMachine,
    'This machine follows the session and the calls that it carries (TS 24.380 9.2.2).',
  ],
  [
    'Leg',
    legMachine,
    'Each call on the network has one. It chooses between REFER and INVITE, and tries once more after a repair.',
  ],
  ['Floor', floorMachine, 'Each leg has one (TS 24.380 6.2.4). Its three regions run side by side.'],
  ['Sign-in', signInMachine, 'With an `[operator]`, this machine keeps the access token fresh.'],
  [
    'Documents',
    syncMachine,
    "This machine fetches the operator's documents, tries again after a failure, and polls.",
  ],
  [
    'Document subscription',
    watchMachine,
    'The configuration documents and the groups each have one (RFC 5875).',
  ],
  [
    'User',
    userMachine,
    'This machine starts the client for the user who is signed in, and replaces it for the next.',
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
    'These are generated from the machines in `src` by `npm run diagrams`. One set serves every dialect.',
    'A dot marks the state that is entered first. Lower-case events are packets on the floor or speech port, and guards are in brackets. Events that change no state are left out.',
    ...MACHINES.flatMap(([title, machine, about]) => [`## ${title}`, about, draw(machine)]),
  ];
  await expect(`${page.join('\n\n')}\n`).toMatchFileSnapshot('../docs/reference/statecharts.md');
});
