import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { encodeWav } from '../../src/device/wav.ts';
import { control, eventually, scratch, start } from '../support/processes.ts';
import { speak } from '../support/speech.ts';
import { holdDown, openTab, picture, shows } from './browser.ts';

const PITCH = 700;

/** Notes the loudness and pitch of each frame that the page plays. */
function overhear() {
  const { start } = AudioBufferSourceNode.prototype;
  window.played = [];
  AudioBufferSourceNode.prototype.start = function (...given) {
    const pcm = this.buffer.getChannelData(0);
    const rises = pcm.filter((sample, at) => sample >= 0 && pcm[at - 1] < 0).length;
    if (this.context.state === 'running')
      window.played.push({ peak: Math.max(...pcm), pitch: rises / this.buffer.duration });
    start.apply(this, given);
  };
}

test("the demo's page carries the browser's microphone to another radio, over a link that can be degraded", async () => {
  const out = scratch();
  const [speech, beeps] = [join(out, 'speech.wav'), join(out, 'beeps.wav')];
  writeFileSync(speech, encodeWav(speak('Engine one.')));
  // In beeps, since the browser's noise suppression takes a steady tone away.
  const beep = (_, at) => (at % 6400 < 4000 ? 12_000 * Math.sin((2 * Math.PI * PITCH * at) / 16_000) : 0);
  writeFileSync(beeps, encodeWav(Int16Array.from({ length: 64_000 }, beep)));
  const demo = start(['demo', '--stay', '--speech', speech, '--out', out]);
  const link = new URL(await demo.printed(/in a browser: (\S+)\n/));
  const page = await openTab(link.href, { viewport: { width: 1200, height: 900 } }, [
    '--use-fake-device-for-media-stream',
    '--use-fake-ui-for-media-stream',
    `--use-file-for-fake-audio-capture=${beeps}`,
  ]);
  const [alice, bob, carol] = ['Alice', 'Bob', 'Carol'].map((name) => page.getByRole('region', { name }));
  const api = await control(`ws://${link.host}/rpc/0`, link.hash.slice('#token='.length));
  await shows(carol.locator('.headline'), 'Ready');
  await page.evaluate(overhear);

  await bob.getByLabel('Hear this radio').check();
  await page.getByLabel('Use my microphone').check();
  await shows(page.locator('.masthead'), 'Live');
  await holdDown(alice.getByRole('button', { name: 'Hold to talk' }));
  await shows(bob.locator('.headline'), 'Alice');
  await eventually(async () => {
    const frames = await page.evaluate(() => window.played);
    const beeping = frames.filter(({ peak, pitch }) => peak > 0.02 && Math.abs(pitch - PITCH) <= 50);
    expect(beeping.length).toBeGreaterThan(40);
  });
  await page.mouse.up();
  await shows(carol.locator('.headline'), 'Free to talk');

  await alice.getByRole('slider', { name: 'Delay' }).fill('150');
  api.messages.length = 0;
  await page.keyboard.down(' ');
  expect((await api.notified('floor.granted')).accessMs).toBeGreaterThan(290);
  await shows(carol.locator('.headline'), 'Alice');
  await carol.getByRole('slider', { name: 'Loss' }).fill('40');
  await shows(carol.locator('.meter'), /Poor link|Bad link/);
  await shows(bob.locator('.meter'), 'Good link');
  await alice.getByRole('heading', { name: 'Alice' }).click();
  await picture(page, 'demo-whole');
  await picture(page, 'demo', { fullPage: false, clip: { x: 0, y: 0, width: 1200, height: 766 } });
  await page.setViewportSize({ width: 360, height: 740 });
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(360);
  await picture(page, 'demo-phone', { fullPage: false });

  await page.close();
  await api.reaches({ floor: 'idle' });
  demo.child.kill('SIGTERM');
  expect(await demo.exited).toBe(0);
});
