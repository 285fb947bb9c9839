import { banners } from './banners.ts';
import { button, h, setText } from './dom.ts';
import { HoldButton, slowButton } from './hold-button.ts';
import { linkQuality } from './link-quality.ts';
import { callPage, EMERGENCY_HOLD_MS, membersPage, replayPage, settingsPage } from './pages.ts';
import type { Remote } from './remote.ts';
import { screen } from './screen.ts';
import { tabs } from './tabs.ts';
import { technicianPage } from './technician.ts';

export interface Handset {
  readonly element: HTMLElement;
  readonly talk: HoldButton;
}

const LABELS = {
  idle: 'Hold to talk',
  listening: 'Hold to talk',
  requesting: 'Asking',
  queued: 'In the queue',
  talking: 'On air',
};

/** One radio on the page. @param contact an address to have ready for a private call */
export function handset(remote: Remote, title: string, contact?: string): Handset {
  const label = h('span');
  const key = h('button', { type: 'button', class: 'talk', 'aria-label': 'Hold to talk' }, label);
  const talk = new HoldButton(key, (down) => {
    if (remote.status) remote.tell(down ? 'ptt.press' : 'ptt.release');
  });
  const emergency = slowButton('Emergency', 'danger', EMERGENCY_HOLD_MS, () =>
    remote.tell('emergency.start'),
  );
  const leave = button('Leave call', () => remote.tell('call.leave'));
  const { meter, figures } = linkQuality(remote);
  const face = h(
    'div',
    { class: 'face' },
    h('header', {}, h('h2', {}, title), meter),
    screen(remote),
    key,
    h('div', { class: 'row' }, emergency, leave),
    ...banners(remote),
  );
  const pages = tabs([
    callPage(remote, contact),
    membersPage(remote),
    replayPage(remote),
    settingsPage(remote),
    technicianPage(remote, figures),
  ]);

  remote.follow((status) => {
    // The radio has ended the press. A key that is still down must not start another when the link returns.
    if (!status) talk.letGo();
    key.disabled = emergency.disabled = pages.inert = !status;
    leave.disabled = !status?.call || status.call.state === 'ringing';
    key.dataset.floor = status?.floor ?? 'idle';
    setText(label, LABELS[status?.floor ?? 'idle']);
  });
  return { element: h('section', { class: 'radio', 'aria-label': title }, face, pages), talk };
}
