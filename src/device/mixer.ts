import { UserError } from '../common/errors.ts';
import type { Mixer } from '../radio/ports.ts';
import { addon } from './addon.ts';
import { watchFolder } from './hotplug.ts';
import type { Direction, MixerControl, MixerUnit } from './native.d.ts';
import { isDenied, isSystemError } from './system-error.ts';

/** The usual names. All sound passes a card's `shared` controls, and then one of its `jacks`. */
const CONTROLS: Record<Direction, { shared: string[]; jacks: string[] }> = {
  playback: { shared: ['Master', 'PCM'], jacks: ['Speaker', 'Headphone', 'Headset'] },
  capture: { shared: ['Capture'], jacks: ['Mic', 'Microphone', 'Headset', 'Headset Mic'] },
};
/** The names in ALSA's own configuration whose first argument is a card. */
const ON_A_CARD = /^(?:plug:['"]?)?(?:hw|plughw|default|sysdefault|dmix|dsnoop|front|iec958|hdmi):([^']+)'?$/;

/** The mixer of the card that a PCM name is on, or undefined if it names no card. */
export function mixerDeviceOf(pcmName: string): string | undefined {
  const parts = ON_A_CARD.exec(pcmName)?.[1]?.replaceAll('"', '').split(',') ?? [];
  const card = parts.find((part) => part.startsWith('CARD='))?.slice('CARD='.length) ?? parts[0];
  return card && /^[\w-]+$/.test(card) ? `hw:CARD=${card}` : undefined;
}

/** Up to this range, equal steps in dB already sound even. */
const NARROW_MILLIBELS = 2400;
const MILLIBELS_PER_DECADE = 6000;
/** In floating point, 1 - 0.8 is just under 0.2. */
const ROUNDING = 1e-6;

/** How far below its top a control is set. The curve is the one of alsamixer and `amixer -M`. */
export function attenuation({ steps, millibels }: MixerControl, volume: number): [MixerUnit, number] {
  if (millibels === 0 || volume === 0) return ['steps', Math.floor(steps * (1 - volume) + ROUNDING)];
  if (millibels <= NARROW_MILLIBELS) return ['millibels', Math.round(millibels * (1 - volume))];
  const floor = 10 ** (-millibels / MILLIBELS_PER_DECADE);
  return ['millibels', Math.round(MILLIBELS_PER_DECADE * Math.log10(1 / (floor + volume * (1 - floor))))];
}

interface MixerSettings {
  readonly device: string;
  readonly direction: Direction;
  /** The name of the volume control, if it is not a usual one. */
  readonly control?: string;
}

function findVolume(
  controls: MixerControl[],
  { direction, control }: MixerSettings,
): MixerControl | undefined {
  const { shared, jacks } = CONTROLS[direction];
  return (control === undefined ? [...shared, ...jacks] : [control])
    .map((name) => controls.find((one) => one.name === name && one.steps > 0))
    .find(Boolean);
}

function explainNoVolume(controls: MixerControl[], { device, direction, control }: MixerSettings): UserError {
  const [key, without] =
    direction === 'playback'
      ? ['audio.mixer', 'Without audio.mixer, the radio sets the volume in software.']
      : ['audio.microphone_mixer', 'Remove audio.microphone_gain.'];
  const mixer = `The mixer "${device}" has no ${direction} volume control`;
  const names = [...new Set(controls.filter(({ steps }) => steps > 0).map(({ name }) => `"${name}"`))];
  if (names.length === 0) return new UserError(`${mixer}s.`, without);
  const missing = control === undefined ? 'of a usual name' : `"${control}"`;
  return new UserError(`${mixer} ${missing}.`, `Set ${key} to one of: ${names.join(', ')}.`);
}

/** The switches that would keep the sound out. One jack that is on is a choice, which stands. */
function mutedIn(controls: MixerControl[], direction: Direction, volume?: MixerControl): MixerControl[] {
  const { shared, jacks } = CONTROLS[direction];
  const hasJack = controls.some((one) => jacks.includes(one.name) && (one.on || one === volume));
  const needed = hasJack ? shared : [...shared, ...jacks];
  return controls.filter((one) => one.on === false && (one === volume || needed.includes(one.name)));
}

async function apply(settings: MixerSettings, level: number | undefined): Promise<void> {
  const { device, direction } = settings;
  const controls = await addon().readMixer(device, direction);
  const volume = findVolume(controls, settings);
  if (volume && level !== undefined) {
    await addon().setMixerVolume(device, direction, volume.name, ...attenuation(volume, level));
  }
  if (direction === 'playback' && level === 0) {
    // The lowest step of many cards can still be heard.
    if (volume?.on !== undefined) await addon().setMixerSwitch(device, direction, volume.name, false);
  } else {
    for (const { name } of mutedIn(controls, direction, volume)) {
      await addon().setMixerSwitch(device, direction, name, true);
    }
  }
  if (!volume && level !== undefined) throw explainNoVolume(controls, settings);
}

/** One direction of a card's mixer. The card is opened for each call, so one that was replugged is found. */
export function alsaMixer(settings: MixerSettings): Mixer {
  const { device } = settings;
  return {
    watch: (changed) => watchFolder('/dev/snd', changed, (name) => name.startsWith('controlC')),
    async set(level) {
      if (level !== undefined && !(level >= 0 && level <= 1))
        throw new RangeError('level must be from 0 to 1');
      if (device === '' || device.includes('\0')) {
        throw new UserError(
          `${JSON.stringify(device)} does not name a mixer.`,
          'Give one such as "hw:CARD=Device".',
        );
      }
      try {
        await apply(settings, level);
      } catch (error) {
        if (!isSystemError(error)) throw error;
        throw new UserError(
          `The mixer "${device}" cannot be ${error.step === 'open' ? 'opened' : 'set'} (${error.message}).`,
          isDenied(error)
            ? 'Add the user to the "audio" group.'
            : 'Check that its card is plugged in; "aplay -l" lists the cards that this user may use.',
        );
      }
    },
  };
}
