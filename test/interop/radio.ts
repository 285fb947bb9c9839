import { onTestFinished } from 'vitest';
import { systemPlatform } from '../../src/cli/system.ts';
import { silentLog } from '../../src/common/log.ts';
import { radioToml, station } from '../support/station.ts';

/** A radio on real sockets, which runs until it is stopped or the test ends. */
export function liveRadio(name, proxy, changes, sound = {}) {
  const made = station(systemPlatform(silentLog), radioToml(name, proxy, changes), sound);
  onTestFinished(() => made.radio.stop());
  made.radio.start();
  return made;
}
