import { fullIce } from '../client/network/pre-established/ice.ts';
import { gpsdLocator } from '../device/gpsd.ts';
import { channelVoice } from './channel-voice.ts';
import { configuredMcptt } from './dialects/mcptt.ts';
import { configuredPoc } from './dialects/poc.ts';
import type { Features } from './features.ts';
import { hardwareOf } from './hardware.ts';
import { imsOf } from './ims.ts';
import { operatedRadio } from './operator/operated-radio.ts';

/** For a caller that cannot wait for `loadFeatures`, or has radios of several kinds. */
export const ALL_FEATURES: Features = {
  dialect: (config, ...rest) =>
    (config.account.dialect === 'mcptt' ? configuredMcptt : configuredPoc)(config, ...rest),
  hardware: hardwareOf,
  voice: channelVoice,
  ims: imsOf,
  operator: operatedRadio,
  gpsd: gpsdLocator,
  ice: fullIce,
};
