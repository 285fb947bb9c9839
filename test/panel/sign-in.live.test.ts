import { expect, test } from 'vitest';
import { httpsRequest } from '../support/https.ts';
import {
  loopbackTls,
  operatedConfig,
  PASSWORD,
  runOperated,
  startOperatorLab,
} from '../support/operated-radio.ts';
import { TOKEN } from '../support/processes.ts';
import { FIRE_1, FIRE_2, uriOf } from '../support/station.ts';
import { holdDown, openTab, pageOf, picture, shows } from './browser.ts';

/** What a person does in another browser. */
async function signInAt(url, username) {
  const { ca } = loopbackTls();
  const [, request] = /name="request" value="(\w+)"/.exec((await httpsRequest(url, ca)).body);
  const body = String(new URLSearchParams({ request, username, password: PASSWORD }));
  return (await httpsRequest(new URL('login', url), ca, { method: 'POST', body })).headers.location;
}

test('on the smallest screen, users sign in, change over, sign out and sign in elsewhere', async () => {
  const lab = await startOperatorLab({
    user: ['Alice', 'Bob'].map((name) => ({
      uri: uriOf(name.toLowerCase()),
      name,
      sign_in_password: PASSWORD,
    })),
    group: [
      { uri: FIRE_1, name: 'Attack', members: [uriOf('alice')] },
      { uri: FIRE_2, name: 'Water', members: [uriOf('bob')] },
    ],
  });
  const radio = await runOperated(
    operatedConfig(lab, { operator: { username: undefined, password: undefined } }),
  );
  const page = await openTab(`${pageOf(radio)}#token=${TOKEN}`, { viewport: { width: 240, height: 320 } });
  const [face, outcome] = [page.locator('.face'), page.locator('.outcome')];
  async function fits(scene) {
    await picture(page, `240x320-user-${scene}`);
    const faults = await page.evaluate(() => [
      ...(document.documentElement.scrollWidth > innerWidth ? ['the page is too wide'] : []),
      ...[...document.querySelectorAll('.pages :is(button, input, a)')]
        .filter((each) => each.checkVisibility())
        .filter(
          (each) => each.offsetHeight < 44 || (each.matches('button') && each.scrollWidth > each.clientWidth),
        )
        .map((each) => each.outerHTML),
    ]);
    expect(faults, scene).toEqual([]);
  }
  async function signIn(name, password) {
    await page.getByLabel('User name').fill(name);
    await page.getByLabel('Password').fill(password);
    await page.getByLabel('Password').press('Enter');
  }

  await shows(face, /No user[\s\S]*Sign in/);
  await signIn('alice', 'mistyped');
  await shows(outcome, /refused the user name or the password/);
  expect(await page.getByLabel('Password').inputValue()).toBe('');
  await fits('refused');
  await signIn('alice', PASSWORD);
  await shows(face, /Alice[\s\S]*Attack[\s\S]*Ready/);
  await fits('signed-in');

  await page.getByRole('tab', { name: 'Call' }).click();
  await page.getByLabel('One person').fill('a friend of Alice');
  await page.getByRole('tab', { name: 'User' }).click();
  await signIn('bob', PASSWORD);
  await shows(face, /Bob[\s\S]*Water[\s\S]*Ready/);
  expect(await page.content()).not.toMatch(/alice|Attack/);
  await page.getByRole('tab', { name: 'Call' }).click();
  expect(await page.getByLabel('One person').inputValue()).toBe('');
  await page.locator('datalist option[value=Alice]').waitFor({ state: 'attached' });

  await page.getByRole('tab', { name: 'User' }).click();
  await holdDown(page.getByRole('button', { name: 'Sign out' }));
  await shows(outcome, 'Signed out.');
  await page.mouse.up();
  await shows(face, /No user/);

  await page.getByRole('button', { name: 'Sign in elsewhere' }).click();
  const link = page.getByRole('link');
  await link.waitFor();
  await fits('elsewhere');
  await page
    .getByLabel('Address at which it ends')
    .fill(await signInAt(await link.getAttribute('href'), 'alice'));
  await page.getByRole('button', { name: 'Finish' }).click();
  await shows(face, /Alice[\s\S]*Attack[\s\S]*Ready/);
  expect(lab.output().match(/wrong password/g)).toHaveLength(1);
});
