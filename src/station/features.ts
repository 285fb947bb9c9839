import type { IceAgent } from '../client/network/link.ts';
import type { RadioConfig } from '../config/radio-config.ts';
import { readEndpoint } from '../config/values.ts';
import type { gpsdLocator } from '../device/gpsd.ts';
import type { channelVoice } from './channel-voice.ts';
import type { DialectFactory } from './dialects/profile.ts';
import type { hardwareOf } from './hardware.ts';
import type { imsOf } from './ims.ts';
import type { operatedRadio } from './operator/operated-radio.ts';

/** The code that only some configurations need, and that a station needs from the moment it is made. */
export interface Features {
  readonly dialect: DialectFactory;
  readonly hardware?: typeof hardwareOf;
  readonly voice?: typeof channelVoice;
  readonly ims?: typeof imsOf;
  readonly operator?: typeof operatedRadio;
  readonly gpsd?: typeof gpsdLocator;
  readonly ice?: IceAgent;
}

function hasHardware({ button, knob, output, audio }: RadioConfig): boolean {
  const soundCard = [audio.capture, audio.playback].some(
    (name) => name !== 'none' && !name.startsWith('file:'),
  );
  return (
    button.length + knob.length + output.length > 0 ||
    soundCard ||
    (audio.mixer ?? audio.mixer_device ?? audio.microphone_gain) !== undefined
  );
}

/** Loads those that the configuration uses, and no others. */
export async function loadFeatures(config: RadioConfig): Promise<Features> {
  return {
    dialect:
      config.account.dialect === 'mcptt'
        ? (await import('./dialects/mcptt.ts')).configuredMcptt
        : (await import('./dialects/poc.ts')).configuredPoc,
    hardware: hasHardware(config) ? (await import('./hardware.ts')).hardwareOf : undefined,
    voice: config.audio.tones ? (await import('./channel-voice.ts')).channelVoice : undefined,
    ims: (config.sim ?? config.operator) && (await import('./ims.ts')).imsOf,
    operator: config.operator && (await import('./operator/operated-radio.ts')).operatedRadio,
    gpsd: readEndpoint(config.location.gpsd) && (await import('../device/gpsd.ts')).gpsdLocator,
    ice: config.account.ice ? (await import('../client/network/pre-established/ice.ts')).fullIce : undefined,
  };
}
