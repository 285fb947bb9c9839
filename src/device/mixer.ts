import { UserError } from '../common/errors.ts';
import type { Mixer } from '../radio/ports.ts';
import { addon } from './addon.ts';
import type { MixerControl, MixerUnit } from './native.d.ts';
import { isDenied, isSystemError } from './system-error.ts';

const USUAL_CONTROLS = ['Master', 'PCM', 'Speaker', 'Headphone', 'Headset'];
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

/** How far below its top a control is set. The curve is the one of alsamixer and `amixer -M`. */
export function attenuation({ steps, millibels }: MixerControl, volume: number): [MixerUnit, number] {
  if (millibels === 0 || volume === 0) return ['steps', Math.floor(steps * (1 - volume))];
  if (millibels <= NARROW_MILLIBELS) return ['millibels', Math.round(millibels * (1 - volume))];
  const floor = 10 ** (-millibels / MILLIBELS_PER_DECADE);
  return ['millibels', Math.round(MILLIBELS_PER_DECADE * Math.log10(1 / (floor + volume * (1 - floor))))];
}

export function chooseControl(controls: MixerControl[], device: string, wanted?: string): MixerControl {
  for (const name of wanted === undefined ? USUAL_CONTROLS : [wanted]) {
    const control = controls.find((one) => one.name === name);
    if (control) return control;
  }
  const mixer = `The mixer "${device}"`;
  if (controls.length === 0) {
    throw new UserError(`${mixer} has no playback volume controls.`, 'Set the volume in software.');
  }
  const missing = wanted === undefined ? 'of a usual name' : `"${wanted}"`;
  const names = [...new Set(controls.map(({ name }) => `"${name}"`))].join(', ');
  throw new UserError(`${mixer} has no playback volume control ${missing}.`, `Name one of: ${names}.`);
}

/** A card's playback volume. The card is opened for each call, so one that was replugged is found. */
export function alsaMixer({ device, control }: { device: string; control?: string }): Mixer {
  return {
    set(volume) {
      if (!(volume >= 0 && volume <= 1)) throw new RangeError('volume must be from 0 to 1');
      if (device === '' || device.includes('\0')) {
        throw new UserError(
          `${JSON.stringify(device)} does not name a mixer.`,
          'Give one such as "hw:CARD=Device".',
        );
      }
      try {
        const chosen = chooseControl(addon().readMixer(device), device, control);
        // The lowest step of many cards can still be heard, so zero also mutes.
        addon().setMixer(device, chosen.name, ...attenuation(chosen, volume), volume > 0);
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
