import { button, drawer, h, setText } from './dom.ts';
import { aside, reading, warning } from './headline.ts';
import { followNotices, type Notice } from './notices.ts';
import type { Remote } from './remote.ts';
import { isolated, raisedKind } from './wording.ts';

/** In characters. Past this, smaller letters read better than a second line. */
const LONG_HEADLINE = 12;
/** In bytes of UTF-8, since the scripts that take more of them are also wider. */
const LONG_CHANNEL = 10;

function channelDial(remote: Remote): HTMLElement {
  const select = h('select', { 'aria-label': 'Channel' });
  const draw = drawer<readonly string[]>(select, (names) =>
    names.map((name) => h('option', { value: name }, isolated(name))),
  );
  const choose = (): void => remote.tell('channel.select', { name: select.value });
  const step = (by: number) => (): void => {
    select.selectedIndex = (select.selectedIndex + by + select.length) % select.length;
    choose();
  };
  const previous = button('‹', step(-1), { 'aria-label': 'Previous channel' });
  const next = button('›', step(1), { 'aria-label': 'Next channel' });
  select.addEventListener('change', choose);
  remote.follow((status) => {
    previous.disabled = next.disabled = (status?.channels.length ?? 0) < 2;
    if (!status) return;
    draw(status.channels);
    select.value = status.channel ?? '';
    select.classList.toggle('long', new TextEncoder().encode(select.value).length > LONG_CHANNEL);
  });
  return h('div', { class: 'dial' }, previous, select, next);
}

/** The channel, what is happening now, what will not be heard, and the latest thing that went wrong. */
export function screen(remote: Remote): HTMLElement {
  const [headline, detail] = [h('p', { class: 'headline' }), h('p', { class: 'detail' })];
  const notice = h('p', { class: 'notice', role: 'alert' });
  const lasting = h('p', { class: 'warning', role: 'alert' });
  const besides = h('p', { class: 'aside' });
  const lines = h('div', { class: 'lines', role: 'status' }, headline, detail);
  const element = h('div', { class: 'screen' }, channelDial(remote), lines, notice, lasting, besides);
  let latest: Notice | undefined;

  const show = (): void => {
    const { status } = remote;
    const now = reading(status, latest?.headline);
    element.dataset.appearance = now.appearance;
    element.classList.toggle(
      'raised',
      Boolean(status?.emergency || status?.alerts.length || raisedKind(status?.call)),
    );
    headline.classList.toggle('long', now.headline.length > LONG_HEADLINE);
    setText(headline, now.headline);
    setText(detail, now.detail);
    setText(notice, latest?.text ?? '');
    setText(lasting, warning(status));
    setText(besides, aside(status));
  };
  followNotices(remote, (next) => {
    latest = next;
    show();
  });
  remote.follow(show);
  return element;
}
