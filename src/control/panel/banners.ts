import type { RadioStatus } from '../../radio/status.ts';
import { button, drawer, h, setText } from './dom.ts';
import { slowButton } from './hold-button.ts';
import type { Call, Remote } from './remote.ts';
import { callTitle, distressSteps, KINDS, nameOf } from './wording.ts';

const CANCEL_MS = 2000;

function ownEmergency(remote: Remote): HTMLElement {
  const [title, steps] = [h('strong'), h('p')];
  const cancel = slowButton('Cancel emergency', 'plain', CANCEL_MS, () => remote.tell('emergency.cancel'));
  const words = h('div', { role: 'alert' }, title, steps);
  const element = h('div', { class: 'banner urgent', hidden: '' }, words, cancel);
  remote.follow((status) => {
    element.hidden = !status?.distress;
    if (!status?.distress) return;
    setText(title, `${KINDS[status.distress.kind]} raised`);
    setText(steps, distressSteps(status.distress));
  });
  return element;
}

function othersAlerts(remote: Remote): HTMLElement {
  const element = h('div', { class: 'banner urgent', role: 'alert' });
  const draw = drawer<RadioStatus['alerts']>(element, (alerts) => [
    ...alerts.map(({ from, group, location }) => {
      const place = location && `${location.latitude.toFixed(5)}, ${location.longitude.toFixed(5)}`;
      const where = [group && `On ${nameOf({ uri: group })}.`, place ? `At ${place}.` : 'No position.'];
      return h('div', {}, h('strong', {}, `Emergency: ${nameOf(from)}`), h('p', {}, where.join(' ')));
    }),
    alerts.length > 0 && button('Dismiss', () => remote.tell('emergency.dismiss'), { class: 'plain' }),
  ]);
  remote.follow((status) => draw(status?.alerts ?? []));
  return element;
}

function ringing(remote: Remote): HTMLElement {
  const element = h('div', { class: 'banner ringing', role: 'alert' });
  const draw = drawer<Call | undefined>(element, (call) => [
    call && h('div', {}, h('strong', {}, callTitle(call)), call.subject && h('p', {}, call.subject)),
    call &&
      h(
        'div',
        { class: 'row' },
        button('Answer', () => remote.tell('call.answer'), { class: 'go' }),
        button('Decline', () => remote.tell('call.decline'), { class: 'plain' }),
      ),
  ]);
  remote.follow((status) =>
    draw([status?.call, status?.waiting].find((call) => call?.state === 'ringing') ?? undefined),
  );
  return element;
}

/** What needs the user now. They go below the talk button, which must never move under a thumb. */
export const banners = (remote: Remote): HTMLElement[] => [
  ownEmergency(remote),
  othersAlerts(remote),
  ringing(remote),
];
