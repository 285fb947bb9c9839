// The arm64 addon against a real kernel's GPIO and ALSA.
import { join } from 'node:path';
import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest';
import type { GpioSettings } from '../../src/device/gpio.ts';
import { randomKeys } from '../../src/dialect/sdp/key-source.ts';
import { NOTES } from '../device/signals.ts';
import { eventually } from '../device/tools.ts';
import { derive, seal } from '../media/reference-srtp.ts';
import type { DeviceAgent } from './device-agent.ts';
import { bootGuest, type Guest } from './guest.ts';

const BUTTON: GpioSettings = { chip: '9030000.pl061', line: 'PTT', bias: 'pull-up', activeLow: true };
const PTT = 1;
const TUNE = NOTES.slice(0, 4);
let guest: Guest<DeviceAgent>;

beforeAll(async () => {
  guest = await bootGuest({
    agent: join(import.meta.dirname, 'device-agent.ts'),
    modules: ['snd-aloop', 'gpio-keys'],
    lineNames: ['SPARE', 'PTT', 'EMERGENCY', 'POWER'],
  });
}, 900_000);

afterAll(() => guest?.stop());

test.each(['AMR', 'AMR-WB'] as const)('%s carries a tune on arm64', async (codec) => {
  expect(await guest.call('throughCodec', codec, TUNE)).toEqual(TUNE);
});

test.each(randomKeys.suites)('%s agrees with the reference on arm64', async (suite) => {
  const [key, packet] = [randomKeys.key(suite), '8061000100000000000000070123456789'];
  const sealed = seal(
    'rtp',
    derive(suite, Buffer.from(key.secret, 'base64'), 'rtp'),
    Buffer.from(packet, 'hex'),
    0,
  );
  expect(await guest.call('throughSrtp', { suite, keys: [key] }, packet)).toEqual([
    sealed.toString('hex'),
    packet,
  ]);
});

describe('a loopback card', () => {
  const [CAPTURE, PLAYBACK] = ['hw:CARD=Loopback,DEV=1', 'hw:CARD=Loopback,DEV=0'];
  const states = () =>
    guest.call(
      'shell',
      'head -qn1 /proc/asound/Loopback/pcm1c/sub0/status /proc/asound/Loopback/pcm0p/sub0/status',
    );
  afterEach(async () => {
    await guest.call('closeSound');
    await eventually(async () => expect(await states()).toBe('closed\nclosed\n'));
  });

  async function burst(notes: number[]) {
    await guest.call('press');
    await eventually(async () => expect(await guest.call('recorded')).not.toEqual({ parts: 0, errors: [] }));
    expect(await guest.call('play', notes, 300)).toBeUndefined();
    await eventually(async () => expect(await states()).toMatch(/\nstate: SETUP/));
    await guest.call('release');
    expect((await guest.call('recorded')).errors).toEqual([]);
    return guest.call('heard');
  }

  test.each(['hw', 'plughw'])(
    'as %s carries two bursts, and is held open but stopped around them',
    async (kind) => {
      await guest.call('openSound', CAPTURE.replace('hw', kind), PLAYBACK.replace('hw', kind));
      for (const notes of [TUNE, NOTES.slice(4)]) {
        await eventually(async () => expect(await states()).toBe('state: SETUP\nstate: SETUP\n'));
        expect(await burst(notes)).toEqual(notes);
      }
      expect(await guest.call('probeAlsa', `${CAPTURE},SUBDEV=0`, 'capture')).toBe(false);
      expect(await guest.call('probeAlsa', `${CAPTURE},SUBDEV=1`, 'capture')).toBe(true);
      expect(await guest.call('checkAlsa', `${CAPTURE},SUBDEV=0`, 'capture')).toMatch(/in use by another/);
    },
  );

  test('unplugged in mid-burst fails the capture, leaves the threads asleep, and works when it is back', async () => {
    const driver = '/sys/bus/platform/drivers/snd_aloop';
    await guest.call('openSound', CAPTURE, PLAYBACK);
    await guest.call('press');
    await eventually(async () => expect((await guest.call('recorded')).parts).toBeGreaterThan(0));
    await guest.call('shell', `(echo snd_aloop.0 > ${driver}/unbind; touch /tmp/gone) > /dev/null 2>&1 &`);
    await eventually(async () =>
      expect((await guest.call('recorded')).errors).toEqual([expect.stringMatching(/was lost/)]),
    );

    // The kernel finishes the removal only when the idle speaker has let go as well.
    await eventually(() => guest.call('shell', 'test -e /tmp/gone'));
    expect(await guest.call('checkAlsa', CAPTURE, 'capture')).toMatch(/cannot be opened.*plugged in/);
    await eventually(async () => {
      const before = await guest.call('soundThreads');
      expect(before).toMatch(/^(State:\sS.*\n.*ctxt.*\n.*ctxt.*\n){2}$/);
      expect(await guest.call('soundThreads')).toBe(before);
    });

    await guest.call('shell', `echo snd_aloop.0 > ${driver}/bind`);
    expect(await burst(TUNE)).toEqual(TUNE);
  });

  test('is the same card by name after two cards swap their order', async () => {
    const opened = () => guest.call('shell', 'grep -l state /proc/asound/card?/pcm1c/sub0/status || true');
    for (const [order, number] of [
      ['Loopback,Other', 0],
      ['Other,Loopback', 1],
    ] as const) {
      await eventually(() => guest.call('shell', 'rmmod snd_aloop'));
      await guest.call('shell', `insmod /snd-aloop.ko enable=1,1 id=${order}`);
      await guest.call('openSound', `plug${CAPTURE}`, `plug${PLAYBACK}`);
      expect(await burst(TUNE)).toEqual(TUNE);
      expect(await opened()).toBe(`/proc/asound/card${number}/pcm1c/sub0/status\n`);
      await guest.call('closeSound');
    }

    await guest.call('openSound', 'plughw:CARD=Absent,DEV=1', PLAYBACK);
    await guest.call('press');
    await eventually(async () =>
      expect((await guest.call('recorded')).errors).toEqual([expect.stringMatching(/Absent.*plugged in/)]),
    );
    expect(await opened()).toBe('');
  });
});

