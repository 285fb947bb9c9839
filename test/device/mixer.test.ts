// What needs no card. The rest is in test/guest/.
import { expect, test } from 'vitest';
import { UserError } from '../../src/common/errors.ts';
import { alsaMixer, attenuation, chooseControl, mixerDeviceOf } from '../../src/device/mixer.ts';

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
  ['a narrow range', 2000, 0.25, ['millibels', 1500]],
  ['a range down to silence', 9_999_999, 0.5, ['millibels', 1806]],
  ['a range down to silence', 9_999_999, 0, ['steps', 40]],
  ['a wide range', 6000, 1, ['millibels', 0]],
])('a control with %s (%d) at %d is turned down by %j', (_, millibels, volume, down) => {
  expect(attenuation({ name: 'PCM', steps: 40, millibels }, volume)).toEqual(down);
});

test('the most usual control is chosen, and never an unusual one', () => {
  const controls = ['Mic', 'Sidetone', 'Headset', 'Speaker'].map((name) => ({
    name,
    steps: 1,
    millibels: 0,
  }));
  expect(chooseControl(controls, 'hw:0').name).toBe('Speaker');
  expect(chooseControl(controls, 'hw:0', 'Headset').name).toBe('Headset');
  expect(() => chooseControl(controls.slice(0, 2), 'hw:0')).toThrow(/usual name.*"Mic", "Sidetone"/);
});

test('a missing card is a mistake of the user, and a wrong volume one of the caller', () => {
  for (const device of ['hw:CARD=Absent', '']) expect(() => alsaMixer({ device }).set(1)).toThrow(UserError);
  for (const volume of [-0.1, 1.1, Number.NaN]) {
    expect(() => alsaMixer({ device: 'hw:CARD=Absent' }).set(volume)).toThrow(RangeError);
  }
});
