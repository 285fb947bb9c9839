import { loadRadioConfig, masked } from '../../config/radio-config.ts';
import { readSecret } from '../../config/secrets.ts';
import { readPems } from '../../config/tls.ts';

export function configCheck(file: string, board?: string): void {
  const config = loadRadioConfig(file, board);
  for (const key of ['password_file', 'access_token_file'] as const) {
    const path = config.account[key];
    if (path) readSecret(path, `account.${key}`);
  }
  readPems(config.tls);
  console.log(JSON.stringify(masked(config), null, 2));
}
