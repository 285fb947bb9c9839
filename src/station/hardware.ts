import type { RadioConfig } from '../config/radio-config.ts';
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
      card && audio.mixer?.toLowerCase() !== 'none'
        ? alsaMixer({ device: card, control: audio.mixer })
        : undefined,
  };
}
