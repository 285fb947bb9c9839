import { expect, onTestFinished, test } from 'vitest';
import type { WebSocket } from 'ws';
import { packedSite } from '../../scripts/pages.mjs';
import { WebServer } from '../../src/control/web-server.ts';
import { eventually, TOKEN } from '../support/processes.ts';
import { FIRE_1 } from '../support/station.ts';
import { openTab, picture, shows } from './browser.ts';
import { DECLINED, NAMES, scenesWith } from './scenes.ts';

const site = await packedSite('src/control/panel', ['main.ts', 'style.css']);
const SCENES = scenesWith(NAMES.short);
const NAMELESS = { uri: 'sip:u1003@example.org' };

/** The real page, before a radio that says whatever the test has it say. */
async function scriptedPanel(width, height) {
  let socket: WebSocket;
  const radio = { asked: [], speech: () => null };
  const results = {
    status: () => SCENES.ready.status,
    statistics: () => ({ dropped: {}, speech: radio.speech() }),
    'contact.list': () => ({ contacts: [{ name: 'Bob' }] }),
  };
  const serve = (opened) => {
    socket = opened.on('message', (data) => {
      const { id, method } = JSON.parse(data);
      radio.asked.push(method);
      opened.send(
        JSON.stringify({
          id,
          ...(results[method] ? { result: results[method]() } : { error: { message: 'No.' } }),
        }),
      );
    });
  };
  const server = new WebServer({
    token: TOKEN,
    site: () => JSON.parse(JSON.parse(site)),
    routes: new Map([['/rpc', serve]]),
  });
  const { port } = await server.listen({ address: '127.0.0.1', port: 0 });
  onTestFinished(() => server.close());
  const page = await openTab(`http://127.0.0.1:${port}/#token=${TOKEN}`, { viewport: { width, height } });
  await shows(page.locator('.headline'), 'Ready');

  const tell = ({ type, ...params }) => socket.send(JSON.stringify({ method: type, params }));
  /** The page has drawn the scene when it shows the volume that came with it. */
  let volume = 0;
  const play = async ({ event, status }) => {
    volume = (volume + 5) % 100;
    if (event) tell(event);
    tell({ type: 'status', ...status, settings: { ...status.settings, volume } });
    await page.waitForFunction(
      (level) => document.querySelector('[type=range]').valueAsNumber === level,
      volume,
      { polling: 5 },
    );
  };
  await page.getByRole('tab', { name: 'Settings' }).click();
  await page.evaluate(() => scrollTo(0, 0));
  return Object.assign(radio, { page, play, tell });
}

/** Runs in the page. Each text and control of the face must be in view, clear of the others and big enough. */
function inspect() {
  const faults = [];
  const parts = [...document.querySelectorAll('.face :is(button, select, h2, p, strong)')].filter((each) =>
    each.checkVisibility(),
  );
  const label = (part) => `${part.className || part.tagName} "${part.textContent}"`;
  const within = (inner, outer) =>
    inner.top >= outer.top - 1 &&
    inner.left >= outer.left - 1 &&
    inner.bottom <= outer.bottom + 1 &&
    inner.right <= outer.right + 1;
  for (const [at, part] of parts.entries()) {
    const box = part.getBoundingClientRect();
    const frames = [
      new DOMRect(0, 0, innerWidth, innerHeight),
      part.closest('.display')?.getBoundingClientRect(),
    ];
    if (frames.some((frame) => frame && !within(box, frame))) faults.push(`${label(part)} is out of view`);
    if (part.matches('button, select') && Math.min(box.width, box.height) < 44)
      faults.push(`${label(part)} is too small`);
    if (
      part.matches('button') &&
      (part.scrollWidth > part.clientWidth || part.scrollHeight > part.clientHeight + 1)
    )
      faults.push(`${label(part)} spills`);
    for (const other of parts.slice(at + 1)) {
      const next = other.getBoundingClientRect();
      const across = Math.min(box.right, next.right) - Math.max(box.left, next.left);
      const down = Math.min(box.bottom, next.bottom) - Math.max(box.top, next.top);
      if (across > 1 && down > 1) faults.push(`${label(part)} overlaps ${label(other)}`);
    }
  }
  if (document.documentElement.scrollWidth > innerWidth) faults.push('the page is too wide');
  const { x, y, width, height } = document.querySelector('.talk').getBoundingClientRect();
  return { faults, talk: [x, y, width, height], shown: parts.map((part) => part.textContent).join('\n') };
}

