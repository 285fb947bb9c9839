import type { RadioConfig } from '../config/radio-config.ts';
import { Radio } from '../radio/radio.ts';
import type { Credentials } from './credentials.ts';
import type { Features } from './features.ts';
import type { OperatedParts } from './operator/operated-radio.ts';
import { optionsOf } from './radio-options.ts';
import type { State } from './state.ts';

/** The radio that a configuration describes, with or without an operator. */
export function newRadio(
  config: RadioConfig,
  features: Features,
  state: Pick<State, 'clientId'> & Partial<State>,
  credentials: Credentials,
  parts: OperatedParts,
): Radio {
  const { operator } = config;
  if (operator && features.operator)
    return features.operator({ ...config, operator }, state, credentials, { ...parts, features });
  const dialect = features.dialect(config, state.clientId, credentials);
  return new Radio({ ...parts, dialect }, optionsOf(config, state, credentials, features));
}
