import { loadRadioConfig, masked, NOT_KNOWN } from '../../config/radio-config.ts';
import { preflight } from '../preflight.ts';
import { printWarning } from '../warning.ts';

export async function configCheck(file: string, board?: string): Promise<void> {
  const config = loadRadioConfig(file, board, printWarning);
  await preflight(config, printWarning);
  console.log(JSON.stringify(masked(config), (_, value) => (value === NOT_KNOWN ? undefined : value), 2));
}
