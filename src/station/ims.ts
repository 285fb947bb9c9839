import { networkInterfaces } from 'node:os';
import { join } from 'node:path';
import type { Platform } from '../common/platform.ts';
import type { RadioConfig } from '../config/radio-config.ts';
import { IPSEC_SOCKET, type SimConfig } from '../config/sim.ts';
import { openCard } from '../device/pcsc.ts';
import { openSerial } from '../device/serial.ts';
import { Ims } from '../ims/ims.ts';
import { helperAt } from '../ipsec/helper-client.ts';
import { AtPort } from '../sim/at-port.ts';
import { cardOn } from '../sim/card.ts';
import { subscriberKey } from '../sim/milenage.ts';
import { Modem } from '../sim/modem.ts';
import { PinKeeper } from '../sim/pin.ts';
import type { Sim } from '../sim/sim.ts';
import { SoftwareSim } from '../sim/software-sim.ts';
import { Uicc } from '../sim/uicc.ts';
import { simStore } from './sim-store.ts';

function linkOf(address: string): string | undefined {
  try {
    return Object.entries(networkInterfaces()).find(([, all]) =>
      all?.some((each) => each.address === address),
    )?.[0];
  } catch {
    // A sandbox may forbid the question.
    return undefined;
  }
}

const THIS_MACHINE = { simStore, openSerial, openCard, helperAt, linkOf };

/** What IMS access uses of a machine. A simulation hands in its own. */
export type ImsDevices = typeof THIS_MACHINE;

function simOf(sim: SimConfig, stateDir: string, { clock, log }: Platform, devices: ImsDevices): Sim {
  const store = (name: string) => devices.simStore(join(stateDir, name));
  if (sim.source === 'file') return new SoftwareSim(subscriberKey(sim), store('sim-sequence.json'), log);
  const pin = new PinKeeper(sim.pin, store('sim-pins.json'));
  if (sim.source === 'pcsc')
    return new Uicc({ connect: () => devices.openCard(sim.reader).then(cardOn) }, pin);
  const { device = '' } = sim;
  return new Uicc(new Modem(new AtPort(device, () => devices.openSerial(device), clock), pin), pin);
}

/** Undefined unless the radio is on an operator's network. Nothing is opened until it first connects. */
export function imsOf(config: RadioConfig, platform: Platform, own?: Partial<ImsDevices>): Ims | undefined {
  const { sim, operator, account, state_dir } = config;
  const devices = { ...THIS_MACHINE, ...own };
  if (!sim) return operator && new Ims({ privateIdentity: account.username, linkOf: devices.linkOf });
  return new Ims({
    privateIdentity: account.username,
    sim: simOf(sim, state_dir, platform, devices),
    ipsec:
      sim.ipsec === 'off'
        ? undefined
        : { required: sim.ipsec === 'required', open: devices.helperAt(sim.ipsec_socket ?? IPSEC_SOCKET) },
    findsProxy: sim.find_proxy,
    accessNetwork: sim.access_network,
    linkOf: devices.linkOf,
  });
}
