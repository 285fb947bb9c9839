import { messageOf } from '../common/errors.ts';
import type { Log } from '../common/log.ts';
import type { Traffic } from '../common/network.ts';
import type { Marker } from '../common/system-network.ts';
import { addon } from './addon.ts';

/** EF, CS5 and CS3. */
const DSCP: Record<Traffic, number> = { speech: 46, floor: 40, signalling: 24 };

/** A failure is logged once. The lab, for one, also runs where the addon is not built. */
export function dscpMarker(log: Log): Marker {
  let warned = false;
  return (descriptor, traffic) => {
    try {
      addon().setDscp(descriptor, DSCP[traffic]);
    } catch (error) {
      if (!warned) log.warn({ cause: messageOf(error) }, 'Packets are sent without a DSCP mark.');
      warned = true;
    }
  };
}
