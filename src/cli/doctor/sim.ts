import { messageOf, unlessMalformed } from '../../common/errors.ts';
import type { Platform } from '../../common/platform.ts';
import type { RadioConfig } from '../../config/radio-config.ts';
import { accessNetwork } from '../../ims/access-network.ts';
import { type Ims, publicIdentityOf } from '../../ims/ims.ts';
import { Uri } from '../../sip/messages/uri.ts';
import type { Findings } from './findings.ts';

async function describeSim({ account }: RadioConfig, ims: Ims, platform: Platform): Promise<string> {
  const card = await ims.identities(platform);
  if (!card) return 'the key is in the configuration, and the registration will try it';
  const cell = await ims.cell(platform);
  return [
    `the ${card.application} of ${card.privateIdentity} registers ${publicIdentityOf(
      card,
      unlessMalformed(() => Uri.parse(account.uri)),
    )}`,
    card.proxies.length > 0 && `it names the P-CSCF ${card.proxies.join(', ')}`,
    cell && `the modem is on ${accessNetwork(undefined, cell)}`,
  ]
    .filter(Boolean)
    .join('; ');
}

/** Checks the SIM and the IPsec helper, where they are configured. Returns whether a registration can be tried. */
export async function checkSim(
  config: RadioConfig,
  { ims, platform, runsHere }: { ims: Ims | undefined; platform: Platform; runsHere: boolean },
  findings: Findings,
): Promise<boolean> {
  if (!config.sim || !ims) return true;
  if (runsHere) {
    findings.skip('SIM', 'the running radio is using it. Stop it to check this');
    return false;
  }
  const readable = await findings.check(['SIM', () => describeSim(config, ims, platform)]);
  const { ipsec } = ims.options;
  if (!ipsec) return readable;
  try {
    (await ipsec.open(() => {})).close();
    findings.add('IPsec', true, 'the helper answers, and the kernel has ESP');
    return readable;
  } catch (error) {
    const meanwhile = ipsec.required ? '' : ' Until then the radio registers without IPsec.';
    findings.add('IPsec', false, messageOf(error) + meanwhile);
    return readable && !ipsec.required;
  }
}
