import type { RadioConfig } from '../config/radio-config.ts';
import type { Radio } from '../radio/radio.ts';
import { ALL_FEATURES } from './all-features.ts';
import { openCredentials } from './credentials.ts';
import { type ImsDevices, imsOf } from './ims.ts';
import { newRadio } from './new-radio.ts';
import type { OperatedParts } from './operator/operated-radio.ts';
import type { State } from './state.ts';

/** A radio as the configuration describes it, on whatever platform and devices are handed in, with no station. */
export function assembleRadio(
  config: RadioConfig,
  state: Pick<State, 'clientId'> & Partial<State>,
  parts: OperatedParts & { readonly ims?: Partial<ImsDevices> },
): Radio {
  const credentials = openCredentials(config, parts.platform.log, imsOf(config, parts.platform, parts.ims));
  return newRadio(config, ALL_FEATURES, state, credentials, parts);
}
