import type { Log } from '../common/log.ts';
import type { TlsCredentials } from '../common/network.ts';
import type { RadioConfig } from '../config/radio-config.ts';
import { readSecret } from '../config/secrets.ts';
import { readPems } from '../config/tls.ts';
import type { Ims } from '../ims/ims.ts';
import { Renewable } from './renewable.ts';

/** The secrets that may be renewed while the radio runs. Asking for one never waits for the disk. */
export interface Credentials {
  accessToken(): string | undefined;
  tls(): TlsCredentials;
  /** The SIM, and whatever else an operator's network asks of a registration. */
  readonly ims?: Ims;
  close(): void;
}

export function openCredentials({ account, tls }: RadioConfig, log: Log, ims?: Ims): Credentials {
  const file = account.dialect === 'mcptt' ? account.access_token_file : undefined;
  const token = new Renewable(
    'access token',
    (read) => (file ? readSecret(file, 'account.access_token_file', undefined, read) : account.access_token),
    log,
  );
  try {
    const certificates = new Renewable('certificate', (read) => readPems(tls, read), log);
    return {
      accessToken: () => token.get(),
      tls: () => certificates.get(),
      ims,
      close: () => {
        ims?.close();
        token.close();
        certificates.close();
      },
    };
  } catch (error) {
    token.close();
    throw error;
  }
}
