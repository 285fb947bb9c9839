import { button, h } from './dom.ts';

export interface Page {
  readonly title: string;
  readonly element: HTMLElement;
  /** Fetches what it shows. Called only while it is open. */
  readonly refresh?: () => Promise<void>;
  /** For a page that not every radio has. It opens by itself when it becomes wanted. */
  readonly follow?: (tab: (state: TabState) => void) => void;
}

type TabState = 'hidden' | 'offered' | 'wanted';

const REFRESH_MS = 300;
let serial = 0;

export function tabs(pages: readonly Page[]): HTMLElement {
  const body = h('div', { role: 'tabpanel', id: `pages-${++serial}` });
  let open = 0;
  /** One at a time for each page, so a slow link gets no backlog and a slow page holds up no other. */
  const busy = new Set<Page>();
  const refresh = async (): Promise<void> => {
    const page = pages[open];
    if (!page || busy.has(page) || document.hidden) return;
    busy.add(page);
    await page.refresh?.().catch(() => {}); // the screen tells of a lost connection
    busy.delete(page);
  };
  const show = (index: number): void => {
    open = (index + pages.length) % pages.length;
    for (const [at, head] of heads.entries()) {
      head.setAttribute('aria-selected', `${at === open}`);
      head.tabIndex = at === open ? 0 : -1;
    }
    body.setAttribute('aria-label', pages[open]?.title ?? '');
    body.replaceChildren(pages[open]?.element ?? '');
    void refresh();
  };
  const heads = pages.map(({ title }, at) =>
    button(title, () => show(at), { role: 'tab', 'aria-controls': body.id }),
  );
  const list = h('div', { role: 'tablist' }, ...heads);
  list.addEventListener('keydown', ({ key }) => {
    if (key !== 'ArrowLeft' && key !== 'ArrowRight') return;
    const step = key === 'ArrowLeft' ? -1 : 1;
    show(open + (heads.at((open + step) % heads.length)?.hidden ? 2 * step : step));
    heads[open]?.focus();
  });
  show(0);
  for (const [at, head] of heads.entries()) {
    let was: TabState | undefined;
    head.hidden = pages[at]?.follow !== undefined;
    pages[at]?.follow?.((state) => {
      head.hidden = state === 'hidden';
      if (state === 'wanted' && was !== state && open !== at) show(at);
      if (head.hidden && open === at) show(0);
      was = state;
    });
  }
  setInterval(refresh, REFRESH_MS);
  return h('div', { class: 'pages' }, list, body);
}
