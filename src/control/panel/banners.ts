import { button, drawer, h, setText } from './dom.ts';
import type { Call, Remote, Status } from './remote.ts';
import { alertPlace, callTitle, distressSteps, isolated, KINDS, nameOf, ringingCall } from './wording.ts';

function ownEmergency(remote: Remote): HTMLElement {
  const [title, steps] = [h('strong'), h('p')];
  const element = h(
    'div',
    { class: 'banner urgent own', role: 'alert', hidden: '' },
    h('div', {}, title, steps),
  );
  remote.follow((status) => {
    element.hidden = !status?.distress;
    if (!status?.distress) return;
    setText(title, `${KINDS[status.distress.kind]} raised`);
    setText(steps, distressSteps(status.distress));
  });
  return element;
}

/** The newest comes first. `fullLists` has the place of each. */
function othersAlerts(remote: Remote): HTMLElement {
  const element = h('div', { class: 'banner urgent others', role: 'alert' });
  const draw = drawer<Status['alerts']>(element, (alerts) => {
    const [newest] = alerts;
    if (!newest) return [];
    const names = alerts.map(({ from }) => nameOf(from)).join(', ');
    const [title, place] =
      alerts.length === 1
        ? [`Emergency: ${names}`, alertPlace(newest)]
        : [`${alerts.length} emergencies`, names];
    return [
      h('div', {}, h('strong', {}, title), h('p', {}, place)),
      button('Dismiss', () => remote.tell('emergency.dismiss'), { class: 'plain' }),
    ];
  });
  remote.follow((status) => draw(status?.alerts.toReversed() ?? []));
  return element;
}

function ringing(remote: Remote): HTMLElement {
  const element = h('div', { class: 'banner ringing', role: 'alert' });
  const draw = drawer<Call | undefined>(element, (call) => [
    call &&
      h('div', {}, h('strong', {}, callTitle(call)), call.subject && h('p', {}, isolated(call.subject))),
    call &&
      h(
        'div',
        { class: 'row' },
        button('Answer', () => remote.tell('call.answer'), { class: 'go' }),
        button('Decline', () => remote.tell('call.decline'), { class: 'plain' }),
      ),
  ]);
  remote.follow((status) => draw(ringingCall(status)));
  return element;
}

/** What needs the user now. They take their room from the screen, since the talk button must never move. */
export const banners = (remote: Remote): HTMLElement[] => [
  ownEmergency(remote),
  othersAlerts(remote),
  ringing(remote),
];

/** Each alert, and each channel that cannot be heard, at the length for which the screen may lack room. */
export function fullLists(remote: Remote): HTMLElement {
  const element = h('ul', { class: 'list troubles' });
  const draw = drawer<string[][]>(element, (entries) =>
    entries.map(([title, text]) => h('li', {}, h('div', {}, h('strong', {}, title), h('small', {}, text)))),
  );
  remote.follow((status) => {
    const { alerts = [], unheard = [] } = status ?? {};
    draw([
      ...alerts.toReversed().map((alert) => [`Alert from ${nameOf(alert.from)}`, alertPlace(alert)]),
      ...unheard.map(({ channel, message }) => [`${isolated(channel)} cannot be heard`, message]),
    ]);
  });
  return element;
}
