import { h } from './dom.ts';

/** Every button that is down just now. */
const held = new Set<HoldButton>();
const letGoOfAll = (): void => {
  for (const hold of held) hold.letGo();
};
// A page that is not in front is never told that the key or finger came up.
addEventListener('blur', letGoOfAll);
addEventListener('pagehide', letGoOfAll);
document.addEventListener('visibilitychange', letGoOfAll);
addEventListener('keyup', ({ key }) => {
  // macOS swallows the other keys' way up while Command is down.
  if (key === 'Meta') letGoOfAll();
  for (const hold of held) hold.up(key);
});

/** A button that acts for as long as a mouse, a finger or a key is on it. */
export class HoldButton {
  readonly #element: HTMLButtonElement;
  readonly #changed: (down: boolean) => void;
  /** Pointers by number and keys by name. */
  readonly #holders = new Set<number | string>();

  constructor(element: HTMLButtonElement, changed: (down: boolean) => void) {
    this.#element = element;
    this.#changed = changed;
    element.classList.add('hold');
    element.addEventListener('pointerdown', ({ button, pointerId }) => {
      if (button !== 0) return;
      element.setPointerCapture(pointerId);
      this.down(pointerId);
    });
    for (const type of ['pointerup', 'pointercancel', 'lostpointercapture'] as const)
      element.addEventListener(type, ({ pointerId }) => this.up(pointerId));
    element.addEventListener('keydown', (event) => {
      if (event.defaultPrevented || (event.key !== ' ' && event.key !== 'Enter')) return;
      event.preventDefault();
      if (!event.repeat) this.down(event.key);
    });
    // A long touch would open a menu.
    element.addEventListener('contextmenu', (event) => event.preventDefault());
  }

  down(holder: number | string): void {
    if (this.#element.disabled) return;
    this.#holders.add(holder);
    this.#review();
  }

  up(holder: number | string): void {
    this.#holders.delete(holder);
    this.#review();
  }

  letGo(): void {
    this.#holders.clear();
    this.#review();
  }

  #review(): void {
    const down = this.#holders.size > 0;
    if (down === held.has(this)) return;
    if (down) held.add(this);
    else held.delete(this);
    this.#element.classList.toggle('down', down);
    this.#changed(down);
  }
}

/** A button that a knock cannot work: it fills while it is held, and acts when it is full. */
export function slowButton(label: string, kind: string, ms: number, action: () => void): HTMLButtonElement {
  const how = h('small', {}, `hold ${ms / 1000} s`);
  const element = h('button', { type: 'button', class: `slow ${kind}` }, label, ' ', how);
  let timer: ReturnType<typeof setTimeout> | undefined;
  element.style.setProperty('--hold', `${ms}ms`);
  new HoldButton(element, (down) => {
    clearTimeout(timer);
    if (down) timer = setTimeout(() => element.isConnected && action(), ms);
  });
  return element;
}

/** Gives the space bar to a talk button, except in a text field or on a control that Tab has led to. */
export function talkWithSpaceBar(target: () => HoldButton | undefined): void {
  let tabbed = false;
  let taken = false;
  addEventListener('pointerdown', () => {
    tabbed = false;
  });
  const down = (event: KeyboardEvent): void => {
    tabbed ||= event.key === 'Tab';
    if (event.key !== ' ' || event.ctrlKey || event.altKey || event.metaKey) return;
    const theirs = tabbed ? 'button, input, select, summary' : '.field input';
    if (!event.repeat) taken = !document.activeElement?.matches(theirs);
    if (!taken) return;
    event.preventDefault();
    if (!event.repeat) target()?.down(' ');
  };
  addEventListener('keydown', down, { capture: true });
  // Firefox clicks the focused button when the key comes up.
  addEventListener('keyup', (event) => event.key === ' ' && taken && event.preventDefault());
}
