import { readFileSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { eventually, startLab, startRadio, TOKEN, talkburst } from '../support/processes.ts';
import { uriOf } from '../support/station.ts';
import { holdDown, openPanel, openTab, PHONE, pageOf, picture, shows } from './browser.ts';

async function pair(changes = {}, bobChanges = changes) {
  const lab = await startLab();
  const [alice, bob] = await Promise.all([
    startRadio('alice', lab.uri, changes),
    startRadio('bob', lab.uri, bobChanges),
  ]);
  for (const radio of [alice, bob]) await radio.reaches({ service: 'ready' });
  return { alice, bob };
}

const named = (page, name) => page.getByRole('button', { name, exact: typeof name === 'string' });
const openPage = (page, name) => page.getByRole('tab', { name }).click();

test('the token comes from the link or a prompt, and is in no URL or log', async () => {
  const token = 'odd+token/with%25&#signs=';
  const alice = await startRadio('alice', (await startLab()).uri, { control: { token } });
  const page = await openTab(pageOf(alice), PHONE);
  await page.getByLabel('Control token').fill('wrong');
  await page.keyboard.press('Enter');
  await shows(page.getByRole('alert'), 'refused that token');
  await picture(page, 'token');
  await page.getByLabel('Control token').fill(token);
  await page.keyboard.press('Enter');
  await shows(page.locator('.headline'), 'Ready');

  const link = talkburst(['ctl', 'panel', '--url', alice.url, '--config', alice.file]).stdout.trim();
  const linked = await openTab(link);
  await shows(linked.locator('.headline'), 'Ready');
  expect(linked.url()).toBe(pageOf(alice));
  await linked.reload();
  await shows(linked.locator('.headline'), 'Ready');
  expect([...page.requested, ...linked.requested, alice.output()].join()).not.toContain('odd');
});

test('mouse, space bar and touch each talk for as long as they are held', async () => {
  const { alice, bob } = await pair();
  const page = await openPanel(alice, PHONE);
  const talk = named(page, 'Hold to talk');
  const touch = await page.context().newCDPSession(page);
  const finger = (type, ...touchPoints) => touch.send('Input.dispatchTouchEvent', { type, touchPoints });
  const { x, y } = await talk.boundingBox();
  const blur = () => page.evaluate(() => dispatchEvent(new Event('blur')));
  for (const [down, up] of [
    [() => holdDown(talk), () => page.mouse.move(5, 5).then(() => page.mouse.up())],
    [() => page.keyboard.down(' '), () => page.keyboard.up(' ')],
    [() => finger('touchStart', { x: x + 50, y: y + 50 }), () => finger('touchEnd')],
    [() => finger('touchStart', { x: x + 50, y: y + 50 }), () => finger('touchCancel')],
    [() => page.keyboard.down(' '), blur],
  ]) {
    await down();
    await shows(page.locator('.headline'), 'Talk now');
    await bob.reaches({ floor: 'listening' });
    expect(await talk.boundingBox()).toMatchObject({ x, y: expect.closeTo(y, -1) });
    await up();
    await bob.reaches({ floor: 'idle' });
    await shows(page.locator('.headline'), 'Free to talk');
  }

  // Neither the key that is still repeating nor a space in a text field is a press.
  const presses = () => alice.messages.filter(({ method }) => method === 'floor.granted').length;
  await page.keyboard.down(' ');
  await page.keyboard.up(' ');
  await page.getByLabel('One person').click();
  await page.keyboard.type('a b');
  await named(page, 'Leave call').click();
  await alice.reaches({ call: null });
  expect(await page.getByLabel('One person').inputValue()).toBe('a b');
  expect(presses()).toBe(5);
});

test('a connection that goes silent lets go, and the key that is still down does not press again', async () => {
  const { alice, bob } = await pair();
  const page = await openPanel(alice);
  await page.keyboard.down(' ');
  await Promise.all([alice.reaches({ floor: 'talking' }), bob.reaches({ floor: 'listening' })]);
  alice.child.kill('SIGSTOP');
  await shows(page.locator('.headline'), 'No connection');
  expect(await named(page, 'Hold to talk').isDisabled()).toBe(true);
  alice.messages.length = 0;
  alice.child.kill('SIGCONT');
  await shows(page.locator('.headline'), /Ready|Free to talk/);
  await page.keyboard.down(' ');
  await named(page, 'Next channel').click();
  await alice.reaches({ channel: 'Fire 2', floor: 'idle' });
  expect(alice.messages.filter(({ params }) => params?.floor === 'requesting')).toEqual([]);
});

test('it shows the talker as text, the queue, the members and the replay, and fits a phone', async () => {
  const name = '<img src=x onerror=alert(1)> Bob';
  const poc = { dialect: 'poc2' };
  const { alice, bob } = await pair({ account: poc }, { account: { ...poc, name } });
  const page = await openPanel(alice, PHONE);
  await bob.call('ptt.press');
  await shows(page.locator('.headline'), name);
  await shows(page.locator('.meter'), 'Good link');
  await page.keyboard.down(' ');
  await shows(page.locator('.screen'), /Queued: no\. 1\s+<img.* is talking/);
  await picture(page, 'phone-queued');
  await page.keyboard.up(' ');
  await bob.call('ptt.release');

  await openPage(page, 'Members');
  await shows(page.getByRole('listitem'), /Bob\s+connected/i);
  expect(await page.getByRole('listitem').getByRole('button').count()).toBe(1);
  await openPage(page, 'Replay');
  await shows(page.getByRole('listitem'), /<img.*Bob\s+\d\d:\d\d:\d\d, [\d.]+ s/);
  await shows(page.locator('.headline'), 'Free to talk');
  await shows(page.locator('h2'), 'Alice');
  const before = alice.heard().length;
  await named(page, /^Play/).first().click();
  await eventually(() => expect(alice.heard().length).toBeGreaterThan(before));
  expect(await page.locator('img').count()).toBe(0);

  for (const title of ['Call', 'Members', 'Replay', 'Settings', 'Tech']) {
    await openPage(page, title);
    const { width, small } = await page.evaluate(() => ({
      width: document.documentElement.scrollWidth,
      small: [...document.querySelectorAll('button, select, label')]
        .filter((each) => each.offsetParent && Math.min(each.offsetWidth, each.offsetHeight) < 44)
        .map((each) => each.textContent),
    }));
    expect({ title, width, small }).toEqual({ title, width: PHONE.viewport.width, small: [] });
    await picture(page, `phone-${title}`);
  }
});

test('private calls ring, and are declined or answered, by keyboard too', async () => {
  const { alice, bob } = await pair();
  const [caller, callee] = [await openPanel(alice), await openPanel(bob, PHONE)];
  await caller.getByLabel('One person').fill('bob@example.org?x=y');
  await named(caller, 'Private call').click();
  await shows(caller.locator('.notice'), 'is not an address');

  await caller.getByLabel('One person').fill('bob');
  await caller.keyboard.press('Tab');
  await caller.keyboard.press(' ');
  await caller.keyboard.press('Tab');
  await caller.keyboard.press('Enter');
  await shows(callee.locator('.ringing'), /Private call from alice/i);
  await picture(callee, 'phone-ringing');
  await named(callee, 'Decline').click();
  await shows(caller.locator('.screen'), /Declined by bob\s+The called user declined/);
  await caller.keyboard.press(' ');
  await named(callee, 'Answer').click();
  await shows(caller.locator('.screen'), /Private call with bob\s+Free to talk$/i);

  await openPage(caller, 'Call');
  await caller.keyboard.press('ArrowLeft');
  await caller.keyboard.press('ArrowLeft');
  await caller.keyboard.press('Tab');
  await caller.keyboard.press('ArrowLeft');
  await caller.keyboard.press('Tab');
  await caller.keyboard.press(' ');
  await alice.reaches({ floor: 'idle', settings: { volume: 95, answerMode: 'manual' } });
});

test('an emergency takes a hold to raise and another to cancel, and others see it', async () => {
  const { alice, bob } = await pair();
  const [page, other] = [await openPanel(alice, PHONE), await openPanel(bob)];
  const sent = [];
  await page.exposeFunction('sent', (text) => sent.push(JSON.parse(text).method));
  await page.evaluate(() => {
    const { send } = WebSocket.prototype;
    WebSocket.prototype.send = function (text) {
      window.sent(text);
      send.call(this, text);
    };
  });
  /** The page asks for statistics each second, so these mark the time that a hold would have taken. */
  const onlyPollsFor = async (seconds) => {
    sent.length = 0;
    await eventually(() => expect(sent.length).toBeGreaterThan(seconds));
    expect(new Set(sent)).toEqual(new Set(['statistics']));
  };

  await named(page, /^Emergency hold/).click();
  await onlyPollsFor(1);
  await holdDown(named(page, /^Emergency hold/));
  await shows(page.locator('.urgent'), /Emergency raised\s+Alert received\. Call granted/);
  await page.mouse.up();
  await shows(other.locator('.urgent'), /Emergency: alice\s+On Fire 1\. No position/i);
  await shows(other.locator('.detail'), 'Emergency group call');
  await picture(page, 'phone-emergency');
  await picture(other, 'desktop-alert');

  await named(page, /^Cancel emergency/).click();
  await onlyPollsFor(2);
  await page.keyboard.down('Enter');
  await alice.reaches({ emergency: false, distress: null });
  await other.getByText('Emergency: ').waitFor({ state: 'detached' });
});

test('the other calls, the switches and Dismiss each reach the radio', async () => {
  const { alice, bob } = await pair();
  const page = await openPanel(alice);
  await named(page, 'Broadcast').click();
  await alice.reaches({ call: { state: 'active', broadcast: true } });
  await named(page, 'Leave call').click();
  await bob.reaches({ call: null });

  await page.getByLabel('One person').fill('bob@example.org');
  for (const [name, call] of [
    [/^Imminent peril/, { type: 'prearranged', priority: 'imminent-peril' }],
    [/^Emergency call/, { type: 'private', priority: 'emergency' }],
  ]) {
    await holdDown(named(page, name));
    await bob.reaches({ call });
    await page.mouse.up();
    await alice.call('emergency.cancel');
    await alice.reaches({ distress: null });
  }

  await bob.call('emergency.start');
  await named(page, 'Dismiss').click();
  await alice.reaches({ alerts: [] });

  await openPage(page, 'Settings');
  for (const label of ['Ring before', 'Scan other', 'Refuse incoming']) await page.getByLabel(label).click();
  await alice.reaches({ settings: { answerMode: 'manual', scan: false, barring: true } });
});

test("the technician's view follows the machines and the signalling, and saves a capture", async () => {
  const { alice } = await pair();
  const page = await openPanel(alice);
  await openPage(page, 'Tech');
  await shows(page.locator('.arrow'), /Sent\s+REGISTER\s+Received\s+401 Unauthorized \(REGISTER\)/);
  await page.keyboard.down(' ');
  await shows(page.locator('.machines'), 'hasPermission');
  await shows(page.locator('.arrow'), /Sent\s+REFER[\s\S]*Received\s+Floor Granted/);
  await picture(page, 'desktop-tech');
  await page.keyboard.up(' ');
  await shows(page.locator('.arrow'), /Sent\s+Floor Release/);

  await page
    .locator('summary', { hasText: /Sent REGISTER/ })
    .nth(1)
    .click();
  await shows(page.locator('details[open] pre'), /response="X{32,}"/);
  const download = page.waitForEvent('download');
  await named(page, 'Save as pcap').click();
  const capture = readFileSync(await (await download).path());
  expect(capture.readUInt32LE()).toBe(0xa1b2c3d4);
  expect(capture.toString('latin1')).toContain(uriOf('alice'));
  expect(capture.toString('latin1')).not.toContain(TOKEN);
});

test('a refused channel is shown and logged, and a frozen server puts the link in doubt', async () => {
  const lab = await startLab('any_user.password = "secret"\n[[group]]\nuri = "sip:fire1@example.org"');
  const [alice, bob] = await Promise.all(['alice', 'bob'].map((name) => startRadio(name, lab.uri)));
  const page = await openPanel(alice, { viewport: { width: 240, height: 320 } });
  await named(page, 'Next channel').click();
  await shows(page.locator('.screen'), /Not on channel[\s\S]*Cannot hear Fire 2/);
  await eventually(() => expect(alice.output()).toMatch(/channel\.unheard/));
  await picture(page, 'small-refused');
  await named(page, 'Previous channel').click();
  await shows(page.locator('.headline'), 'Ready');

  await bob.call('ptt.press');
  await shows(page.locator('.meter'), 'Good link');
  await bob.call('ptt.release');
  await shows(page.locator('.headline'), 'Free to talk');
  lab.child.kill('SIGSTOP');
  onTestFinished(() => lab.child.kill('SIGCONT'));
  await page.keyboard.down(' ');
  await shows(page.locator('.headline'), 'Link in doubt');
  expect(await page.locator('.bars .lit').count()).toBe(0);
  await picture(page, 'small-doubt');
  await page.keyboard.up(' ');
  lab.child.kill('SIGCONT');
  await shows(page.locator('.headline'), /Ready|Free to talk/);
});
