// Against an ALSA plugin of our own. A kernel's card is in test/guest/.
import { expect, test } from 'vitest';
import { UserError } from '../../src/common/errors.ts';
import { alsaMixer, attenuation, mixerDeviceOf } from '../../src/device/mixer.ts';
import { installFakeMixers } from './fake-mixer.ts';
import { scratchFolder } from './tools.ts';

const fakeMixer = installFakeMixers(scratchFolder());

test.each([
  ['plughw:CARD=X,DEV=0', 'hw:CARD=X'],
  ['hw:DEV=1,CARD="Device_1"', 'hw:CARD=Device_1'],
  ['hw:1,0', 'hw:CARD=1'],
  ['sysdefault:CARD=X', 'hw:CARD=X'],
  ["plug:'dmix:Device,0'", 'hw:CARD=Device'],
  ...['default', 'pulse:sink', 'none', 'file:hw:1', 'hw:', 'hw:DEV=1', ''].map((name) => [name, undefined]),
])('the mixer of %j is %j', (pcm, mixer) => {
  expect(mixerDeviceOf(pcm)).toBe(mixer);
});

test.each([
  ['no dB scale', 0, 0.25, ['steps', 30]],
  ['no dB scale', 0, 0.8, ['steps', 8]],
  ['a narrow range', 2000, 0.25, ['millibels', 1500]],
  ['a range down to silence', 9_999_999, 0.5, ['millibels', 1806]],
  ['a range down to silence', 9_999_999, 0, ['steps', 40]],
  ['a wide range', 6000, 1, ['millibels', 0]],
])('a control with %s (%d) at %d is turned down by %j', (_, millibels, volume, down) => {
  expect(attenuation({ name: 'PCM', steps: 40, millibels }, volume)).toEqual(down);
});

const HEADSET = {
  'Mic Playback Volume': 5,
  'Mic Playback Switch': 0,
  'Mic Capture Volume': 3,
  'Mic Capture Switch': 0,
  'Speaker Playback Volume': 94,
  'Speaker Playback Switch': 0,
};
const CODEC = {
  'Master Playback Volume': 9,
  'Master Playback Switch': 0,
  'PCM Playback Switch': 0,
  'Speaker Playback Switch': 0,
  'Headphone Playback Switch': 0,
  'Capture Volume': 9,
  'Capture Switch': 0,
};
const UNMUTED = { 'Master Playback Switch': 1, 'PCM Playback Switch': 1, 'Headphone Playback Switch': 1 };

test.each([
  [
    'a speaker is set and unmuted, and its sidetone is not',
    HEADSET,
    'playback',
    0.2,
    { 'Speaker Playback Volume': 20, 'Speaker Playback Switch': 1 },
  ],
  [
    'a speaker at zero is muted',
    { ...HEADSET, 'Speaker Playback Switch': 1 },
    'playback',
    0,
    { 'Speaker Playback Volume': 0, 'Speaker Playback Switch': 0 },
  ],
  [
    'a microphone is set and unmuted',
    HEADSET,
    'capture',
    0.8,
    { 'Mic Capture Volume': 80, 'Mic Capture Switch': 1 },
  ],
  [
    'a microphone at zero is not muted',
    HEADSET,
    'capture',
    0,
    { 'Mic Capture Volume': 0, 'Mic Capture Switch': 1 },
  ],
  [
    'a microphone with no gain given is only unmuted',
    HEADSET,
    'capture',
    undefined,
    { 'Mic Capture Switch': 1 },
  ],
  [
    'a microphone with only a switch is unmuted',
    { 'Mic Capture Switch': 0 },
    'capture',
    undefined,
    { 'Mic Capture Switch': 1 },
  ],
  ["a codec's capture control is found", CODEC, 'capture', 1, { 'Capture Volume': 100, 'Capture Switch': 1 }],
  [
    'every switch on the way to the speaker is turned on',
    CODEC,
    'playback',
    0.5,
    { ...UNMUTED, 'Master Playback Volume': 50, 'Speaker Playback Switch': 1 },
  ],
  [
    'a speaker that is off while the headphones are on stays off',
    { ...CODEC, 'Headphone Playback Switch': 1 },
    'playback',
    0.5,
    { ...UNMUTED, 'Master Playback Volume': 50 },
  ],
])('%s', async (_, atPowerOn, direction, level, changes) => {
  const card = fakeMixer(atPowerOn);
  await alsaMixer({ device: card.device, direction }).set(level);
  expect(card.values()).toEqual({ ...atPowerOn, ...changes });
});

test('a control of an unusual name is set only when it is named', async () => {
  const card = fakeMixer({ 'ADC Capture Volume': 1 });
  const settings = { device: card.device, direction: 'capture' };
  await expect(alsaMixer(settings).set(0.5)).rejects.toThrow(
    /no capture volume control of a usual name. Set audio.microphone_mixer to one of: "ADC"/,
  );
  await alsaMixer({ ...settings, control: 'ADC' }).set(0.5);
  expect(card.values()).toEqual({ 'ADC Capture Volume': 50 });
});

test.each([
  [
    'playback',
    'Speaker Playback Switch',
    /no playback volume controls. Without audio.mixer, the radio sets the volume in software/,
  ],
  ['capture', 'Mic Capture Switch', /no capture volume controls. Remove audio.microphone_gain/],
])('a card with no %s volume says so, and is unmuted all the same', async (direction, name, message) => {
  const card = fakeMixer({ [name]: 0 });
  await expect(alsaMixer({ device: card.device, direction }).set(0.5)).rejects.toThrow(message);
  expect(card.values()).toEqual({ [name]: 1 });
});

test('this thread runs on while a card is slow to answer', async () => {
  const card = fakeMixer(HEADSET);
  card.set('slow');
  const done = alsaMixer({ device: card.device, direction: 'playback' }).set(0.2);
  setImmediate(() => card.clear('slow'));
  await done;
  expect(card.values()['Speaker Playback Volume']).toBe(20);
});

test('a missing or failing card is a mistake of the user, and a wrong level one of the caller', async () => {
  const card = fakeMixer(HEADSET);
  const set = (device, level) => alsaMixer({ device, direction: 'playback' }).set(level);
  card.set('stuck');
  for (const device of ['hw:CARD=Absent', '', card.device])
    await expect(set(device, 1)).rejects.toThrow(UserError);
  for (const level of [-0.1, 1.1, Number.NaN])
    await expect(set(card.device, level)).rejects.toThrow(RangeError);
});
