// The bundle on arm64, and the means that a test of a whole radio has in the guest.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { encodeWav } from '../../src/device/wav.ts';
import { melody, NOTES, notesIn, pcmOf } from '../device/signals.ts';
import { eventually, root, scratchFolder } from '../device/tools.ts';
import { bootRadioGuest, type RadioGuest } from './radio-guest.ts';

const TUNE = NOTES.slice(0, 3);
const folder = scratchFolder();
let guest: RadioGuest;

beforeAll(async () => {
  // The card runs on a little into what aplay last had in its buffer, so that is made silence.
  const padded = Int16Array.from([...melody(TUNE, 300), ...new Int16Array(16_000)]);
  writeFileSync(join(folder, 'tune.wav'), encodeWav(padded));
  guest = await bootRadioGuest({
    modules: ['snd-aloop'],
    lineNames: ['SPARE', 'PTT'],
    files: { '/data/tune.wav': join(folder, 'tune.wav') },
  });
}, 900_000);

afterAll(() => guest?.stop());

test('the bundle runs', async () => {
  const { version } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
  expect(await guest.call('shell', 'talkburst --version')).toContain(version);
});

test('programs reach each other on loopback', async () => {
  await guest.writeFile('/data/www/index.html', 'over');
  const server = await guest.call('start', 'httpd -f -p 127.0.0.1:8080 -h /data/www');
  await eventually(async () =>
    expect(await guest.call('shell', 'wget -qO- http://127.0.0.1:8080')).toBe('over'),
  );
  await guest.call('signal', server, 'SIGTERM');
  await eventually(async () => expect((await guest.call('status', server))?.exit).toBe('SIGTERM'));
});

test('a file goes in, through the loopback card, and comes out', async () => {
  const format = '-f S16_LE -r 16000 -t raw';
  const recorder = await guest.call('start', `arecord -D hw:Loopback,1 ${format} /tmp/heard.raw`);
  await eventually(() => guest.call('shell', 'grep RUNNING /proc/asound/Loopback/pcm1c/sub0/status'));
  await guest.call('shell', 'aplay -D hw:Loopback,0 /data/tune.wav');
  await guest.call('signal', recorder, 'SIGINT');
  await eventually(async () => expect(await guest.call('status', recorder)).toHaveProperty('exit'));
  expect(notesIn(pcmOf(await guest.readFile('/tmp/heard.raw')))).toEqual(TUNE);
});
