import { type Clock, nextTurn } from '../../common/clock.ts';
import { OperatorError, requireAvailable } from '../error.ts';
import { type Http, type HttpResponse, redirectOf } from '../http/http.ts';
import type { Login } from '../settings.ts';
import { CookieJar } from './cookies.ts';
import { type Field, type Form, type Page, readPage } from './html-forms.ts';
import { refusedWith } from './oauth-errors.ts';

const MOST_REQUESTS = 16;
const MOST_BYTES = 512 << 10;
const TYPED = ['text', 'email', 'tel', 'number'];
const DECLINES = /deny|cancel|reject|decline|abort|forgot|register|^(no|false)$/i;

interface LoginSite {
  readonly start: URL;
  /** The redirect URI. Nothing is sent to it. */
  readonly end: URL;
  /** No other is visited. */
  readonly origins: readonly string[];
}

interface Step {
  readonly url: URL;
  /** Makes it a POST. */
  readonly body?: string;
  readonly hasPassword?: boolean;
}

/** A page that has been read, and the scopes that the login is for. */
interface Visit extends Page {
  readonly url: URL;
  readonly scopes: readonly string[];
}

const needsPerson = (why: string): OperatorError =>
  new OperatorError('browser', `${why} Sign in with "talkburst login", or on the panel.`);

const wrongPassword = (host: string): OperatorError =>
  new OperatorError(
    'password',
    `${host} refused the user name or the password. The radio will not try them again by itself. Correct them, or sign in with "talkburst login".`,
  );

const ofType = ({ fields }: Form, ...types: string[]): Field[] =>
  fields.filter(({ type }) => types.includes(type));
/** Pages hide fields to catch robots and autofill. Where all are hidden, a script would show them. */
function shown(fields: Field[]): Field[] {
  const visible = fields.filter(({ concealed }) => !concealed);
  return visible.length > 0 ? visible : fields;
}

