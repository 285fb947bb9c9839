import { UserError } from '../common/errors.ts';
import { isAlsa, type RadioConfig } from '../config/radio-config.ts';
import { evdevDial, evdevKey } from '../device/evdev.ts';
import { gpioDial, gpioInput, gpioOutput } from '../device/gpio.ts';
import { ledOutput } from '../device/led.ts';
import { alsaMixer, mixerDeviceOf } from '../device/mixer.ts';
import type { ControlWiring } from '../radio/controls.ts';
import type { OutputWiring } from '../radio/indicators.ts';
import type { Mixer } from '../radio/ports.ts';

interface Hardware extends ControlWiring {
  readonly outputs: readonly OutputWiring[];
  readonly mixer: Mixer | undefined;
  readonly microphoneMixer: Mixer | undefined;
}

const isNone = (control: string | undefined): boolean => control?.toLowerCase() === 'none';

const NO_CARD: Mixer = {
  set() {
    throw new UserError('The microphone is not on a sound card.', 'Remove audio.microphone_gain.');
  },
};

function microphoneMixerOf(audio: RadioConfig['audio']): Mixer | undefined {
  const { capture, microphone_gain: gain, microphone_mixer: control } = audio;
  const asked = gain !== undefined || control !== undefined;
  if (isNone(control) || (!asked && isNone(audio.mixer))) return undefined;
  if (!isAlsa(capture)) return gain === undefined ? undefined : NO_CARD;
  // "default" may be a desktop's, whose user has muted it on purpose.
  const device = mixerDeviceOf(capture) ?? audio.mixer_device ?? (asked ? 'default' : undefined);
  return device === undefined ? undefined : alsaMixer({ device, direction: 'capture', control });
}

/** The devices that the configuration names. None is opened yet. */
export function hardwareOf({ button, knob, output, audio }: RadioConfig): Hardware {
  const card = audio.mixer_device ?? mixerDeviceOf(audio.playback) ?? (audio.mixer && 'default');
  return {
    buttons: button.map(({ action, ...wired }) =>
      'device' in wired
        ? { action, line: evdevKey(wired), name: `${wired.key} of ${wired.device}`, debounceMs: 0 }
        : {
            action,
            line: gpioInput({ ...wired, activeLow: wired.active_low }),
            name: `Line ${wired.line} of ${wired.chip}`,
            debounceMs: wired.debounce_ms,
          },
    ),
    knobs: knob.map(({ action, reversed, ...wired }) => ({
      action,
      reversed,
      dial:
        'device' in wired
          ? evdevDial(wired)
          : gpioDial({ ...wired, detentsPerCycle: wired.detents_per_cycle }),
    })),
    outputs: output.map(({ shows, ...wired }) => ({
      shows,
      line: 'led' in wired ? ledOutput(wired.led) : gpioOutput({ ...wired, activeLow: wired.active_low }),
    })),
    mixer:
      card && !isNone(audio.mixer)
        ? alsaMixer({ device: card, direction: 'playback', control: audio.mixer })
        : undefined,
    microphoneMixer: microphoneMixerOf(audio),
  };
}
