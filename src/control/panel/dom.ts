type Child = Node | string | false | null | undefined;

const present = (children: readonly Child[]): (Node | string)[] => children.flatMap((child) => child || []);

/** Makes an element. A string only ever becomes text, so a name from the network cannot be markup. */
export function h<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  attributes: Readonly<Record<string, string>> = {},
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...present(children));
  return element;
}

export function button(
  label: string,
  action: () => void,
  attributes: Readonly<Record<string, string>> = {},
): HTMLButtonElement {
  const element = h('button', { type: 'button', ...attributes }, label);
  element.addEventListener('click', action);
  return element;
}

/** A screen reader speaks a live region again whenever it is written to. */
export function setText(element: Element, text: string): void {
  if (element.textContent !== text) element.textContent = text;
}

/** Redraws an element only when what it shows has changed, so the focus and a held button survive. */
export function drawer<Value>(element: Element, draw: (value: Value) => Child[]): (value: Value) => void {
  let shown: string | undefined;
  return (value) => {
    const key = JSON.stringify([value]);
    if (key !== shown) element.replaceChildren(...present(draw(value)));
    shown = key;
  };
}

export const facts = (pairs: readonly (readonly [name: string, value: string])[]): Child[] =>
  pairs.flatMap(([name, value]) => [h('dt', {}, name), h('dd', {}, value)]);

export function slider(label: string, most: number, step: number, unit: string, set: (to: number) => void) {
  const input = h('input', { type: 'range', max: `${most}`, step: `${step}`, 'aria-label': label });
  const reading = h('span');
  const show = (value: number): void => {
    input.valueAsNumber = value;
    setText(reading, `${value} ${unit}`);
  };
  input.addEventListener('input', () => {
    show(input.valueAsNumber);
    set(input.valueAsNumber);
  });
  show(0);
  return { element: h('label', { class: 'slider' }, h('span', {}, label), input, reading), show };
}

export function toggle(label: string, set: (on: boolean) => void) {
  const input = h('input', { type: 'checkbox' });
  input.addEventListener('change', () => set(input.checked));
  return { element: h('label', { class: 'toggle' }, input, label), input };
}
