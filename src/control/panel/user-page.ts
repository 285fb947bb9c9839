import { button, drawer, facts, h, setText } from './dom.ts';
import { slowButton } from './hold-button.ts';
import type { Remote, Status } from './remote.ts';
import type { Page } from './tabs.ts';
import { isolated, needsSignIn } from './wording.ts';

const SIGN_OUT_MS = 1000;

type Operator = NonNullable<Status['operator']>;

const SIGN_IN: Record<Operator['signIn'], string> = {
  'signed-out': 'Nobody is signed in',
  'signing-in': 'Signing in',
  'signed-in': 'Signed in',
  expired: 'Expired. Sign in again.',
};

const DOCUMENTS: Record<Operator['documents'], string> = {
  none: 'None yet',
  stored: 'As last stored',
  loading: 'Loading',
  current: 'Up to date',
};

/** The radio is shared, so the browser is asked to remember nothing. */
function field(label: string, type: string, enter: () => void) {
  const input = h('input', {
    type,
    required: '',
    autocomplete: 'off',
    autocapitalize: 'none',
    spellcheck: 'false',
  });
  input.addEventListener('keydown', ({ key, repeat }) => key === 'Enter' && !repeat && enter());
  return { input, element: h('label', { class: 'field' }, label, input) };
}

/** Signing in and out at an operator. It is offered only by a radio that has one. */
export function userPage(remote: Remote): Page {
  const summary = h('dl');
  const drawSummary = drawer(summary, facts);
  const outcome = h('p', { class: 'outcome', role: 'status' });
  const name = field('User name', 'text', () => password.input.focus());
  const password = field('Password', 'password', signIn);
  const ended = field('Address at which it ends', 'text', finish);
  const submit = button('Sign in', signIn, { class: 'go' });
  const begin = button('Sign in elsewhere', () => attempt('Asking the operator.', beginElsewhere));
  const signOut = slowButton('Sign out', 'caution', SIGN_OUT_MS, () =>
    attempt('Signing out.', () => remote.ask('operator.logout').then(() => 'Signed out.')),
  );
  const link = h('a', { target: '_blank', rel: 'noreferrer noopener' }, "Open the operator's sign-in page");
  const address = h('input', { readonly: '' });
  address.addEventListener('focus', () => address.select());
  const finishButton = button('Finish', finish, { class: 'go' });
  const elsewhere = h(
    'div',
    { class: 'stack', hidden: '' },
    link,
    h('label', { class: 'field' }, 'Or copy this to another device', address),
    h('small', { class: 'hint' }, 'The sign-in ends on a page that may not load. Copy its address to here.'),
    ended.element,
    finishButton,
  );

  /** One at a time, so that a second tap does not send a wrong password again. */
  function attempt(meanwhile: string, work: () => Promise<string>): void {
    if (submit.disabled) return;
    const say = (text: string, busy = false): void => {
      for (const each of [submit, begin, finishButton]) each.disabled = busy;
      setText(outcome, text);
      if (text) outcome.scrollIntoView({ block: 'nearest' });
    };
    say(meanwhile, true);
    work().then(say, ({ message }: Error) => say(message));
  }

  function clear(): void {
    for (const input of [name.input, password.input, ended.input, address]) input.value = '';
    link.removeAttribute('href');
    elsewhere.hidden = true;
  }

  function signedIn({ user }: { user: string }): string {
    clear();
    return `Signed in as ${isolated(user)}.`;
  }

  function signIn(): void {
    if (!name.input.reportValidity() || !password.input.reportValidity()) return;
    attempt('Signing in.', () => {
      const login = { username: name.input.value.trim(), password: password.input.value };
      password.input.value = '';
      return remote.ask('operator.login', login).then(signedIn);
    });
  }

  async function beginElsewhere(): Promise<string> {
    const { url } = await remote.ask('operator.begin');
    link.href = address.value = url;
    elsewhere.hidden = false;
    link.focus();
    return '';
  }

  function finish(): void {
    if (ended.input.reportValidity())
      attempt('Signing in.', () => remote.ask('operator.finish', { url: ended.input.value }).then(signedIn));
  }

  remote.listen(({ type }) => {
    if (type !== 'operator.signed-out') return;
    clear();
    if (!submit.disabled) setText(outcome, '');
  });
  remote.follow((status) => {
    if (!status?.operator) return;
    const { signIn: state, user, organisation, documents, problem } = status.operator;
    const rows = {
      State: SIGN_IN[state],
      User: user,
      Agency: organisation,
      Profile: user && DOCUMENTS[documents],
      Problem: problem?.message,
    };
    drawSummary(
      Object.entries(rows).flatMap(([label, value]) => (value ? [[label, isolated(value)] as const] : [])),
    );
    setText(submit, state === 'signed-in' ? 'Change user' : 'Sign in');
    signOut.hidden = state === 'signed-out';
  });

  const element = h(
    'div',
    { class: 'stack' },
    summary,
    signOut,
    name.element,
    password.element,
    submit,
    outcome,
    begin,
    elsewhere,
  );
  return {
    title: 'User',
    element,
    follow: (tab) =>
      remote.follow(
        (status) => status && tab(needsSignIn(status) ? 'wanted' : status.operator ? 'offered' : 'hidden'),
      ),
  };
}
