import { SOFTWARE } from '../../common/software.ts';
import type { RadioConfig } from '../../config/radio-config.ts';
import type { Dialect } from '../../dialect/dialect.ts';
import { Uri } from '../../sip/messages/uri.ts';
import type { Credentials } from '../credentials.ts';

export type DialectFactory = (config: RadioConfig, clientId: string, credentials: Credentials) => Dialect;

/** What every dialect is told about its user. */
export const profileOf = (account: RadioConfig['account'], clientId: string) => ({
  uri: Uri.parse(account.uri),
  name: account.name,
  serviceUri: Uri.parse(account.service_uri),
  clientId,
  software: SOFTWARE,
});
