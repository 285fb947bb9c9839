import type { Descriptions } from '../fields.ts';

/** The keys that a board profile and a radio's configuration share. */
export const HARDWARE: Descriptions = {
  version: 'The version of the file format.',
  'audio.capture':
    "The microphone: an ALSA device name, `file:PATH` to speak a WAV file, or `none`. The default is the board's device, or else `default`.",
  'audio.playback':
    "The loudspeaker: an ALSA device name, `file:PATH` to write a WAV file, or `none`. The default is the board's device, or else `default`.",
  'audio.mixer':
    'The ALSA control that sets the volume. By default the radio looks for a usual one on the playback card, and scales the sound in software if there is none.',
  'audio.mixer_device': 'The card that has the volume control. The default is the playback card.',
  'audio.microphone_gain':
    "The level of the microphone's ALSA control, on the scale of `alsamixer`. 0 is the lowest step, not mute. By default the level is left alone.",
  'audio.microphone_mixer':
    "The ALSA control that sets the microphone's level. By default the radio looks for a usual one on the capture card. With `none`, it leaves the capture controls alone.",

  button:
    'A button. Give `chip` and `line` for one on a GPIO line, or `device` and `key` for one on an input device.',
  'button.action': 'What the button does.',
  'button.chip': 'The GPIO chip, by its label (`pinctrl-bcm2711`), name (`gpiochip0`) or path.',
  'button.line': 'The GPIO line, by its name (`GPIO17`) or offset.',
  'button.bias': 'The pull resistor of the GPIO line. A chip that cannot set one ignores this.',
  'button.active_low':
    'Whether the GPIO line is low while the button is pressed, as with a switch to ground.',
  'button.debounce_ms':
    'How long the GPIO line must be steady before a release counts. A press counts from its first edge.',
  'button.device': 'The whole name of the input device, in which `*` matches any text.',
  'button.key': "The kernel's name for the key (`KEY_F1`, `BTN_0`), or its code.",

  knob: 'A rotary knob. Give `chip`, `a` and `b` for a quadrature encoder on GPIO lines, or `device` and `axis` for an input device.',
  'knob.action': 'What the knob changes.',
  'knob.reversed': 'Reverses the direction of the knob.',
  'knob.chip': 'The GPIO chip that has both lines.',
  'knob.a': "The encoder's first line. The knob steps up when this line leads.",
  'knob.b': "The encoder's second line.",
  'knob.bias': 'The pull resistor of both lines.',
  'knob.detents_per_cycle': 'How many clicks the encoder makes in one full cycle of its two lines.',
  'knob.device': 'The whole name of the input device, in which `*` matches any text.',
  'knob.axis': "The kernel's name for the relative axis (`REL_DIAL`, `REL_WHEEL`), or its code.",

  output: 'A light or other output. Give `chip` and `line` for a GPIO line, or `led` for a kernel LED.',
  'output.shows': 'The condition that turns the output on.',
  'output.chip': 'The GPIO chip, by its label, name or path.',
  'output.line': 'The GPIO line, by its name or offset.',
  'output.active_low': 'Whether the line is driven low to turn the output on.',
  'output.led': 'The name of the LED in `/sys/class/leds`.',
};

export const BOARD: Descriptions = {
  ...HARDWARE,
  name: 'A name for the board, for people to read.',
  audio: "The board's sound devices.",
};
