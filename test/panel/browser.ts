import { accessSync, constants } from 'node:fs';
import { delimiter, join } from 'node:path';
import { type Browser, type BrowserContextOptions, chromium, type Locator } from 'playwright-core';
import { afterAll, expect, onTestFinished } from 'vitest';
import { eventually, TOKEN } from '../support/processes.ts';

export const PHONE = { viewport: { width: 360, height: 740 }, hasTouch: true, isMobile: true };

function findChromium() {
  for (const folder of (process.env.PATH ?? '').split(delimiter)) {
    for (const name of ['chromium', 'chromium-browser', 'google-chrome']) {
      try {
        accessSync(join(folder, name), constants.X_OK);
        return join(folder, name);
      } catch {}
    }
  }
  throw new Error('Chromium is not on the PATH. Install it, or set CHROMIUM to its path.');
}

let browser: Browser | undefined;
afterAll(() => browser?.close());

/** A tab that fails the test if its page throws, breaks its own policy or reaches for another host. */
export async function openTab(url: string, options: BrowserContextOptions = {}, flags: string[] = []) {
  browser ??= await chromium.launch({
    executablePath: process.env.CHROMIUM ?? findChromium(),
    args: ['--disable-gpu', '--disable-quic', '--disable-background-networking', ...flags],
  });
  const context = await browser.newContext({ viewport: { width: 1100, height: 800 }, ...options });
  const page = await context.newPage();
  const faults: string[] = [];
  const requested: string[] = [];
  page.on('pageerror', ({ message }) => faults.push(message));
  page.on('console', (line) => /Security Policy|Trusted/.test(line.text()) && faults.push(line.text()));
  page.on('request', (request) => requested.push(request.url()));
  page.on('websocket', (socket) => requested.push(socket.url()));
  onTestFinished(async () => {
    await context.close();
    expect(faults).toEqual([]);
    expect(requested.filter((each) => new URL(each).host !== new URL(url).host)).toEqual([]);
  });
  await page.goto(url);
  return Object.assign(page, { requested });
}

export const pageOf = (radio: { url: string }) => `http://${new URL(radio.url).host}/`;

export async function openPanel(radio: { url: string }, options: BrowserContextOptions = {}) {
  const page = await openTab(`${pageOf(radio)}#token=${TOKEN}`, options);
  await shows(page.locator('.headline'), /Ready|Free to talk/);
  return page;
}

export const shows = (where: Locator, text: string | RegExp) =>
  eventually(async () => expect((await where.allInnerTexts()).join('\n')).toMatch(text));

/** Puts the mouse down on it, and leaves it down. */
export async function holdDown(target: Locator) {
  await target.hover();
  await target.page().mouse.down();
}

/** Set SCREENSHOTS to a folder to keep a picture of each scene. */
export async function picture(page, name: string, options = {}) {
  const folder = process.env.SCREENSHOTS;
  if (folder) await page.screenshot({ path: join(folder, `${name}.png`), fullPage: true, ...options });
}
