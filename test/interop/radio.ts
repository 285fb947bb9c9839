import { onTestFinished } from 'vitest';
import { silentLog } from '../../src/common/log.ts';
import { systemPlatform } from '../../src/station/platform.ts';
import { radioToml, station } from '../support/station.ts';

/** A radio on real sockets, which runs until it is stopped or the test ends. */
export function liveRadio(name, proxy, changes, sound = {}) {
  const made = station(systemPlatform(silentLog), radioToml(name, proxy, changes), sound);
  onTestFinished(() => made.radio.stop());
  made.radio.start();
  return made;
}
