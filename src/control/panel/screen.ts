import { button, drawer, h, setText } from './dom.ts';
import type { Remote } from './remote.ts';
import { callTitle, noticeOf, reading } from './wording.ts';

const NOTICE_MS = 8000;

function channelDial(remote: Remote): HTMLElement {
  const select = h('select', { 'aria-label': 'Channel' });
  const draw = drawer<readonly string[]>(select, (names) =>
    names.map((name) => h('option', { value: name }, name)),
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
  });
  return h('div', { class: 'dial' }, previous, select, next);
}

/** The display: channel, who is talking, and the latest thing that went wrong. */
export function screen(remote: Remote): HTMLElement {
  const headline = h('p', { class: 'headline' });
  const detail = h('p', { class: 'detail' });
  const notice = h('p', { class: 'notice', role: 'alert' });
  const aside = h('p', { class: 'aside' });
  const lines = h('div', { role: 'status' }, headline, detail);
  const element = h('div', { class: 'screen' }, channelDial(remote), lines, h('footer', {}, notice, aside));
  let timer: ReturnType<typeof setTimeout> | undefined;

  remote.follow((status) => {
    const now = reading(status);
    const { scanned = [], monitoring = [] } = status ?? {};
    element.dataset.mood = now.mood;
    element.classList.toggle(
      'raised',
      Boolean(status?.emergency) || (status?.call?.priority ?? 'normal') !== 'normal',
    );
    setText(headline, now.headline);
    setText(detail, now.detail);
    const scanning = scanned.length > 0 ? `Scanning ${scanned.join(', ')}` : '';
    setText(aside, monitoring.length > 0 ? `Also: ${monitoring.map(callTitle).join(', ')}` : scanning);
  });
  remote.listen((event) => {
    const text = event.type === 'floor.granted' ? '' : noticeOf(event);
    if (text === undefined) return;
    setText(notice, text);
    clearTimeout(timer);
    timer = setTimeout(() => setText(notice, ''), NOTICE_MS);
  });
  return element;
}
