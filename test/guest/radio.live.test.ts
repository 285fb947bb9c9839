// A whole radio on arm64: Debian's kernel, a real GPIO line and evdev key, and snd-aloop for its microphone.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { encodeWav } from '../../src/device/wav.ts';
import { scratchFolder } from '../device/tools.ts';
import { joinSound } from '../support/fake-audio.ts';
import { compareSpeech, samplesOf, speak } from '../support/speech.ts';
import { radioToml } from '../support/station.ts';
import { bootRadioGuest, type RadioGuest } from './radio-guest.ts';
import { EV_KEY } from './uinput.ts';

const [PTT, TX] = [1, 4];
const KEY_F1 = 59;
const SPOKEN = speak('Engine one to command, going in');
const PROFILE = `
[audio]
capture = "plughw:CARD=Loopback,DEV=1"
playback = "none"

[[button]]
chip = "9030000.pl061"
line = "PTT"
bias = "as-is"

[[button]]
device = "Speaker mic*"
key = "KEY_F1"

[[output]]
shows = "transmit"
chip = "9030000.pl061"
line = "TX"
`;

const folder = scratchFolder();
const eventually = (check) => vi.waitFor(check, { timeout: 90_000, interval: 200 });
const radios = {};
let guest: RadioGuest;

const logOf = async (name) => (await guest.call('status', radios[name])).stderr;
const count = async (name, message) => (await logOf(name)).split(`"msg":"${message}"`).length - 1;

beforeAll(async () => {
  writeFileSync(join(folder, 'speech.wav'), encodeWav(joinSound([SPOKEN, new Int16Array(16_000)])));
  guest = await bootRadioGuest({
    modules: ['snd-aloop', 'evdev', 'uinput'],
    lineNames: ['SPARE', 'PTT', 'EMERGENCY', 'POWER', 'TX'],
    files: { '/data/speech.wav': join(folder, 'speech.wav') },
  });
  await guest.setLine(PTT, 1); // active low, so this is released
  await guest.writeFile('/data/profile.toml', PROFILE);
  const lab = await guest.call('start', 'talkburst lab');
  await eventually(async () => expect((await guest.call('status', lab)).stdout).toContain('listening'));
  // The lowest mode, since emulation has little time for a codec.
  const own = {
    alice: { board: '/data/profile.toml', audio: { bitrate: 12.65 } },
    bob: { audio: { capture: 'none', playback: 'file:/data/heard.wav' } },
  };
  for (const [name, changes] of Object.entries(own)) {
    const toml = radioToml(name, 'sip:127.0.0.1', {
      state_dir: `/data/${name}`,
      control: { listen: 'none' },
      ...changes,
    });
    await guest.writeFile(`/data/${name}.toml`, toml);
    radios[name] = await guest.call('start', `talkburst run --config /data/${name}.toml`);
    await eventually(async () =>
      expect(await logOf(name)).toContain('"service":"ready","preEstablished":true'),
    );
  }
}, 900_000);

afterAll(() => guest?.stop());

/** Keys the radio, speaks into its sound card, lets go, and checks the light and the far radio. */
async function burst(press, release) {
  const [granted, before] = [
    await count('alice', 'floor.granted'),
    (await guest.readFile('/data/heard.wav')).length,
  ];
  expect(await guest.readLine(TX)).toBe(0);
  await press();
  await eventually(async () => expect(await guest.readLine(TX)).toBe(1));
  await guest.call('shell', 'aplay -D plughw:Loopback,0 /data/speech.wav');
  await release();
  await eventually(async () => expect(await guest.readLine(TX)).toBe(0));
  await eventually(async () =>
    expect((await logOf('bob')).trim().split('\n').at(-1)).toMatch(/speech\.played|"floor":"idle"/),
  );
  expect(await count('alice', 'floor.granted')).toBe(granted + 1);
  await eventually(async () => {
    const { windows, found } = compareSpeech(
      SPOKEN,
      samplesOf((await guest.readFile('/data/heard.wav')).subarray(before)),
    );
    // Emulation stalls, and catching up changes the waveform. Other words score under 0.3.
    expect(found / windows).toBeGreaterThan(0.6);
  });
}

test('a bouncing GPIO line keys the radio once, its light follows, and the other radio hears it', async () => {
  const drive = (...levels) => Promise.all(levels.map((level) => guest.setLine(PTT, level)));
  await burst(
    () => drive(0, 1, 0, 1, 0),
    () => drive(1, 0, 1, 0, 1),
  );
}, 300_000);

test('so does the key of a speaker-microphone that is plugged in afterwards', async () => {
  expect(await logOf('alice')).toContain('Speaker mic');
  const device = await guest.call('plug', 'Speaker mic (USB)', [[EV_KEY, KEY_F1]]);
  await eventually(() => guest.call('shell', 'ls -l /proc/[0-9]*/fd 2> /dev/null | grep /dev/input/event'));
  await burst(
    () => guest.call('emit', device, [[EV_KEY, KEY_F1, 1]]),
    () => guest.call('emit', device, [[EV_KEY, KEY_F1, 0]]),
  );
}, 300_000);

test('the doctor finds the lines and the card, once the radio has let them go', async () => {
  await guest.call('signal', radios.alice, 'SIGTERM');
  await eventually(async () => expect((await guest.call('status', radios.alice)).exit).toBe(0));
  const report = await guest.call('shell', 'talkburst doctor --config /data/alice.toml');
  expect(report).toMatch(
    /ok +microphone[\s\S]*Line PTT of 9030000.pl061 reads as released[\s\S]*All is well/,
  );
}, 300_000);
