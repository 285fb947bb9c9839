/** Ways to save height, the least missed first. The style sheet says what each does. */
const STEPS = ['small', 'no-aside', 'short', 'no-dial', 'one-line', 'no-detail', 'bare'];

/** Keeps the content of `box` within its height, whatever the screen, the font and the length of a name. */
export function keepFitted(box: HTMLElement): void {
  const fit = (): void => {
    for (let taken = 0; taken <= STEPS.length; taken++) {
      box.dataset.fit = STEPS.slice(0, taken).join(' ');
      if (box.scrollHeight <= box.clientHeight) return;
    }
  };
  new ResizeObserver(fit).observe(box);
  new MutationObserver(fit).observe(box, { subtree: true, childList: true, attributeFilter: ['hidden'] });
}
