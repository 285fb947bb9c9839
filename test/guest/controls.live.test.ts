// Keys, dials, lights and volume, against a real kernel's evdev, GPIO, LED class and ALSA.
import { join } from 'node:path';
import { afterAll, afterEach, beforeAll, describe, expect, test, vi } from 'vitest';
import { eventually } from '../device/tools.ts';
import type { Control, ControlsAgent } from './controls-agent.ts';
import { bootGuest, type Guest } from './guest.ts';
import { EV_KEY, EV_REL, type InputEvent } from './uinput.ts';

const chip = '9030000.pl061';
const LINES = { A: 4, B: 5, TX: 6, LED: 7 };
const [KEY_F1, KEY_F2, REL_DIAL, REL_WHEEL] = [59, 60, 7, 8];
let guest: Guest<ControlsAgent>;
const plugged = new Set<number>();

beforeAll(async () => {
  guest = await bootGuest({
    agent: join(import.meta.dirname, 'controls-agent.ts'),
    modules: ['evdev', 'uinput', 'leds-gpio', 'snd-aloop', 'snd-hda-codec-generic', 'snd-hda-intel'],
    lineNames: ['SPARE', 'PTT', 'EMERGENCY', 'POWER', ...Object.keys(LINES)],
    leds: { 'red:tx': LINES.LED },
    hardware: '-audiodev none,id=a -device intel-hda -device hda-duplex,audiodev=a'.split(' '),
  });
}, 900_000);

afterEach(async () => {
  await guest.call('closeAll');
  for (const device of plugged) await unplug(device);
});

afterAll(() => guest?.stop());

async function plug(name: string, type: number, ...codes: number[]) {
  const device = await guest.call(
    'plug',
    name,
    codes.map((code): [number, number] => [type, code]),
  );
  plugged.add(device);
  return device;
}

async function unplug(device: number) {
  plugged.delete(device);
  await guest.call('unplug', device);
}

const logIs = (...entries: unknown[]) =>
  eventually(async () => expect(await guest.call('log')).toEqual(entries));
const logEnds = (...entries: unknown[]) =>
  eventually(async () => expect((await guest.call('log')).slice(-entries.length)).toEqual(entries));
const like = (pattern: RegExp) => expect.stringMatching(pattern);

