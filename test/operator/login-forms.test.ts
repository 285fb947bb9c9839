import { expect, test } from 'vitest';
import { systemClock } from '../../src/common/clock.ts';
import { fillLoginForms } from '../../src/operator/identity/login-forms.ts';

const END = 'app.radio:/cb';
const LOGIN = { username: 'al ice&', password: 'pä=ss&word' };
const FORM = '<form method=post><input name=user><input type=password name=pw></form>';

const page = (html, status = 200, cookies = []) => ({
  status,
  headers: {},
  cookies,
  body: Buffer.from(html),
});
const redirect = (location, status = 302, cookies = []) => ({
  ...page('', status, cookies),
  headers: { location },
});
const done = redirect(`${END}?code=1`);

/** Goes through a server that gives these answers in turn. */
async function visit(...answers) {
  const requests = [];
  const http = {
    async request(request) {
      requests.push({
        ...request,
        url: request.url.href,
        form: Object.fromEntries(new URLSearchParams(request.body)),
      });
      return answers[Math.min(requests.length, answers.length) - 1];
    },
  };
  const site = {
    start: new URL('https://id.example.org/a/auth?scope=openid+ptt'),
    end: new URL(END),
    origins: ['https://id.example.org'],
  };
  const outcome = await fillLoginForms(http, systemClock, site, LOGIN, async () => {}).catch(
    (error) => error,
  );
  const passwords = requests.filter(({ form }) => Object.values(form).includes(LOGIN.password)).length;
  return { outcome, requests, passwords };
}

test('the form with a password is filled by the types of its fields, and hidden ones go back', async () => {
  const { outcome, requests } = await visit(
    page(`<form action="/lang"><input name="q"></form><!-- <form><input type=password name=old> -->
      <script>document.write('<form><input type="password" name="fake">')</script>
      <div><FORM ACTION='../login?a=1&amp;b=2' METHOD=POST></div><input type=hidden name=csrf value="a&quot;&#x41;>">
      <input type=text name=realm value=fire><INPUT TYPE=EMAIL NAME=j_who><input name=j_secret type=PASSWORD />
      <input type=checkbox name=remember><input type=hidden name=off value=1 disabled>
      <button name=cancel>No</button><input type=submit name=go value="Sign in"></FORM>`),
    done,
  );
  expect(outcome.href).toBe(`${END}?code=1`);
  expect(requests[1]).toMatchObject({ method: 'POST', url: 'https://id.example.org/login?a=1&b=2' });
  expect(requests[1].form).toEqual({
    csrf: 'a"A>',
    realm: 'fire',
    j_who: LOGIN.username,
    j_secret: LOGIN.password,
    go: 'Sign in',
  });
});

test('a login that asks for the name, the password and consent on three pages is followed, with its cookies', async () => {
  const { outcome, requests } = await visit(
    redirect('/who', 303, ['all=1; Path=/', 'some=2; path=/other', 'gone=3; Path=/']),
    page('<form method=post><input name=identifier></form>', 200, ['gone=; Path=/; Max-Age=0']),
    page('<form><input type=password name=pw></form>'),
    page(`<form method=post action=/no><button name=a value=deny></button></form>
      <form method=post action=/yes><button name=a value=deny></button><button name=a value=allow></button></form>`),
    done,
  );
  expect(outcome).toBeInstanceOf(URL);
  expect(
    requests.slice(2).map(({ method, url, form, headers }) => [method, url.slice(22), form, headers.cookie]),
  ).toEqual([
    ['POST', '/who', { identifier: LOGIN.username }, 'all=1'],
    ['POST', '/who', { pw: LOGIN.password }, 'all=1'],
    ['POST', '/yes', { a: 'allow' }, 'all=1'],
  ]);
});