test.each([
  [240, 320],
  [320, 240],
  [360, 640],
  [740, 360],
  [1100, 800],
])(
  'at %i x %i all that is urgent is in view, nothing overlaps and the talk button stays put',
  async (width, height) => {
    const { page, play } = await scriptedPanel(width, height);
    const { talk } = await page.evaluate(inspect);
    for (const [script, names] of Object.entries(NAMES)) {
      if (width > 320 && script !== 'long' && script !== 'short') continue;
      for (const [name, scene] of Object.entries(scenesWith(names))) {
        await play(scene);
        const { shown, ...geometry } = await page.evaluate(inspect);
        await picture(page, `${width}x${height}-${script}-${name}`, { fullPage: false });
        expect.soft(geometry, `${script} ${name}`).toEqual({ faults: [], talk });
        const { distress, alerts, call, waiting } = scene.status;
        const urgent = [
          names.user,
          'Emergency hold',
          ...(distress ? ['Emergency raised', 'Cancel emergency'] : []),
          ...(alerts.length > 0 ? [names.other, 'Dismiss'] : []),
          ...(waiting || call?.state === 'ringing' ? [names.other, 'Answer\nDecline'] : []),
        ];
        expect
          .soft(
            urgent.filter((text) => !shown.includes(text)),
            `${script} ${name}`,
          )
          .toEqual([]);
      }
    }
    await play(SCENES.ready);
    for (const title of ['Call', 'Members', 'Replay', 'Tech', 'Settings']) {
      await page.getByRole('tab', { name: title }).click();
      expect(await page.evaluate(() => document.documentElement.scrollWidth), title).toBe(width);
      const spilt = (tabs) => tabs.filter((tab) => tab.scrollWidth > tab.clientWidth).length;
      expect(await page.getByRole('tab').evaluateAll(spilt)).toBe(0);
      await picture(page, `${width}x${height}-page-${title}`);
    }
  },
);

test('the headline says what is happening now', async () => {
  const { page, play } = await scriptedPanel(240, 320);
  const said = {};
  for (const [name, scene] of Object.entries(SCENES)) {
    await play(scene);
    said[name] = await page.locator('.headline').innerText();
  }
  expect(said).toEqual({
    ready: 'Ready',
    listening: 'Bob',
    talking: 'Talk now',
    calling: 'Calling Bob',
    declined: 'Declined by Bob',
    ringing: 'Call from Bob',
    private: 'Private call with Bob',
    replay: 'Replay',
    emergency: 'Emergency',
    awaitsPress: 'Emergency',
    alert: 'Emergency alert',
    alertTalking: 'Bob',
    noService: 'No service',
    doubt: 'Link in doubt',
    refusedChannel: 'Not on channel',
    refusedScan: 'Ready',
    barred: 'Calls barred',
    stranded: 'No service',
    everything: 'Call from Bob',
  });
  await play(SCENES.awaitsPress);
  await shows(page.locator('.own'), /Alert received\. Press to call/);
  await play(SCENES.refusedScan);
  await shows(page.locator('.warning'), 'Cannot hear Command.');
  await shows(page.locator('.troubles'), /Command cannot be heard\s+This user is not a member/);
  expect(await page.locator('.aside').textContent()).toBe('');
  expect(await page.title()).toContain('Alice');
});

test("an error goes with the next call, press or channel, and another user's message stays", async () => {
  const { page, play } = await scriptedPanel(240, 320);
  const notice = () => page.locator('.notice').textContent();
  const otherChannel = { status: { ...SCENES.ready.status, channel: 'Command' } };
  const pressed = { status: { ...SCENES.ready.status, floor: 'requesting' } };
  for (const next of [SCENES.listening, SCENES.ringing, SCENES.calling, pressed, otherChannel]) {
    await play(SCENES.calling);
    await play(SCENES.declined);
    expect(await notice()).toBe(DECLINED.message);
    await play(next);
    expect(await notice()).toBe('');
  }
  await play({
    ...SCENES.ready,
    event: { type: 'alert.received', from: { uri: 'sip:u%C3%A9@example.org' } },
  });
  await play(SCENES.listening);
  expect(await notice()).toBe('ué asks you to call back.');
});

test('a call, an alert or a loss of service brings the face back into view', async () => {
  const { page, play } = await scriptedPanel(240, 320);
  for (const [name, comesBack] of [
    ['listening', false],
    ['ringing', true],
    ['alert', true],
    ['noService', true],
  ]) {
    await page.evaluate(() => scrollTo(0, 1000));
    await play(SCENES[name]);
    expect(await page.evaluate(() => scrollY === 0), name).toBe(comesBack);
  }
});

test('bars are lit only while speech is measuring a link that is not in doubt', async () => {
  const radio = await scriptedPanel(240, 320);
  const { page, play } = radio;
  const reads = async (words, bars) => {
    await shows(page.locator('.meter'), words);
    expect(await page.locator('.bars .lit').count()).toBe(bars);
  };
  await reads('In service', 0);
  let [packetsReceived, step] = [0, 50];
  radio.speech = () => {
    packetsReceived += step;
    return { packetsReceived, packetsSent: 0, packetsLost: 0, jitterMs: 1 };
  };
  await play(SCENES.listening);
  await reads('Good link', 4);
  step = 0;
  await reads('In service', 0);
  step = 50;
  await reads('Good link', 4);
  await play(SCENES.doubt);
  await reads('Link in doubt', 0);
});

test.each([
  ['a talker', { talker: NAMELESS }],
  ['a user in distress', { floor: 'idle', talker: null, alerts: [{ from: NAMELESS, group: FIRE_1 }] }],
])('the members are asked for once when %s has no name', async (_, changes) => {
  const { page, play, asked } = await scriptedPanel(240, 320);
  const nameless = { status: { ...SCENES.listening.status, ...changes } };
  for (const scene of [SCENES.listening, nameless, SCENES.ready, nameless]) await play(scene);
  await page.getByLabel('Scan other').click();
  await eventually(() => expect(asked).toContain('settings.set'));
  expect(asked.filter((method) => method === 'call.members')).toHaveLength(1);
});