describe('an evdev key', () => {
  const PTT = { device: 'Acme * (USB)', key: 'KEY_F1' };
  const plugMic = () => plug('Acme Mic (USB)', EV_KEY, KEY_F1, KEY_F2);
  const key = (code: number, ...values: number[]) => values.map((value): InputEvent => [EV_KEY, code, value]);

  test('is waited for before /dev/input exists, and through each unplugging', async () => {
    // Debian's kernel always has this node, where a smaller one has no folder at all.
    await guest.call('shell', 'rm /dev/input/mice && rmdir /dev/input');
    await guest.call('keepOpen', PTT);
    await logIs(like(/^Key KEY_F1 of input device "Acme.*no input devices/));
    for (let round = 0; round < 3; round++) {
      const mic = await plugMic();
      await logEnds('open up');
      await guest.call('emit', mic, key(KEY_F1, 1));
      await logEnds('open up', 'down');
      await unplug(mic);
      await logEnds(like(/no input devices/));
    }
    expect((await guest.call('log')).filter((entry) => /is gone/.test(`${entry}`))).toHaveLength(3);
    await eventually(async () => expect(await guest.call('held')).toEqual([]));
  });

  test('opens when its permissions are fixed after it appears', async () => {
    await guest.call('keepOpen', PTT, 1000);
    await plugMic();
    await logEnds(like(/no permission to open \/dev\/input\/event0.*"input"/));
    await guest.call('shell', 'chmod a+r /dev/input/event0');
    await logEnds('open up');
  });

  test('shows a press and a release of one read, and neither repeats nor other keys', async () => {
    const mic = await plugMic();
    await guest.call('keepOpen', { ...PTT, key: KEY_F1 });
    await guest.call('emit', mic, [...key(KEY_F2, 1, 0), ...key(KEY_F1, 1, 2, 2, 0, 1)]);
    await logIs('open up', 'down', 'up', 'down');
  });

  test('held before the open reads as down, and its release survives an overflow', async () => {
    const mic = await plugMic();
    const flood = Array.from({ length: 500 }, () => key(KEY_F2, 1, 0)).flat();
    await guest.call('emit', mic, key(KEY_F1, 1));
    await guest.call('keepOpen', PTT);
    await guest.call('emit', mic, [...key(KEY_F1, 0), ...flood]);
    await logIs('open down', 'up');
    await guest.call('emit', mic, [...key(KEY_F1, 1), ...flood]);
    await logIs('open down', 'up', 'down');
  });

  test('is on every match that has it, even one plugged in later', async () => {
    await plug('Acme Keypad (USB)', EV_KEY, KEY_F2);
    await plug('Other Mic (USB)', EV_KEY, KEY_F1);
    const first = await plugMic();
    await guest.call('keepOpen', PTT);
    const second = await plugMic();
    await eventually(async () => expect(await guest.call('held')).toHaveLength(2));
    await guest.call('emit', second, key(KEY_F1, 1));
    await logIs('open up', 'down');
    await guest.call('emit', first, key(KEY_F1, 1, 0));
    await guest.call('emit', second, key(KEY_F1, 0));
    await logIs('open up', 'down', 'up');
    await unplug(first);
    await logEnds(like(/is gone/), 'open up');
  });

  test.each<[Control, RegExp]>([
    [{ ...PTT, device: 'Acme' }, /no such device.*use one of: "Acme Mic \(USB\)"/],
    [{ ...PTT, key: 'BTN_0' }, /BTN_0.*no device of that name has it.*evtest/],
    [{ device: '*', axis: 'REL_DIAL' }, /^Axis REL_DIAL.*no device of that name has it/],
  ])('%j is refused with the cause and the fix', async (control, message) => {
    await plugMic();
    await guest.call('keepOpen', control);
    await logIs(like(message));
  });
});

test('an evdev dial counts its own axis both ways, and comes back after unplugging', async () => {
  await guest.call('keepOpen', { device: 'knob', axis: 'REL_DIAL' });
  for (const steps of [1, -2]) {
    const knob = await plug('knob', EV_REL, REL_DIAL, REL_WHEEL);
    await logEnds('open');
    await guest.call(
      'emit',
      knob,
      [REL_DIAL, REL_WHEEL, REL_DIAL].map((axis): InputEvent => [EV_REL, axis, steps]),
    );
    await logEnds('open', 2 * steps);
    await unplug(knob);
    await logEnds(like(/no input devices/));
  }
});

describe('a GPIO encoder', () => {
  const KNOB = { chip, a: 'A', b: 'B', bias: 'pull-up' } as const;

  // Each letter flips that line.
  test.each([
    ['five detents', 'ABAB'.repeat(5), 5],
    ['three detents back', 'BABA'.repeat(3), -3],
    ['two detents with bounce on every edge', 'AAABBBAAABBB'.repeat(2), 2],
    ['a turn that is taken back, then one that is not', 'ABAABABABA', -1],
  ])('counts %s, made while the event loop is busy', async (_, flips, steps) => {
    const high = { A: true, B: true };
    for (const line of [LINES.A, LINES.B]) await guest.setLine(line, 1);
    await guest.call('keepOpen', KNOB);
    const stalled = guest.call('stallFor', flips.length, { chip, line: 'TX', activeLow: false });
    for (const [index, line] of ([...flips] as ('A' | 'B')[]).entries()) {
      const ready = async () => expect(await guest.readLine(LINES.TX)).toBe(1 - (index % 2));
      await vi.waitFor(ready, { timeout: 20_000, interval: 2 });
      high[line] = !high[line];
      await guest.setLine(LINES[line], high[line] ? 1 : 0);
    }
    await stalled;
    await logIs('open', steps);
  });

  test('is refused one line twice, and a line that is taken', async () => {
    await guest.call('keepOpen', { ...KNOB, b: LINES.A });
    await guest.call('keepOpen', { ...KNOB, b: 'LED' });
    await logIs(like(/the same line/), like(/in use by "(red:tx|\?)"/));
  });
});

test.each([false, true])(
  'a GPIO output with activeLow %s starts off, follows, and ends off',
  async (activeLow) => {
    const [off, on] = activeLow ? [1, 0] : [0, 1];
    await guest.call('openOutput', { chip, line: 'TX', activeLow });
    expect(await guest.readLine(LINES.TX)).toBe(off);
    for (const state of [true, false, true]) {
      await guest.call('setOutput', state);
      expect(await guest.readLine(LINES.TX)).toBe(state ? on : off);
    }
    await guest.call('closeAll');
    expect(await guest.readLine(LINES.TX)).toBe(off);
    await expect(guest.call('setOutput', true)).rejects.toThrow(/^UserError.*"TX".*is gone/);
  },
);

describe('an LED', () => {
  const TRIGGER = '/sys/class/leds/red:tx/trigger';
  const pinIs = (level: number) =>
    eventually(async () => expect(await guest.readLine(LINES.LED)).toBe(level));

  test('is taken from its trigger, follows, and ends off', async () => {
    await guest.call('shell', `echo heartbeat > ${TRIGGER}`);
    await guest.call('openOutput', 'red:tx');
    expect(await guest.call('shell', `cat ${TRIGGER}`)).toContain('[none]');
    await pinIs(0);
    for (const state of [true, false, true]) {
      await guest.call('setOutput', state);
      await pinIs(Number(state));
    }
    await guest.call('closeAll');
    await pinIs(0);
  });

  test('that is missing, forbidden or removed says so', async () => {
    await expect(guest.call('openOutput', 'green')).rejects.toThrow(/LED "green".*no such LED.*red:tx/);
    await expect(guest.call('openOutput', 'red:tx', 1000)).rejects.toThrow(/permission denied.*udev rule/);
    await guest.call('openOutput', 'red:tx');
    await guest.call('shell', 'rmmod leds_gpio');
    await expect(guest.call('setOutput', true)).rejects.toThrow(/^UserError.*"red:tx" is gone/);
  });
});

describe('a mixer', () => {
  const CARD = { device: 'hw:CARD=Intel' };
  const cardIsUp = () => eventually(() => guest.call('shell', 'amixer -c Intel sget Master'));
  beforeAll(cardIsUp);

  async function expectVolume(volume: number) {
    const report = await guest.call('shell', 'amixer -M -c Intel sget Master');
    const channels = [...report.matchAll(/\[(\d+)%\].*\[(on|off)\]/g)];
    expect(channels).toHaveLength(2);
    for (const [, percent, state] of channels) {
      // The card's steps are 1 dB, which is up to 4 % on this scale.
      expect(Math.abs(Number(percent) - volume * 100)).toBeLessThanOrEqual(4);
      expect(state).toBe(volume > 0 ? 'on' : 'off');
    }
  }

  test.each([1, 0.75, 0.5, 0.1, 0])(
    'at %d reads the same in amixer, and is muted only at zero',
    async (volume) => {
      await guest.call('shell', `amixer -c Intel sset Master 30% ${volume > 0 ? 'mute' : 'unmute'}`);
      await guest.call('setVolume', CARD, volume);
      await expectVolume(volume);
    },
  );

  test('without the control names those that it has', async () => {
    await expect(guest.call('setVolume', { ...CARD, control: 'Horn' }, 1)).rejects.toThrow(
      /^UserError.*"Horn".*one of: "Master"/,
    );
    await expect(guest.call('setVolume', { device: 'hw:CARD=Loopback' }, 1)).rejects.toThrow(
      /no playback volume controls/,
    );
  });

  test('fails while its card is away, and works when it is back', async () => {
    await guest.call('shell', 'rmmod snd_hda_intel');
    await expect(guest.call('setVolume', CARD, 1)).rejects.toThrow(
      /^UserError.*cannot be opened.*plugged in/,
    );
    await guest.call('shell', 'insmod /snd-hda-intel.ko');
    await cardIsUp();
    await guest.call('setVolume', { ...CARD, control: 'Master' }, 0.6);
    await expectVolume(0.6);
  });

  test('that is replugged while nothing plays or records gets both of its levels back, unmuted', async () => {
    const levelsAreSet = () =>
      eventually(async () => {
        await expectVolume(0.2);
        expect(await guest.call('shell', 'amixer -M -c Intel sget Capture')).toMatch(
          /\[(7[6-9]|8[0-4])%\].*\[on\]/,
        );
      });
    await guest.call('keepLevels', CARD.device, { playback: 20, capture: 80 });
    await levelsAreSet();
    await eventually(() => guest.call('shell', 'rmmod snd_hda_intel'));
    await logEnds(like(/cannot be opened/));
    await guest.call('shell', 'insmod /snd-hda-intel.ko');
    await levelsAreSet();
  });
});
