import { h } from './dom.ts';

const KEY = 'talkburst-token';

function takeFromAddress(): boolean {
  const given = /^#token=(.+)$/.exec(location.hash)?.[1];
  if (given === undefined) return false;
  // Out of the address bar, where it could be read over a shoulder or copied along.
  history.replaceState(null, '', location.pathname);
  try {
    sessionStorage.setItem(KEY, decodeURIComponent(given));
  } catch {
    sessionStorage.setItem(KEY, given);
  }
  return true;
}

/** Replaces the page with a form. The page starts afresh once that is filled in. */
export function askForToken(problem = ''): void {
  sessionStorage.removeItem(KEY);
  const input = h('input', {
    type: 'password',
    autocomplete: 'off',
    required: '',
    pattern: '\\s*[!-~]+\\s*',
  });
  const form = h(
    'form',
    { class: 'gate' },
    h('h1', {}, 'Talkburst'),
    h('label', { class: 'field' }, 'Control token', input),
    h('p', { role: 'alert', class: 'notice' }, problem),
    h('button', { class: 'go' }, 'Connect'),
    h('p', { class: 'hint' }, '"talkburst ctl panel" on the radio prints a link that holds the token.'),
  );
  form.addEventListener('submit', (event) => {
    event.preventDefault();
    sessionStorage.setItem(KEY, input.value.trim());
    location.reload();
  });
  document.body.replaceChildren(form);
  input.focus();
}

/** Starts the page with the token from its address or from this tab's storage, or else asks for one. */
export function withToken(start: (token: string) => void): void {
  takeFromAddress();
  addEventListener('hashchange', () => takeFromAddress() && location.reload());
  const token = sessionStorage.getItem(KEY);
  if (token && /^[!-~]+$/.test(token)) start(token);
  else askForToken();
}