describe('a button', () => {
  afterEach(() => guest.call('closeLines'));
  const lastLevel = async (id: number) => (await guest.call('levels', id))?.at(-1);

  test.each<Partial<GpioSettings>>([
    {},
    { chip: 'gpiochip0', line: PTT, bias: 'as-is' },
    { chip: '/dev/gpiochip0', bias: 'pull-down', activeLow: false },
    { bias: 'disabled' },
  ])('with %j reports its press and its release', async (changes) => {
    const settings = { ...BUTTON, ...changes };
    const [up, down] = settings.activeLow ? ([1, 0] as const) : ([0, 1] as const);
    await guest.setLine(PTT, up);
    const id = await guest.call('openLine', settings);
    expect(await guest.call('active', id)).toBe(false);
    await guest.setLine(PTT, down);
    await eventually(async () => expect(await lastLevel(id)).toBe(true));
    await guest.setLine(PTT, up);
    await eventually(async () => expect(await lastLevel(id)).toBe(false));
  });

  test('that bounces always ends on its true level, and leaves its neighbour alone', async () => {
    await guest.setLine(PTT, 1);
    const id = await guest.call('openLine', BUTTON);
    const neighbour = await guest.call('openLine', { ...BUTTON, line: 'EMERGENCY' });
    for (const final of [0, 1] as const) {
      for (let bounce = 0; bounce < 100; bounce++) await guest.setLine(PTT, bounce % 2 ? 1 : 0);
      await guest.setLine(PTT, final);
      await eventually(async () => expect(await lastLevel(id)).toBe(final === 0));
    }
    expect(await guest.call('levels', neighbour)).toEqual([]);
  });

  test('held before the open reads as down', async () => {
    await guest.setLine(PTT, 0);
    expect(await guest.call('active', await guest.call('openLine', BUTTON))).toBe(true);
  });

  test.each<[Partial<GpioSettings>, RegExp]>([
    [{ chip: 'pinctrl-bcm2711' }, /"pinctrl-bcm2711".*no such chip.*"9030000\.pl061" \(gpiochip0\)/],
    [{ line: 529 }, /line 529 .*no such line.*0 to 7/],
    [{ line: 'TALK' }, /line "TALK".*no line of that name.*PTT, EMERGENCY/],
    [{ line: 'POWER' }, /line "POWER".*in use by "GPIO Key Poweroff".*another line/],
  ])('with %j is refused with the cause and the fix', async (changes, message) => {
    await expect(guest.call('openLine', { ...BUTTON, ...changes })).rejects.toThrow(message);
  });

  test('is busy while another radio has it, and free once closed', async () => {
    await guest.call('openLine', BUTTON);
    await expect(guest.call('openLine', BUTTON)).rejects.toThrow(/^UserError.*in use by "talkburst"/);
    await guest.call('closeLines');
    await expect(guest.call('openLine', BUTTON)).resolves.toBeTypeOf('number');
  });

  test('is refused to a user without permission', async () => {
    await expect(guest.call('openLine', BUTTON, 1000)).rejects.toThrow(
      /no permission to open \/dev\/gpiochip0.*group/,
    );
  });

  test('whose chip goes is lost once, can no longer be read, and works when the chip is back', async () => {
    const id = await guest.call('openLine', BUTTON);
    await guest.call(
      'shell',
      'rmmod gpio_keys; echo 9030000.pl061 > /sys/bus/amba/drivers/pl061_gpio/unbind',
    );
    await eventually(async () =>
      expect(await guest.call('losses', id)).toEqual([expect.stringMatching(/"PTT".* is gone/)]),
    );
    await expect(guest.call('active', id)).rejects.toThrow(/is gone/);
    await expect(guest.call('openLine', BUTTON)).rejects.toThrow(/no GPIO chips/);

    await guest.call('openWhenAvailable', BUTTON);
    await guest.call('shell', 'echo 9030000.pl061 > /sys/bus/amba/drivers/pl061_gpio/bind');
    await guest.setLine(PTT, 1);
    await eventually(async () => expect(await guest.call('active', id + 1), guest.log()).toBe(false));
    await guest.setLine(PTT, 0);
    await eventually(async () => expect(await lastLevel(id + 1)).toBe(true));
  });
});

test('the kernel tells of a step of the clock, and of a new address', async () => {
  await guest.call('watchChanges');
  const expected = [];
  for (const [command, change] of [
    ['date -s "2031-01-01 00:00:00"', 'clock'],
    ['ip address add 127.0.5.1/32 dev lo', 'route'],
    // This guest cannot sleep deeply, so it is shown what a resume leaves: more uptime, and a stepped clock.
    ['echo 9999 0 > /uptime && mount --bind /uptime /proc/uptime && date -s "2032-01-01 00:00:00"', 'resume'],
  ]) {
    await guest.call('shell', command);
    expected.push(change);
    await eventually(async () => expect(await guest.call('changes')).toEqual(expected));
  }
});
