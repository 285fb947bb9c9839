import { loadRadioConfig, masked } from '../../config/radio-config.ts';
import { preflight, printWarning } from '../preflight.ts';

export async function configCheck(file: string, board?: string): Promise<void> {
  const config = loadRadioConfig(file, board, printWarning);
  await preflight(config, printWarning);
  console.log(JSON.stringify(masked(config), null, 2));
}
