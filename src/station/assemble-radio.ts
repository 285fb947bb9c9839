import type { RadioConfig } from '../config/radio-config.ts';
import { Radio, type RadioParts } from '../radio/radio.ts';
import { ALL_FEATURES } from './all-features.ts';
import { openCredentials } from './credentials.ts';
import { type ImsDevices, imsOf } from './ims.ts';
import { optionsOf } from './radio-options.ts';
import type { State } from './state.ts';

/** A radio as the configuration describes it, on whatever platform and devices are handed in, with no station. */
export function assembleRadio(
  config: RadioConfig,
  state: Pick<State, 'clientId'> & Partial<State>,
  parts: Omit<RadioParts, 'dialect'> & { readonly ims?: Partial<ImsDevices> },
): Radio {
  const credentials = openCredentials(config, parts.platform.log, imsOf(config, parts.platform, parts.ims));
  const dialect = ALL_FEATURES.dialect(config, state.clientId, credentials);
  return new Radio({ ...parts, dialect }, optionsOf(config, state, credentials, ALL_FEATURES));
}
