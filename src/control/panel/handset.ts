import { banners, fullLists } from './banners.ts';
import { button, h, setText } from './dom.ts';
import { keepFitted } from './fit.ts';
import { HoldButton, slowButton } from './hold-button.ts';
import { linkQuality } from './link-quality.ts';
import { callPage, EMERGENCY_HOLD_MS, membersPage, replayPage, settingsPage } from './pages.ts';
import type { Remote } from './remote.ts';
import { screen } from './screen.ts';
import { tabs } from './tabs.ts';
import { learnTalkerNames } from './talker-names.ts';
import { technicianPage } from './technician.ts';
import { userPage } from './user-page.ts';
import { ownerOf } from './wording.ts';

export interface Handset {
  readonly element: HTMLElement;
  /** All that must be in view: the screen, the talk button and the emergency button. */
  readonly face: HTMLElement;
  readonly talk: HoldButton;
}

const CANCEL_MS = 2000;

const LABELS = {
  idle: 'Hold to talk',
  listening: 'Hold to talk',
  requesting: 'Asking',
  queued: 'In the queue',
  talking: 'On air',
};

/**
 * One radio on the page.
 * @param title heads it until the radio has said whose it is
 * @param contact an address to have ready for a private call
 */
export function handset(remote: Remote, title: string, contact?: string): Handset {
  const label = h('span');
  const key = h('button', { type: 'button', class: 'talk', 'aria-label': 'Hold to talk' }, label);
  const talk = new HoldButton(key, (down) => {
    if (remote.status) remote.tell(down ? 'ptt.press' : 'ptt.release');
  });
  const emergency = slowButton('Emergency', 'danger', EMERGENCY_HOLD_MS, () =>
    remote.tell('emergency.start'),
  );
  // Not in the place of Emergency, which a user in trouble may hold again and again.
  const cancel = slowButton('Cancel emergency', 'plain', CANCEL_MS, () => remote.tell('emergency.cancel'));
  const leaveButton = (): HTMLButtonElement => button('Leave call', () => remote.tell('call.leave'));
  const [leave, displacedLeave] = [leaveButton(), leaveButton()];
  const owner = h('h2', {}, title);
  const display = h('div', { class: 'display' }, screen(remote), ...banners(remote));
  const { meter, figures } = linkQuality(remote);
  const face = h(
    'div',
    { class: 'face' },
    h('header', {}, owner, meter),
    display,
    key,
    h('div', { class: 'row' }, emergency, leave, cancel),
  );
  const pages = tabs([
    callPage(remote, contact),
    membersPage(remote),
    replayPage(remote),
    settingsPage(remote),
    userPage(remote),
    technicianPage(remote, figures),
  ]);
  pages.prepend(fullLists(remote), displacedLeave);
  keepFitted(display);
  learnTalkerNames(remote);

  remote.follow((status) => {
    // The radio has ended the press. A key that is still down must not start another when the link returns.
    if (!status) talk.letGo();
    key.disabled = emergency.disabled = pages.inert = !status;
    leave.disabled = !status?.call || status.call.state === 'ringing';
    leave.hidden = Boolean(status?.distress);
    cancel.hidden = !leave.hidden;
    displacedLeave.hidden = !leave.hidden || leave.disabled;
    if (status) setText(owner, ownerOf(status));
    key.dataset.floor = status?.floor ?? 'idle';
    setText(label, LABELS[status?.floor ?? 'idle']);
  });
  return { element: h('section', { class: 'radio', 'aria-label': title }, face, pages), face, talk };
}