const passwordsOf = (form: Form): Field[] => shown(ofType(form, 'password'));
const agrees = ({ name = '', value }: Field): boolean => !DECLINES.test(name) && !DECLINES.test(value);
const bare = (url: URL): string => url.href.replace(/\/?([?#].*)?$/, '');

/** Names differ between servers, so this goes by type, and then by what a browser would go by. */
function userFieldOf(form: Form): Field | undefined {
  const typed = shown(ofType(form, ...TYPED).filter(({ name }) => name));
  return (
    typed.find(({ autocomplete }) => autocomplete === 'username') ??
    typed.find(({ name = '' }) => /user|login|mail|ident|account/i.test(name)) ??
    typed.find(({ value }) => !value)
  );
}

function resolve(address: string, { url, base = '' }: Visit): URL {
  const from = address && URL.canParse(base, url.href) ? new URL(base, url) : url;
  if (!URL.canParse(address, from.href)) throw needsPerson(`The page of ${url.host} leads nowhere.`);
  return new URL(address, from);
}

function submit(form: Form, page: Visit, entered: ReadonlyMap<Field | undefined, string>): Step {
  const button = ofType(form, 'submit').find(agrees);
  const url = resolve(button?.action ?? form.action, page);
  const isSent = (field: Field): boolean =>
    ['checkbox', 'radio'].includes(field.type)
      ? field.checked || page.scopes.includes(field.value)
      : field === button || !['submit', 'button', 'reset', 'image', 'file'].includes(field.type);
  const pairs = form.fields.flatMap((field): [string, string][] =>
    field.name && isSent(field) ? [[field.name, entered.get(field) ?? field.value]] : [],
  );
  const body = String(new URLSearchParams(pairs));
  const hasPassword = ofType(form, 'password').length > 0;
  // A password never goes into a URL, where servers log it.
  if (form.method === 'POST' || hasPassword) return { url, body, hasPassword };
  url.search = body;
  return { url };
}

/** What a person would do on this page: give the password, give the user name alone, or consent. */
function answer(page: Visit, { username, password }: Login, passwordSent: boolean): Step {
  const { forms, refresh } = page;
  const { host } = page.url;
  const asking = forms.filter((form) => ofType(form, 'password').length > 0);
  const login = asking.find((form) => passwordsOf(form).length === 1);
  if (login && passwordSent) throw wrongPassword(host);
  if (asking.length > 0) {
    const [secret] = login ? passwordsOf(login) : [];
    if (!login || !secret?.name) throw needsPerson(`${host} wants a new password, or needs a script.`);
    const entered = new Map([
      [userFieldOf(login), username],
      [secret, password],
    ]);
    return submit(login, page, entered);
  }
  const declines = (form: Form): boolean =>
    ofType(form, 'submit').length > 0 && !ofType(form, 'submit').some(agrees);
  const candidates = forms.filter((form) => !declines(form));
  const form = candidates.find(({ method }) => method === 'POST') ?? candidates[0];
  if (!form && refresh) return { url: resolve(refresh, page) };
  if (!form) throw needsPerson(`The page of ${host} has no form, so it may need a script.`);
  const field = userFieldOf(form);
  if (field && !field.value && passwordSent) throw needsPerson(`${host} asks for a second factor.`);
  return submit(form, page, new Map(passwordSent ? [] : [[field, username]]));
}

function requirePage({ status }: HttpResponse, { host }: URL, passwordSent: boolean): void {
  if (status < 300) return;
  throw passwordSent
    ? wrongPassword(host)
    : new OperatorError(
        'configuration',
        `${host} answered ${status} in place of a login page. Check operator.client_id and operator.redirect_uri.`,
      );
}

/** Goes through an identity server's pages as a browser would, and gives the URL at which they end. */
export async function fillLoginForms(
  http: Http,
  clock: Clock,
  { start, end, origins }: LoginSite,
  login: Login,
  sending: () => Promise<void>,
): Promise<URL> {
  const jar = new CookieJar();
  let step: Step = { url: start };
  let passwordSent = false;
  const scopes = start.searchParams.get('scope')?.split(' ') ?? [];
  /** The paths that have been sent the password. */
  const given = new Set<string>();
  for (let count = 0; count < MOST_REQUESTS; count++) {
    const { url, body, hasPassword } = step;
    if (bare(url) === bare(end) && body === undefined) {
      const error = url.searchParams.get('error');
      if (error !== null) throw refusedWith(error, start.host);
      return url;
    }
    if (!origins.includes(url.origin))
      throw needsPerson(
        `The login leads to ${url.protocol}//${url.host}, which is neither the identity server nor operator.redirect_uri.`,
      );
    if (hasPassword && !passwordSent) await sending();
    const posted = { origin: url.origin, 'content-type': 'application/x-www-form-urlencoded' };
    const headers = { accept: 'text/html', ...jar.headersFor(url), ...(body !== undefined && posted) };
    const method = body === undefined ? 'GET' : 'POST';
    const response = await http
      .request({ url, method, headers, body, mostBytes: MOST_BYTES })
      .catch((error) => {
        // Only the request with the password in it can show that the password did not leave.
        throw passwordSent && error instanceof OperatorError
          ? new OperatorError(error.kind, error.message)
          : error;
      });
    passwordSent ||= hasPassword === true;
    if (hasPassword) given.add(url.origin + url.pathname);
    jar.take(response.cookies, url, Date.parse(response.headers.date ?? '') || clock.wall());
    requireAvailable(response, url);
    const next = redirectOf(response, url);
    if (next) {
      // A 307 back to a path that has had the password would be another try.
      const again = hasPassword && given.has(next.origin + next.pathname);
      step =
        response.status >= 307 && !again && bare(next) !== bare(end) ? { ...step, url: next } : { url: next };
      continue;
    }
    const page = await readPage(response.body.toString(), () => nextTurn(clock));
    // Some servers send their login form with a 401.
    if (passwordSent || response.status !== 401 || page.forms.length === 0)
      requirePage(response, url, passwordSent);
    step = answer({ ...page, url, scopes }, login, passwordSent);
  }
  throw needsPerson(`The login at ${start.host} does not end.`);
}
