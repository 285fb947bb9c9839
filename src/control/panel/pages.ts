import type { Recording } from '../../radio/replay.ts';
import { button, drawer, h, slider, toggle } from './dom.ts';
import { slowButton } from './hold-button.ts';
import type { Call, Remote } from './remote.ts';
import type { Page } from './tabs.ts';
import { clockTime, nameOf } from './wording.ts';

export const EMERGENCY_HOLD_MS = 1000;

const hint = (text: string): HTMLElement => h('li', { class: 'hint' }, text);

const entry = (title: string, note: string, action: HTMLElement | false): HTMLElement =>
  h('li', {}, h('div', {}, h('strong', {}, title), h('small', {}, note)), action);

let lists = 0;

/** Suggestions for a field. They are fetched again with each connection, as the radio may have restarted, and with each user profile. */
function contactList(remote: Remote): HTMLElement {
  const element = h('datalist', { id: `contacts-${++lists}` });
  let fetchedFor: string | undefined;
  const fetchContacts = async (): Promise<void> => {
    const { contacts } = await remote.ask('contact.list');
    element.replaceChildren(...contacts.map(({ name }) => h('option', { value: name })));
  };
  const refetch = (): void => void fetchContacts().catch(() => {}); // an address can still be typed
  remote.follow((status) => {
    const now = status && `${status.operator?.user} ${status.operator?.documents}`;
    if (now && now !== fetchedFor) refetch();
    fetchedFor = now;
  });
  remote.listen((event) => event.type === 'operator.updated' && event.document === 'profile' && refetch());
  return element;
}

export function callPage(remote: Remote, suggestion = ''): Page {
  const contacts = contactList(remote);
  const address = h('input', {
    placeholder: 'Name or address',
    list: contacts.id,
    dir: 'auto',
    value: suggestion,
    required: '',
    autocapitalize: 'none',
    spellcheck: 'false',
  });
  remote.listen(({ type }) => {
    if (type === 'operator.signed-out') address.value = '';
  });
  const ring = toggle('Ring, and wait for an answer', () => {});
  const to = (act: (target: string) => void) => (): void => {
    if (address.reportValidity()) act(address.value.trim());
  };
  const call = to((target) => {
    const answer = ring.input.checked ? 'manual' : undefined;
    remote.tell('call.start', { type: 'private', targets: [target], answer });
  });
  const emergency = to((target) => remote.tell('emergency.start', { target }));
  const peril = (): void => remote.tell('emergency.start', { kind: 'imminent-peril' });
  const broadcast = (): void => remote.tell('call.start', { type: 'prearranged', broadcast: true });
  address.addEventListener('keydown', ({ key }) => key === 'Enter' && call());
  const element = h(
    'div',
    { class: 'stack' },
    h('label', { class: 'field' }, 'One person', address),
    contacts,
    ring.element,
    h(
      'div',
      { class: 'row' },
      button('Private call', call),
      slowButton('Emergency call', 'caution', EMERGENCY_HOLD_MS, emergency),
    ),
    h('h3', {}, 'The whole channel'),
    h(
      'div',
      { class: 'row' },
      button('Broadcast', broadcast),
      slowButton('Imminent peril', 'caution', EMERGENCY_HOLD_MS, peril),
    ),
  );
  return { title: 'Call', element };
}

export function membersPage(remote: Remote): Page {
  const element = h('ul', { class: 'list' });
  const draw = drawer<NonNullable<Call['members']> | string>(element, (members) =>
    typeof members === 'string'
      ? [hint(members)]
      : members.map((member) => {
          const call = (): void => remote.tell('call.start', { type: 'private', targets: [member.uri] });
          const name = nameOf(member);
          const other = member.uri !== remote.status?.user.uri && !/anonymous\.invalid$/i.test(member.uri);
          return entry(name, member.status, other && button('Call', call, { 'aria-label': `Call ${name}` }));
        }),
  );
  /** Once for each call: asking starts a subscription, and the status then carries the list. */
  let asked: string | undefined;
  const refresh = async (): Promise<void> => {
    const call = remote.status?.call;
    if (call?.state !== 'active') {
      asked = undefined;
      draw('Members are shown during a call.');
    } else if (call.members) draw(call.members);
    else if (asked !== (call.identity ?? '')) {
      asked = call.identity ?? '';
      draw('Asking the server.');
      await remote.ask('call.members').then(
        ({ members }) => draw(members),
        ({ message }: Error) => draw(message),
      );
    }
  };
  return { title: 'Members', element, refresh };
}

export function replayPage(remote: Remote): Page {
  const element = h('ul', { class: 'list' });
  const draw = drawer<Recording[]>(element, (bursts) => [
    bursts.length === 0 && hint('Nothing has been heard yet.'),
    ...bursts.map(({ id, talker, time, durationMs }) => {
      const [name, when] = [nameOf(talker), clockTime(time)];
      const play = (): void => remote.tell('replay.play', { id });
      const action = button('Play', play, { 'aria-label': `Play ${name} at ${when}` });
      return entry(name, `${when}, ${(durationMs / 1000).toFixed(1)} s`, action);
    }),
  ]);
  remote.listen(({ type }) => type === 'operator.signed-out' && draw([]));
  return { title: 'Replay', element, refresh: async () => draw((await remote.ask('replay.list')).bursts) };
}

export function settingsPage(remote: Remote): Page {
  const set = (change: object): void => remote.tell('settings.set', change);
  const volume = slider('Volume', 100, 5, '%', (level) => set({ volume: level }));
  const manual = toggle('Ring before answering', (on) => set({ answerMode: on ? 'manual' : 'auto' }));
  const scan = toggle('Scan other channels', (on) => set({ scan: on }));
  const barring = toggle('Refuse incoming calls', (on) => set({ barring: on }));
  remote.listen(({ type }) => {
    const settings = remote.status?.settings;
    // A refusal puts the control back where the radio has it.
    if (!settings || (type !== 'status' && type !== 'refused')) return;
    volume.show(settings.volume);
    manual.input.checked = settings.answerMode === 'manual';
    scan.input.checked = settings.scan;
    barring.input.checked = settings.barring;
  });
  const controls = [volume, manual, scan, barring].map(({ element }) => element);
  return { title: 'Settings', element: h('div', { class: 'stack' }, ...controls) };
}