test.each([
  ['the form again', [page(FORM)], 'password'],
  ['401', [page('', 401)], 'password'],
  ['a redirect back to the form', [redirect('/again'), page(FORM)], 'password'],
  ['access_denied', [redirect(`${END}?error=access_denied`)], 'password'],
  ['a second factor', [page('<form method=post><input name=otp></form>')], 'browser'],
  ['a demand for a new one', [page(FORM.replace('name=user', 'type=password name=new'))], 'browser'],
  ['a 307 to another site', [redirect('https://other.example.org/', 307)], 'browser'],
  ['503', [page('', 503)], 'unavailable'],
])('a password that is answered with %s is sent once', async (_, answers, kind) => {
  const { outcome, passwords } = await visit(page(FORM), ...answers);
  expect({ kind: outcome.kind, passwords }).toEqual({ kind, passwords: 1 });
});

test.each([
  ['posts to another site', page(FORM.replace('method', 'action="https://other.example.org/" method'))],
  ['posts without TLS', page(FORM.replace('method', 'action="http://id.example.org/" method'))],
  [
    'has another site as its base',
    page(`<base href="https://other.example.org/">${FORM.replace('method', 'action=in method')}`),
  ],
  ['moves to another port', redirect('https://id.example.org:444/')],
  ['needs a script', page('<div id=app></div><script src=app.js></script>')],
  ['redirects for ever', redirect('/round')],
])('a login that %s is left to a person, and gets no password', async (_, answer) => {
  const { outcome, passwords, requests } = await visit(answer);
  expect({ kind: outcome.kind, passwords }).toEqual({ kind: 'browser', passwords: 0 });
  expect(requests.filter(({ url }) => !url.startsWith('https://id.example.org/'))).toEqual([]);
});

test('a 307 has the password sent on to another path, but never to the same one again', async () => {
  const moved = await visit(page(FORM), redirect('/login/', 307), done);
  expect([moved.outcome.href, moved.passwords]).toEqual([`${END}?code=1`, 2]);
  const back = await visit(page(FORM), redirect('/a/auth?failed=1', 307), page(FORM));
  expect([back.outcome.kind, back.passwords]).toEqual(['password', 1]);
});

test.each([
  ['a base', `<base href="/idp/"><form action=in>`, '', '/idp/in'],
  ['a base, and no action', `<base href="/idp/"><form>`, '', '/a/auth?scope=openid+ptt'],
  ["a button's own action", '<form action=in>', '<button formaction=/go>Go</button>', '/go'],
])('a page with %s gets the password where a browser would send it', async (_, start, end, path) => {
  const { requests } = await visit(page(`${start}<input type=password name=pw>${end}</form>`), done);
  expect(requests[1].url).toBe(`https://id.example.org${path}`);
});

test('a list sends its chosen option, or else its first', async () => {
  const lists = `<select name=realm><option value=a>A<option selected> Fire </option></select>
    <select name=lang><option disabled>Choose<option value=en>English<option value=de>Deutsch</select>`;
  const { requests } = await visit(page(FORM.replace('</form>', `${lists}$&`)), done);
  expect(requests[1].form).toMatchObject({ realm: 'Fire', lang: 'en' });
});

test('fields that a person would not see are left empty', async () => {
  const decoys = '<input name=email style="display: none"><input type=password name=decoy hidden>';
  const { requests } = await visit(page(FORM.replace('<input', `${decoys}$&`)), done);
  expect(requests[1].form).toEqual({ email: '', decoy: '', user: LOGIN.username, pw: LOGIN.password });
});

test('consent is given to each scope that was asked for, and to nothing else', async () => {
  const boxes = ['ptt', 'mail'].map((scope) => `<input type=checkbox name=scope value=${scope}>`);
  const consent = page(`<form method=post>${boxes.join('')}<button>Allow</button></form>`);
  const { requests } = await visit(page(FORM), consent, done);
  expect(requests[2].body).toBe('scope=ptt');
});

test('a page that only leads on to another is followed', async () => {
  const onwards = page(`<meta http-equiv="Refresh" content="0; URL='${END}?code=1&amp;state=2'">`);
  expect((await visit(page(FORM), onwards)).outcome.href).toBe(`${END}?code=1&state=2`);
});
