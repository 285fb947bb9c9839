import type { CallFlowStep } from '../call-flow.ts';
import { button, drawer, facts, h } from './dom.ts';
import type { Remote, StateValue } from './remote.ts';
import type { Page } from './tabs.ts';
import { clockTime } from './wording.ts';

const MOST_STEPS = 150;

/** One line for each active leaf, as `permission › hasPermission`. */
const leaves = (value: StateValue): string[] =>
  value === null || typeof value === 'string'
    ? [value ?? '–']
    : Object.entries(value).flatMap(([name, inner]) => {
        const below = leaves(inner);
        return below.length > 0 ? below.map((leaf) => `${name} › ${leaf}`) : name;
      });

function step(
  remote: Remote,
  { id, time, direction, protocol, transport, peer, summary }: CallFlowStep,
): HTMLElement {
  const text = h('pre');
  const arrow = h(
    'span',
    { class: `arrow ${direction} ${protocol}` },
    h('span', { class: 'unseen' }, direction === 'in' ? 'Received ' : 'Sent '),
    summary,
  );
  const when = h('time', {}, clockTime(time) + time.slice(19, 23));
  const element = h('details', {}, h('summary', {}, when, arrow), text);
  const read = async (): Promise<void> => {
    const packet = await remote.ask('trace.read', { id }).catch(({ message }: Error) => ({ text: message }));
    text.textContent = `${direction === 'in' ? 'From' : 'To'} ${peer}, ${transport}\n\n${packet.text}`;
  };
  element.addEventListener('toggle', read, { once: true });
  return element;
}

async function saveCapture(remote: Remote): Promise<void> {
  const { type, base64 } = await remote.ask('trace.pcap');
  const bytes = Uint8Array.from(atob(base64), (char) => char.charCodeAt(0));
  const href = URL.createObjectURL(new Blob([bytes], { type }));
  h('a', { href, download: 'talkburst.pcap' }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** The live states of the machines, the link's figures, and a ladder of recent signalling. */
export function technicianPage(remote: Remote, linkFigures: HTMLElement): Page {
  const machines = h('dl', { class: 'machines' });
  const drawMachines = drawer(machines, facts);
  const ladder = h('div', { class: 'ladder', role: 'group', 'aria-label': 'Signalling' });
  let after = 0;
  // A radio that has restarted numbers its packets afresh.
  remote.listen(({ type }) => {
    if (type === 'disconnected' || type === 'operator.signed-out') after = 0;
    if (type === 'operator.signed-out') ladder.replaceChildren();
  });

  const refresh = async (): Promise<void> => {
    const [{ calls, ...others }, { packets }] = await Promise.all([
      remote.ask('machines'),
      remote.ask('trace.list', { after }),
    ]);
    const states = [others, ...calls].flatMap((group) => Object.entries<StateValue>(group));
    drawMachines(states.map(([name, value]) => [name, leaves(value).join('\n')]));

    const following = ladder.scrollHeight - ladder.scrollTop - ladder.clientHeight < 8;
    if (after === 0) ladder.replaceChildren();
    ladder.append(...packets.slice(-MOST_STEPS).map((packet) => step(remote, packet)));
    while (ladder.childElementCount > MOST_STEPS) ladder.firstElementChild?.remove();
    if (after === 0 || (following && packets.length > 0)) ladder.scrollTop = ladder.scrollHeight;
    after = packets.at(-1)?.id ?? after;
  };
  const element = h(
    'div',
    { class: 'stack' },
    h(
      'div',
      { class: 'columns' },
      h('div', {}, h('h3', {}, 'Machines'), machines),
      h('div', {}, h('h3', {}, 'Link'), linkFigures),
    ),
    h('div', {}, h('h3', { class: 'ends' }, h('span', {}, 'Radio'), h('span', {}, 'Network')), ladder),
    button('Save as pcap', () => saveCapture(remote).catch((error: Error) => remote.showError(error))),
  );
  return { title: 'Tech', element, refresh };
}
