import { Failure } from '../../common/errors.ts';
import type { Platform } from '../../common/platform.ts';
import { readPems } from '../../config/tls.ts';
import { HttpsClient } from '../../operator/http/https-client.ts';
import { Operator } from '../../operator/operator.ts';
import { StateStore, stateFile } from '../state.ts';
import type { OperatedConfig } from './account.ts';
import { openStored, operatorFiles, readOperatorInputs } from './files.ts';
import { signInRequests } from './requests.ts';

/** A person's requests for a radio that is not running. They change only what is stored, and nothing is renewed. */
export function signInAtRest(config: OperatedConfig, platform: Platform) {
  const { operator: settings, state_dir: folder } = config;
  const inputs = readOperatorInputs(settings);
  const tls = readPems(config.tls);
  let unsaved = false;
  const state = new StateStore(stateFile(folder), platform);
  const stored = openStored(operatorFiles(folder), platform, () => {
    unsaved = true;
  });
  const operator = new Operator({
    ...inputs,
    platform,
    http: new HttpsClient(platform, () => tls),
    settings,
    stored,
    ue: settings.ue_id ?? state.state.clientId,
    localGroups: [],
    changed: () => {},
    updated: () => {},
  });
  return {
    ...signInRequests(operator),
    logOut: () => operator.logOut(),
    async close(): Promise<void> {
      await operator.sync.followUser();
      await operator.stop();
      await Promise.all([stored.close(), state.close()]);
      if (unsaved)
        throw new Failure(`That could not be saved in ${folder}. Make room there, or make it writable.`);
    },
  };
}
